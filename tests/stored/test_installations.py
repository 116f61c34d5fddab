"""The synthetic installation and backup of each release open whole in this one."""

import json
import subprocess
import sys
import zipfile
from pathlib import Path

import pytest
from django.db.migrations.graph import MigrationGraph

from cbr.services.admin import installation
from cbr.services.admin.backup import restore
from cbr.services.base import file_references
from cbr.services.base.access import SYSTEM
from tests.backups import contents
from tests.faults.conftest import database_url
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
    assert_opens_whole(Installation(tmp_path, sharing=True), release)


def assert_opens_whole(site, release):
    assert site.json("tidy", "--unclaimed") == {"orphans": [], "unclaimed": [], "unfinished": []}
    assert_nothing_lost(site, release)

    visit = [sys.executable, "-m", "tests.stored.visit", HERE / f"pages-{release}.json"]
    statuses = json.loads(subprocess.run(visit, env=site.env, stdout=subprocess.PIPE, check=True).stdout)
    assert statuses
    assert {url: status for url, status in statuses.items() if status != 200} == {}

    (site.home / "breath.txt").write_text("75 74 71 68 66 66 68 71 74 75")
    (breath,) = site.json("diagnose", site.home / "breath.txt", "--library", "shapes")["segments"]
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
        "visit.sharing.share(setattr); "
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


@pytest.mark.postgresql
@pytest.mark.django_db(transaction=True)
@pytest.mark.parametrize("release", RELEASES)
def test_a_release_is_upgraded_and_restored_whole_on_postgresql(release, tmp_path, settings, monkeypatch):
    backup, settings.MEDIA_ROOT = HERE / f"backup-{release}.zip", tmp_path / "files"
    manifest = json.loads(zipfile.Path(backup, "manifest.json").read_text())
    site = Installation(tmp_path, sharing=True, DATABASE_URL=database_url())
    try:
        # A restore that stops at the release's own migrations leaves the database as that release had it.
        with monkeypatch.context() as patch:
            patch.setattr(installation, "prepare", lambda: None)
            patch.setattr(MigrationGraph, "leaf_nodes", leaves_with(manifest["migrations"]))
            patch.setattr(file_references, "everything", set)  # it reads columns that the release lacked
            restore(SYSTEM, backup, replace=True)
        assert installation.is_behind()
        assert_opens_whole(site, release)
        site.json("restore", backup, "--replace")
        assert_nothing_lost(site, release)
    finally:
        installation.prepare()


def leaves_with(released):
    todays, last = MigrationGraph.leaf_nodes, dict(released)["cbr"]
    return lambda graph, app=None: [(one, last if one == "cbr" else name) for one, name in todays(graph, app)]
