"""Renaming and copying libraries."""

from django.db import IntegrityError, connection, transaction

from cbr.models import Case, Library
from cbr.models.curation import CaseSource
from cbr.services.base import trail
from cbr.services.base.access import Actor, Role, require
from cbr.services.base.names import clean_name
from cbr.services.curation.case_edits import stale
from cbr.services.curation.classes import clean_text
from cbr.services.library import indexing, libraries
from signals.errors import InputError

_NOT_COPIED = ("id", "library_id", "case_class_id", "added_revision", "revision")


def create(actor: Actor, name: str, kind: str, description: str = "") -> Library:
    return libraries.create(actor, name, kind, clean_text(description, "description"))


def edit(actor: Actor, library: Library, name: str, description: str, *, seen: int) -> None:
    require(actor, Role.CURATOR)
    facts = {"name": clean_name(name, "library name"), "description": clean_text(description, "description")}
    try:
        with transaction.atomic():
            libraries.lock(library)
            if change := library.events.filter(action="library.edit", revision__gt=seen).first():
                raise stale("The library", change)
            if after := {key: value for key, value in facts.items() if getattr(library, key) != value}:
                before = {key: getattr(library, key) for key in after}
                Library.objects.filter(pk=library.pk).update(**after)
                libraries.advance(library)
                trail.record(actor, "library.edit", library, library=library, before=before, after=after)
    except IntegrityError:
        raise InputError(f"A library named {facts['name']!r} exists; choose another name.") from None


def copy(actor: Actor, source: Library, name: str) -> Library:
    """A new library with the same classes and cases, retired ones too."""
    require(actor, Role.CURATOR)
    with transaction.atomic():
        libraries.lock(source)
        library = libraries.create(actor, name, source.kind, source.description)
        libraries.advance(library)
        for facts in source.classes.values("name", "description", "group", "position"):
            library.classes.create(**facts)
        _copy_cases(source, library)
        _copy_sources(source, library)
        finish_filling(
            actor, library, "library.copy", {"copy_of": source.name, "added": library.cases.count()}
        )
    return library


def finish_filling(actor: Actor, library: Library, action: str, facts: dict[str, object]) -> None:
    """Record that whole cases were stored at the library's revision, and queue their indexing."""
    library.synthetic = library.cases.filter(origin=Case.Origin.SYNTHETIC).exists()
    library.save(update_fields=["synthetic"])
    trail.record(actor, action, library, library=library, after=facts)
    indexing.reindex(actor, library)


def _copy_cases(source: Library, library: Library) -> None:
    """In one statement, which spares a large library the trip through Python."""
    class_ids = dict(library.classes.values_list("name", "pk"))
    mapping = [(old_id, class_ids[name]) for old_id, name in source.classes.values_list("pk", "name")]
    if not mapping:
        return
    kept = ", ".join(
        connection.ops.quote_name(str(field.column))
        for field in Case._meta.fields
        if field.attname not in _NOT_COPIED
    )
    table, new_class = Case._meta.db_table, " ".join(f"WHEN {old:d} THEN {new:d}" for old, new in mapping)
    with connection.cursor() as cursor:
        cursor.execute(
            f"INSERT INTO {table} (library_id, case_class_id, added_revision, revision, {kept}) "
            f"SELECT %s, CASE case_class_id {new_class} END, %s, %s, {kept} "
            f"FROM {table} WHERE library_id = %s ORDER BY id",
            [library.pk, library.revision, library.revision, source.pk],
        )


def _copy_sources(source: Library, library: Library) -> None:
    links = dict(CaseSource.objects.filter(case__library=source).values_list("case__import_key", "recording"))
    CaseSource.objects.bulk_create(
        CaseSource(case_id=case_id, recording_id=links[key])
        for key, case_id in library.cases.values_list("import_key", "pk")
        if key in links
    )
