"""Descriptors of a stretch of beat intervals: its own patterns, and those of the minutes around it."""

from collections.abc import Sequence

import numpy as np

from cbr.engine.features.base import Columns, FeatureSet
from signals.arrays import Bools
from signals.segment.rhythm.patterns import patterns_of
from signals.segment.rhythm.stretches import AROUND, CONTEXT
from signals.segment.rows import as_table
from signals.segment.types import Segment

_CAPTIONS = {
    "rate": "Heart rate",
    "spread": "Spread of the intervals",
    "steps": "Change from beat to beat",
    "cycle": "Repeating every second to fourth beat",
    "waves": "Smooth waves, as from breathing",
    "recurrence": "Recurring runs of intervals",
    "early": "Premature beats",
    "pace": "A steady pace beneath missed and extra beats",
}
_POSSIBLE_MS = (200, 3000)


def describe(segments: Sequence[Segment], points: int) -> Columns:
    patterns = patterns_of([one.samples for one in segments])
    columns = {
        family: np.column_stack([values for name, values in patterns.items() if name.startswith(family)])
        for family in _CAPTIONS
    }
    # A stretch that comes alone, as from a table, is its own surroundings.
    around = as_table([one.context for one in segments], CONTEXT)
    own = np.tile(np.column_stack([patterns[name] for name in AROUND]), len(CONTEXT) // len(AROUND))
    return columns | {"around": np.where(np.isnan(around), own, around)}


def foreign(segments: Sequence[Segment]) -> Bools:
    """Which are no beat intervals in milliseconds. Disorder is no sign of that: fibrillation is disorder."""
    usual_ms = np.array([np.median(one.samples) for one in segments])
    return (usual_ms < _POSSIBLE_MS[0]) | (usual_ms > _POSSIBLE_MS[1])


FEATURES = FeatureSet(
    describe=describe,
    captions={**_CAPTIONS, "around": "The minutes before and after"},
    needs_context=False,
    # The starter gains nothing by them, and a first breath analysis waits for its fit.
    fewest_for_families=3000,
    foreign=foreign,
    balances=(0.0,),
    # A learnt distance took slow, deep breathing for fibrillation where the trees did not.
    forest_shares=(1.0,),
)
