"""Every beat of a long two-lead ECG ranked against MIT-BIH DS1, on one core and on two."""

from benchmarks.common import DATA, DS1, DS2, report
from benchmarks.speed.installations import compare, parser, side_by_side
from benchmarks.speed.records import write_long_record

# By the release's names, which both checkouts know. The cases' descriptors, which no query needs, stay queued.
MAKE_LIBRARY = """
import os, sys, django, pathlib
os.environ["DJANGO_SETTINGS_MODULE"] = "webui.settings"
django.setup()
from cbr.models import Library
from cbr.services import access, ecg_records, installation, snapshots
installation.prepare()
ecg_records.import_records(access.COMMAND_LINE, "ds1", list(map(pathlib.Path, sys.argv[1:])))
snapshots.current(Library.objects.get(name="ds1"))
"""


if __name__ == "__main__":
    flags = parser(__doc__)
    flags.add_argument("--hours", type=float, default=5, help="up to 11")
    flags.add_argument("--records", type=int, default=len(DS1), help="of DS1 in the library")
    given = flags.parse_args()
    with side_by_side(given.release) as (release, now, folder):
        headers = [DATA / "mitdb" / f"{name}.hea" for name in DS2[: round(2 * given.hours)]]
        query = write_long_record(folder, headers), "--library", "ds1"
        for one in (release, now):
            one.python("-c", MAKE_LIBRARY, *(DATA / "mitdb" / f"{name}.hea" for name in DS1[: given.records]))
        before, after = release.diagnose(*query), now.diagnose(*query)
        compare("One core", before, after)
        on_two = now.diagnose(*query, cores=2)
        report(f"Two cores, {on_two.wall_s:.2f} s: times as fast as one", after.wall_s / on_two.wall_s)
