"""Finding and reading cases."""

from collections import defaultdict
from collections.abc import Iterable
from dataclasses import dataclass

from django.db.models import F, Q, QuerySet, Window
from django.db.models.functions import RowNumber

from cbr.models import Case, CaseClass, Event, Library
from cbr.services.base.access import Actor, NotFound, Role, require
from cbr.services.curation.overview import READERS
from cbr.services.library import snapshots
from signals.segment.types import Segment

_LONGEST_HISTORY = 200
_ARRIVALS = ("cases.add", "library.copy", "library.import")
# Multiplying by a large prime scatters neighbouring ids, which are mostly one person's.
_SCATTER = F("pk") * 2654435761 % 1000003


@dataclass(frozen=True)
class CaseFilter:
    """Empty fields do not filter. `state` is active, retired or all. `text` is a case's number or its own id."""

    class_id: int | None = None
    subject: str = ""
    origin: str = ""
    state: str = "active"
    text: str = ""


def matching(actor: Actor, library: Library, wanted: CaseFilter) -> QuerySet[Case]:
    """Newest first."""
    require(actor, *READERS)
    cases = library.cases.order_by("-pk")
    if wanted.state != "all":
        cases = cases.filter(retired=wanted.state == "retired")
    if wanted.class_id is not None:
        cases = cases.filter(case_class=wanted.class_id)
    if wanted.subject:
        cases = cases.filter(subject__pseudonym=wanted.subject)
    if wanted.origin:
        cases = cases.filter(origin=wanted.origin)
    if text := wanted.text.removeprefix("#"):
        by_number = Q(pk=int(text)) if text.isdecimal() and len(text) < 18 else Q()
        cases = cases.filter(by_number | Q(external_id__icontains=text))
    return cases


def by_id(actor: Actor, case_ids: Iterable[int]) -> dict[int, Case]:
    """The cases that still exist, in the order asked for, with class and subject, in one query."""
    require(actor, *READERS)
    wanted = list(case_ids)
    rows = Case.objects.filter(pk__in=wanted).select_related("case_class", "subject").defer("descriptors")
    found = {case.pk: case for case in rows}
    return {case_id: found[case_id] for case_id in wanted if case_id in found}


def get(actor: Actor, case_id: int) -> Case:
    require(actor, *READERS)
    cases = Case.objects.select_related("library", "case_class", "subject", "labelled_by")
    if case := cases.filter(pk=case_id).first():
        return case
    raise NotFound(f"There is no case number {case_id}; it may have been erased with its subject.")


def history(actor: Actor, case: Case) -> list[Event]:
    """Newest first, back to the event that brought the case."""
    require(actor, *READERS)
    own = Event.objects.filter(object_type="case", object_id=case.pk, library=case.library_id)
    arrival = case.library.events.filter(action__in=_ARRIVALS, revision=case.added_revision)
    return [*own[:_LONGEST_HISTORY], *arrival[:1]]


def similar(actor: Actor, case: Case, count: int = 6) -> list[tuple[Case, float]]:
    """The cases that would be shown for this one, with their similarity; none until the library is fitted."""
    library = case.library
    others = library.cases.active().exclude(pk=case.pk)
    if not (library.indexes.filter(method="learned").exists() and others.exists()):
        return []
    nearest = snapshots.current(library).retriever.retrieve(case.segment, count + 1).neighbours
    similarities = {one.case_id: one.similarity for one in nearest if one.case_id != case.pk}
    found = [(other, similarities[other.pk]) for other in by_id(actor, similarities).values()]
    return sorted(found, key=lambda pair: -pair[1])[:count]


def scattered(actor: Actor, case_class: CaseClass) -> "QuerySet[Case, int]":
    """The ids of the class's cases in use, in a fixed order whose every stretch comes from all over the class."""
    require(actor, *READERS)
    cases = Case.objects.active().filter(library=case_class.library_id, case_class=case_class)
    return cases.order_by(_SCATTER, "pk").values_list("pk", flat=True)


def example_shapes(actor: Actor, library: Library, per_class: int) -> dict[int, list[Segment]]:
    """The signals of `examples` and nothing else, so every role may see them."""
    require(actor, *Role)
    by_class = defaultdict(list)
    for case in Case.objects.filter(
        pk__in=list(_first_of_each_class(library, per_class).values_list("pk", flat=True))
    ):
        by_class[case.case_class_id].append(case.segment)
    return by_class


def _first_of_each_class(library: Library, count: int) -> QuerySet[Case]:
    place = Window(RowNumber(), partition_by="case_class", order_by=_SCATTER)
    return library.cases.active().annotate(place=place).filter(place__lte=count).order_by("place")


def examples(actor: Actor, library: Library, per_class: int) -> dict[int, list[Case]]:
    """The first of each class's `scattered` cases, by class id."""
    chosen = _first_of_each_class(library, per_class)
    by_class = defaultdict(list)
    for case in by_id(actor, chosen.values_list("pk", flat=True)).values():
        by_class[case.case_class_id].append(case)
    return by_class
