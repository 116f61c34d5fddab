"""What a retrieval gives back."""

from collections.abc import Hashable, Iterator, Mapping
from dataclasses import dataclass, field

from signals.arrays import Floats

DIFFERENTIAL = 3
"""How many classes are put before the clinician."""


@dataclass(frozen=True, slots=True)
class Ranked:
    label: Hashable
    probability: float


@dataclass(frozen=True, slots=True)
class Neighbour:
    """A stored case behind a ranking. `similarity` runs from 0 to 1; `weight` is its share of the vote."""

    case_id: int
    label: Hashable
    similarity: float
    weight: float = 0.0


@dataclass(frozen=True, slots=True)
class Retrieval:
    """Every class, likeliest first, and the cases behind them. As a sequence it is its neighbours.

    `rivals` holds the nearest case of each of the first three classes. `plausible` is the class-conditional
    90% conformal set; it is None, and `calibrated` false, where the library or the method cannot give one.
    """

    ranking: tuple[Ranked, ...]
    neighbours: tuple[Neighbour, ...]
    rivals: tuple[Neighbour, ...] = ()
    plausible: tuple[Hashable, ...] | None = None
    unfamiliar: bool = False
    calibrated: bool = False

    def __len__(self) -> int:
        return len(self.neighbours)

    def __iter__(self) -> Iterator[Neighbour]:
        return iter(self.neighbours)

    def __getitem__(self, position: int) -> Neighbour:
        return self.neighbours[position]


@dataclass(frozen=True, eq=False)
class Explanation:
    """Why a query matches a case.

    `disagreement` runs along the query's samples, 0 where the two agree and 1 where they differ most.
    `weights` gives the share of the similarity that each descriptor carries, by a caption a clinician can read.
    `slot_map` is for the slot methods: per band, finest first, the share of each position that agrees.
    """

    disagreement: Floats
    weights: Mapping[str, float] = field(default_factory=dict)
    slot_map: tuple[Floats, ...] | None = None
