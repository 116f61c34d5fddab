"""From segments to their differentials."""

from collections.abc import Callable, Iterator, Mapping, Sequence
from dataclasses import dataclass, field
from functools import partial
from typing import Any, TypedDict

from cbr.engine import Neighbour, Retrieval, Retriever
from signals.arrays import Progress, no_progress
from signals.kinds import known_as
from signals.kinds.base import IN_FIBRILLATION
from signals.parallel import in_order
from signals.segment.types import Segment

NEIGHBOURS_SHOWN = 5
_BATCH = 512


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
    """

    segment: Segment
    ranking: list[RankedClass]
    neighbours: list[SimilarCase]
    rivals: list[SimilarCase]
    plausible: list[str] | None
    unfamiliar: bool
    calibrated: bool
    evidence: list[ClassEvidence] = field(default_factory=list)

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
            "in_fibrillation": self.in_fibrillation,
            "measures": {name: float(value) for name, value in self.segment.measures.items()},
        }


@dataclass(frozen=True)
class Ranker:
    """A fitted retriever, with the name of the class that each of its labels stands for.

    `library` names it in a summary, and `classes` gives a class's description and group by its name.
    `meanings` gives a class's meaning by its name; with None, the names are the meanings. `rules_off` names the
    fields of `Rules` that the library's curator has switched off.
    """

    retriever: Retriever
    class_names: Mapping[Any, str]
    library: str = "your library"
    classes: Mapping[str, tuple[str, str]] = field(default_factory=dict)
    meanings: Mapping[str, str] | None = None
    rules_off: Sequence[str] = ()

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
        batches = [segments[start : start + _BATCH] for start in range(0, len(segments), _BATCH)]
        found = in_order(partial(self.retriever.retrieve_many, k=NEIGHBOURS_SHOWN, withheld=hidden), batches)
        for number, (batch, retrievals) in enumerate(zip(batches, found, strict=True), 1):
            progress(number / len(batches))
            for segment, retrieval in zip(batch, retrievals, strict=True):
                yield _differential(segment, retrieval, self.class_names)


Rankers = Callable[[str], Ranker]
"""Gives the ranker for the kind of that name, or raises `InputError`."""


def _rounded(share: float) -> float:
    """To six decimals, in a fifth of the time that `round(share, 6)` takes."""
    return round(share * 1e6) / 1e6


def _differential(segment: Segment, retrieval: Retrieval, names: Mapping[Any, str]) -> Differential:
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
    return Differential(
        segment,
        ranking,
        [similar(neighbour) for neighbour in retrieval.neighbours],
        [one["cases"][0] for one in evidence],
        None if plausible is None else [names[label] for label in plausible if label in names],
        bool(retrieval.unfamiliar),
        bool(retrieval.calibrated),
        evidence,
    )
