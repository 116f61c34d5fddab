"""Taking up a new version of a starter library without undoing what its users did to it."""

from collections.abc import Callable, Sequence
from dataclasses import replace

from django.db import transaction
from django.db.models import QuerySet

from cbr.models import Case, Event, Library
from cbr.services.base import trail
from cbr.services.base.access import SYSTEM
from cbr.services.library import cases, class_names, index_store, indexing, libraries


def origin_note(name: str, version: int) -> str:
    """What marks the cases of one version. Every version's note begins with the first's."""
    return f"{name} generator" + f", version {version}" * (version > 1)


def was_generated(library: Library) -> bool:
    """Whether the library is a starter, and not one of the users' own that bears a starter's name."""
    made_by_system = library.events.filter(action="library.create", actor=None, actor_name=SYSTEM.username)
    return made_by_system.exists() and _generated(library).exists()


def take_up(
    library: Library, version: int, new_cases: Sequence[cases.NewCase], classes: cases.ClassNotes
) -> None:
    """Retire the generated cases that nobody has edited, and add the new ones under today's class names.

    Retired cases stay readable, so earlier results keep their evidence. A class that users have emptied of
    generated cases gets no new ones, and neither does a library that they have emptied altogether.
    """
    with transaction.atomic():
        libraries.lock(library)
        if library.starter_version >= version:  # another process was quicker
            return
        today = _todays_names(library, classes)
        wanted = _wanted(library, [replace(case, label=today(case.label)) for case in new_cases], today)
        retired = _retire(library, _generated(library).filter(retired=False).exclude(pk__in=_edits(library)))
        notes = _notes(library, classes, today)
        _describe_classes(library, notes)
        added = cases.add(SYSTEM, library, wanted, notes)
        # The old similarity knows none of the new cases, so no query may use it meanwhile.
        index_store.drop(library)
        indexing.refit_later(library)
        before = {"version": library.starter_version}
        after = {"version": version, "added": len(added.case_ids), "retired": retired}
        Library.objects.filter(pk=library.pk).update(starter_version=version)
        libraries.advance(library)
        trail.record(SYSTEM, "library.upgrade", library, library=library, before=before, after=after)
    library.refresh_from_db()


def _todays_names(library: Library, classes: cases.ClassNotes) -> Callable[[str], str]:
    """A function from the generator's name for a class to today's.

    It follows every renaming and merge, and for a class that the library lacks, its meaning.
    """
    renamed = class_names.since(library, 0)
    matched = class_names.matched(library, [renamed(name) for name in classes], {})
    return lambda name: matched.get(renamed(name), renamed(name))


def _generated(library: Library) -> QuerySet[Case]:
    marked = library.cases.filter(origin_note__startswith=origin_note(library.name, 1))
    return marked.filter(origin=Case.Origin.SYNTHETIC)


def _edits(library: Library) -> QuerySet[Event, int | None]:
    """The ids of the cases that somebody has changed or confirmed. A merge is a change to their class, not to them."""
    of_cases = library.events.filter(object_type="case").exclude(action__in=["case.merge", "case.supersede"])
    return of_cases.values_list("object_id", flat=True)


def _wanted(
    library: Library, new_cases: Sequence[cases.NewCase], today: Callable[[str], str]
) -> list[cases.NewCase]:
    """The new cases, without those of emptied classes and those whose signal users have given a verdict on."""
    edited = _generated(library).filter(pk__in=_edits(library))
    in_use = set(_generated(library).filter(retired=False).values_list("case_class__name", flat=True))
    relabelled = library.events.filter(action="case.relabel", object_id__in=edited.values("pk"))
    left = {today(before["class"]) for before in relabelled.values_list("before", flat=True)}
    emptied = (left | set(edited.values_list("case_class__name", flat=True))) - in_use
    judged = set(edited.values_list("signal_hash", flat=True))
    return [
        case
        for case in new_cases
        if in_use and case.label not in emptied and cases.signal_hash(case.segment) not in judged
    ]


def _retire(library: Library, outdated: QuerySet[Case]) -> int:
    case_ids = list(outdated.values_list("pk", flat=True))
    outdated.update(retired=True, revision=libraries.advance(library))
    change = {"library": library, "before": {"retired": False}, "after": {"retired": True}}
    Event.objects.bulk_create(
        (trail.event(SYSTEM, "case.supersede", Case(pk=pk), **change) for pk in case_ids),  # type: ignore[arg-type]
        batch_size=5000,
    )
    return len(case_ids)


def _notes(library: Library, classes: cases.ClassNotes, today: Callable[[str], str]) -> cases.ClassNotes:
    """The generator's notes on its classes by today's names, apart from those that another was merged into."""
    merges = library.events.filter(action="class.merge").values_list("after", flat=True)
    merged = {today(after["name"]) for after in merges}
    return {today(name): note for name, note in classes.items() if today(name) not in merged}


def _describe_classes(library: Library, notes: cases.ClassNotes) -> None:
    """Give the new description to each class whose description nobody has written."""
    written = library.events.filter(object_type="caseclass", after__has_key="description")
    for case_class in library.classes.filter(name__in=notes).exclude(pk__in=written.values("object_id")):
        case_class.description = notes[case_class.name][0]
        case_class.save(update_fields=["description"])
