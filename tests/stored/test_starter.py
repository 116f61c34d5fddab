"""An installation of the first release takes up a later starter, and keeps what its users did."""

import json
import sqlite3
import subprocess
import sys
import zipfile
from contextlib import closing
from pathlib import Path

from tests.processes import Installation

# A small later version, whatever the generator's own is, and then what a user would do.
WITH_A_LATER_STARTER = """
import json
from tests.stored.visit import start_django, status
start_django()
from cbr.services.admin import installation
from fixtures import rsa_starter
from tests.world import SHAPES, breath, command
installation.prepare()
rsa_starter.VERSION = 99
rsa_starter.generate = lambda: [(label, f"s{n % 4}", breath(label, n)) for label in SHAPES for n in range(1, 9)]
answer = command("diagnose", BREATH)
print(json.dumps([answer, [status("founder", f"/analyses/1/{page}") for page in ("", "report/")]]))
"""
CASES = (
    "SELECT c.id, k.name, retired, samples FROM cbr_case c JOIN cbr_caseclass k ON k.id = case_class_id "
    "JOIN cbr_library l ON l.id = c.library_id WHERE l.name = 'rsa-starter'"
)
EDITED = "SELECT object_id FROM cbr_event WHERE action IN ('case.relabel', 'case.retire', 'case.confirm')"
RESULTS = "SELECT number, ranking, neighbours, rivals, plausible FROM cbr_diagnosis"


def test_a_stored_starter_is_upgraded_and_keeps_edits_and_results(tmp_path):
    def rows(query):
        with closing(sqlite3.connect(tmp_path / "pulsecase.sqlite3")) as database:
            return database.execute(query).fetchall()

    with zipfile.ZipFile(Path(__file__).with_name("starter-1.zip")) as archive:
        archive.extractall(tmp_path)
    before, results = rows(CASES), rows(RESULTS)
    theirs = {pk for (pk,) in rows(f"{EDITED} UNION SELECT id FROM cbr_case WHERE origin = 'account'")}
    assert (len(theirs), len(results) > 10) == (4, True)
    (tmp_path / "breath.txt").write_text("70 69 68 66 65 63 62 61 59 58")

    script = f"BREATH = {str(tmp_path / 'breath.txt')!r}{WITH_A_LATER_STARTER}"
    env = Installation(tmp_path).env
    answer, statuses = json.loads(subprocess.check_output([sys.executable, "-c", script], env=env))

    now = {pk: rest for pk, *rest in rows(CASES)}
    for pk, name, retired, samples in before:
        assert now.pop(pk) == [name, retired if pk in theirs else 1, samples]
    assert (
        sorted(name for name, _, _ in now.values()) == ["inverted"] * 8 + ["no-recovery"] * 16 + ["usual"] * 8
    )
    first = answer["segments"][0]["evidence"][0]
    assert first["label"] == "no-recovery" and {case["case_id"] for case in first["cases"]} <= set(now)
    assert rows("SELECT description, meaning FROM cbr_caseclass WHERE name = 'usual'") == [
        ("As we see it.", "normal")
    ]
    assert (rows(RESULTS), statuses) == (results, [200, 200])
