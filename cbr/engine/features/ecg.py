"""Descriptors of an ECG beat: the context it was cut with, and the shape of its own samples."""

from collections.abc import Sequence

import numpy as np

from cbr.engine.features.base import Columns, FeatureSet
from cbr.engine.features.ecg_odds import premature_log_odds
from cbr.engine.features.resampling import all_resampled
from signals.arrays import Bools, Floats, Ints
from signals.segment.conditioning import row_medians
from signals.segment.rows import as_table
from signals.segment.types import Segment

_CONTEXT = {
    "timing": "rr_minutes rr_upper rr_local_z rr_upper_z rr_minutes_z rr_whole_z",
    "runs": "rr_dip_z rr_long_dip rr_long_dip_z rr_run_onset rr_run_end",
    "pauses": "rr_previous_z rr_recent_z rr_next_z rr_after rr_pair",
    "rhythm": "rr_unrest p_steadiness p_repeats",
    "qrs": "qrs_local_fit qrs_slope_fit qrs_start_fit qrs_end_fit qrs_distance qrs_z",
    "beat": "beat_fit beat_z every_lead_z",
    "width": "qrs_breadth qrs_broadening",
    # The surest come twice, so that trees ask about them before they tell patients apart by something else.
    "conduction": "qrs_moving_s qrs_travel_s qrs_lean_s "
    + 2 * "qrs_brisk_s qrs_steep_s qrs_raised_s qrs_late_height ",
    "pacing": 5 * "stimulus " + 2 * "stimulus_around ",
    "p_wave": "p_change p_local_change p_height p_z p_relatives_early relatives_p_fit",
    "t_wave": "t_fit t_z t_discord t_concord",
    "neighbours": "previous_fit next_fit previous_usual_fit",
    "relatives": "relatives_qrs_fit relatives_qrs_z relatives_distance relatives_early relatives_pause",
}
_NAMES = tuple(dict.fromkeys(" ".join(_CONTEXT.values()).split()))
# What makes a beat look premature, each with its value in a sinus beat that comes on time.
_ON_TIME = {
    **{name: 0.0 for family in ("timing", "runs", "pauses", "p_wave") for name in _CONTEXT[family].split()},
    "relatives_early": 0.0,
    "relatives_pause": 0.0,
    "p_height": 1.0,
    "relatives_p_fit": 1.0,
}
# These three and the balance were chosen in folds of MIT-BIH DS1 and on the Supraventricular Arrhythmia Database.
_DOUBTFUL_LOG_ODDS = (-2.5, 1.5)
_DOUBTFUL_FIT = (0.8, 0.95)
_ODDS_COPIES = 6  # so that most splits of a tree have the odds to choose from
SIGNATURE = tuple(f"usual_{number}" for number in range(24))
_POINTS = 70
# Of 70 points over a cut beat: single ones through the QRS complex, broad means through the P and T waves.
_SHAPE_EDGES = np.array([0, 10, 16, 22, 25, 27, 29, 31, 33, 35, 38, 44, 52, 60])
# Three parts of the QRS complex, the ST segment and the T wave.
_OUTLINE_EDGES = np.array([24, 28, 32, 38, 48])
_COMPLEX = np.arange(22, 38)
_LEAST_PROMINENCE = 5.0  # 99% of the beats of MIT-BIH DS1 reach it
# In DS1, 18 of 22 signatures stay this near their own first minutes; the nearest strangers are 0.3 apart.
_SAME_PATIENT = 0.21


def describe(segments: Sequence[Segment], points: int) -> Columns:
    context = dict(zip(_NAMES, _context(segments, _NAMES).T, strict=True))
    log_odds = premature_log_odds(context)
    context |= _unexplained(context, log_odds)
    columns = {
        family: np.column_stack([context[name] for name in names.split()])
        for family, names in _CONTEXT.items()
    }
    columns["prematurity"] = np.tile(np.clip(log_odds, -4, 4)[:, None], _ODDS_COPIES)
    # Guessed from its shape, a stimulus would make a paced beat of any broad one stored without this context.
    columns["pacing"] = np.nan_to_num(columns["pacing"])
    waves = _waves(segments)
    return columns | {"outline": _means(waves, _OUTLINE_EDGES), "shape": _means(waves, _SHAPE_EDGES)}


def foreign(segments: Sequence[Segment]) -> Bools:
    """Which have no QRS complex: a rise and a fall far steeper than the rest of the segment, or a paced one."""
    slopes = np.diff(_waves(segments))
    inside, outside = slopes[:, _COMPLEX], np.delete(slopes, _COMPLEX, axis=1)
    steepness = np.sqrt(inside.max(axis=1).clip(0) * (-inside).max(axis=1).clip(0))
    blunt: Bools = steepness <= _LEAST_PROMINENCE * np.abs(outside).mean(axis=1)
    for row in np.flatnonzero(blunt).tolist():
        blunt[row] = segments[row].context.get("stimulus", 0) <= 0.5
    return blunt


def signature(segments: Sequence[Segment]) -> Floats:
    return _context(segments, SIGNATURE) / _SAME_PATIENT


def _unexplained(context: dict[str, Floats], log_odds: Floats) -> dict[str, Floats]:
    """The timing descriptors, less the earliness that the rhythm accounts for.

    A beat of the usual shape is compared as one on time, as far as its rhythm accounts for its earliness.
    """
    kept = np.maximum(
        np.interp(log_odds, _DOUBTFUL_LOG_ODDS, (0, 1)),
        np.interp(context["qrs_local_fit"], _DOUBTFUL_FIT, (1, 0)),
    )
    kept = np.nan_to_num(kept, nan=1.0)
    return {name: usual + kept * (context[name] - usual) for name, usual in _ON_TIME.items()}


def _context(segments: Sequence[Segment], names: Sequence[str]) -> Floats:
    return as_table([one.context for one in segments], names)


def _waves(segments: Sequence[Segment]) -> Floats:
    waves = all_resampled([one.samples for one in segments], _POINTS)
    waves -= row_medians(waves)[:, None]
    return waves / (np.ptp(waves, axis=1, keepdims=True) + 1e-9)


def _means(waves: Floats, edges: Ints) -> Floats:
    return np.add.reduceat(waves, edges, axis=1) / np.diff(edges, append=_POINTS)


FEATURES = FeatureSet(
    describe=describe,
    captions={
        "prematurity": "Premature, not sinus arrhythmia or fibrillation",
        "timing": "How early the beat comes",
        "runs": "Sudden runs of fast beats",
        "pauses": "Pauses before and after",
        "rhythm": "Regularity of the rhythm",
        "qrs": "Likeness to the usual QRS",
        "beat": "Likeness to the usual beat",
        "width": "QRS width",
        "conduction": "QRS duration",
        "pacing": "Whether it is paced",
        "p_wave": "P wave",
        "t_wave": "T wave",
        "neighbours": "Beats before and after",
        "relatives": "The patient's other beats of this shape",
        "outline": "Shape",
        "shape": "Shape",
    },
    emphasis={"shape": 0.5},
    # Shapes belong to a patient and a lead, and trees that ask about them miss a block in someone new.
    looks_only=("outline", "shape"),
    foreign=foreign,
    signature=signature,
    learn_groups=True,
    # Fixed: a few patients hold most ectopic beats, so a choice by cross-validation swings with the folds.
    balances=(0.1,),
    forest_shares=(0.8, 1.0),
)
