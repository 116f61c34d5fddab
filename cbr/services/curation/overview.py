"""What libraries hold, in counts."""

from dataclasses import dataclass

from django.db import transaction
from django.db.models import Count, OuterRef, Q, Subquery

from cbr.models import Case, CaseClass, Job, Library
from cbr.services.base import trail
from cbr.services.base.access import Actor, Role, require
from cbr.services.library import indexing, libraries
from signals.errors import InputError

READERS = (Role.CURATOR, Role.AUDITOR)
FEWEST_CASES, FEWEST_SUBJECTS = 10, 3


@dataclass(frozen=True)
class LibraryCount:
    library: Library
    cases: int
    classes: list[tuple[CaseClass, int]]


@dataclass(frozen=True)
class ClassCount:
    """How many cases and subjects a class has.

    `subjects` counts those that are known, and `unattributed` the cases in use that have none.
    """

    case_class: CaseClass
    cases: int = 0
    retired: int = 0
    subjects: int = 0
    unattributed: int = 0

    @property
    def thin(self) -> bool:
        """Too few cases or people to recognise the class in someone new. A case without a subject may be anyone's."""
        return self.cases < FEWEST_CASES or self.subjects + self.unattributed < FEWEST_SUBJECTS


def library_to_read(actor: Actor, library_id: int) -> Library:
    require(actor, *READERS)
    return libraries.get(actor, library_id)


def library_to_change(actor: Actor, library_id: int) -> Library:
    require(actor, Role.CURATOR)
    return libraries.get(actor, library_id)


def all_libraries(actor: Actor) -> list[LibraryCount]:
    require(actor, *READERS)
    sizes = dict(Case.objects.active().values_list("case_class").annotate(Count("pk")))
    counts = []
    first = Case.objects.filter(library=OuterRef("pk")).order_by("pk").values("origin")[:1]
    for library in Library.objects.annotate(first_origin=Subquery(first)).prefetch_related("classes"):  # type: ignore[no-redef]
        classes = [(case_class, sizes.get(case_class.pk, 0)) for case_class in library.classes.all()]
        counts.append(LibraryCount(library, sum(size for _, size in classes), classes))
    return counts


def class_counts(actor: Actor, library: Library) -> list[ClassCount]:
    require(actor, *READERS)
    active = Q(retired=False)
    rows = library.cases.values_list("case_class").annotate(
        in_use=Count("pk", filter=active),
        out_of_use=Count("pk", filter=~active),
        subjects=Count("subject", filter=active, distinct=True),
        unattributed=Count("pk", filter=active & Q(subject=None)),
    )
    counts = {class_id: numbers for class_id, *numbers in rows}
    return [ClassCount(case_class, *counts.get(case_class.pk, ())) for case_class in library.classes.all()]


def subject_count(actor: Actor, library: Library) -> int:
    """The known subjects of the cases in use."""
    require(actor, *READERS)
    return library.cases.active().aggregate(people=Count("subject", distinct=True))["people"]


def refit(actor: Actor, library: Library) -> Job:
    require(actor, Role.CURATOR)
    require_cases(library)
    with transaction.atomic():
        trail.record(actor, "library.refit", library, library=library)
        return indexing.refit_later(library, force=True)


def require_cases(library: Library) -> None:
    if not library.cases.active().exists():
        raise InputError(f"The library {library.name!r} has no cases in use; add or restore some first.")
