"""Restoring a backup: the schema of its day, then its rows, then the migrations since."""

import json
import zlib
from collections.abc import Iterator
from contextlib import ExitStack, contextmanager
from itertools import islice
from pathlib import Path
from typing import Any
from zipfile import BadZipFile, ZipFile

from django.core.exceptions import SuspiciousFileOperation, ValidationError
from django.core.management.color import no_style
from django.db import DataError, IntegrityError, connection, transaction
from django.db.migrations.executor import MigrationExecutor
from django.db.migrations.loader import MigrationLoader

from cbr.services.admin import sequences
from cbr.services.admin.backup import displacing, layout, unpacking
from cbr.services.base import file_references, files
from cbr.services.base.access import Actor, Role, require
from signals.arrays import Progress, no_progress, part_of
from signals.errors import InputError

_DAMAGE = (
    *(BadZipFile, zlib.error, EOFError, KeyError, TypeError, ValueError, StopIteration),
    *(ValidationError, SuspiciousFileOperation, IntegrityError, DataError),
)


def restore(
    actor: Actor, path: Path, *, replace: bool = False, progress: Progress = no_progress
) -> dict[str, Any]:
    """Make this installation the backup's, all or nothing. What `replace` displaces is saved first.

    No stored file is deleted unless the displaced database wrote it and it is in that database's backup.
    """
    require(actor, Role.ADMINISTRATOR)
    if not path.is_file():
        raise InputError(f"There is no file {path}; check the path.")
    with ExitStack() as stack:
        with _blaming(path):
            archive = stack.enter_context(ZipFile(path))
            manifest = _manifest(archive)
        displaced = stack.enter_context(displacing.making_room(actor, replace))
        with _blaming(path), unpacking.unpacked(archive, part_of(progress, 0, 0.3)):
            _restore_database(archive, manifest, displaced, part_of(progress, 0.3, 1))
    files.discard(*displaced.spare - file_references.everything())
    return manifest | {"displaced": displaced.kept_as}


@contextmanager
def _blaming(path: Path) -> Iterator[None]:
    try:
        yield
    except InputError:
        raise
    except _DAMAGE as error:
        raise InputError(
            f"{path.name} is damaged or is no PulseCase backup ({type(error).__name__}); nothing was changed."
        ) from error


def _manifest(archive: ZipFile) -> dict[str, Any]:
    manifest: dict[str, Any] = json.loads(archive.read(layout.MANIFEST))
    if manifest["format"] != layout.FORMAT:
        raise ValueError(manifest["format"])
    # The other apps' tables are not in a backup, so their versions then do not matter.
    manifest["migrations"] = [(app, name) for app, name in manifest["migrations"] if app in ("auth", "cbr")]
    known = MigrationLoader(None).graph.nodes
    if manifest["version"] > layout.FORMAT_VERSION or any(
        node not in known for node in manifest["migrations"]
    ):
        raise InputError(
            f"This backup is from a later PulseCase ({manifest['software']}); upgrade, then restore it."
        )
    return manifest


def _restore_database(
    archive: ZipFile, manifest: dict[str, Any], displaced: displacing.Displaced, progress: Progress
) -> None:
    with connection.constraint_checks_disabled(), transaction.atomic(), connection.cursor() as cursor:
        displacing.remove_tables(displaced)
        models = layout.tables(MigrationExecutor(connection).migrate(manifest["migrations"]).apps)
        if connection.vendor == "postgresql":
            cursor.execute("SET CONSTRAINTS ALL DEFERRED")  # migrations leave some of them immediate
        done, total = 0, max(sum(manifest["tables"].values()), 1)
        for model in models:
            expected = manifest["tables"][model._meta.db_table]
            _insert_rows(archive, model, expected, part_of(progress, done / total, (done + expected) / total))
            done += expected
        connection.check_constraints()
        for statement in connection.ops.sequence_reset_sql(no_style(), models):
            cursor.execute(statement)
        executor = MigrationExecutor(connection)
        executor.migrate(executor.loader.graph.leaf_nodes())
        # After the migrations, since SQLite forgets the sequence of a table that one of them remakes.
        sequences.advance(manifest["sequences"] if "sequences" in manifest else sequences.from_trail())
        sequences.advance(displaced.last_ids)
        if not (displaced.readable and displaced.kept_as):
            sequences.leap()
        if displaced.born:
            files.birth().update(applied=displaced.born)  # so that it still knows its own files


def _insert_rows(archive: ZipFile, model: Any, expected: int, progress: Progress) -> None:
    """Insert a table's rows by plain SQL, because saving a model would stamp it with today's date."""
    quote = connection.ops.quote_name
    by_name = {field.attname: field for field in model._meta.concrete_fields}
    database = transaction.get_connection()
    inserted = 0
    with archive.open(layout.member_of(model)) as lines, connection.cursor() as cursor:
        fields = [by_name[name] for name in json.loads(next(lines))]
        columns = ", ".join(quote(field.column) for field in fields)
        insert = f"INSERT INTO {quote(model._meta.db_table)} ({columns}) VALUES ({', '.join(['%s'] * len(fields))})"
        while batch := list(islice(lines, 1000)):
            rows = [
                [
                    field.get_db_prep_save(layout.from_text(field, value), database)
                    for field, value in zip(fields, json.loads(line), strict=True)
                ]
                for line in batch
            ]
            cursor.executemany(insert, rows)
            inserted += len(rows)
            progress(inserted / max(expected, inserted))
    if inserted != expected:
        raise ValueError(f"{model._meta.db_table} is incomplete")
