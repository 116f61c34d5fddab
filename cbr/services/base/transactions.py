"""Long work on the database in short transactions, so that nobody else waits long."""

import threading
import time
from collections.abc import Iterable, Iterator
from contextlib import contextmanager
from itertools import islice
from typing import Any, TypeVar

from django.db import connection, transaction
from django.db.models import QuerySet

BATCH = 500
"""Rows in one step: about a tenth of a second, and under SQLite's oldest limit on parameters."""

_Item = TypeVar("_Item")
_turn = threading.local()


def batches(items: Iterable[_Item], size: int = BATCH) -> Iterator[list[_Item]]:
    remaining = iter(items)
    while batch := list(islice(remaining, size)):
        yield batch


@contextmanager
def brief() -> Iterator[None]:
    """The transaction of one step of a long write.

    SQLite has one write lock and no queue for it: those who wait look again every tenth of a second. So a
    step starts only when the lock has been left alone for as long as this thread's last step took.
    """
    takes_turns = connection.vendor == "sqlite" and not connection.in_atomic_block
    if takes_turns:
        time.sleep(max(getattr(_turn, "next_at", 0) - time.monotonic(), 0))
    with transaction.atomic():
        began = time.monotonic()
        yield
    if takes_turns:
        _turn.next_at = 2 * time.monotonic() - began


@contextmanager
def without_waiting() -> Iterator[None]:
    """Make a write in this block raise `OperationalError` rather than wait for a lock."""
    with connection.cursor() as cursor:
        if connection.vendor == "postgresql":
            with transaction.atomic():
                cursor.execute("SET LOCAL lock_timeout = '10ms'")
                yield
                cursor.execute("SET LOCAL lock_timeout TO DEFAULT")
            return
        (patience_ms,) = cursor.execute("PRAGMA busy_timeout").fetchone()
        cursor.execute("PRAGMA busy_timeout = 0")
        try:
            yield
        finally:
            cursor.execute(f"PRAGMA busy_timeout = {patience_ms:d}")


def delete_in_steps(rows: QuerySet[Any]) -> None:
    while ids := list(rows.order_by().values_list("pk", flat=True)[:BATCH]):
        with brief():
            rows.model._base_manager.filter(pk__in=ids).only("pk").delete()


@contextmanager
def one_moment() -> Iterator[None]:
    """A read-only snapshot that holds up no writer. Inside a transaction, that transaction's view stands."""
    if connection.in_atomic_block:
        yield
    elif connection.vendor == "postgresql":
        with transaction.atomic(), connection.cursor() as cursor:
            cursor.execute("SET TRANSACTION ISOLATION LEVEL REPEATABLE READ READ ONLY")
            cursor.execute("SELECT count(*) FROM django_migrations")
            yield
    else:
        # `atomic` would begin an IMMEDIATE transaction, which takes SQLite's one write lock.
        with connection.cursor() as cursor:
            cursor.execute("BEGIN DEFERRED")
            try:
                cursor.execute("SELECT count(*) FROM django_migrations")
                yield
            finally:
                cursor.execute("ROLLBACK")
