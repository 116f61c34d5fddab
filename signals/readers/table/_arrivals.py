"""Samples that were taken at a steady rate but stamped as they arrived: late, early, or a packet at a time.

The count of samples gives the fine timing. The stamps give the rate, and show where samples were lost.
"""

import numpy as np

from signals.arrays import Floats, Ints
from signals.readers import limits
from signals.readers.table.time_axis import EvenAxis, rounded_rate_hz, with_gaps

EARLIEST_S = 0.5
"""A stamp that steps back further than this is a fault of the file."""

# A delay that has not been made up after this long, and this many stamps, is a loss.
_CATCH_UP_S, _CATCH_UP_STAMPS = 2.0, 4
_ROUNDS, _SETTLED = 3, 1e-4


def come_in_packets(stamps_s: Floats) -> bool:
    """Whether most rows follow the one before at once."""
    return bool(np.median(np.diff(stamps_s)) < 0.2 * np.ptp(stamps_s) / len(stamps_s) and _has_pace(stamps_s))


def _has_pace(stamps_s: Floats) -> bool:
    """Whether the long steps between stamps come often enough to be packets.

    Long jumps also make the usual step look small, but they are few.
    """
    steps_s = np.diff(stamps_s)
    return bool(np.sum(steps_s > 5 * np.median(steps_s)) > 2 * _CATCH_UP_STAMPS)


def steady_axis(stamps_s: Floats, columns: int) -> EvenAxis | None:
    """An axis with a gap for each loss, or None if no steady rate fits the stamps."""
    rows = _telling_rows(stamps_s)
    if len(rows) < 2 * _CATCH_UP_STAMPS:
        return None
    times_s = stamps_s[rows]
    reach = max(1, min(len(rows) // 8, 50))
    step_s = float(np.median((times_s[reach:] - times_s[:-reach]) / (rows[reach:] - rows[:-reach])))
    for _ in range(_ROUNDS):
        if not step_s > 0:
            return None
        window = max(_CATCH_UP_STAMPS, round(_CATCH_UP_S / (step_s * np.median(np.diff(rows)))))
        lag_s = times_s - step_s * rows
        starts = np.r_[0, _losses(lag_s, min(window, len(rows) // 2), step_s)]
        drift_s = _drift(lag_s, rows, starts)
        step_s += drift_s
        if abs(drift_s) < _SETTLED * step_s:
            break
    lag_s = times_s - step_s * rows
    levels_s = np.array([np.median(run) for run in np.split(lag_s, starts[1:])])
    errors_s = lag_s - np.repeat(levels_s, np.diff(starts, append=len(rows)))
    error_s = float(np.percentile(np.abs(errors_s), 90))
    if not step_s > 0 or max(error_s, -errors_s.min()) > EARLIEST_S + step_s * np.median(np.diff(rows)):
        return None
    if _falls_for_good(errors_s, window, step_s):
        return None
    rate_hz = rounded_rate_hz(1 / step_s, error_s / (step_s * len(stamps_s)))
    limits.check_rate(rate_hz)
    limits.check_padding(columns * float(np.ptp(stamps_s)) * rate_hz, columns * len(stamps_s))
    lost = np.zeros(len(stamps_s), int)
    lost[rows[starts[1:] - 1] + 1] = np.maximum(0, np.rint(np.diff(levels_s) / step_s))
    return with_gaps(np.arange(len(stamps_s)) + np.cumsum(lost), rate_hz)


def _telling_rows(stamps_s: Floats) -> Ints:
    """The rows whose stamps tell when they were sampled.

    Of a packet only the last sample is stamped soon after it was taken. The last packet may be cut short.
    """
    steps_s = np.diff(stamps_s)
    if not come_in_packets(stamps_s):
        return np.arange(len(stamps_s))
    return np.flatnonzero(steps_s > 0.5 * np.ptp(stamps_s) / len(stamps_s))


def _least_ahead(lag_s: Floats, window: int) -> Floats:
    from scipy.ndimage import minimum_filter1d

    least_s: Floats = minimum_filter1d(lag_s, window, mode="nearest", origin=-(window // 2))
    return least_s


def _losses(lag_s: Floats, window: int, step_s: float) -> Ints:
    """The stamps from which on the lag stays higher. No loss lowers it, so its falls show what jitter can do."""
    least_s = _least_ahead(lag_s, window)
    jitter_s = max(0.0, np.percentile(least_s[:-window] - least_s[window:], 99.9))
    rises_s, needed_s = np.diff(least_s), 0.6 * step_s + 1.5 * jitter_s
    # Shortly before a larger loss, or the end, a late stamp has no time left to catch up.
    is_cut_short = -_least_ahead(-np.r_[rises_s, np.inf], window)[1:] > np.maximum(rises_s, needed_s)
    late_s = np.percentile(lag_s - least_s, 99)
    # Near the start, an early stamp raises the least lag as it is passed, though no fall was seen before it.
    rises_s[: 2 * window] = np.minimum(rises_s, least_s[1:] - lag_s[0])[: 2 * window]
    return np.flatnonzero(rises_s > needed_s + late_s * is_cut_short) + 1


def _drift(lag_s: Floats, rows: Ints, starts: Ints) -> float:
    """The slope that the runs between losses share, without the stamps that are far off it."""
    run = np.repeat(np.arange(len(starts)), np.diff(starts, append=len(rows)))
    weights = np.ones(len(rows))
    for _ in range(_ROUNDS):
        counts = np.maximum(np.bincount(run, weights), 1)
        x, y = (values - (np.bincount(run, weights * values) / counts)[run] for values in (rows, lag_s))
        slope = float(np.dot(weights * x, y) / (np.dot(weights * x, x) or 1))
        errors_s = np.abs(y - slope * x)
        weights = (errors_s <= 3 * np.median(errors_s) + 1e-9).astype(float)
    return slope


def _falls_for_good(errors_s: Floats, window: int, step_s: float) -> bool:
    """Whether more samples came than the clock has room for, as when a packet was written twice."""
    window = min(window, len(errors_s) // 4)
    blocks = errors_s[: len(errors_s) // window * window].reshape(-1, window)
    lows_s, highs_s = blocks.min(axis=1), blocks.max(axis=1)
    return bool((lows_s[:-2] - highs_s[2:] > max(2 * step_s, np.median(highs_s - lows_s))).any())
