"""Writing a backup while the server runs."""

import json
import os
import shutil
from pathlib import Path
from typing import IO, Any
from zipfile import ZIP_DEFLATED, ZipFile

from django.apps import apps
from django.core.files.storage import default_storage
from django.db.migrations.loader import MigrationLoader
from django.utils import timezone

from cbr import VERSION
from cbr.models import Event
from cbr.models.duties import Erasure
from cbr.services.admin import sequences
from cbr.services.admin.backup import layout
from cbr.services.base import file_references, files, scratch, transactions
from cbr.services.base.access import Actor, Role, require
from cbr.services.erasure import leftovers
from signals.arrays import Progress, no_progress, part_of
from signals.errors import InputError

_ATTEMPTS = 3


def back_up(actor: Actor, path: Path, progress: Progress = no_progress) -> dict[str, Any]:
    """Write the installation as of one moment and return the manifest. `path` appears whole or not at all."""
    require(actor, Role.ADMINISTRATOR)
    if path.is_dir() or not path.parent.is_dir():
        raise InputError(f"A backup cannot be written to {path}; name a file in a folder that exists.")
    with scratch.draft_beside(path) as draft:
        for _ in range(_ATTEMPTS):
            erasures = _erasures()
            with draft.open("wb") as file:
                manifest, missing = _write(file, progress)
                file.flush()
                os.fsync(file.fileno())
            if Erasure.objects.exists():
                leftovers.clear()  # an erasure may have been waiting for this backup's snapshot to end
            # A file that went with its row meanwhile calls for a fresh snapshot; one that is simply lost does not.
            if erasures == _erasures() and missing <= file_references.everything():
                break
        if erasures != _erasures():
            raise InputError("Subjects were erased during every attempt; back up again when that is over.")
        draft.replace(path)
    return manifest


def _erasures() -> tuple[int, int]:
    """Changes when an erasure begins, and when it has deleted its rows."""
    return Event.objects.filter(action="subject.erase").count(), Erasure.objects.exclude(pseudonym="").count()


def _write(file: IO[bytes], progress: Progress) -> tuple[dict[str, Any], set[str]]:
    """The manifest, and the files that a row refers to and the storage lacks."""
    with ZipFile(file, "w", ZIP_DEFLATED, compresslevel=1) as archive:
        with transactions.one_moment():
            created_at, names, last_ids = timezone.now(), file_references.everything(), sequences.read()
            tables = _copy_tables(archive, part_of(progress, 0, 0.6))
        # Files never change, so they need no snapshot.
        missing = _copy_files(archive, sorted(names), part_of(progress, 0.6, 1))
        manifest = {
            "format": layout.FORMAT,
            "version": layout.FORMAT_VERSION,
            "software": VERSION,
            "created_at": created_at.isoformat(),
            "migrations": MigrationLoader(None).graph.leaf_nodes(),
            "files": len(archive.namelist()) - len(tables),
            "vanished": len(missing),
            "tables": tables,
            "sequences": {table: last for table, last in last_ids.items() if table in tables},
        }
        archive.writestr(layout.MANIFEST, json.dumps(manifest, indent=1))
    return manifest, missing


def _copy_files(archive: ZipFile, names: list[str], progress: Progress) -> set[str]:
    missing = set()
    for place, name in enumerate(names, 1):
        for member in files.members(name):
            try:
                source = default_storage.open(member)
            except OSError as error:
                if not isinstance(error, FileNotFoundError) and not _is_folder(member):
                    raise
                missing.add(name)
                continue
            with source, archive.open(layout.FILES + member, "w", force_zip64=True) as target:
                shutil.copyfileobj(source, target)
        progress(place / len(names))
    return missing


def _is_folder(name: str) -> bool:
    try:
        default_storage.listdir(name)
    except OSError:
        return False
    return True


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
        progress(done / max(total, 1))
    return {model._meta.db_table: count for model, count in counts.items()}


def _line(values: Any) -> bytes:
    return json.dumps(values, default=layout.to_text, separators=(",", ":")).encode() + b"\n"
