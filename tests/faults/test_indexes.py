"""A damaged index is rebuilt, and answers as before."""

import json
import shutil
from pathlib import Path

import pytest
from django.core.files.storage import default_storage

from cbr import jobs
from cbr.services.analysis import diagnosis
from cbr.services.base.access import SYSTEM
from cbr.services.library import snapshots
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
