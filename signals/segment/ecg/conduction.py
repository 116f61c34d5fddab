"""What a beat is like in itself: how long its QRS complex lasts, and the signature of a patient's usual beat.

Beats are arrays of beat by lead by column, as `alignment` gives them.
"""

import numpy as np

from signals.arrays import Floats
from signals.segment.ecg.alignment import TIMES_S, between

_SPAN, _BASELINE = between(-0.13, 0.15), between(-0.12, -0.08)
_COMPLEX, _LATE = between(-0.09, 0.09), between(0.03, 0.07)
_STEP_S = TIMES_S[1] - TIMES_S[0]
_SIGNATURE_EDGES = np.searchsorted(
    TIMES_S, [-0.2, -0.14, -0.08, -0.04, -0.024, -0.008, 0.008, 0.024, 0.04, 0.08, 0.18, 0.28]
)


def conduction_context(beats: Floats) -> dict[str, Floats]:
    """Signs of a bundle branch block, which likeness misses because the patient's usual beat has it too.

    They hold for any polarity. Times spent above soft thresholds stand in for an onset and an end, which noise
    moves far; even so, give beats that are averaged with their like.
    """
    speeds = _of_peak(np.linalg.norm(np.diff(beats[:, :, _SPAN]), axis=1))
    heights = _of_peak(
        np.linalg.norm(beats - beats[:, :, _BASELINE].mean(axis=2, keepdims=True), axis=1), _SPAN
    )
    return {
        "qrs_moving_s": _time_above(speeds, 0.05, 0.15),
        "qrs_brisk_s": _time_above(speeds, 0.1, 0.2),
        "qrs_steep_s": _time_above(speeds, 0.15, 0.3),
        "qrs_travel_s": _time_above(speeds, 0.0, 1.0),
        "qrs_raised_s": _time_above(heights[:, _COMPLEX], 0.15, 0.35),
        "qrs_late_height": heights[:, _LATE].mean(axis=1),
        # Positive where a fast start is followed by a slow end.
        "qrs_lean_s": _middle_s(np.clip((speeds - 0.08) / 0.15, 0, 1)) - _middle_s(speeds**3),
    }


def signature_context(usual: Floats, count: int) -> dict[str, Floats]:
    """The usual beat's outline in two leads, for each of `count` beats.

    The second lead drifts more, so it counts less. Strangers can look alike in one lead, so a lone lead stands
    in for the second too, enlarged, and must match more closely.
    """
    widths = np.diff(_SIGNATURE_EDGES, append=len(TIMES_S))
    outlines = np.add.reduceat(usual[:2], _SIGNATURE_EDGES, axis=1) / np.sqrt(widths)
    outlines /= np.linalg.norm(outlines, axis=1, keepdims=True) + 1e-9
    outline = np.concatenate([outlines[0], outlines[-1] * (0.25 if len(outlines) > 1 else 1.5)])
    return {f"usual_{number}": np.full(count, value) for number, value in enumerate(outline)}


def _of_peak(rows: Floats, within: slice = slice(None)) -> Floats:
    return rows / (rows[:, within].max(axis=1, keepdims=True) + 1e-9)


def _time_above(rows: Floats, low: float, high: float) -> Floats:
    return np.clip((rows - low) / (high - low), 0, 1).sum(axis=1) * _STEP_S


def _middle_s(weights: Floats) -> Floats:
    return weights @ np.arange(weights.shape[1]) * _STEP_S / (weights.sum(axis=1) + 1e-9)
