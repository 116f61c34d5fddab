"""Descriptors of an ECG beat: the context it was cut with, and the shape of its own samples."""

from collections.abc import Sequence

import numpy as np

from cbr.engine.features.base import Columns, FeatureSet
from cbr.engine.features.resampling import padded_rows, resampled
from signals.arrays import Floats
from signals.segment.types import Segment

_CONTEXT = {
    "timing": (
        "rr",
        "pre_local",
        "post_local",
        "pre_long",
        "pre_whole",
        "pre_prev",
        "post_pre",
        "z_long",
        "z_post",
    ),
    "rhythm": ("irregular", "aperiodic", "p_steady", "p_neigh"),
    "qrs": ("qrs_fit", "qrs_lfit", "qrs_ldist", "qrs_z", "qrs_size", "body_lfit", "body_z", "fam_z"),
    "width": ("width", "width_ratio", "slow", "slow_ratio", "res_slow"),
    "p_wave": ("p_fit", "p_lfit", "p_drop", "p_z", "fam_pfit"),
    "t_wave": ("t_lfit", "t_ldist", "t_z"),
    "relatives": ("fam_share", "fam_early", "fam_late", "pfam_early"),
}
_POINTS = 70
# Of 70 points over a cut beat: single ones through the QRS complex, broad means through the P and T waves.
_SHAPE_EDGES = np.array([0, 10, 16, 22, 25, 27, 29, 31, 33, 35, 38, 44, 52, 60])


def describe(segments: Sequence[Segment], points: int) -> Columns:
    columns: Columns = {
        family: np.array([[one.context.get(name, np.nan) for name in names] for one in segments])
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
        "rhythm": "Regularity of the rhythm",
        "qrs": "Likeness to the usual QRS",
        "width": "QRS width",
        "p_wave": "P wave",
        "t_wave": "T wave",
        "relatives": "Timing of the patient's like beats",
        "shape": "Shape",
    },
    emphasis={"shape": 0.5},
    balances=(0.0, 0.25),
    forest_shares=(0.8, 1.0),
)
