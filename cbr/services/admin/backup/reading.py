"""Restoring a backup: the schema of its day, then its rows, then the migrations since."""

import json
import zlib
from itertools import islice
from pathlib import Path
from typing import Any
from zipfile import BadZipFile, ZipFile

from django.conf import settings
from django.contrib.auth.models import User
from django.core.exceptions import SuspiciousFileOperation, ValidationError
from django.core.files import File
from django.core.files.storage import default_storage
from django.core.management.color import no_style
from django.db import DataError, IntegrityError, connection, transaction
from django.db.migrations.executor import MigrationExecutor
from django.db.migrations.loader import MigrationLoader
from django.utils import timezone

from cbr.models import Event
from cbr.services.admin.backup import layout
from cbr.services.admin.backup.writing import back_up
from cbr.services.base.access import SYSTEM, Actor, Role, require
from signals.arrays import Progress, no_progress, part_of
from signals.errors import InputError

_OUR_TABLES = ("cbr_", "auth_", "axes_", "django_")
_DAMAGE = (
    *(BadZipFile, zlib.error, EOFError, KeyError, TypeError, ValueError, StopIteration),
    *(ValidationError, SuspiciousFileOperation, IntegrityError, DataError),
)


def restore(
    actor: Actor, path: Path, *, replace: bool = False, progress: Progress = no_progress
) -> dict[str, Any]:
    """Make this installation the backup's, all or nothing. What `replace` displaces is backed up first."""
    require(actor, Role.ADMINISTRATOR)
    if not path.is_file():
        raise InputError(f"There is no file {path}; check the path.")
    before = set(layout.stored_files())
    try:
        with ZipFile(path) as archive:
            manifest = _manifest(archive)
            displaced = _make_room(actor, replace)
            restored = _restore_files(archive, part_of(progress, 0, 0.3))
            _restore_database(archive, manifest, part_of(progress, 0.3, 1))
    except InputError:
        raise
    except _DAMAGE as error:
        _delete(set(layout.stored_files()) - before)
        raise InputError(
            f"{path.name} is damaged or is no PulseCase backup ({type(error).__name__}); nothing was changed."
        ) from error
    _delete(before - restored)
    return manifest | {"displaced": displaced and str(displaced)}


def _manifest(archive: ZipFile) -> dict[str, Any]:
    manifest: dict[str, Any] = json.loads(archive.read(layout.MANIFEST))
    if manifest["format"] != layout.FORMAT:
        raise ValueError(manifest["format"])
    manifest["migrations"] = [tuple(node) for node in manifest["migrations"]]
    known = MigrationLoader(None).graph.nodes
    if manifest["version"] > layout.FORMAT_VERSION or any(
        node not in known for node in manifest["migrations"]
    ):
        raise InputError(
            f"This backup is from a later PulseCase ({manifest['software']}); upgrade, then restore it."
        )
    return manifest


def _make_room(actor: Actor, replace: bool) -> Path | None:
    in_use = User.objects.exists() or Event.objects.exclude(actor_name=SYSTEM.username).exists()
    if not in_use:
        return None
    if not replace:
        raise InputError("This installation already holds data; restore into an empty one, or add --replace.")
    displaced = Path(
        settings.PULSECASE_HOME, "backups", f"before-restore-{timezone.now():%Y%m%d-%H%M%S-%f}.zip"
    )
    displaced.parent.mkdir(exist_ok=True)
    back_up(actor, displaced)
    return displaced


def _restore_files(archive: ZipFile, progress: Progress) -> set[str]:
    members = [
        name for name in archive.namelist() if name.startswith(layout.FILES) and not name.endswith("/")
    ]
    names = [member.removeprefix(layout.FILES) for member in members]
    for place, (member, name) in enumerate(zip(members, names, strict=True), 1):
        # Names are random and files never change, so only one that was cut short needs replacing.
        if default_storage.exists(name) and default_storage.size(name) != archive.getinfo(member).file_size:
            default_storage.delete(name)
        if not default_storage.exists(name):
            with archive.open(member) as content:
                default_storage.save(name, File(content))
        progress(place / len(members))
    return set(names)


def _restore_database(archive: ZipFile, manifest: dict[str, Any], progress: Progress) -> None:
    with connection.constraint_checks_disabled(), transaction.atomic(), connection.cursor() as cursor:
        cascade = " CASCADE" if connection.vendor == "postgresql" else ""
        for table in connection.introspection.table_names():
            if table.startswith(_OUR_TABLES):
                cursor.execute(f"DROP TABLE {connection.ops.quote_name(table)}{cascade}")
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


def _insert_rows(archive: ZipFile, model: Any, expected: int, progress: Progress) -> None:
    """Plain INSERTs, because saving a model would stamp it with today's date."""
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


def _delete(names: set[str]) -> None:
    for name in names:
        default_storage.delete(name)
