"""Reading many cases at once, in the form that the engine takes."""

import sys
from collections.abc import Sequence
from dataclasses import dataclass, field
from itertools import compress

from django.db.models import QuerySet

from cbr.models import Case
from cbr.models.samples import unpack
from signals.segment.types import Segment


@dataclass
class CaseArrays:
    """Parallel lists in order of id."""

    case_ids: list[int] = field(default_factory=list)
    class_ids: list[int] = field(default_factory=list)
    subject_ids: list[int | None] = field(default_factory=list)
    segments: list[Segment] = field(default_factory=list)

    def __len__(self) -> int:
        return len(self.case_ids)

    @property
    def people(self) -> int:
        """How many subjects they are of. A case without one counts as a person of its own."""
        return len(set(self.subject_ids) - {None}) + self.subject_ids.count(None)

    def where(self, marked: Sequence[bool]) -> "CaseArrays":
        """Those that are marked."""
        return CaseArrays(**{name: list(compress(column, marked)) for name, column in vars(self).items()})


def load(cases: QuerySet[Case]) -> CaseArrays:
    arrays = CaseArrays()
    columns = (
        "pk",
        "case_class_id",
        "subject_id",
        "samples",
        "rate_hz",
        "unit",
        "start_s",
        "end_s",
        "context",
    )
    rows = cases.order_by("pk").values_list(*columns).iterator(chunk_size=5000)
    for case_id, class_id, subject_id, samples, rate_hz, unit, start_s, end_s, context in rows:
        arrays.case_ids.append(case_id)
        arrays.class_ids.append(class_id)
        arrays.subject_ids.append(subject_id)
        # Every row decodes its own copy of the same names; sharing them halves the memory.
        shared = {sys.intern(name): value for name, value in context.items()}
        arrays.segments.append(Segment(unpack(samples), rate_hz, sys.intern(unit), start_s, end_s, shared))
    return arrays
