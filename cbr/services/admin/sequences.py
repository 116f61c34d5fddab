"""The last id that each table gave out. An id must never be used twice: the trail names rows by their ids."""

from collections import Counter
from collections.abc import Iterator, Mapping
from contextlib import contextmanager
from typing import Any

from django.db import connection, transaction

from cbr.models import Event

# The facts of events that are ids, and of which table.
_IDS_IN_FACTS = {"last_case": "cbr_case", "subject": "cbr_subject", "recording": "cbr_storedrecording"}
# The tables whose ids stand for a patient in links, reports and other programs.
_LINKED = ("cbr_analysis", "cbr_storedrecording", "cbr_subject", "cbr_upload", "cbr_case")
_LEAP = 1_000_000
_POSTGRESQL = """
    SELECT owner.relname, dependency.objid, pg_sequence_last_value(dependency.objid)
    FROM pg_depend dependency
    JOIN pg_class sequence ON sequence.oid = dependency.objid AND sequence.relkind = 'S'
    JOIN pg_class owner ON owner.oid = dependency.refobjid AND pg_table_is_visible(owner.oid)
    WHERE dependency.classid = 'pg_class'::regclass AND dependency.refclassid = 'pg_class'::regclass
    AND (owner.relname LIKE 'cbr\\_%' OR owner.relname IN ('auth_user', 'auth_group', 'auth_user_groups'))
"""


def read() -> dict[str, int]:
    with connection.cursor() as cursor:
        if connection.vendor == "postgresql":
            cursor.execute(_POSTGRESQL)
            return {table: last for table, _, last in cursor.fetchall() if last}
        cursor.execute("SELECT count(*) FROM sqlite_master WHERE name = 'sqlite_sequence'")
        return dict(cursor.execute("SELECT name, seq FROM sqlite_sequence")) if cursor.fetchone()[0] else {}


def from_trail() -> dict[str, int]:
    """For data whose sequences were not kept: the highest id of each table that an event names."""
    if Event._meta.db_table not in connection.introspection.table_names():
        return {}
    last: Counter[str] = Counter()
    rows = Event.objects.order_by().values_list("object_type", "object_id", "before", "after")
    for kind, number, *sides in rows.iterator():
        named: list[tuple[str, Any]] = [("auth_user" if kind == "user" else f"cbr_{kind}", number)]
        named += [(table, side.get(fact)) for fact, table in _IDS_IN_FACTS.items() for side in sides]
        for table, value in named:
            if type(value) is int:
                last[table] = max(last[table], value)
    return dict(last)


def advance(at_least: Mapping[str, int]) -> None:
    """Move each table's sequence up to at least this id. Tables that do not exist are passed over."""
    now, tables = read(), connection.introspection.table_names()
    behind = {table: last for table, last in at_least.items() if table in tables and last > now.get(table, 0)}
    with connection.cursor() as cursor:
        if connection.vendor == "postgresql":
            cursor.execute(_POSTGRESQL)
            for table, sequence, _ in cursor.fetchall():
                if table in behind:
                    cursor.execute("SELECT setval(%s::oid::regclass, %s)", [sequence, behind[table]])
            return
        for table, last in behind.items():
            cursor.execute("UPDATE sqlite_sequence SET seq = %s WHERE name = %s", [last, table])
            if not cursor.rowcount:
                cursor.execute("INSERT INTO sqlite_sequence (name, seq) VALUES (%s, %s)", [table, last])


def leap() -> None:
    """Pass over the ids that a database which is lost may have given out after its backup."""
    now = read()
    advance({table: now.get(table, 0) + _LEAP for table in _LINKED})


@contextmanager
def kept() -> Iterator[None]:
    """Keep the sequences through a migration, since SQLite forgets that of a table which it remakes.

    It is one transaction there, so that a kill cannot fall between the forgetting and the mending.
    """
    if connection.vendor != "sqlite":
        yield
        return
    with connection.constraint_checks_disabled(), transaction.atomic():
        last_ids = read()
        yield
        advance(last_ids)
