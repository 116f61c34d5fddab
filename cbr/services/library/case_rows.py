"""Storing one batch of cases with the classes and subjects that they name."""

from collections.abc import Callable, Iterable, Mapping
from dataclasses import dataclass
from typing import Any

from django.db.models import Max, Q

from cbr.models import Case, CaseClass, Intake, Library, Subject
from cbr.services.library import class_names

ClassFacts = Callable[[str, int], dict[str, Any]]
"""From a new class's name and the next free position to its description, group, position and any meaning."""


@dataclass(frozen=True, slots=True)
class Row:
    """A checked case that lacks only its links. `subject` is empty where none is known."""

    label: str
    subject: str
    case: Case


def store(
    library: Library,
    rows: list[Row],
    facts: ClassFacts,
    intake: Intake | None = None,
    meanings: Mapping[str, str] | None = None,
) -> list[int]:
    """Store those that the library lacks and give their ids. Call it in a transaction that holds the library.

    A write without an intake is sure to be seen, so it takes over any unfinished case or class in its way.
    `meanings` are those that the rows' source states for its labels; see `class_names.matched`.
    """
    by_key = {row.case.import_key: row for row in rows}
    same = Case.with_unfinished.filter(library=library, import_key__in=list(by_key))
    if intake is None:
        same.unfinished().only("pk").delete()
    for known in same.values_list("import_key", flat=True):
        del by_key[known]
    fresh = list(by_key.values())
    names = class_names.matched(library, dict.fromkeys(row.label for row in fresh), meanings or {})
    classes = _classes(library, names.values(), facts, intake)
    subjects = subjects_named({row.subject for row in fresh} - {""}, intake)
    for row in fresh:
        case = row.case
        case.library, case.intake = library, intake
        case.case_class, case.subject = classes[names[row.label]], subjects.get(row.subject)
        case.added_revision = case.revision = intake.revision if intake else library.revision + 1
    return [case.pk for case in Case.objects.bulk_create(row.case for row in fresh)]


def subjects_named(pseudonyms: set[str], intake: Intake | None = None) -> dict[str, Subject]:
    """The subjects with these pseudonyms, by pseudonym.

    Missing ones are made. They go with `intake` if it is abandoned, unless somebody else has used them.
    """
    wanted = Subject.objects.filter(pseudonym__in=pseudonyms)
    foreign = Q(intake__in=Intake.objects.unfinished().exclude(pk__in=[intake.pk] if intake else []))
    if wanted.filter(foreign).exists():
        wanted.filter(foreign).update(intake=None)
    found = {subject.pseudonym: subject for subject in wanted}
    if missing := sorted(pseudonyms - found.keys()):
        new = (Subject(pseudonym=name, intake=intake) for name in missing)
        Subject.objects.bulk_create(new, ignore_conflicts=True)
        return subjects_named(pseudonyms, intake)
    return found


def _classes(
    library: Library, names: Iterable[str], facts: ClassFacts, intake: Intake | None
) -> dict[str, CaseClass]:
    classes = CaseClass.with_unfinished.filter(library=library)
    wanted = classes.filter(name__in=list(names))
    if intake is None:
        wanted.unfinished().update(intake=None)
    known = {case_class.name: case_class for case_class in wanted}
    for name in names:
        if name not in known:
            free = classes.aggregate(last=Max("position", default=-1))["last"] + 1
            told = {"meaning": class_names.usual_meaning(library, name)} | facts(name, free)
            known[name] = CaseClass.objects.create(library=library, name=name, intake=intake, **told)
    return known
