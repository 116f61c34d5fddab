"""What an interpretation is made from: light records of the ranked segments, whether fresh or stored."""

from collections import defaultdict
from collections.abc import Callable, Collection, Mapping, Sequence
from dataclasses import dataclass, field, replace
from functools import cache, cached_property
from itertools import compress
from types import MappingProxyType
from typing import NamedTuple, Self

import numpy as np

from cbr.pipeline.interpretation._likeness import Likeness
from signals import kinds
from signals.arrays import Bools, Floats, Ints
from signals.kinds.ecg import BEAT_CLASSES, GROUPS
from signals.segment.rhythm.stretches import SHORTEST_STRETCH_S
from signals.segment.strip.cutting import SHORTEST_STRIP_S
from signals.segment.types import Timeline

STRETCHES, STRIPS, BEATS, BREATHS, PULSES = KINDS = ("rhythm", "strip", "ecg", "rsa", "abp")
"""The kinds that bear on each other and on the summary, by what their segments are."""

SUSPECT = 0.2
"""From this probability on, a class is not ruled out in a segment. Chosen on MIT-BIH."""

RULED_OUT = 0.05
"""Under this probability, a segment speaks against a class whatever the other kinds say."""


UNFAMILIAR = "It is unlike every case of the library."


def kinds_for(allowed: Collection[str], timeline: Timeline) -> list[str]:
    """Those of the allowed kinds that are worth ranking. A few beats show no rhythm, and only strips need none."""
    length_s = timeline.end_s - timeline.start_s
    worth = {
        STRETCHES: len(timeline.beats_s) > 0 and length_s >= SHORTEST_STRETCH_S,
        STRIPS: length_s >= SHORTEST_STRIP_S,
    }
    beatless = timeline.beat_source == "ecg" and not len(timeline.beats_s)
    return [kind for kind in KINDS if kind in allowed and worth.get(kind, not beatless)]


class Vote(NamedTuple):
    """One ranked segment. `label` is the clinician's class where it is `decided`, and else the first ranked.

    `chances` has the probability of each class, for a stretch or a strip only. With `spreads`, similar segments
    follow its decision. One that `follows` has the class of the decided segment of that number, and is not `decided`.
    """

    number: int
    start_s: float
    end_s: float
    label: str
    probability: float
    unfamiliar: bool
    measures: Mapping[str, float]
    decided: bool = False
    artefact: bool = False
    chances: Mapping[str, float] = MappingProxyType({})
    spreads: bool = False
    follows: int | None = None


class Verdict(NamedTuple):
    """A clinician's decision on a segment. An artefact counts for nothing, whatever its class.

    With `spreads`, similar undecided segments follow it.
    """

    label: str
    artefact: bool = False
    spreads: bool = False


class Count(NamedTuple):
    """The class that a segment was `voted`, the class that is `counted` or None, and why they differ or None."""

    voted: str
    counted: str | None
    reason: str | None = None

    @property
    def unfamiliar(self) -> bool:
        """Whether it counts as no class because it is unlike every case."""
        return self.reason == UNFAMILIAR


@dataclass(frozen=True)
class Votes:
    """The segments of one kind in order of time, and what is known of the library that ranked them.

    Attributes:
        classes: The description and the group of each class, by its name.
        meanings: The meaning of each class that has one, by its name. With None, the names are the meanings.
        offered: The names of the classes that had cases to vote for them. With None, all of `classes`.
        rules_off: The fields of `Rules` that the library's curator has switched off.
        warnings: What was assumed, left out or withheld.
        refusal: Why there are no segments, or an empty string.
        stand_in: The same stretches as the starter ranks them, where this library cannot tell fibrillation.
        likeness: Gives the segments' places among each other. Without it, no decision spreads.
    """

    every: Sequence[Vote] = ()
    library: str = ""
    classes: Mapping[str, tuple[str, str]] = field(default_factory=dict)
    meanings: Mapping[str, str] | None = None
    offered: Collection[str] | None = None
    rules_off: Sequence[str] = ()
    warnings: Sequence[str] = ()
    refusal: str = ""
    stand_in: "Votes | None" = None
    likeness: Callable[[], Likeness] | None = field(default=None, compare=False, repr=False)
    _columns: dict[str, Floats] = field(default_factory=dict, init=False, compare=False, repr=False)

    def after(self, decisions: Mapping[int, Verdict]) -> Self:
        """The same segments, in which each decision takes the place of the vote of that number."""

        def decided(vote: Vote) -> Vote:
            label, artefact, spreads = decisions[vote.number]
            return Vote(*vote[:3], label, 1.0, False, vote.measures, True, artefact, spreads=spreads)

        if not decisions:
            return self
        stand_in = self.stand_in and replace(
            self.stand_in, every=[one for one in self.stand_in.every if one.number not in decisions]
        )
        return self.changed({row: decided(self.every[row]) for row in self.rows_of(decisions)}, stand_in)

    def changed(self, by_row: Mapping[int, Vote], stand_in: "Votes | None") -> Self:
        """The same with other votes on some segments. Their times and measures are not worked out again."""
        every = list(self.every)
        for row, vote in by_row.items():
            every[row] = vote
        changed = replace(self, every=every, stand_in=stand_in)
        object.__setattr__(changed, "_columns", self._columns)
        return changed

    def rows_of(self, numbers: Collection[int]) -> list[int]:
        """The places in `every` of the segments with these numbers."""
        own = self._column("#number", lambda one: one.number)
        return np.flatnonzero(np.isin(own, list(numbers))).tolist()

    def _column(self, name: str, value_of: Callable[[Vote], float]) -> Floats:
        """A value of every segment that no decision changes."""
        if name not in self._columns:
            self._columns[name] = np.fromiter(map(value_of, self.every), float, len(self.every))
        return self._columns[name]

    @cached_property
    def is_kept(self) -> Bools:
        """Which of `every` segment are `kept`."""
        return ~np.array([vote.artefact for vote in self.every], dtype=bool)

    @cached_property
    def kept(self) -> list[Vote]:
        """Those that are not marked as artefact."""
        return [vote for vote in self.every if not vote.artefact]

    @cached_property
    def spans_s(self) -> Floats:
        """The starts and the ends of the kept segments, as two rows."""
        edges_s = self._column("#start", lambda one: one.start_s), self._column("#end", lambda one: one.end_s)
        return np.array(edges_s)[:, self.is_kept]

    @cached_property
    def lengths_s(self) -> Floats:
        """The lengths of the kept segments."""
        return np.diff(self.spans_s, axis=0).ravel()

    @cached_property
    def times_s(self) -> Floats:
        """The R waves of the kept beats."""
        times_s = self.measure("beat_s")
        return np.where(np.isnan(times_s), self.spans_s.mean(axis=0), times_s)

    @cached_property
    def _coded(self) -> tuple[list[str], Ints]:
        """The classes of the kept segments, and the place of each segment's class among them."""
        code_of: dict[str, int] = {}
        codes = np.array([code_of.setdefault(one.label, len(code_of)) for one in self.kept], dtype=int)
        return list(code_of), codes

    @cached_property
    def groups(self) -> np.ndarray:
        """The group of each kept beat."""
        labels, codes = self._coded
        return np.array(list(map(self.group_of, labels)), dtype="U1")[codes]

    @cached_property
    def decided(self) -> Bools:
        """Which of the kept segments are decided."""
        return np.array([one.decided for one in self.kept], dtype=bool)

    @cached_property
    def unfamiliar(self) -> Bools:
        """Which of the kept segments are unlike every case."""
        return np.array([one.unfamiliar for one in self.kept], dtype=bool)

    def among(self, marked: Bools) -> list[Vote]:
        """The kept segments that are marked."""
        return list(compress(self.kept, marked))

    def meaning(self, *meanings: str) -> Bools:
        """Which kept segments have a class of one of these meanings."""
        labels, codes = self._coded
        return np.array([self.meaning_of(label) in meanings for label in labels], dtype=bool)[codes]

    def chance_of(self, *meanings: str) -> Floats:
        """How much of each kept segment's vote these meanings hold; all or none, if it has no `chances`."""
        none = np.zeros(len(self.kept))
        chances: Floats = np.sum([none, *(self._chances.get(one, none) for one in meanings)], axis=0)
        return chances

    @cached_property
    def _chances(self) -> dict[str, Floats]:
        by_meaning: dict[str, Floats] = defaultdict(lambda: np.zeros(len(self.kept)))
        meaning_of = cache(self.meaning_of)
        for row, one in enumerate(self.kept):
            for label, chance in (one.chances or {one.label: 1.0}).items():
                by_meaning[meaning_of(label)][row] += chance
        return dict(by_meaning)

    def measure(self, name: str) -> Floats:
        """One measure of each kept segment, NaN where it has none."""
        return self._column(name, lambda one: one.measures.get(name, np.nan))[self.is_kept]

    def meaning_of(self, label: str) -> str:
        """The word by which code knows a class; see `signals.kinds.known_as`."""
        return kinds.known_as(label, self.meanings)

    def group_of(self, label: str) -> str:
        """One of the standard `GROUPS` of beats, or nothing for a class with neither a meaning nor such a group."""
        own = self.classes.get(label, ("", ""))[1]
        return own if own in GROUPS else BEAT_CLASSES.get(self.meaning_of(label), ("", ""))[1]

    def in_words(self, label: str) -> str:
        """The description of a class of beats, or else its name."""
        standard = BEAT_CLASSES.get(self.meaning_of(label), (label, ""))[0]
        return (self.classes.get(label, ("", ""))[0] or standard).rstrip(".")

    @cached_property
    def labels(self) -> list[str]:
        """The names of the classes that a segment could be voted."""
        if self.offered is not None:
            return list(self.offered)
        return list(self.classes or dict.fromkeys(one.label for one in self.every))

    def can_tell(self, *meanings: str) -> bool:
        """Whether the library has cases with one of these meanings, and other cases to tell them from."""
        meant = [self.meaning_of(label) in meanings for label in self.labels]
        return any(meant) and (self.offered is None or not all(meant))
