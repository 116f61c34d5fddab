"""Django's file storage, under names that say nothing about their content.

A name holds the mark of the database that it was written for and the token of the process that wrote it. So a
file without a row can be told from one that is still being written, and from one of another database.
"""

import hashlib
import logging
import re
import secrets
import tempfile
import threading
from collections.abc import Callable, Iterable
from contextlib import suppress
from pathlib import Path
from typing import IO, Any

from django.core.files import File
from django.core.files.storage import default_storage
from django.db import connection, transaction
from django.db.migrations.recorder import MigrationRecorder
from django.db.models import QuerySet

from cbr.models.duties import Deletion
from cbr.services.base import file_references, scratch, transactions

log = logging.getLogger(__name__)

PROBES = "probes"
"""The folder for files that only show that the storage works."""

FOLDERS = ("recordings", "timelines", "points", "surveys", "indexes", "uploads", "imports", PROBES)
NAME = re.compile(
    rf"(?P<folder>{'|'.join(FOLDERS)})/[0-9a-f]{{16}}(?P<mark>[0-9a-f]{{8}})(?P<writer>[0-9a-f]{{8}})(\.\w+)?"
)
"""Every name of ours has this form. Anything else in the storage is somebody else's."""


def write(folder: str, suffix: str, fill: Callable[[IO[bytes]], object]) -> str:
    """Store what `fill` writes and return its name. A row must refer to it before the request or job ends."""
    name = new_name(folder, suffix)
    with tempfile.TemporaryFile() as draft:
        fill(draft)
        draft.seek(0)
        try:
            return default_storage.save(name, File(draft))
        except BaseException:
            with suppress(OSError):
                default_storage.delete(name)
            raise


def new_name(folder: str, suffix: str = "") -> str:
    """For a file, or a flat folder of files, that the caller stores."""
    if folder not in FOLDERS:
        raise ValueError(f"Add {folder!r} to FOLDERS, or its files are never swept.")
    own = scratch.presence()
    name = f"{folder}/{secrets.token_hex(8)}{mark()}{own.token}{suffix}"
    own.unsettled.setdefault(threading.get_ident(), []).append(name)
    return name


def mark() -> str:
    """Differs between any two databases, even if one is a copy of the other: its address and its birth."""
    told = connection.settings_dict
    place = Path(told["NAME"]).resolve() if connection.vendor == "sqlite" else told["NAME"]
    born = birth().values_list("applied", flat=True).first()
    facts = f"{told['HOST']}:{told['PORT'] or 5432}/{place} {born}"
    return hashlib.blake2b(facts.encode(errors="replace"), digest_size=4).hexdigest()


def birth() -> QuerySet[Any]:
    """The record of the first migration."""
    return MigrationRecorder(connection).migration_qs.filter(app="cbr", name="0001_initial")


def members(name: str) -> list[str]:
    """The files of a flat folder, or else the name itself."""
    with suppress(FileNotFoundError, NotADirectoryError):
        if inside := default_storage.listdir(name)[1]:
            return [f"{name}/{file}" for file in sorted(inside)]
    return [name]


def discard(*names: str) -> None:
    """Delete files or flat folders once the transaction that stopped referring to them commits.

    The duty is stored with that transaction, so one that fails or is cut short is tried again.
    """
    if duties := Deletion.objects.bulk_create(Deletion(name=name) for name in names if name):
        # Not a `partial`: Django reports a failed hook by its `__qualname__`, and drops the later ones without it.
        transaction.on_commit(lambda: carry_out(duties), robust=True)


def carry_out(duties: Iterable[Deletion]) -> None:
    done = []
    for duty in duties:
        try:
            delete(duty.name)
        except Exception as error:  # each storage has errors of its own
            problem = str(getattr(error, "strerror", None) or type(error).__name__)[:200]
            log.warning("%s cannot be deleted (%s) and will be tried again.", duty.name, problem)
            Deletion.objects.filter(pk=duty.pk).update(problem=problem)
        else:
            done.append(duty.pk)
    for batch in transactions.batches(done):
        Deletion.objects.filter(pk__in=batch).delete()


def delete(name: str) -> None:
    """At once and unrecorded. Use `discard` for a file that a row referred to."""
    for member in dict.fromkeys([*members(name), name]):
        default_storage.delete(member)


def settle() -> None:
    """End a request, job or command: delete what this thread stored and no row came to refer to."""
    names = scratch.take_unsettled()
    try:
        for name in set(names) - file_references.among(names) if names else ():
            delete(name)
    except Exception:
        scratch.presence().unsettled[threading.get_ident()] = names
        log.warning("Files without a row could not be deleted and will be tried again.", exc_info=True)
