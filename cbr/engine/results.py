"""What a retrieval gives back."""

from collections.abc import Hashable, Iterator, Mapping
from dataclasses import dataclass, field
from typing import Literal

from signals.arrays import Floats

DIFFERENTIAL = 3
"""How many classes are put before the clinician."""

CASES_A_CLASS = 3
"""How many of its voters are named for each of those classes."""

Sameness = Literal["segment", "patient"]


@dataclass(frozen=True, slots=True)
class Ranked:
    """A class, by the `label` that its cases were given, and its `probability` from 0 to 1.

    Where the `Retrieval` is not `calibrated`, the probabilities only order the classes.
    """

    label: Hashable
    probability: float


@dataclass(frozen=True, slots=True)
class Neighbour:
    """A stored case behind a ranking.

    Attributes:
        case_id, label: As given to `fit` or `updated`.
        similarity: From 0 to 1, which is the query itself. The most similar case need not be the heaviest voter.
        weight: Its share of the whole vote, from 0 to 1. It is 0 for the paper's methods, which hold no vote.
        same: "segment" if the case cannot be told from the query, "patient" if its signal bears the signature of
            the query's patient (ECG beats have one), and otherwise None. The paper's methods never tell.
    """

    case_id: int
    label: Hashable
    similarity: float
    weight: float = 0.0
    same: Sameness | None = None


@dataclass(frozen=True, slots=True)
class Evidence:
    """What stands behind one class.

    Attributes:
        label: The class.
        share: Its share of the vote, from 0 to 1. Its probability is this share after calibration.
        voters: How many of its cases voted, however lightly.
        cases: The heaviest three of them, heaviest first.

    With the paper's methods a class has one voter, its most similar case, and `share` is its score in the ranking.
    """

    label: Hashable
    share: float
    voters: int
    cases: tuple[Neighbour, ...]


@dataclass(frozen=True, slots=True)
class Retrieval:
    """Every class, likeliest first, and the cases behind them. As a sequence it is its neighbours.

    Attributes:
        ranking: Every class that was not withheld. The probabilities sum to 1.
        evidence: An `Evidence` for each of the first three classes, in order. These are the cases to show with a
            ranking.
        neighbours: The `k` heaviest voters of any class, most similar first. A subject's second case is taken only
            when the other subjects have run out. They may hold little of the vote, and need not be of the first
            class. For the paper's methods they are the `k` most similar cases.
        rivals: The heaviest voter of each of the first three classes; for the paper's methods, its most similar
            case.
        plausible, calibrated: The labels in the class-conditional 90% conformal set, likeliest first. It is None,
            and `calibrated` false, where the library or the method cannot give one.
        unfamiliar: The query is unlike anything stored, so the probabilities mean little.
        shared: All of it was worked out for a near-identical query; see `Retriever.retrieve_many`.

    Example:
        >>> from cbr.engine import Retriever
        >>> found = Retriever().fit([[1, 5, 1], [5, 1, 5]], ["peak", "dip"]).retrieve([1, 4, 1], k=1)
        >>> found.ranking[0].label, [case.case_id for case in found]
        ('peak', [0])
    """

    ranking: tuple[Ranked, ...]
    neighbours: tuple[Neighbour, ...]
    rivals: tuple[Neighbour, ...] = ()
    plausible: tuple[Hashable, ...] | None = None
    unfamiliar: bool = False
    calibrated: bool = False
    evidence: tuple[Evidence, ...] = ()
    shared: bool = False

    def __len__(self) -> int:
        return len(self.neighbours)

    def __iter__(self) -> Iterator[Neighbour]:
        return iter(self.neighbours)

    def __getitem__(self, position: int) -> Neighbour:
        return self.neighbours[position]


@dataclass(frozen=True, slots=True)
class Shortcuts:
    """Work that a method may spare itself. The paper's methods take none.

    Attributes:
        votes_only: No cases need be named, so `neighbours`, `rivals` and `evidence` may be empty.
        sharing: Near-identical ECG beats that are beyond doubt of one of these labels may share a `Retrieval`.
        first_only: With `votes_only`, the `ranking` may hold the likeliest class alone.
    """

    votes_only: bool = False
    sharing: tuple[Hashable, ...] = ()
    first_only: bool = False


NO_SHORTCUTS = Shortcuts()


@dataclass(frozen=True, eq=False)
class Explanation:
    """Why a query matches a case.

    Attributes:
        disagreement: A number for each of the query's samples: 0 where the two agree, and 1 where they differ
            most.
        weights: The share of the similarity that each descriptor carries, by a caption that a clinician can read.
        slot_map: For the slot methods: per band, finest first, the share of each position that agrees. Otherwise
            None.
    """

    disagreement: Floats
    weights: Mapping[str, float] = field(default_factory=dict)
    slot_map: tuple[Floats, ...] | None = None
