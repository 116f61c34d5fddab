"""The segments that were given one class, in groups of like ones that are decided on together."""

import zlib
from collections.abc import Collection
from dataclasses import dataclass
from functools import lru_cache

import numpy as np
from django.db.models import QuerySet

from cbr.engine.curation import grouping
from cbr.engine.curation.space import unlabelled_space
from cbr.models import Analysis, Diagnosis
from cbr.models.samples import StoredSegment
from cbr.services.base.access import Conflict
from signals.arrays import Floats, Ints

PER_PAGE = 2000
_MOST_GROUPS, _SHOWN = 12, 12
_SEGMENT_FIELDS = [field.name for field in StoredSegment._meta.fields]


@dataclass(frozen=True, eq=False)
class Group:
    """`numbers` are those of its segments, and `points` their places in the space of likeness."""

    numbers: Ints
    points: Floats

    @property
    def key(self) -> str:
        """Names exactly these segments, so that a decision can never reach others than were shown."""
        return f"{zlib.crc32(self.numbers.tobytes()):08x}"

    @property
    def shown(self) -> list[int]:
        """From the most typical to the least."""
        return self.numbers[grouping.spanning(self.points, _SHOWN)].tolist()

    def narrowed_to(self, ticked: Collection[int]) -> list[int]:
        """Without the shown segments that are not ticked, and the unshown ones that are most like those."""
        shown = grouping.spanning(self.points, _SHOWN)
        unticked = np.isin(self.numbers, [number for number in self.shown if number not in ticked])
        return self.numbers[~grouping.with_their_like(self.points, shown, unticked)].tolist()


def of_class(analysis: Analysis, label: str) -> QuerySet[Diagnosis]:
    """Those suggested as `label`, or for an empty one the unfamiliar, with the least certain first."""
    chosen = {"label": label, "unfamiliar": False} if label else {"unfamiliar": True}
    return analysis.diagnoses.filter(**chosen).order_by("probability", "number")


def groups(analysis: Analysis, label: str, page: int = 1) -> list[Group]:
    """The groups among one page of a class's segments, largest first."""
    return _groups(analysis, analysis.timeline_file, label, page)


def group_named(analysis: Analysis, label: str, page: int, key: str) -> Group:
    if found := next((group for group in groups(analysis, label, page) if group.key == key), None):
        return found
    raise Conflict("The groups have been formed anew; reload the page and decide again.")


@lru_cache(maxsize=8)
def _groups(analysis: Analysis, unique_to_result: str, label: str, page: int) -> list[Group]:
    rows = of_class(analysis, label).only("analysis", "number", *_SEGMENT_FIELDS)
    found = list(rows[(page - 1) * PER_PAGE : page * PER_PAGE])
    numbers, segments = np.array([one.number for one in found]), [one.segment for one in found]
    if len(found) < 2:
        return [Group(numbers, np.zeros((1, 1)))] if found else []
    points = unlabelled_space(segments, analysis.library.kind).embed(segments).astype(float)
    members = grouping.group(points, min(_MOST_GROUPS, round(len(found) ** 0.5 / 2)))
    return [Group(numbers[rows], points[rows]) for rows in sorted(members, key=len, reverse=True)]
