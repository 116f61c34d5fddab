"""The sweep deletes what has outlived its row, and nothing that is being written or is somebody else's."""

import errno
import os
import re
import subprocess
import sys
import time
import uuid

import pytest
from django.apps import apps
from django.core.files.storage import FileSystemStorage
from django.db import models

from cbr.services.admin import readiness
from cbr.services.base import file_references, files, orphans, scratch
from cbr.services.base.access import SYSTEM
from cbr.services.recordings import recordings
from tests.world import command, paced_recording

pytestmark = pytest.mark.django_db(transaction=True)
# Columns that sound like stored files and are none.
NO_FILES: set[str] = set()
HOLDS_THE_LOCK = """
import sqlite3, sys
lock = sqlite3.connect(sys.argv[1])
lock.execute("BEGIN EXCLUSIVE")
print(flush=True)
input()
"""


@pytest.fixture(autouse=True)
def storage(settings, tmp_path):
    settings.PULSECASE_HOME, settings.MEDIA_ROOT = tmp_path, tmp_path / "files"
    return settings.MEDIA_ROOT


@pytest.fixture(autouse=True, scope="module")
def presence_in_the_suite_s_own_home():
    scratch.presence()


def put(path, days_old=0):
    path.parent.mkdir(parents=True, exist_ok=True)
    path.write_text("61 64 69")
    os.utime(path, (time.time() - 86400 * days_old,) * 2)
    return path


def test_every_column_that_sounds_like_a_file_is_known_to_the_rule():
    unknown = {
        f"{model.__name__}.{field.name}"
        for model in apps.get_app_config("cbr").get_models()
        for field in model._meta.fields
        if isinstance(field, models.FileField | models.FilePathField)
        or re.search(r"(^|_)(file|folder|path|dir|directory|stored)s?(_|$)", field.name)
        if field.name not in file_references.columns(model)
    }
    assert unknown == NO_FILES


def test_old_orphans_go_and_all_else_stays(storage, tmp_path):
    used = put(storage / recordings.store(SYSTEM, "kept", paced_recording()).signals_file, 9)
    ours = f"{uuid.uuid4().hex[:16]}{files.mark()}00000000"
    doomed = [
        put(storage / f"recordings/{ours}.npz", 2),
        put(storage / f"indexes/{ours}/points.npy", 2),
        put(storage / f"imports/{uuid.uuid4().hex}.csv", 2),
        put(storage / f"probes/{uuid.uuid4().hex}"),
        put(tmp_path / "tmpab12_xyz/table.csv"),
    ]
    unclaimed = [
        put(storage / f"recordings/{uuid.uuid4().hex}.npz", 9),
        put(storage / f"uploads/{uuid.uuid4().hex}"),
    ]
    staying = [
        used,
        put(storage / f"timelines/{ours}.npz"),  # another machine may be about to commit it
        put(storage / "recordings/notes.txt", 9),
        put(storage / f"photos/{ours}.jpg", 9),
        put(tmp_path / "tmpab12_own/thesis.txt", 9),
    ]

    answer = command("tidy")

    assert [path for path in (*doomed, *unclaimed, *staying) if not path.exists()] == doomed
    assert [storage / name for name in answer["unclaimed"]] == unclaimed
    command("tidy", "--unclaimed")
    assert [path for path in (*unclaimed, *staying) if not path.exists()] == unclaimed


def test_what_a_process_writes_stays_while_it_lives_and_goes_when_it_dies(storage, tmp_path):
    left = [
        put(tmp_path / "scratch/0badf00d/table.csv"),
        put(storage / f"uploads/{'0' * 16}{files.mark()}0badf00d"),
    ]
    of_another_database = put(storage / f"recordings/{'0' * 24}0badf00d.npz")
    program = [sys.executable, "-c", HOLDS_THE_LOCK, tmp_path / "scratch/0badf00d.lock"]
    with subprocess.Popen(program, stdin=subprocess.PIPE, stdout=subprocess.PIPE) as writer:
        writer.stdout.readline()
        orphans.sweep()
        assert all(path.exists() for path in left)
        writer.kill()
    orphans.sweep()
    assert not any(path.exists() for path in left)
    assert of_another_database.exists()


def test_a_file_that_no_row_came_to_refer_to_goes_with_the_request(storage, client):
    used = recordings.store(SYSTEM, "kept", paced_recording()).signals_file
    unused = files.write("timelines", ".npz", lambda file: file.write(b"x"))
    client.get("/health/")
    assert ((storage / used).exists(), (storage / unused).exists()) == (True, False)


def test_a_full_disk_leaves_no_part_of_a_file_or_a_probe(storage, monkeypatch):
    def save_a_part(self, name, content):
        put(storage / name)
        raise OSError(errno.ENOSPC, "No space left on device")

    monkeypatch.setattr(FileSystemStorage, "_save", save_a_part)
    with pytest.raises(OSError, match="No space"):
        files.write("uploads", "", lambda file: file.write(b"x"))
    assert readiness.check() == {"database": True, "storage": False}
    assert not [path for path in storage.rglob("*") if path.is_file()]
