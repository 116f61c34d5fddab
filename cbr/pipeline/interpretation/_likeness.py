"""Where the segments of one kind lie among each other, worked out once for a ranking."""

from array import array
from collections.abc import Callable, Iterable, Mapping, Sequence
from dataclasses import dataclass, field
from typing import IO, Any, Self

import numpy as np

from cbr.engine.curation import grouping, points_of
from signals.arrays import Floats, Ints
from signals.segment.types import Segment

_GROUPS = 200
_WEIGHT_OF_THE_USUAL = 0.02
_NEGLIGIBLE, _MOST_RANKED = 2e-4, 10  # a stored ranking has no more

Ranking = Sequence[Mapping[str, Any]]
"""The `label` and `probability` of each class, likeliest first."""


@dataclass(frozen=True, eq=False)
class Likeness:
    """For each segment in order, its `points` and its `chances` of each class in `labels`.

    `named_at` has, for each class, the row of a segment and a place in its ranking at which the class stands.
    """

    points: Floats
    chances: Floats
    labels: list[str]
    named_at: Sequence[Sequence[int]] = ()
    _groups: list[Ints] = field(default_factory=list, init=False)

    @classmethod
    def of(cls, kind_name: str, ranked: Iterable[tuple[Segment, Ranking]]) -> "Likeness":
        """Work it out from each segment with its ranking."""
        gathered = Gathered(kind_name)
        for segment, ranking in ranked:
            gathered.add(segment, ranking)
        return gathered.likeness()

    def save(self, file: IO[bytes]) -> None:
        """Write plain arrays. They hold no name of a class, which an erasure may have to strike."""
        points, chances = self.points.astype(np.float16), self.chances.astype(np.float16)
        np.savez(file, points=points, chances=chances, named_at=np.array(self.named_at))

    @classmethod
    def load(cls, file: IO[bytes], rankings_of: Callable[[set[int]], Mapping[int, Ranking]]) -> Self:
        """Read what `save` wrote. `rankings_of` gives the rankings of some segments, by row."""
        with np.load(file) as stored:
            points, chances = (stored[name].astype(np.float32) for name in ("points", "chances"))
            named_at = stored["named_at"].tolist()
        rankings = rankings_of({row for row, _ in named_at})
        return cls(points, chances, [rankings[row][place]["label"] for row, place in named_at], named_at)

    def renamed(self, today: Callable[[str], str]) -> Self:
        """The same with the classes under the names that `today` gives them."""
        return type(self)(self.points, self.chances, list(map(today, self.labels)), self.named_at)

    def chances_of(self, labels: Sequence[str]) -> Floats:
        """A column for each of these classes. Classes that have been merged add up."""
        same = np.array([[own == label for label in labels] for own in self.labels], dtype=np.float32)
        return self.chances @ same

    @property
    def groups(self) -> list[Ints]:
        """The rows of each group of like segments, from its centre outwards. Unusual segments get finer groups."""
        if not self._groups:
            unusual = 1 - self.chances[:, self.chances.sum(axis=0).argmax()].astype(float).clip(max=1)
            found = grouping.group(self.points, _GROUPS, unusual + _WEIGHT_OF_THE_USUAL)
            self._groups[:] = [rows[grouping.outwards(self.points[rows])] for rows in found]
        return self._groups


class Gathered:
    """What a `Likeness` is made from, taken in as the segments are ranked. A day's rankings are too large to keep."""

    def __init__(self, kind_name: str) -> None:
        self._kind_name, self._segments = kind_name, list[Segment]()
        self._column_of: dict[str, int] = {}
        self._named_at: list[tuple[int, int]] = []
        self._rows, self._columns, self._values = array("i"), array("i"), array("f")

    def add(self, segment: Segment, ranking: Ranking) -> None:
        """Take in the next segment. Classes that the vote all but rules out are passed over."""
        for place, one in enumerate(ranking[:_MOST_RANKED]):
            if one["probability"] < _NEGLIGIBLE:
                break
            if one["label"] not in self._column_of:
                self._named_at.append((len(self._segments), place))
            self._rows.append(len(self._segments))
            self._columns.append(self._column_of.setdefault(one["label"], len(self._column_of)))
            self._values.append(one["probability"])
        self._segments.append(segment)

    def likeness(self) -> Likeness:
        """That of all the segments so far, rounded as it would be stored."""
        chances = np.zeros((len(self._segments), len(self._column_of)), np.float16)
        chances[np.asarray(self._rows), np.asarray(self._columns)] = np.asarray(self._values)
        points = points_of(self._segments, self._kind_name)
        return Likeness(
            points.astype(np.float32), chances.astype(np.float32), list(self._column_of), self._named_at
        )
