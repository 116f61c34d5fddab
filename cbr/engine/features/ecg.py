"""Descriptors of an ECG beat: the context it was cut with, and the shape of its own samples."""

from collections.abc import Sequence

import numpy as np

from cbr.engine.features.base import Columns, FeatureSet
from cbr.engine.features.resampling import padded_rows, resampled
from signals.arrays import Floats, Ints
from signals.segment.types import Segment

_CONTEXT = {
    "timing": "rr_minutes rr_upper rr_local_z rr_upper_z rr_minutes_z rr_whole_z",
    "runs": "rr_dip_z rr_long_dip rr_long_dip_z rr_run_onset rr_run_end",
    "pauses": "rr_previous_z rr_recent_z rr_next_z rr_after rr_pair",
    "rhythm": "rr_unrest p_steadiness p_repeats",
    "qrs": "qrs_local_fit qrs_slope_fit qrs_start_fit qrs_end_fit qrs_distance qrs_z",
    "beat": "beat_fit beat_z every_lead_z",
    "width": "qrs_breadth qrs_broadening",
    "p_wave": "p_change p_local_change p_height p_z p_relatives_early relatives_p_fit",
    "t_wave": "t_fit t_z t_discord t_concord",
    "neighbours": "previous_fit next_fit previous_usual_fit",
    "relatives": "relatives_qrs_fit relatives_qrs_z relatives_distance relatives_early relatives_pause",
}
_POINTS = 70
# Of 70 points over a cut beat: single ones through the QRS complex, broad means through the P and T waves.
_SHAPE_EDGES = np.array([0, 10, 16, 22, 25, 27, 29, 31, 33, 35, 38, 44, 52, 60])
# Three parts of the QRS complex, the ST segment and the T wave: too coarse to tell patients apart by.
_OUTLINE_EDGES = np.array([24, 28, 32, 38, 48])


def describe(segments: Sequence[Segment], points: int) -> Columns:
    columns: Columns = {
        family: np.array([[one.context.get(name, np.nan) for name in names.split()] for one in segments])
        for family, names in _CONTEXT.items()
    }
    waves = resampled(*padded_rows([one.samples for one in segments]), _POINTS)
    waves -= np.median(waves, axis=1, keepdims=True)
    waves /= np.ptp(waves, axis=1, keepdims=True) + 1e-9
    return columns | {"outline": _means(waves, _OUTLINE_EDGES), "shape": _means(waves, _SHAPE_EDGES)}


def _means(waves: Floats, edges: Ints) -> Floats:
    return np.add.reduceat(waves, edges, axis=1) / np.diff(edges, append=_POINTS)


FEATURES = FeatureSet(
    describe=describe,
    captions={
        "timing": "How early the beat comes",
        "runs": "Sudden runs of fast beats",
        "pauses": "Pauses before and after",
        "rhythm": "Regularity of the rhythm",
        "qrs": "Likeness to the usual QRS",
        "beat": "Likeness to the usual beat",
        "width": "QRS width",
        "p_wave": "P wave",
        "t_wave": "T wave",
        "neighbours": "Beats before and after",
        "relatives": "The patient's other beats of this shape",
        "outline": "Shape",
        "shape": "Shape",
    },
    emphasis={"shape": 0.5},
    learn_groups=True,
    balances=(0.0, 0.25),
    forest_shares=(0.8, 1.0),
)
