"""Which cases took part, with their classes and subjects at the time.

A case's signal never changes, so a roster is enough to load a past state of a library.
"""

from collections.abc import Iterator
from dataclasses import dataclass, replace
from typing import Self

import numpy as np
from django.db.models import QuerySet
from numpy.typing import ArrayLike

from cbr.engine.evaluation.cases import Cases
from cbr.engine.evaluation.packing import Packable
from cbr.models import Case, Library
from cbr.services.library import case_arrays
from signals.arrays import Bools, Ints, Progress, no_progress

NO_SUBJECT = 0

_BATCH = 900  # under SQLite's oldest limit on parameters


@dataclass(frozen=True, eq=False)
class Roster(Packable):
    """A row per case in order of id, and the `names` of the classes in `named_ids`."""

    case_ids: Ints
    class_ids: Ints
    subject_ids: Ints
    named_ids: Ints
    names: np.ndarray

    @classmethod
    def of(cls, library: Library, cases: QuerySet[Case] | None = None) -> Self:
        """The active cases, or else these. Lock the library first, so that they belong to its revision."""
        cases = library.cases.active() if cases is None else cases
        rows = cases.order_by("pk").values_list("pk", "case_class_id", "subject_id")
        table = np.array([(pk, label, subject or NO_SUBJECT) for pk, label, subject in rows], np.int64)
        case_ids, class_ids, subject_ids = table.reshape(-1, 3).T
        names = dict(library.classes.values_list("pk", "name"))
        return cls(
            case_ids, class_ids, subject_ids, np.array([*names], int), np.array([*names.values()], str)
        )

    def __len__(self) -> int:
        return len(self.case_ids)

    @property
    def labels(self) -> list[str]:
        names = dict(zip(self.named_ids.tolist(), self.names.tolist(), strict=True))
        return [names[class_id] for class_id in self.class_ids.tolist()]

    @property
    def subjects(self) -> list[str]:
        """Subjects' numbers as text, and the empty string for none."""
        return [str(subject or "") for subject in self.subject_ids.tolist()]

    @property
    def known_subjects(self) -> Ints:
        return np.setdiff1d(self.subject_ids, [NO_SUBJECT])

    def take(self, rows: Bools) -> Self:
        columns = ("case_ids", "class_ids", "subject_ids")
        return replace(self, **{name: getattr(self, name)[rows] for name in columns})

    def without(self, case_ids: ArrayLike) -> Self:
        return self.take(~np.isin(self.case_ids, case_ids))

    def batches(self) -> Iterator[QuerySet[Case]]:
        for start in range(0, len(self), _BATCH):
            yield Case.objects.filter(pk__in=self.case_ids[start : start + _BATCH].tolist())

    def load(self, progress: Progress = no_progress) -> Cases:
        """The cases that still exist, retired or not, under their old classes and subjects."""
        case_ids, segments = [], []
        for batch in self.batches():
            loaded = case_arrays.load(batch)
            case_ids += loaded.case_ids
            segments += loaded.segments
            progress(len(case_ids) / len(self))
        found = self.take(np.isin(self.case_ids, case_ids))
        return Cases(segments, found.labels, found.subjects, found.case_ids)
