"""From the upload of a day of two-lead ECG to its stored summary, on SQLite: the time, and the room on disk.

The jobs run one after the other in one process. The starters are made beforehand, as `serve` makes them.
"""

from benchmarks.common import report
from benchmarks.speed.installations import compare, parser, side_by_side
from benchmarks.speed.records import add_hours, mitdb, write_long_record

# By the names of release 0.2.0, which both checkouts know.
SET_UP = """
import os, sys, django, pathlib
os.environ["DJANGO_SETTINGS_MODULE"] = "webui.settings"
django.setup()
from cbr import jobs
from cbr.services.admin import installation
from cbr.services.analysis import analyses, summaries
from cbr.services.base import files
from cbr.services.base.access import COMMAND_LINE
from cbr.services.library import snapshots, starters
from cbr.services.uploads import uploads
installation.prepare()
"""
MAKE_STARTERS = """
for name, kind in starters.NAMES.items():
    if kind != "abp":
        snapshots.current(starters.ensure(name))
"""
UPLOAD = """
paths = [pathlib.Path(sys.argv[1]).with_suffix(suffix) for suffix in (".hea", ".dat")]
upload = uploads.receive(COMMAND_LINE, [(path.name, path.open("rb")) for path in paths], unattended=True)
jobs.finish(filter(None, [upload.job]))
analysis = uploads.get(COMMAND_LINE, upload.pk).analysis
while not summaries.of(COMMAND_LINE, analysis):
    jobs.finish([summaries.awaited(analyses.get(COMMAND_LINE, analysis.pk)).job])
files.settle()
"""


def size_mib(folder, pattern="*"):
    return sum(path.stat().st_size for path in folder.rglob(pattern) if path.is_file()) / 2**20


def uploaded(one, header, cores):
    """The cost, and by how much the installation and its database grew."""
    one.python("-c", SET_UP + MAKE_STARTERS, cores=2)
    before = size_mib(one.home), size_mib(one.home, "*.sqlite3*")
    cost = one.python("-c", SET_UP + UPLOAD, header, cores=cores)
    return cost, size_mib(one.home) - before[0], size_mib(one.home, "*.sqlite3*") - before[1]


if __name__ == "__main__":
    flags = parser(__doc__)
    add_hours(flags)
    flags.add_argument("--cores", type=int, default=2)
    given = flags.parse_args()
    with side_by_side(given.release) as (*both, folder):
        day = write_long_record(folder, mitdb(given.hours))
        file_mib = size_mib(folder, "long.*")
        before, after = (uploaded(one, day, given.cores) for one in both)
        compare("Upload to summary", before[0], after[0], at_most=0.5)
        for name, (_, all_mib, database_mib), most in (("The release", before, None), ("Now", after, 3)):
            room = f"{name}: {all_mib:.0f} MiB ({database_mib:.0f} in the database) over {file_mib:.0f}"
            report(room, all_mib / file_mib, at_most=most)
