"""A restore destroys nothing that it has not saved, works on a damaged database, and gives no id out twice."""

import json
import signal
import sqlite3
import subprocess
import sys
import zipfile
from contextlib import closing
from pathlib import Path

import pytest
from django.db import connection

from cbr.models import Case, Library, StoredRecording, Subject
from cbr.services.admin import sequences
from cbr.services.admin.backup import back_up, restore
from cbr.services.base.access import SYSTEM
from cbr.services.erasure import erasure
from cbr.services.library import cases
from cbr.services.recordings import recordings
from signals.errors import InputError
from tests.backups import contents
from tests.processes import Installation
from tests.world import breath, make_analysis, make_library, paced_recording

pytestmark = pytest.mark.django_db(transaction=True)


@pytest.fixture(autouse=True)
def storage(settings, tmp_path):
    settings.MEDIA_ROOT = tmp_path / "files"
    return settings.MEDIA_ROOT


@pytest.fixture
def backup(founder, tmp_path):
    make_library(per_class=4)
    recordings.store(founder, "early", paced_recording())
    back_up(SYSTEM, tmp_path / "backup.zip")
    return tmp_path / "backup.zip"


def stored(storage):
    return {path: path.read_bytes() for path in storage.rglob("*") if path.is_file()}


def rewritten(backup, change):
    with zipfile.ZipFile(backup) as old, zipfile.ZipFile(backup.with_name("changed.zip"), "w") as new:
        for name in old.namelist():
            new.writestr(name, change(name, old.read(name)))
    return backup.with_name("changed.zip")


def test_a_drill_on_the_live_storage_deletes_nothing_then_or_later(backup, founder, storage, tmp_path):
    recordings.store(founder, "late", paced_recording())
    (storage / "notes.txt").write_text("not ours")
    before = stored(storage)
    drill = Installation(tmp_path / "drill", PULSECASE_FILES=str(storage))
    drill.json("restore", backup)
    assert len(drill.json("tidy")["unclaimed"]) == 1
    assert stored(storage) == before


def test_replacing_saves_what_it_deletes_and_leaves_what_is_not_ours(backup, founder, storage):
    early = storage / StoredRecording.objects.get().signals_file
    late = recordings.store(founder, "late", paced_recording()).signals_file
    (storage / "recordings" / "notes.txt").write_text("not ours")
    before = stored(storage)
    early.write_bytes(rotten := before[early][::-1])
    with connection.cursor() as cursor:
        cursor.execute("CREATE TABLE django_of_another_site (kept integer)")

    displaced = Path(restore(SYSTEM, backup, replace=True)["displaced"])

    with connection.cursor() as cursor:
        cursor.execute("DROP TABLE django_of_another_site")
    assert contents(displaced)[f"files/{late}"] == before.pop(storage / late)
    assert stored(storage) == before
    assert [path.read_bytes() for path in displaced.parent.glob(f"damaged-*{early.name}")] == [rotten]


def test_a_failed_restore_keeps_a_file_that_arrived_meanwhile(backup, storage):
    cut_short = rewritten(backup, lambda name, content: content[:-9] if "cbr_case." in name else content)
    with pytest.raises(InputError, match="damaged"):
        restore(SYSTEM, cut_short, replace=True, progress=lambda _: (storage / "arrived").touch())
    assert (storage / "arrived").exists()
    assert Case.objects.count() == 16


@pytest.mark.parametrize("version", [1, 2])
def test_the_ids_of_an_erased_subject_are_not_given_out_again(backup, founder, version):
    def add(pseudonym):
        added = cases.add(
            SYSTEM, Library.objects.get(), [cases.NewCase("normal", breath("normal", 9), pseudonym)]
        )
        recording = recordings.store(SYSTEM, "rest", paced_recording(), subject=pseudonym)
        return added.case_ids[0], recording.pk, Subject.objects.get(pseudonym=pseudonym).pk

    def as_format_1(name, content):
        if name != "manifest.json":
            return content
        return json.dumps(
            {key: one for key, one in json.loads(content).items() if key != "sequences"} | {"version": 1}
        )

    erased = add("gone")
    erasure.erase(SYSTEM, "gone")
    back_up(SYSTEM, backup)
    restore(SYSTEM, rewritten(backup, as_format_1) if version == 1 else backup, replace=True)
    assert all(new > old for new, old in zip(add("next"), erased, strict=True))


def test_a_backup_made_with_a_later_django_axes_restores(backup):
    later = rewritten(backup, lambda name, content: content.replace(b'"axes",\n   "', b'"axes",\n   "later'))
    assert b'"later0' in zipfile.Path(later, "manifest.json").read_bytes()
    restore(SYSTEM, later, replace=True)
    assert Case.objects.count() == 16


def test_a_backup_carries_even_the_ids_that_no_event_names(backup):
    last = sequences.read()["cbr_job"] + 1000
    sequences.advance({"cbr_job": last})
    back_up(SYSTEM, backup)
    restore(SYSTEM, backup, replace=True)
    assert sequences.read()["cbr_job"] == last


def test_replacing_gives_out_no_id_of_what_it_displaced(backup, founder):
    def links():
        made = make_analysis(founder, Library.objects.get(), subject="late", method="dft")
        return [made.pk, made.recording_id, made.recording.subject_id]

    displaced = links()
    restore(SYSTEM, backup, replace=True)
    assert links() == [number + 1 for number in displaced]


def test_a_restore_after_a_loss_stays_clear_of_the_ids_given_out_since_the_backup(backup, founder, tmp_path):
    lost = recordings.store(founder, "late", paced_recording())
    site = Installation(tmp_path / "new machine")
    site.json("restore", backup)
    with closing(sqlite3.connect(site.home / "pulsecase.sqlite3")) as database:
        last = dict(database.execute("SELECT name, seq FROM sqlite_sequence"))
    assert last["cbr_storedrecording"] > lost.pk


KILLED_WHILE_MIGRATING = """
import os, signal, sys
from django.db.migrations.executor import MigrationExecutor
from webui.cli import main

apply = MigrationExecutor.apply_migration

def apply_or_die(self, state, migration, **how):
    if migration.name.startswith("0009_su"):
        os.kill(os.getpid(), signal.SIGKILL)
    return apply(self, state, migration, **how)

MigrationExecutor.apply_migration = apply_or_die
main()
"""


@pytest.mark.sqlite
def test_an_upgrade_keeps_the_sequences_even_if_it_is_killed_or_run_by_migrate(tmp_path):
    with zipfile.ZipFile(Path(__file__).parents[1] / "stored" / "installation-1.zip") as archive:
        archive.extractall(tmp_path / "home")
    with closing(sqlite3.connect(tmp_path / "home" / "pulsecase.sqlite3")) as database, database:
        database.execute("UPDATE sqlite_sequence SET seq = 9000")
    site = Installation(tmp_path / "home")
    killed = subprocess.run([sys.executable, "-c", KILLED_WHILE_MIGRATING, "tidy"], env=site.env)
    assert killed.returncode == -signal.SIGKILL
    assert site.run("migrate", "cbr", "0004").returncode == 0
    kept = site.json("backup", tmp_path / "now.zip")["sequences"]
    assert kept["cbr_case"] == kept["cbr_diagnosis"] == kept["cbr_library"] == 9000


@pytest.mark.sqlite
@pytest.mark.parametrize("table", ["sqlite_master", "cbr_case"])
def test_a_damaged_sqlite_file_is_set_aside(backup, tmp_path, table):
    site = Installation(tmp_path / "home")
    site.home.mkdir()
    database = site.home / "pulsecase.sqlite3"
    with closing(sqlite3.connect(database)) as copy:
        connection.connection.backup(copy)
        (page,) = copy.execute("SELECT rootpage FROM sqlite_master WHERE name = ?", [table]).fetchone() or (
            1,
        )
    with database.open("r+b") as file:
        file.seek(4096 * (page - 1))
        file.write(bytes(4096))
    damaged = database.read_bytes()
    cut_short = rewritten(backup, lambda name, content: content[:-9] if "cbr_case." in name else content)

    for arguments in (["backup", tmp_path / "no.zip"], ["restore", cut_short, "--replace"]):
        refused = site.run(*arguments)
        assert (refused.returncode, "damaged" in refused.stderr, "Traceback" in refused.stderr) == (
            1,
            True,
            False,
        )
    assert database.read_bytes() == damaged

    assert Path(site.json("restore", backup, "--replace")["displaced"]).read_bytes() == damaged
    site.json("backup", tmp_path / "after.zip")
    assert contents(tmp_path / "after.zip") == contents(backup)


@pytest.mark.postgresql
def test_a_damaged_postgresql_database_is_set_aside(backup):
    with connection.cursor() as cursor:
        cursor.execute("DROP TABLE cbr_diagnosis CASCADE")
        schema = restore(SYSTEM, backup, replace=True)["displaced"].split()[-1]
        cursor.execute(f"SELECT count(*) FROM {schema}.cbr_case")
        assert cursor.fetchone()[0] == Case.objects.count() == 16
        cursor.execute(f"DROP SCHEMA {schema} CASCADE")
