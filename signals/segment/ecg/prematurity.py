"""How early or late each beat comes, against the patient's own rhythm."""

import numpy as np
import scipy
from numpy.lib.stride_tricks import as_strided, sliding_window_view

from signals.arrays import Bools, Floats

_INTERVAL_RANGE_S = (0.2, 2.5)
_RESTING_INTERVAL_S = 0.8
_LEAST_UNREST = 0.015  # about what timing at a low sampling rate adds
_LEAST_JUMP = 0.12
_LONGEST_RUN = 200
_LEVEL_BEATS, _FEWEST_AT_LEVEL = 24, 5


def intervals(beats_s: Floats, broken: Bools, doubled: Bools | bool = False) -> Floats:
    """The interval before each beat, and that after the last. One that is unknown is taken as typical.

    Where a beat was dropped (`doubled`) the sinus cycle is given, or the beats around would pass for premature.
    """
    inner_s = np.clip(np.diff(beats_s) / (1 + doubled), *_INTERVAL_RANGE_S)
    intervals_s = np.pad(np.where(broken, np.nan, inner_s), 1, constant_values=np.nan)
    known = np.isfinite(intervals_s)
    if not known.any():
        return np.full(len(intervals_s), _RESTING_INTERVAL_S)
    typical_s = running_quantile(intervals_s[known], 4, 0.5)
    return np.where(known, intervals_s, np.interp(np.arange(len(known)), np.flatnonzero(known), typical_s))


def around(values: Floats, before: int, after: int) -> Floats:
    """For each value a row of itself and its neighbours, mirrored at the ends."""
    period = max(2 * len(values) - 2, 1)
    places = np.arange(-before, len(values) + after) % period
    mirrored = values[np.minimum(places, period - places)]
    return as_strided(mirrored, (len(values), before + after + 1), mirrored.strides * 2, writeable=False)


def running_quantile(values: Floats, reach: int, share: float) -> Floats:
    """Among each value and its `reach` neighbours on either side. Sorting is quicker than `np.quantile`."""
    ordered = np.sort(around(values, reach, reach), axis=1)
    place, part = divmod(2 * reach * share, 1)
    return (1 - part) * ordered[:, int(place)] + part * ordered[:, int(place) + 1]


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
        "rr_upper": before - running_quantile(underlying, 20, 0.85)[latest],
        "rr_minutes": before - np.log(scipy.ndimage.uniform_filter1d(intervals_s, 301, mode="mirror"))[:-1],
        "rr_dip": before - scipy.ndimage.grey_closing(underlying, 9, mode="mirror")[latest],
        "rr_long_dip": before - scipy.ndimage.grey_closing(underlying, 61, mode="mirror")[latest],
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
    recent = sliding_window_view(np.pad(logs[:-1], (_LEVEL_BEATS, 0), constant_values=logs[0]), _LEVEL_BEATS)
    # One long interval is a pause and no level; nor are the few of a sigh or a vagal surge.
    kept = np.sort(recent, axis=1)[:, -_FEWEST_AT_LEVEL]
    levels = np.min([recent[:, -1], recent[:, -3:-1].max(axis=1), kept], axis=0)
    depths, end = np.zeros(len(logs)), 0
    for start in np.flatnonzero(levels - logs > jumps).tolist():
        if start >= end:
            run = logs[start : start + _LONGEST_RUN] - levels[start]
            end = start + int(np.append(run > run[0] / 2, True).argmax())
            depths[start:end] = run[: end - start]
    return depths


def _unrest(logs: Floats) -> Floats:
    """The smaller steps between intervals one, two or three apart. Bigeminy and trigeminy are thus steady."""
    steps = [np.abs(logs - around(logs, lag, 0)[:, 0]) for lag in (1, 2, 3)]
    return np.min([running_quantile(step, 20, 0.3) for step in steps], axis=0)
