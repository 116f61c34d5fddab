"""The synthetic installation and backup of each release open whole in this one."""

import json
import subprocess
import sys
import zipfile
from pathlib import Path

import pytest

from tests.backups import contents
from tests.processes import Installation

HERE = Path(__file__).parent
RELEASES = {1: 64, 2: 96}  # and the cases that each stored


def named_rows(table):
    columns, *rows = table
    return [dict(zip(columns, row, strict=True)) for row in rows]


def assert_nothing_lost(site, release):
    """Later releases may add tables and columns. One that reshapes a column says here how it maps."""
    site.json("backup", site.home / "now.zip")
    then, now = contents(HERE / f"backup-{release}.zip"), contents(site.home / "now.zip")
    assert len(named_rows(then["tables/cbr_case.jsonl"])) == RELEASES[release]
    for name, stored in then.items():
        if isinstance(stored, bytes):
            assert now[name] == stored, name
        else:
            rows, by_id = named_rows(stored), {row["id"]: row for row in named_rows(now[name])}
            assert [{column: by_id[row["id"]][column] for column in row} for row in rows] == rows, name


@pytest.mark.parametrize("release", RELEASES)
def test_a_stored_installation_opens_whole(release, tmp_path):
    with zipfile.ZipFile(HERE / f"installation-{release}.zip") as archive:
        archive.extractall(tmp_path)
    site = Installation(tmp_path)
    assert site.json("tidy", "--unclaimed") == {"orphans": [], "unclaimed": [], "unfinished": []}
    assert_nothing_lost(site, release)

    visit = [sys.executable, "-m", "tests.stored.visit", HERE / f"pages-{release}.json"]
    statuses = json.loads(subprocess.run(visit, env=site.env, stdout=subprocess.PIPE, check=True).stdout)
    assert statuses
    assert {url: status for url, status in statuses.items() if status != 200} == {}

    (tmp_path / "breath.txt").write_text("75 74 71 68 66 66 68 71 74 75")
    (breath,) = site.json("diagnose", tmp_path / "breath.txt", "--library", "shapes")["segments"]
    assert breath["ranking"][0]["label"] == "inverted"


@pytest.mark.parametrize("release", RELEASES)
def test_a_stored_backup_restores_whole(release, tmp_path):
    site = Installation(tmp_path)
    site.json("restore", HERE / f"backup-{release}.zip")
    assert_nothing_lost(site, release)


def test_what_was_signed_with_0_2_0_opens_as_it_was_and_stranded_decisions_count_again(tmp_path):
    site = Installation(tmp_path / "first")
    site.json("restore", HERE / "backup-2-signed.zip")
    site.json("backup", tmp_path / "again.zip")
    site = Installation(tmp_path / "second")
    site.json("restore", tmp_path / "again.zip")
    program = (
        "import json, sys; from tests.stored import visit; visit.start_django(); "
        "print(json.dumps([visit.opened('clinician', url).text for url in sys.argv[1:]]))"
    )
    urls = [f"/analyses/4/report/{tail}" for tail in ("", "1/", "2/")]
    printed = subprocess.run(
        [sys.executable, "-c", program, *urls], env=site.env, stdout=subprocess.PIPE, check=True
    )
    today, changed_since, signed = json.loads(printed.stdout)
    assert all(note in today for note in ("Stranded", "On a superseded version", urls[2]))
    assert "Signed before deciding" in changed_since and "kept no copy" in changed_since
    assert "The recording is unremarkable: no fibrillation" in signed and "On the first breath" in signed
    assert "Signed after two corrections" in signed and "Superseded" in signed and "Stranded" not in signed
