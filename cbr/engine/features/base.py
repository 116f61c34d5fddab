"""What a kind tells the learned method about its segments."""

from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass, field

from signals.arrays import Bools, Floats
from signals.segment.types import Segment

Columns = dict[str, Floats]
"""Families of descriptors by name, each with a row per segment and a fixed number of columns."""


@dataclass(frozen=True)
class FeatureSet:
    """The `FEATURES` of a module in this package.

    `describe(segments, points)` treats each segment by itself, whatever its length, rate and context, and gives
    NaN for what is unknown, which is then filled in from similar cases. `points` is a length that suits the
    library, for sets that resample. Columns are standardised afterwards.
    `captions` names each family for a clinician. `emphasis` scales a family in distances (1 if left out).
    `waveform` names the family that is a curve in time, for random convolutions; None does without them.
    `balances` are the powers of a class's rarity by which cross-validation may try weighting its cases.
    `forest_shares` are the parts of the vote that it may try giving to shared leaves rather than to distance.
    `looks_only` names families that count in distances but that no tree may ask about.
    With `learn_groups`, the similarity is fitted to part groups of classes first, and their members after.
    With `plain_context`, every number that most cases have in their context is a column too.
    Without `needs_context`, the set also serves a library whose cases have none.
    A library of under `fewest_for_families` cases does without the trial of D4, SBSA and Dynalets.
    With `scale_matters`, samples many times larger or smaller than the library's are unfamiliar.
    `foreign` marks segments that are plainly not of the kind; they are unfamiliar until their like is retained.
    `signature` gives a row per segment (NaN if unknown) that is within 1 of the same patient's, whose cases weigh more.
    """

    describe: Callable[[Sequence[Segment], int], Columns]
    captions: Mapping[str, str]
    emphasis: Mapping[str, float] = field(default_factory=dict)
    waveform: str | None = None
    balances: tuple[float, ...] = (0.0, 0.25, 0.5)
    forest_shares: tuple[float, ...] = (0.0, 0.5, 0.8)
    looks_only: tuple[str, ...] = ()
    learn_groups: bool = False
    plain_context: bool = False
    scale_matters: bool = False
    foreign: Callable[[Sequence[Segment]], Bools] | None = None
    signature: Callable[[Sequence[Segment]], Floats] | None = None
    needs_context: bool = True
    fewest_for_families: int = 0
