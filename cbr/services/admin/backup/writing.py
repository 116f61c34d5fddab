"""Writing a backup while the server runs."""

import json
import os
import shutil
import tempfile
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import IO, Any
from zipfile import ZIP_DEFLATED, ZipFile

from django.apps import apps
from django.core.files.storage import default_storage
from django.db import connection, transaction
from django.db.migrations.loader import MigrationLoader
from django.utils import timezone

from cbr import VERSION
from cbr.services.admin.backup import layout
from cbr.services.base.access import Actor, Role, require
from signals.arrays import Progress, no_progress, part_of
from signals.errors import InputError

_ATTEMPTS = 3


def back_up(actor: Actor, path: Path, progress: Progress = no_progress) -> dict[str, Any]:
    """Write the installation as of one moment and return the manifest. `path` appears whole or not at all."""
    require(actor, Role.ADMINISTRATOR)
    if path.is_dir() or not path.parent.is_dir():
        raise InputError(f"A backup cannot be written to {path}; name a file in a folder that exists.")
    with tempfile.TemporaryDirectory(dir=path.parent, prefix=".backup-") as scratch:
        draft = Path(scratch, "draft")
        draft.touch(mode=0o600)
        # Files never change, but one may be deleted while it is copied. It is then a replaced index, a
        # confirmed upload or an erasure, so on the last attempt the backup can do without it.
        for _ in range(_ATTEMPTS):
            with draft.open("wb") as file:
                manifest = _write(file, progress)
                file.flush()
                os.fsync(file.fileno())
            if not manifest["vanished"]:
                break
        draft.replace(path)
    return manifest


def _write(file: IO[bytes], progress: Progress) -> dict[str, Any]:
    names = set(layout.stored_files())
    with ZipFile(file, "w", ZIP_DEFLATED, compresslevel=1) as archive, _one_moment():
        names.update(layout.stored_files())
        copied = _copy_files(archive, sorted(names), part_of(progress, 0, 0.4))
        manifest = {
            "format": layout.FORMAT,
            "version": layout.FORMAT_VERSION,
            "software": VERSION,
            "created_at": timezone.now().isoformat(),
            "migrations": MigrationLoader(None).graph.leaf_nodes(),
            "files": copied,
            "vanished": len(names) - copied,
            "tables": _copy_tables(archive, part_of(progress, 0.4, 1)),
        }
        archive.writestr(layout.MANIFEST, json.dumps(manifest, indent=1))
    return manifest


@contextmanager
def _one_moment() -> Iterator[None]:
    """A read-only snapshot that holds up no writer."""
    if connection.vendor == "postgresql":
        with transaction.atomic(), connection.cursor() as cursor:
            cursor.execute("SET TRANSACTION ISOLATION LEVEL REPEATABLE READ READ ONLY")
            cursor.execute("SELECT count(*) FROM django_migrations")
            yield
        return
    # `atomic` would begin an IMMEDIATE transaction, which takes SQLite's one write lock.
    with connection.cursor() as cursor:
        cursor.execute("BEGIN DEFERRED")
        try:
            cursor.execute("SELECT count(*) FROM django_migrations")
            yield
        finally:
            cursor.execute("ROLLBACK")


def _copy_files(archive: ZipFile, names: list[str], progress: Progress) -> int:
    copied = 0
    for place, name in enumerate(names, 1):
        try:
            source = default_storage.open(name)
        except FileNotFoundError:
            continue
        with source, archive.open(layout.FILES + name, "w", force_zip64=True) as target:
            shutil.copyfileobj(source, target)
        copied += 1
        progress(place / len(names))
    return copied


def _copy_tables(archive: ZipFile, progress: Progress) -> dict[str, int]:
    """Each table's first line names its columns, and every further line is a row."""
    counts = {model: model._base_manager.count() for model in layout.tables(apps)}
    done, total = 0, sum(counts.values())
    for model in counts:
        columns = [field.attname for field in model._meta.concrete_fields]
        with archive.open(layout.member_of(model), "w", force_zip64=True) as member:
            member.write(_line(columns))
            for row in model._base_manager.order_by("pk").values_list(*columns).iterator(chunk_size=1000):
                member.write(_line(row))
                if (done := done + 1) % 1000 == 0:
                    progress(done / total)
    return {model._meta.db_table: count for model, count in counts.items()}


def _line(values: Any) -> bytes:
    return json.dumps(values, default=layout.to_text, separators=(",", ":")).encode() + b"\n"
