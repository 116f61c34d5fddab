"""Descriptors of an ECG beat: the context it was cut with, and the shape of its own samples."""

from collections.abc import Sequence

import numpy as np

from cbr.engine.features.base import Columns, FeatureSet
from cbr.engine.features.resampling import padded_rows, resampled
from signals.arrays import Floats
from signals.segment.types import Segment

_CONTEXT = {
    "timing": "rr_minutes rr_upper rr_local_z rr_upper_z rr_minutes_z rr_whole_z",
    "pauses": "rr_previous_z rr_recent_z rr_next_z",
    "rhythm": "rr_unrest p_steadiness p_repeats",
    "qrs": "qrs_fit qrs_local_fit qrs_slope_fit qrs_distance qrs_z qrs_size beat_fit beat_z every_lead_z",
    "width": "qrs_breadth qrs_broadening",
    "p_wave": "p_change p_local_change p_relatives_early relatives_p_fit",
    "t_wave": "t_z t_discord",
    "neighbours": "previous_fit next_fit previous_usual_fit",
    "relatives": "relatives_qrs_fit relatives_qrs_z relatives_early relatives_pause",
}
_POINTS = 70
# Of 70 points over a cut beat: single ones through the QRS complex, broad means through the P and T waves.
_SHAPE_EDGES = np.array([0, 10, 16, 22, 25, 27, 29, 31, 33, 35, 38, 44, 52, 60])


def describe(segments: Sequence[Segment], points: int) -> Columns:
    columns: Columns = {
        family: np.array([[one.context.get(name, np.nan) for name in names.split()] for one in segments])
        for family, names in _CONTEXT.items()
    }
    return columns | {"shape": _shape(segments)}


def _shape(segments: Sequence[Segment]) -> Floats:
    waves = resampled(*padded_rows([one.samples for one in segments]), _POINTS)
    waves -= np.median(waves, axis=1, keepdims=True)
    waves /= np.ptp(waves, axis=1, keepdims=True) + 1e-9
    return np.add.reduceat(waves, _SHAPE_EDGES, axis=1) / np.diff(_SHAPE_EDGES, append=_POINTS)


FEATURES = FeatureSet(
    describe=describe,
    captions={
        "timing": "How early the beat comes",
        "pauses": "Pauses before and after",
        "rhythm": "Regularity of the rhythm",
        "qrs": "Likeness to the usual QRS",
        "width": "QRS width",
        "p_wave": "P wave",
        "t_wave": "T wave",
        "neighbours": "Beats before and after",
        "relatives": "The patient's other beats of this shape",
        "shape": "Shape",
    },
    emphasis={"shape": 0.5},
    balances=(0.0, 0.25),
    forest_shares=(0.8, 1.0),
)
