"""Bringing the database of an installation up to date."""

import sqlite3
from collections.abc import Iterator
from contextlib import closing, contextmanager
from pathlib import Path
from typing import Any

from django.apps import apps
from django.conf import settings
from django.core.management import call_command
from django.core.management.sql import emit_post_migrate_signal
from django.db import connection
from django.db.migrations.executor import MigrationExecutor
from django.utils import timezone

from cbr.services.admin import sequences

_ADVISORY_LOCK = 0x50756C7365  # "Pulse"


def prepare() -> Path | None:
    """Apply missing migrations. An SQLite database that holds data is copied first; the copy's path is returned."""
    if not is_behind():
        return None
    with _alone():
        if not is_behind():
            return None
        if connection.vendor == "sqlite" and not connection.introspection.table_names():
            _create_tables()
            return None
        copy = _copy_sqlite() if connection.vendor == "sqlite" else None
        sequences.advance(sequences.from_trail())  # a restore by 0.1.0 forgot them all
        call_command("migrate", interactive=False, verbosity=0, skip_checks=True)  # ours, which keeps them
    return copy


def is_behind() -> bool:
    executor = MigrationExecutor(connection)
    return bool(executor.migration_plan(executor.loader.graph.leaf_nodes()))


def _create_tables() -> None:
    """Create the tables as the migrations would leave them.

    That takes a fraction of the time, since SQLite remakes a table for each change.
    """
    executor: Any = MigrationExecutor(connection)  # its stubs describe a later Django
    with connection.schema_editor() as editor:
        for model in (executor.recorder.Migration, *apps.get_models()):
            if not model._meta.proxy:
                editor.create_model(model)
        for migration, _ in executor.migration_plan(executor.loader.graph.leaf_nodes()):
            executor.record_migration(migration)
        emit_post_migrate_signal(verbosity=0, interactive=False, db=connection.alias)


@contextmanager
def _alone() -> Iterator[None]:
    """Keep processes that start together from migrating at once. The lock ends with its process."""
    if connection.vendor == "postgresql":
        with connection.cursor() as cursor:
            cursor.execute("SELECT pg_advisory_lock(%s)", [_ADVISORY_LOCK])
            try:
                yield
            finally:
                cursor.execute("SELECT pg_advisory_unlock(%s)", [_ADVISORY_LOCK])
    else:
        with closing(sqlite3.connect(Path(settings.PULSECASE_HOME, "migration.lock"), timeout=600)) as lock:
            lock.execute("BEGIN EXCLUSIVE")
            yield


def _copy_sqlite() -> Path:
    path = Path(
        settings.PULSECASE_HOME, "backups", f"before-migration-{timezone.now():%Y%m%d-%H%M%S}.sqlite3"
    )
    path.parent.mkdir(exist_ok=True)
    with closing(sqlite3.connect(path)) as copy:
        connection.connection.backup(copy)
    return path
