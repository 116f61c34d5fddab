"""Store an installation whose users have worked on a thinned, synthetic `rsa-starter`.

PULSECASE_HOME=$(mktemp -d) python -m tests.stored.make_starter NUMBER

starter-1.zip was written by release 0.1.0, so this uses that release's import paths.
"""

import sys
import zipfile
from importlib import import_module
from pathlib import Path
from unittest.mock import patch

from tests.stored.visit import start_django


def fill():
    from cbr import jobs
    from fixtures import rsa_starter
    from tests.world import PASSWORD, breath, make_analysis

    access, accounts, cases, starters, case_edits, classes = (
        import_module(f"cbr.services.{name}")
        for name in ("access", "accounts", "cases", "starters", "curation.case_edits", "curation.classes")
    )
    user = accounts.create(access.SYSTEM, "founder", PASSWORD, list(access.Role))
    with patch.object(rsa_starter, "generate", return_value=rsa_starter.generate()[::41]):
        library = starters.ensure("rsa-starter")
    make_analysis(user, library)
    named, seen = {one.name: one for one in library.classes.all()}, {"seen": 10**6}
    first, second, third = (
        library.cases.filter(pk=case.pk) for case in named["normal"].cases.order_by("pk")[:3]
    )
    case_edits.relabel(user, library, first, named["blunted"].pk, **seen)
    case_edits.retire(user, library, second, **seen)
    case_edits.confirm(user, library, third, **seen)
    classes.edit(user, named["normal"], "usual", "As we see it.", "", **seen)
    classes.merge(user, named["no-rise"], named["no-recovery"].pk, **seen)
    cases.add(user, library, [cases.NewCase("ours", breath("normal"), "subject-7", origin="account")])
    jobs.run_pending()


def main(number):
    start_django()
    from django.conf import settings
    from django.db import connection

    import_module("cbr.services.installation").prepare()
    fill()
    connection.cursor().execute("VACUUM")
    connection.close()
    home = settings.PULSECASE_HOME
    with zipfile.ZipFile(
        Path(__file__).with_name(f"starter-{number}.zip"), "x", zipfile.ZIP_DEFLATED
    ) as archive:
        for path in [home / "pulsecase.sqlite3", *sorted((home / "files").rglob("*"))]:
            archive.write(path, path.relative_to(home))


if __name__ == "__main__":
    main(int(sys.argv[1]))
