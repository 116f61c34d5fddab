"""Descriptors of a visit: its measures, each on a scale on which equal steps mean alike, and its typical breath."""

from collections.abc import Sequence

import numpy as np

from cbr.engine.features.base import Columns, FeatureSet
from cbr.engine.features.resampling import padded_rows, resampled
from signals.arrays import Bools, Floats
from signals.kinds.visit import FAMILIES, has_typical_breath
from signals.segment.rows import as_table
from signals.segment.types import Segment

_CAPTIONS = {
    "person": "Age and sex",
    "rhythm": "Heart rate and rhythm",
    "variability": "Heart rate variability",
    "breathing": "Breathing",
    "classes": "Shares of the breath classes",
    "order": "How the breath classes follow each other",
    "pressure": "Blood pressure",
    "tests": "Results of the tests",
    "shape": "The typical breath",
}
# These span orders of magnitude between people, so their ratios count and not their differences.
_BY_RATIO = ("_ms", "_ms2", "swing_bpm", "lf_hf_ratio", "_ms_per_mmhg", "recovery_s")
_LEAST = 0.05
_SHAPE_POINTS = 8


def scaled(visits: Sequence[Segment], names: Sequence[str]) -> Floats:
    """A row for each visit and a column for each measure, with NaN where a visit lacks it."""
    table = as_table([one.context for one in visits], names)
    for column, name in zip(table.T, names, strict=True):
        if name.endswith(_BY_RATIO):
            column[:] = np.log(np.maximum(column, _LEAST))
        elif name.endswith("_share"):  # the root evens out the sampling error of a share
            column[:] = np.sqrt(np.maximum(column, 0))
    return table


def _describe(visits: Sequence[Segment], points: int) -> Columns:
    columns = {family: scaled(visits, list(measures)) for family, measures in FAMILIES.items()}
    return columns | {"shape": _shapes(visits)}


def _shapes(visits: Sequence[Segment]) -> Floats:
    """The typical breaths at one level and height, since rate and swing are measures of their own."""
    curves = resampled(*padded_rows([one.samples for one in visits]), _SHAPE_POINTS)
    heights = [np.ptp(one.samples) if has_typical_breath(one) else np.nan for one in visits]
    return (curves - curves.mean(axis=1, keepdims=True)) / np.array(heights)[:, None]


def _foreign(visits: Sequence[Segment]) -> Bools:
    return np.array([not one.context for one in visits])


FEATURES = FeatureSet(
    describe=_describe,
    captions=_CAPTIONS,
    foreign=_foreign,
    balances=(0.0,),
    forest_shares=(0.8,),
)
