"""From a column of times to a sampling rate, with missing values where rows are missing."""

from collections.abc import Callable
from dataclasses import dataclass

import numpy as np

from signals.arrays import Floats, Ints
from signals.readers import limits

# A step this many times the longest usual one is a gap. Rounded and packet-wise times stay below it.
_GAP_STEPS = 2.5
_RATE_TOLERANCE = 0.01
_FEWEST_TO_COMPARE = 200


@dataclass(frozen=True)
class EvenAxis:
    """An evenly sampled axis of time. `place` puts a column's values on it."""

    rate_hz: float
    place: Callable[[Floats], Floats]
    warning: str | None = None


def exact_rate_hz(times_s: Floats) -> float | None:
    """The rate, if every row is where that rate puts it."""
    step_s = times_s[-1] / (len(times_s) - 1)
    error_s = np.abs(times_s - step_s * np.arange(len(times_s))).max()
    return rounded_rate_hz(1 / step_s, error_s / times_s[-1]) if error_s <= 0.03 * step_s else None


def even_axis(times_s: Floats, columns: int) -> EvenAxis:
    """The even axis that fits `times_s`, which start at 0 and never fall."""
    steps_s = np.diff(times_s)
    longest_usual_s = np.percentile(steps_s[steps_s > 0], 99.5, method="lower")
    is_gap = steps_s > _GAP_STEPS * longest_usual_s
    starts = np.r_[0, np.flatnonzero(is_gap) + 1]
    lengths = np.diff(starts, append=len(times_s))
    covered_s = steps_s[~is_gap].sum()
    step_s = covered_s / (len(times_s) - len(starts))
    ticks = np.flatnonzero(steps_s > 0) + 1
    if len(starts) == 1 and 2 < len(ticks) < len(steps_s) / 2:
        # The clock ticks more slowly than the rows come, so its first and last ticks hold only some of theirs.
        step_s = (times_s[ticks[-1]] - times_s[ticks[0]]) / (ticks[-1] - ticks[0])
    limits.check_rate(1 / step_s)
    limits.check_padding(columns * times_s[-1] / step_s, columns * len(times_s))
    within_run = np.arange(len(times_s)) - np.repeat(starts, lengths)
    error_s = np.abs(times_s - np.repeat(times_s[starts], lengths) - within_run * step_s).max()
    stamped_in_packets = np.median(steps_s) < 0.2 * step_s
    if error_s > (_GAP_STEPS * longest_usual_s if stamped_in_packets else max(1.5 * step_s, 0.002)):
        return _interpolated(
            times_s, is_gap, step_s if stamped_in_packets else float(np.median(steps_s)), columns
        )
    rate_hz = rounded_rate_hz(1 / step_s, len(starts) * min(error_s, 1.5 * step_s) / covered_s)
    return with_gaps(np.repeat(np.rint(times_s[starts] * rate_hz).astype(int), lengths) + within_run, rate_hz)


def with_gaps(positions: Ints, rate_hz: float) -> EvenAxis:
    """The axis on which row i is sample `positions[i]`."""
    jumps = np.count_nonzero(np.diff(positions) != 1)
    if not jumps:
        return EvenAxis(rate_hz, lambda values: values)

    def place(values: Floats) -> Floats:
        placed = np.full(positions.max() + 1, np.nan)
        placed[positions] = values
        return placed

    return EvenAxis(rate_hz, place, f"The times jump in {jumps} places, which are kept as gaps.")


def _interpolated(times_s: Floats, is_gap: np.ndarray, step_s: float, columns: int) -> EvenAxis:
    rate_hz = float(f"{1 / step_s:.4g}")
    limits.check_padding(columns * times_s[-1] * rate_hz, columns * len(times_s))
    even_s = np.arange(int(times_s[-1] * rate_hz + 1e-6) + 1) / rate_hz
    before = np.searchsorted(times_s, even_s, side="right") - 1
    in_gap = np.r_[is_gap, False][before] & (even_s > times_s[before] + step_s / 2)
    return EvenAxis(
        rate_hz,
        lambda values: np.where(in_gap, np.nan, np.interp(even_s, times_s, values)),
        f"The times are uneven, so the signals were resampled to {rate_hz:g} Hz.",
    )


def rounded_rate_hz(rate_hz: float, uncertainty: float) -> float:
    """The roundest rate that the times allow: 360 Hz, though they were written to the millisecond."""
    tolerance_hz = rate_hz * max(2 * uncertainty, 1e-9)
    candidates = (round(float(rate_hz), digits) for digits in range(7))
    return next((c for c in candidates if c and abs(c - rate_hz) <= tolerance_hz), float(rate_hz))


def rate_warnings(stated_hz: float | None, clock_hz: float, *, used: str = "the times were") -> list[str]:
    """A warning if a file's times contradict the rate that it states."""
    if stated_hz is None or abs(clock_hz / stated_hz - 1) <= _RATE_TOLERANCE:
        return []
    return [
        f"The file states {stated_hz:g} Hz, but its times give {clock_hz:.4g} Hz, and {used} used; "
        "correct the sampling rate (--rate-hz) if that is wrong."
    ]


def unused_times_warnings(stated_hz: float, times_s: Floats) -> list[str]:
    """The same for a format that is read by its stated rate alone."""
    if len(times_s) < _FEWEST_TO_COMPARE or not times_s[-1] > times_s[0]:
        return []
    return rate_warnings(
        stated_hz, (len(times_s) - 1) / (times_s[-1] - times_s[0]), used="the stated rate was"
    )
