"""Renaming and copying libraries."""

from django.db import IntegrityError, connection, transaction
from django.db.models import QuerySet

from cbr.models import Case, CaseClass, Intake, Library
from cbr.models.curation import CaseSource
from cbr.pipeline.rankers import starter_generator
from cbr.services.base import trail, transactions
from cbr.services.base.access import Actor, Conflict, Role, require
from cbr.services.base.names import clean_name
from cbr.services.curation import classes
from cbr.services.curation.case_edits import stale
from cbr.services.curation.classes import clean_text
from cbr.services.library import indexing, intakes, libraries
from signals.errors import InputError

_NOT_COPIED = ("id", "library_id", "case_class_id", "added_revision", "revision", "intake_id")
_COPIED_AT_ONCE = 2000
_ATTEMPTS = 3


def create(
    actor: Actor, name: str, kind: str, description: str = "", starter_classes: bool = False
) -> Library:
    """Create a library.

    With `starter_classes` it begins with the classes of its kind's starter, and none of the cases.
    """
    described = starter_generator(kind).CLASSES if starter_classes else {}
    with transaction.atomic():
        library = libraries.create(actor, name, kind, clean_text(description, "description"))
        for label, (text, group) in described.items():
            classes.add(actor, library, label, text, group)
    return library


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
    """A new library with the same classes, rules and cases, retired ones too, as they were at one revision."""
    for _ in range(_ATTEMPTS):
        source.refresh_from_db()
        new = Library(name=name, kind=source.kind, description=source.description, rules_off=source.rules_off)
        with intakes.opened(actor, new, must_be_new=True) as intake:
            if _copied_whole(source, intake):
                with intakes.publishing(actor, intake, "library.copy", {"copy_of": source.name}):
                    return intake.library
    raise Conflict(f"Cases of {source.name!r} kept changing while it was copied; try again when they rest.")


def finish_filling(actor: Actor, library: Library, action: str, facts: dict[str, object]) -> None:
    """Record that whole cases were stored at the library's revision, and queue their indexing."""
    library.synthetic = library.cases.filter(origin=Case.Origin.SYNTHETIC).exists()
    library.save(update_fields=["synthetic"])
    trail.record(actor, action, library, library=library, after=facts)
    indexing.reindex(actor, library)


def _copied_whole(source: Library, intake: Intake) -> bool:
    """Copy the classes and cases, and say whether none changed meanwhile. Cases added meanwhile are left out."""
    with transactions.one_moment():
        source.refresh_from_db()
        classes = list(source.classes.all())
        case_ids = list(source.cases.order_by("pk").values_list("pk", flat=True))
    new_class_ids = {}
    for batch in transactions.batches(classes):
        with intakes.step(intake):
            for old in batch:
                facts = {
                    name: getattr(old, name)
                    for name in ("name", "description", "group", "meaning", "position")
                }
                new = CaseClass.objects.create(library=intake.library, intake=intake, **facts)
                new_class_ids[old.pk] = new.pk
    unchanged = source.cases.filter(revision__lte=source.revision)
    for ids in transactions.batches(case_ids, _COPIED_AT_ONCE):
        part = unchanged.filter(pk__range=(ids[0], ids[-1]))
        with intakes.step(intake):
            if _copy_cases(part, intake, new_class_ids) < len(ids):
                return False
            _copy_sources(part, intake)
    return True


def _copy_cases(cases: QuerySet[Case], intake: Intake, new_class_ids: dict[int, int]) -> int:
    """Copy and count the cases in one statement, which spares them the trip through Python."""
    kept = ", ".join(
        connection.ops.quote_name(str(field.column))
        for field in Case._meta.fields
        if field.attname not in _NOT_COPIED
    )
    new_class = " ".join(f"WHEN {old:d} THEN {new:d}" for old, new in new_class_ids.items())
    table, (chosen, parameters) = Case._meta.db_table, cases.values("pk").query.sql_with_params()
    with connection.cursor() as cursor:
        cursor.execute(
            f"INSERT INTO {table} (library_id, case_class_id, added_revision, revision, intake_id, {kept}) "
            f"SELECT %s, CASE case_class_id {new_class} END, %s, %s, %s, {kept} "
            f"FROM {table} WHERE id IN ({chosen}) ORDER BY id",
            [intake.library_id, intake.revision, intake.revision, intake.pk, *parameters],
        )
        return int(cursor.rowcount)


def _copy_sources(cases: QuerySet[Case], intake: Intake) -> None:
    sources = cases.exclude(source=None).values_list("import_key", "source__recording", "source__fields")
    links = {key: {"recording_id": recording_id, "fields": fields} for key, recording_id, fields in sources}
    for keys in transactions.batches(links):
        copies = Case.with_unfinished.filter(library=intake.library, import_key__in=keys)
        CaseSource.objects.bulk_create(
            CaseSource(case_id=case_id, **links[key])
            for key, case_id in copies.values_list("import_key", "pk")
        )
