"""Saving what a restore is about to replace: as a backup or, if it cannot be read whole, as it lies."""

import shutil
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from dataclasses import dataclass, field
from datetime import datetime
from pathlib import Path

from django.apps import apps
from django.conf import settings
from django.contrib.auth.models import User
from django.db import DatabaseError, OperationalError, connection
from django.db.migrations.loader import MigrationLoader
from django.utils import timezone

from cbr.models import Event
from cbr.models.duties import Deletion
from cbr.services.admin import installation, sequences
from cbr.services.admin.backup.writing import back_up
from cbr.services.base import file_references, files
from cbr.services.base.access import SYSTEM, Actor
from signals.errors import InputError, shortage

_SQLITE_DAMAGE = ("SQLITE_CORRUPT", "SQLITE_NOTADB", "SQLITE_ERROR", "SQLITE_IOERR")


@dataclass
class Displaced:
    """What a restore replaces, and where it was saved.

    `spare` names the stored files that only this database has a use for, and that need no more saving.

    `last_ids` is the last id that each of its tables gave out, as far as that can be read.
    """

    kept_as: str | None = None
    readable: bool = True
    born: datetime | None = None
    spare: set[str] = field(default_factory=set)
    last_ids: dict[str, int] = field(default_factory=dict)


def safe_place(name: str) -> Path:
    """A new path in `backups/`; `{}` in the name stands for the time."""
    path = Path(settings.PULSECASE_HOME, "backups", name.format(f"{timezone.now():%Y%m%d-%H%M%S-%f}"))
    path.parent.mkdir(exist_ok=True)
    return path


@contextmanager
def making_room(actor: Actor, replace: bool) -> Iterator[Displaced]:
    """Save what a restore would replace, and set a damaged SQLite file aside.

    An SQLite file that was set aside is put back if the block fails.
    """
    displaced = _saved(actor, replace)
    with suppress(*() if displaced.readable else (DatabaseError,)):
        displaced.last_ids = sequences.read()
    if displaced.readable or connection.vendor != "sqlite":
        yield displaced
        return
    database, aside = Path(connection.settings_dict["NAME"]), safe_place("unreadable-{}.sqlite3")
    _move_sqlite(database, aside)
    displaced.kept_as = str(aside)
    try:
        yield displaced
    except BaseException:
        _move_sqlite(aside, database)
        raise


def remove_tables(displaced: Displaced) -> None:
    """Drop or set aside our tables, and no others. Call it in the restore's transaction."""
    known = {
        "django_migrations",
        *(model._meta.db_table for model in apps.get_models(include_auto_created=True)),
    }
    ours = [
        name for name in connection.introspection.table_names() if name in known or name.startswith("cbr_")
    ]
    action = "DROP TABLE {} CASCADE" if connection.vendor == "postgresql" else "DROP TABLE {}"
    with connection.cursor() as cursor:
        if not displaced.readable and connection.vendor == "postgresql":
            schema = f"unreadable_{timezone.now():%Y%m%d_%H%M%S_%f}"
            cursor.execute(f"CREATE SCHEMA {schema}")
            action, displaced.kept_as = f"ALTER TABLE {{}} SET SCHEMA {schema}", f"the schema {schema}"
        for table in ours:
            cursor.execute(action.format(connection.ops.quote_name(table)))


def _saved(actor: Actor, replace: bool) -> Displaced:
    try:
        if _is_readable():
            return _backed_up(actor, replace)
    except InputError:
        raise
    except (DatabaseError, ValueError) as error:
        if not _is_damage(error):
            raise
    if not replace:
        raise InputError(
            "The database here is damaged or from a later PulseCase; add --replace to set it aside and restore."
        )
    return Displaced(readable=False)


def _is_readable() -> bool:
    if connection.vendor == "sqlite":
        with connection.cursor() as cursor:
            cursor.execute("PRAGMA integrity_check(1)")
            if cursor.fetchone()[0] != "ok":
                return False
    loader = MigrationLoader(connection)
    return all(node in loader.graph.nodes for node in loader.applied_migrations if node[0] == "cbr")


def _backed_up(actor: Actor, replace: bool) -> Displaced:
    installation.prepare()
    displaced = Displaced(born=files.birth().values_list("applied", flat=True).first())
    if User.objects.exists() or Event.objects.exclude(actor_name=SYSTEM.username).exists():
        if not replace:
            raise InputError(
                "This installation already holds data; restore into an empty one, or add --replace."
            )
        # A file of another mark came with an earlier restore, and its own database may share this storage.
        mark, names = files.mark(), map(files.NAME.fullmatch, file_references.everything())
        displaced.spare = {name[0] for name in names if name and name["mark"] == mark}
        displaced.spare.update(Deletion.objects.values_list("name", flat=True))
        path = safe_place("before-restore-{}.zip")
        back_up(actor, path)
        displaced.kept_as = str(path)
    return displaced


def _is_damage(error: Exception) -> bool:
    """Whether the error shows a damaged database, and not one that is locked, full or out of reach."""
    if shortage(error):
        return False
    if code := getattr(error.__cause__, "sqlite_errorname", None):
        return bool(code.startswith(_SQLITE_DAMAGE))
    return connection.vendor == "sqlite" or not isinstance(error, OperationalError)


def _move_sqlite(source: Path, target: Path) -> None:
    connection.close()
    for suffix in ("", "-wal", "-shm"):
        Path(f"{target}{suffix}").unlink(missing_ok=True)
        if Path(f"{source}{suffix}").exists():
            shutil.move(f"{source}{suffix}", f"{target}{suffix}")
