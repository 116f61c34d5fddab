"""How early or late each beat comes, against the patient's own rhythm."""

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view
from scipy import ndimage

from signals.arrays import Bools, Floats

_INTERVAL_RANGE_S = (0.2, 2.5)
_RESTING_INTERVAL_S = 0.8
_LEAST_UNREST = 0.015  # about what timing at a low sampling rate adds
_LEAST_JUMP = 0.12
_LONGEST_RUN = 200


def intervals(beats_s: Floats, broken: Bools) -> Floats:
    """The interval before each beat, and that after the last. One that is unknown is taken as typical."""
    inner_s = np.clip(np.diff(beats_s), *_INTERVAL_RANGE_S)
    intervals_s = np.pad(np.where(broken, np.nan, inner_s), 1, constant_values=np.nan)
    known = np.isfinite(intervals_s)
    if not known.any():
        return np.full(len(intervals_s), _RESTING_INTERVAL_S)
    typical_s = np.median(around(intervals_s[known], 4, 4), axis=1)
    return np.where(known, intervals_s, np.interp(np.arange(len(known)), np.flatnonzero(known), typical_s))


def around(values: Floats, before: int, after: int) -> Floats:
    """For each value a row of itself and its neighbours, mirrored at the ends."""
    return sliding_window_view(np.pad(values, (before, after), mode="reflect"), before + after + 1)


def earliness(intervals_s: Floats) -> Floats:
    """The log of the interval before each beat over the mean of those around it: negative if early."""
    return np.log(intervals_s / around(intervals_s, 8, 8).mean(axis=1))[:-1]


def rhythm_context(intervals_s: Floats, ordinary: Bools) -> dict[str, Floats]:
    """Log ratios of intervals. `ordinary` marks the beats whose QRS complex is the patient's usual one.

    A name in `_z` counts the ratio in units of the rhythm's own unrest, so that an early beat is remarkable
    in a steady rhythm and not in atrial fibrillation. References are means and upper quantiles, because a
    median is itself premature where most beats are. A dip is measured from the longer intervals on both sides.
    """
    before, after = np.log(intervals_s[:-1]), np.log(intervals_s[1:])
    # Intervals between two ordinary beats show the underlying rhythm, free of ventricular beats and pauses.
    clean = ordinary & np.roll(ordinary, 1)
    if clean.sum() < max(4, 0.05 * len(clean)):
        clean = np.ones(len(before), dtype=bool)
    underlying, latest = before[clean], np.maximum(np.cumsum(clean) - 1, 0)
    unrest = _unrest(underlying)[latest]
    ratios = {
        "rr_local": before - np.log(around(np.exp(underlying), 12, 12).mean(axis=1))[latest],
        "rr_upper": before - np.quantile(around(underlying, 20, 20), 0.85, axis=1)[latest],
        "rr_minutes": before - np.log(ndimage.uniform_filter1d(intervals_s, 301, mode="mirror"))[:-1],
        "rr_dip": before - ndimage.grey_closing(underlying, 9, mode="mirror")[latest],
        "rr_long_dip": before - ndimage.grey_closing(underlying, 61, mode="mirror")[latest],
        "rr_whole": before - np.log(intervals_s.mean()),
        "rr_previous": before - around(before, 1, 0)[:, 0],
        "rr_recent": before - around(before, 6, 0)[:, :-1].max(axis=1),
        "rr_next": before - after,
    }
    scores = {f"{name}_z": ratio / (unrest + _LEAST_UNREST) for name, ratio in ratios.items()}
    plain = {name: ratios[name] for name in ("rr_local", "rr_upper", "rr_minutes", "rr_long_dip")}
    expected = before - ratios["rr_local"]
    jumps = np.maximum(_LEAST_JUMP, 4 * (unrest[clean] + _LEAST_UNREST))
    return {
        "rr_unrest": unrest,
        "rr_after": after - expected,
        # Nought where a full compensatory pause follows.
        "rr_pair": np.log((intervals_s[:-1] + intervals_s[1:]) / 2) - expected,
        "rr_run_onset": clean * _depth_in_run(underlying, jumps)[latest],
        "rr_run_end": clean * _depth_in_run(underlying[::-1], jumps[::-1])[::-1][latest],
        **plain,
        **scores,
    }


def _depth_in_run(logs: Floats, jumps: Floats) -> Floats:
    """How far each interval lies below the level that the rhythm left by a jump, until it is half way back.

    An ectopic tachycardia starts and stops from one beat to the next; the sinus node speeds up by degrees.
    """
    depths, values = np.zeros(len(logs)), logs.tolist()
    level, half_way, end = 0.0, 0.0, 0
    for index in range(2, len(values)):
        if index >= end or values[index] > half_way:
            # One long interval is a pause and no level.
            level = min(values[index - 1], max(values[max(index - 3, 0) : index - 1]))
            half_way = (level + values[index]) / 2
            end = index + _LONGEST_RUN if level - values[index] > jumps[index] else 0
        if index < end:
            depths[index] = values[index] - level
    return depths


def _unrest(logs: Floats) -> Floats:
    """The smaller steps between intervals one, two or three apart. Bigeminy and trigeminy are thus steady."""
    steps = [np.abs(logs - around(logs, lag, 0)[:, 0]) for lag in (1, 2, 3)]
    return np.min([np.quantile(around(step, 20, 20), 0.3, axis=1) for step in steps], axis=0)
