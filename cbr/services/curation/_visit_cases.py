"""Keeping one case in use for each visit, however often it is imported or approved.

A visit's import key has two halves: which visit it is, and how it was described. A case's signal never changes,
so a visit that is described anew, as after a corrected age, becomes a new case and the earlier one is retired.
"""

from collections import defaultdict
from collections.abc import Sequence
from dataclasses import dataclass, replace

from django.db.models import Max

from cbr.models import Case, CaseClass, Event, Library
from cbr.services.base.access import Actor, account
from cbr.services.curation import case_edits, classes
from cbr.services.library import cases, class_names, visit_fields
from signals.segment.types import Segment

_HALF = 16
_TOLD_AGAIN = "case.relabel_with_visit"


@dataclass(frozen=True)
class Revisited:
    """A visit with the cases that the library has of it: that of the same description, and the one that stands."""

    visit: cases.NewCase
    same: Case | None
    standing: Case | None

    @property
    def fields(self) -> dict[str, str]:
        """What is known already stays, unless the visit says otherwise."""
        known = dict((self.standing and self.standing.fields) or {})
        told = {name.casefold() for name in self.visit.fields or {}}
        kept = {name: value for name, value in known.items() if name.casefold() not in told}
        return kept | dict(self.visit.fields or {})

    @property
    def changes(self) -> bool:
        """Whether it changes a visit that the library has."""
        if not self.standing:
            return False
        was = (self.standing, self.standing.case_class.name, self.standing.fields or {})
        return was != (self.same, self.visit.label, self.fields)


def visit_key(recording: str, visit: Segment) -> str:
    """The import key of a visit. `recording` is any text that stands for its recording alone."""
    span = f"{visit.start_s:.1f} {visit.end_s:.1f}"
    described = " ".join(f"{name} {value:.4g}" for name, value in sorted(visit.context.items()))
    halves = (f"{recording} {span}", f"{span} {described}")
    return "".join(cases.digest(one.encode())[:_HALF] for one in halves)


def which_visit(case: Case) -> str:
    """The same for all descriptions of one visit."""
    return case.import_key[:_HALF]


def revisited(library: Library, visits: Sequence[cases.NewCase], *, by_table: bool) -> list[Revisited]:
    """Find each visit's cases. `by_table` leaves a curator's relabelling, renaming and retiring as they are."""
    held: dict[tuple[str | None, str], list[Case]] = defaultdict(list)
    if library.pk:
        rows = library.cases.select_related("case_class", "subject").order_by("-retired", "pk")
        for case in rows.defer("samples", "context", "measures", "descriptors").iterator():
            held["", which_visit(case)].append(case)
            held[case.subject.pseudonym if case.subject else None, case.import_key[_HALF:]].append(case)
    by_hand = _relabelled_by_hand(library) if by_table and held else set()
    today = class_names.since(library, 0) if by_table and held else str
    names = set(library.classes.values_list("name", flat=True)) if library.pk else set()
    spellings = {_plain(name): name for name in sorted(names)}
    found = []
    for visit in visits:
        # The same description under the same subject is the same visit, even if it came another way.
        earlier = held.get(("", visit.key[:_HALF])) or held.get((visit.subject, visit.key[_HALF:]), [])
        standing = earlier[-1] if earlier else None
        same = next((one for one in earlier if one.import_key[_HALF:] == visit.key[_HALF:]), None)
        label = visit.label
        if label not in names:
            label = spellings.setdefault(_plain(today(label)), today(label))
        if standing and by_table:
            same = standing if standing.retired else same
            label = standing.case_class.name if standing.pk in by_hand or not label else label
        told = replace(visit, label=label, key=same.import_key if same else visit.key)
        found.append(Revisited(told, same, standing))
    return found


def settle_visits(actor: Actor, library: Library, found: Sequence[Revisited]) -> None:
    """Once the new cases are stored, in the transaction that holds the library: bring the known visits up to date."""
    if not (changed := {one.visit.key: one for one in found if one.changes}):
        return
    stored = {case.import_key: case for case in library.cases.filter(import_key__in=changed)}
    by_label, replaced, replacing = defaultdict(list), [], []
    for key, case in stored.items():
        by_label[changed[key].visit.label].append(case.pk)
        if (standing := changed[key].standing) and standing != case:
            replaced.append(standing.pk)
            replacing.append(case.pk)
    visit_fields.store(actor, library, {case: changed[key].fields for key, case in stored.items()})
    for label, case_ids in by_label.items():
        moved, target = Case.objects.filter(pk__in=case_ids), _class_named(actor, library, label)
        case_edits.move(actor, library, moved, target, _TOLD_AGAIN, labelled_by=account(actor))
    case_edits.set_retired(actor, library, Case.objects.filter(pk__in=replaced), True, why="described anew")
    case_edits.set_retired(actor, library, Case.objects.filter(pk__in=replacing), False)


def _plain(label: str) -> str:
    """Capitals and spaces make no other label."""
    return " ".join(label.casefold().split())


def _class_named(actor: Actor, library: Library, name: str) -> CaseClass:
    return library.classes.filter(name=name).first() or classes.add(actor, library, name)


def _relabelled_by_hand(library: Library) -> set[int | None]:
    events = Event.objects.filter(library=library, action__in=["case.relabel", _TOLD_AGAIN])
    latest = events.order_by().values("object_id").annotate(last=Max("pk")).values("last")
    return set(events.filter(pk__in=latest, action="case.relabel").values_list("object_id", flat=True))
