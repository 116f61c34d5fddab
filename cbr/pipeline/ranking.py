"""From segments to their differentials."""

import os
from collections.abc import Callable, Iterator, Mapping, Sequence
from dataclasses import dataclass, field
from functools import partial
from typing import Any, TypedDict

from cbr.engine import Neighbour, Retrieval, Retriever
from cbr.engine.results import Shortcuts
from signals import kinds
from signals.arrays import Progress, no_progress
from signals.kinds import get, known_as
from signals.kinds.base import IN_FIBRILLATION
from signals.parallel import in_order
from signals.segment.types import Segment

NEIGHBOURS_SHOWN = 5
_BATCH, _BATCH_WHEN_SHARING = 512, 2048
_EVERYDAY_BEATS = ("N", "L", "R", "B", "/")
_FEWEST_TO_SHARE = 10_000  # beats, or over two hours


class RankedClass(TypedDict):
    label: str
    probability: float


class SimilarCase(TypedDict):
    case_id: int
    label: str
    similarity: float
    weight: float
    same: str | None


class ClassEvidence(TypedDict):
    label: str
    share: float
    voters: int
    cases: list[SimilarCase]


@dataclass(frozen=True, slots=True)
class Differential:
    """The classes that one segment may belong to, likeliest first, and the cases behind them.

    Attributes:
        segment: Its samples, its `start_s` and `end_s`, and its `measures`.
        ranking: `label` and `probability` of every class.
        evidence: For each of the first three classes, its `label`, its `share` of the vote, the number of its
            `voters`, and the heaviest of them as `cases`, in the form of `neighbours`.
        neighbours: `case_id`, `label`, `similarity`, `weight` and `same` of five heavy voters of any class, from
            different subjects where possible. They may hold little of the vote. See `cbr.engine.Neighbour`.
        rivals: The same for the heaviest voter of each of the first three classes.
        plausible: The labels in the 90% conformal set, or None where the library cannot give one.
        unfamiliar: Whether it is unlike every case, so that the ranking means little.
        calibrated: Whether the probabilities were calibrated on the library.
        shared: Whether all but the segment is that of a near-identical beat nearby. Only in a recording of 10,000
            beats or more do beats share a ranking, and none does under `PULSECASE_RANK_EVERY_BEAT=1`.
    """

    segment: Segment
    ranking: list[RankedClass]
    neighbours: list[SimilarCase]
    rivals: list[SimilarCase]
    plausible: list[str] | None
    unfamiliar: bool
    calibrated: bool
    evidence: list[ClassEvidence] = field(default_factory=list)
    shared: bool = False

    @property
    def in_fibrillation(self) -> bool:
        """Whether it is a breath inside fibrillation, where its swing is no sinus arrhythmia."""
        return IN_FIBRILLATION in self.segment.measures

    def as_json(self) -> dict[str, Any]:
        return {
            "start_s": float(self.segment.start_s),
            "end_s": float(self.segment.end_s),
            "ranking": self.ranking,
            "evidence": self.evidence,
            "neighbours": self.neighbours,
            "rivals": self.rivals,
            "plausible": self.plausible,
            "unfamiliar": self.unfamiliar,
            "calibrated": self.calibrated,
            "shared": self.shared,
            "in_fibrillation": self.in_fibrillation,
            "measures": {name: float(value) for name, value in self.segment.measures.items()},
        }


@dataclass(frozen=True)
class Ranker:
    """A fitted retriever, with the name of the class that each of its labels stands for.

    `library` names it in a summary, and `classes` gives a class's description and group by its name.
    `meanings` gives a class's meaning by its name; with None, the names are the meanings. `rules_off` names the
    fields of `Rules` that the library's curator has switched off. With `votes_only`, differentials may name
    no cases, and outside the rhythm no class but the first, which is quicker.
    """

    retriever: Retriever
    class_names: Mapping[Any, str]
    library: str = "your library"
    classes: Mapping[str, tuple[str, str]] = field(default_factory=dict)
    meanings: Mapping[str, str] | None = None
    rules_off: Sequence[str] = ()
    votes_only: bool = False

    @property
    def offered(self) -> list[str]:
        """The names of the classes that have cases."""
        labels = self.retriever.classes_.tolist()
        return [self.class_names[label] for label in labels if label in self.class_names]

    def meaning_of(self, class_name: str) -> str:
        """See `signals.kinds.known_as`."""
        return known_as(class_name, self.meanings)

    def rank(
        self, segments: Sequence[Segment], withheld: Sequence[str] = (), progress: Progress = no_progress
    ) -> Iterator[Differential]:
        """Rank the segments as they are read, which spares memory. `withheld` has the meanings to leave out."""
        hidden = [label for label, name in self.class_names.items() if self.meaning_of(name) in withheld]
        sharing = self._sharing(len(segments))
        step = _BATCH_WHEN_SHARING if sharing else _BATCH
        batches = [segments[start : start + step] for start in range(0, len(segments), step)]
        kind = self.retriever.kind
        shortcuts = Shortcuts(self.votes_only, sharing, first_only=bool(kind and not get(kind).has_episodes))
        ranked = in_order(partial(self._rank_batch, hidden, shortcuts), batches)
        for number, differentials in enumerate(ranked, 1):
            progress(number / len(batches))
            yield from differentials

    def _sharing(self, count: int) -> tuple[Any, ...]:
        """The labels under which beats may share a ranking. The rules weigh each ectopic beat's own probability."""
        exact = os.environ.get("PULSECASE_RANK_EVERY_BEAT", "0") not in ("", "0")
        if exact or not kinds.get(self.retriever.kind or kinds.ANY).has_qrs or count < _FEWEST_TO_SHARE:
            return ()
        return tuple(
            label for label, name in self.class_names.items() if self.meaning_of(name) in _EVERYDAY_BEATS
        )

    def _rank_batch(
        self, hidden: list[Any], shortcuts: Shortcuts, batch: Sequence[Segment]
    ) -> list[Differential]:
        found = self.retriever.retrieve_many(batch, NEIGHBOURS_SHOWN, withheld=hidden, shortcuts=shortcuts)
        named = {key: _named(one, self.class_names) for key, one in {id(one): one for one in found}.items()}
        return [Differential(segment, *named[id(one)]) for segment, one in zip(batch, found, strict=True)]


Rankers = Callable[[str], Ranker]
"""Gives the ranker for the kind of that name, or raises `InputError`."""


def _rounded(share: float) -> float:
    """To six decimals, in a fifth of the time that `round(share, 6)` takes."""
    return round(share * 1e6) / 1e6


def _named(retrieval: Retrieval, names: Mapping[Any, str]) -> tuple[Any, ...]:
    """The fields of a `Differential` after its segment."""

    def similar(neighbour: Neighbour) -> SimilarCase:
        return {
            "case_id": int(neighbour.case_id),
            "label": names[neighbour.label],
            "similarity": _rounded(neighbour.similarity),
            "weight": _rounded(neighbour.weight),
            "same": neighbour.same,
        }

    # A class merged away since the fit has no cases left, and no name.
    ranking: list[RankedClass] = [
        {"label": names[ranked.label], "probability": float(ranked.probability)}
        for ranked in retrieval.ranking
        if ranked.label in names
    ]
    evidence: list[ClassEvidence] = [
        {
            "label": names[one.label],
            "share": _rounded(one.share),
            "voters": one.voters,
            "cases": list(map(similar, one.cases)),
        }
        for one in retrieval.evidence
    ]
    plausible = retrieval.plausible
    return (
        ranking,
        [similar(neighbour) for neighbour in retrieval.neighbours],
        [one["cases"][0] for one in evidence],
        None if plausible is None else [names[label] for label in plausible if label in names],
        bool(retrieval.unfamiliar),
        bool(retrieval.calibrated),
        evidence,
        retrieval.shared,
    )
