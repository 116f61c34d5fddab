"""A damaged index is rebuilt, and answers as before."""

import errno
import json
import shutil
from pathlib import Path

import pytest
from django.core.files.storage import default_storage

from cbr import jobs
from cbr.services.analysis import diagnosis
from cbr.services.base.access import SYSTEM
from cbr.services.library import index_store, snapshots
from tests.world import breath


def lose_a_file(folder):
    max(folder.glob("*.npy"), key=lambda path: path.stat().st_size).unlink()


def truncate(folder):
    largest = max(folder.glob("*.npy"), key=lambda path: path.stat().st_size)
    largest.write_bytes(largest.read_bytes()[:200])


def age(folder):
    (manifest,) = folder.glob("*.json")
    manifest.write_text(json.dumps(json.loads(manifest.read_text()) | {"version": 0}))


def answer(library, method):
    snapshots._snapshots.clear()  # as in a process that has just started
    return diagnosis.diagnose_segments(SYSTEM, library, [breath("normal", 99)], method).as_json()["segments"]


@pytest.mark.parametrize("method", ["learned", "d4-best"])
@pytest.mark.parametrize("damage", [shutil.rmtree, lose_a_file, truncate, age])
def test_a_damaged_index_is_rebuilt(library, damage, method):
    jobs.run_pending()
    before = answer(library, method)
    folder = library.indexes.get(method=method).folder
    snapshots._snapshots.clear()
    damage(Path(default_storage.path(folder)))
    assert answer(library, method) == before
    assert library.indexes.get(method=method).folder != folder


def test_a_storage_without_paths_serves_indexes_too(library, settings):
    settings.STORAGES = settings.STORAGES | {"default": {"BACKEND": "tests.world.RemoteStorage"}}
    assert answer(library, "learned")[0]["ranking"][0]["label"] == "normal"


@pytest.fixture
def remote_index(library, settings, tmp_path):
    settings.STORAGES = settings.STORAGES | {"default": {"BACKEND": "tests.world.RemoteStorage"}}
    settings.PULSECASE_HOME = tmp_path
    jobs.run_pending()
    return library.indexes.get()


def during_the_next_download(monkeypatch, work):
    copy = shutil.copyfileobj

    def interrupted(*arguments):
        monkeypatch.undo()
        copy(*arguments)
        work()

    monkeypatch.setattr(shutil, "copyfileobj", interrupted)


def test_two_downloads_of_one_index_leave_each_other_alone(library, remote_index, monkeypatch, tmp_path):
    during_the_next_download(monkeypatch, lambda: index_store.open_index(remote_index))
    assert answer(library, "learned")[0]["ranking"][0]["label"] == "normal"
    assert library.indexes.get().folder == remote_index.folder
    assert len(list(tmp_path.glob("index-cache/*/*"))) == 1


def test_trouble_with_the_local_copy_costs_no_shared_index(library, remote_index, monkeypatch, tmp_path):
    def full_disk():
        raise OSError(errno.ENOSPC, "No space left on device")

    during_the_next_download(monkeypatch, full_disk)
    with pytest.raises(OSError, match="No space"):
        answer(library, "learned")
    before = answer(library, "learned")
    snapshots._snapshots.clear()
    truncate(*tmp_path.glob("index-cache/*/*"))
    assert answer(library, "learned") == before
    assert library.indexes.get().folder == remote_index.folder


def test_a_damaged_remote_index_is_rebuilt_and_replaces_the_older_copy(library, remote_index, tmp_path):
    default_storage.delete(f"{remote_index.folder}/index.json")
    before = answer(library, "learned")
    assert library.indexes.get().folder != remote_index.folder
    index_store.drop(library)
    assert answer(library, "learned") == before
    assert [path.name for path in tmp_path.glob("index-cache/*/*")] == [
        Path(library.indexes.get().folder).name
    ]
