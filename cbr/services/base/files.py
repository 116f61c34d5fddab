"""Django's file storage, under names that say nothing about their content."""

import tempfile
import uuid
from collections.abc import Callable
from contextlib import suppress
from functools import partial
from typing import IO

from django.core.files import File
from django.core.files.storage import default_storage
from django.db import transaction

PROBES = "probes"
"""The folder for files that only show that the storage works."""


def write(folder: str, suffix: str, fill: Callable[[IO[bytes]], object]) -> str:
    """Store what `fill` writes and return its name in storage."""
    with tempfile.TemporaryFile() as draft:
        fill(draft)
        draft.seek(0)
        return default_storage.save(f"{folder}/{uuid.uuid4().hex}{suffix}", File(draft))


def discard(*names: str) -> None:
    """Delete files or flat folders once the transaction that stopped referring to them commits."""
    for name in filter(None, names):
        transaction.on_commit(partial(_delete, name), robust=True)


def _delete(name: str) -> None:
    with suppress(FileNotFoundError, NotADirectoryError):
        for file in default_storage.listdir(name)[1]:
            default_storage.delete(f"{name}/{file}")
    default_storage.delete(name)
