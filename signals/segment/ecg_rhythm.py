"""How early or late each beat comes, against the patient's own rhythm."""

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view
from scipy import ndimage

from signals.arrays import Bools, Floats

_INTERVAL_RANGE_S = (0.2, 2.5)


def intervals(beats_s: Floats, broken: Bools) -> Floats:
    """The interval before each beat, and that after the last. One that is unknown is taken as typical."""
    inner_s = np.clip(np.diff(beats_s), *_INTERVAL_RANGE_S)
    intervals_s = np.pad(np.where(broken, np.nan, inner_s), 1, constant_values=np.nan)
    known = np.isfinite(intervals_s)
    if not known.any():
        return np.full(len(intervals_s), 0.8)
    typical_s = ndimage.median_filter(intervals_s[known], 9, mode="mirror")
    filled_s = np.interp(np.arange(len(known)), np.flatnonzero(known), typical_s)
    return np.where(known, intervals_s, filled_s)


def around(values: Floats, before: int, after: int) -> Floats:
    """For each value a row of itself and its neighbours, mirrored at the ends."""
    return sliding_window_view(np.pad(values, (before, after), mode="reflect"), before + after + 1)


def earliness(intervals_s: Floats) -> Floats:
    """The log of the interval before each beat over the mean of those around it."""
    return np.log(intervals_s / around(intervals_s, 8, 8).mean(axis=1))[:-1]


def rhythm_context(intervals_s: Floats, ordinary: Bools) -> dict[str, Floats]:
    """Log ratios of intervals. `ordinary` marks the beats whose QRS complex is the patient's usual one."""
    logs = np.log(intervals_s)
    before, after = logs[:-1], logs[1:]
    previous = around(before, 1, 0)[:, 0]
    local = np.log(around(intervals_s, 8, 8).mean(axis=1))[:-1]
    long = np.log(ndimage.uniform_filter1d(intervals_s, 301, mode="mirror"))[:-1]
    whole = np.log(intervals_s.mean())
    # Intervals between two ordinary beats show the underlying rhythm, free of ventricular beats and pauses.
    clean = ordinary & np.roll(ordinary, 1)
    if clean.sum() < max(4, 0.05 * len(clean)):
        clean = np.ones(len(before), dtype=bool)
    nearest = np.clip(np.cumsum(clean) - 1, 0, None)
    base = before[clean]
    steps = np.abs(around(base, 1, 0)[:, 0] - base)
    steps2 = np.abs(around(base, 2, 0)[:, 0] - base)
    steps3 = np.abs(around(base, 3, 0)[:, 0] - base)
    irregular = np.median(around(steps, 15, 15), axis=1)[nearest]
    aperiodic = np.min([np.median(around(s, 15, 15), axis=1) for s in (steps, steps2, steps3)], axis=0)[
        nearest
    ]
    median = np.median(around(base, 10, 10), axis=1)[nearest]
    upper = np.quantile(around(base, 20, 20), 0.85, axis=1)[nearest]
    past = np.median(around(before, 5, 0)[:, :-1], axis=1)
    slow = ndimage.percentile_filter(base, 60, 301, mode="mirror")[nearest]
    return {
        "rr": before,
        "rr_base": long,
        "pre_local": before - local,
        "post_local": after - local,
        "pre_long": before - long,
        "post_long": after - long,
        "pre_whole": before - whole,
        "pre_prev": before - previous,
        "post_pre": after - before,
        "prev_long": previous - long,
        "pre_median": before - median,
        "post_median": after - median,
        "pre_upper": before - upper,
        "pre_past": before - past,
        "pre_slow": before - slow,
        "pause": np.logaddexp(before, after) - np.log(2) - median,
        "irregular": irregular,
        "aperiodic": aperiodic,
        "z_median": (before - median) / (aperiodic + 0.02),
        "z_long": (before - long) / (aperiodic + 0.02),
        "z_upper": (before - upper) / (aperiodic + 0.02),
        "z_prev": (before - previous) / (aperiodic + 0.02),
        "z_post": (after - before) / (aperiodic + 0.02),
    }
