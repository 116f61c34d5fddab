"""Descriptors of a strip of ECG: of the wave as a whole, and of the deflections in it."""

from collections.abc import Sequence

import numpy as np

from cbr.engine.features.base import Columns, FeatureSet
from signals.arrays import Bools
from signals.segment.ecg.cutting import LOWEST_RATE_HZ
from signals.segment.strip.measures import strip_measures
from signals.segment.types import Segment

_CAPTIONS = {
    "usual": "Spectrum and outline",
    "busiest": "The four seconds with least baseline",
    "noise": "Drift, hiss and changes of size",
    "rate": "Rate of the complexes",
    "timing": "Regularity of the complexes",
    "likeness": "Likeness of the complexes",
    "shape": "Width and shape of the usual complex",
    "atria": "P waves and atrial waves",
    "spike": "Pacing spikes",
}


def describe(segments: Sequence[Segment], points: int) -> Columns:
    measures = strip_measures(segments)
    return {
        family: np.column_stack([values for name, values in measures.items() if name.startswith(family)])
        for family in _CAPTIONS
    }


def foreign(segments: Sequence[Segment]) -> Bools:
    """Which are sampled too slowly to be an ECG. Noise is no sign of that: it is one of the classes."""
    return np.array([0 < one.rate_hz < LOWEST_RATE_HZ for one in segments])


FEATURES = FeatureSet(
    describe=describe,
    captions=_CAPTIONS,
    needs_context=False,
    fewest_for_families=10_000,
    foreign=foreign,
    balances=(0.0,),
    forest_shares=(1.0,),
)
