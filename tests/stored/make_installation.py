"""Store a small synthetic installation and its backup as today's code writes them.

PULSECASE_HOME=$(mktemp -d) python -m tests.stored.make_installation NUMBER

Run it when a release changes the schema or a stored file, with the next number, and add that number to
`RELEASES` in test_installations.py.
"""

import json
import sys
import zipfile
from dataclasses import replace
from pathlib import Path
from urllib.parse import urlencode

from tests.stored.visit import start_django, status

HERE = Path(__file__).parent


def measure_pressure(user):
    """Of a coarse pressure channel alone, which keeps the stored files small."""
    from cbr import jobs
    from cbr.services.analysis.pressure import indices
    from cbr.services.recordings import recordings
    from tests.pressure_world import STRETCHES, recording

    (pressure,) = (channel for channel in recording(0).channels if channel.role == "pressure")
    coarse = replace(pressure, samples=pressure.samples[::4].round(1), rate_hz=pressure.rate_hz / 4)
    stored = recordings.store(user, "standing up", replace(recording(0), channels=(coarse,)), synthetic=True)
    jobs.finish([indices.of_recording(user, stored.pk).job])
    indices.mark(user, indices.finished(user, stored.pk), STRETCHES)


def thin_starters():
    """A summary makes them, and whole they would take megabytes."""
    from cbr.pipeline import rankers

    for generator in map(rankers.starter_generator, rankers.STARTERS.values()):
        generator.generate = lambda generate=generator.generate: generate()[::90]


def fill():
    """Use every part of the product, and return the pages that show the result."""
    from django.urls import reverse

    from cbr import jobs
    from cbr.services import audits
    from cbr.services.admin import accounts, tokens
    from cbr.services.base.access import SYSTEM, Role
    from tests.webui import access
    from tests.webui.test_access import AREAS
    from tests.world import PASSWORD, make_analysis, make_library

    roles = {who: who.removeprefix("other_") for who in sorted(access.SIGNED_IN)}
    people = {who: accounts.create(SYSTEM, who, PASSWORD, [Role(role)]) for who, role in roles.items()}
    library = make_library()
    scene = access.Scene(people, library, make_analysis(people["clinician"], library, subject="subject-7"))
    tokens.issue(SYSTEM, people["clinician"], "stored")
    measure_pressure(people["clinician"])
    pages = set()
    for area in sorted(set(AREAS) - {"accounts", "api", "jobs"}):
        for name, entries in AREAS[area].items():
            for entry in entries if isinstance(entries, list) else [entries]:
                url, data = reverse(name, args=entry.args(scene)), entry.data and entry.data(scene)
                # Waiting uploads and imports expire after a day.
                if entry.method == "get" and area != "uploads" and name != "curation:import":
                    pages.add((min(entry.allowed), f"{url}?{urlencode(data)}" if data else url))
    audits.freeze(SYSTEM, make_library("frozen", first_seed=20), "held out", 25)
    jobs.run_pending()
    return [page for page in sorted(pages) if status(*page) != 400]  # those lack a parameter


def main(number):
    start_django()
    from django.conf import settings
    from django.db import connection

    from cbr import jobs
    from cbr.services.admin import installation
    from cbr.services.admin.backup import back_up
    from cbr.services.base.access import SYSTEM

    installation.prepare()
    thin_starters()
    pages = fill()
    jobs.run_pending()
    back_up(SYSTEM, HERE / f"backup-{number}.zip")
    connection.cursor().execute("VACUUM")
    connection.close()
    home = settings.PULSECASE_HOME
    with zipfile.ZipFile(HERE / f"installation-{number}.zip", "x", zipfile.ZIP_DEFLATED) as archive:
        for path in [home / "pulsecase.sqlite3", *sorted((home / "files").rglob("*"))]:
            archive.write(path, path.relative_to(home))
    (HERE / f"pages-{number}.json").write_text("[\n" + ",\n".join(map(json.dumps, pages)) + "\n]\n")


if __name__ == "__main__":
    main(int(sys.argv[1]))
