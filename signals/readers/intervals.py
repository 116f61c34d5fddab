"""RR intervals: their unit, and the time of the beat that ends each."""

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view

from signals.arrays import Bools, Floats
from signals.errors import AmbiguousInput, InputError
from signals.readers import units
from signals.readers._interval_clock import BLUETOOTH_HZ
from signals.readers.draft import Signal, typical
from signals.readers.table.cells import restore_thousands

_POSSIBLE_MS = (150, 4000)
_EXACT_CLOCK_S = 0.02
_MISSED_BEAT_S = 0.25
# A phone stamps intervals when their packet arrives, which may be this late without any being lost.
_LATE_PACKET_S = 2.5
_NEIGHBOURS = 8
_LONGEST_PAUSE_S = 24 * 3600
_ROUNDING_SHARE = 0.004


def in_milliseconds(signal: Signal, warnings: list[str]) -> Floats:
    """The intervals in ms, NaN for those that are zero or negative."""
    values = np.where(signal.samples > 0, signal.samples, np.nan).astype(float)
    if np.isnan(values).all():
        raise InputError("The RR intervals are all zero, negative or missing; check the export.")
    if signal.unit in ("", "ms") and restore_thousands(values):
        warnings.append("Values such as 1.024 among intervals in ms were read as 1024 ms.")
        return values
    unit = _unit_of(signal)
    values *= 1000 * _seconds_per(signal)
    if not _POSSIBLE_MS[0] <= np.nanmedian(values) <= _POSSIBLE_MS[1]:
        raise InputError(
            f"RR intervals around {typical(signal):g} {unit} are impossible; "
            "check the numbers, or correct their unit (--unit ms or --unit s)."
        )
    if not signal.unit:
        words = "seconds" if unit == "s" else "milliseconds"
        warnings.append(f"The values have no unit and were read as RR intervals in {words}, from their size.")
    return np.round(values, 6)


def _unit_of(signal: Signal) -> str:
    return signal.unit or ("s" if typical(signal) < 10 else "ms")


def _seconds_per(signal: Signal) -> float:
    if (seconds := units.seconds_per(_unit_of(signal))) is not None:
        return seconds
    if units.is_count(signal.unit):
        raise AmbiguousInput(f"“{signal.name}” counts {signal.unit}: how many are there a second?", "rate_hz")
    raise AmbiguousInput(
        f"“{signal.name}” is in “{signal.unit}”, which is no known unit of time: what is its unit?",
        "unit",
        units.TIME_CHOICES,
    )


def unit_as_copy(signal: Signal, other: Signal) -> str | None:
    """The unit in which `signal` holds the intervals of `other`, if it is not the one that their size suggests."""
    seconds = units.seconds_per(_unit_of(other))
    if seconds is None or len(signal.samples) != len(other.samples):
        return None
    both = (signal.samples > 0) & (other.samples > 0)
    if not both.any():
        return None
    low, per_second, high = np.percentile(
        signal.samples[both] / (seconds * other.samples[both]), [10, 50, 90]
    )
    if high - low > 2 * _ROUNDING_SHARE * per_second:
        return None
    if abs(per_second / BLUETOOTH_HZ - 1) < _ROUNDING_SHARE:
        return f"s/{BLUETOOTH_HZ}"
    is_as_it_seems = abs(per_second * units.SECONDS_PER["s" if typical(signal) < 10 else "ms"] - 1) < 0.01
    return f"s/{float(f'{per_second:.3g}'):.10g}" if other.unit and not is_as_it_seems else None


def overflows(signal: Signal) -> Bools:
    """Which intervals come from a counter that overflowed.

    A counter that wraps leaves a difference just short of its range, or one far below zero.
    """
    values, usual = signal.samples, typical(signal)
    wrapped = (values > 2**16 - 2 * usual) & (values <= 2**16) & (usual < 5000)
    too_long = values * _seconds_per(signal) > _LONGEST_PAUSE_S
    return (wrapped | too_long | (values < 0)) & (np.abs(values) > 20 * usual)


def rows_without_beats(rr_ms: Floats, clock_s: Floats) -> Bools:
    """The empty rows, unless the clock leaves each of them the time of a beat."""
    empty = np.isnan(rr_ms)
    first, last = np.flatnonzero(~empty)[[0, -1]]
    inner = np.zeros(len(empty), bool)
    inner[first:last] = empty[first:last]
    usual_s = np.nanmedian(rr_ms) / 1000
    rows = slice(first + 1, last + 1)
    spare_s = np.diff(in_step(rr_ms, clock_s))[first:last] - np.nan_to_num(rr_ms[rows]) / 1000
    needed_s = inner.sum() * usual_s
    are_lost = spare_s[spare_s < _LATE_PACKET_S].sum() > needed_s - max(0.5 * usual_s, 0.15 * needed_s)
    return empty & ~inner if are_lost and inner.mean() <= 0.5 else empty


def in_step(rr_ms: Floats, clock_s: Floats) -> Floats:
    """The clock in seconds, where it follows the beats in another unit, such as sample numbers or minutes."""
    if len(clock_s) < 8 or np.nanstd(rr_ms) < 0.005 * np.nanmean(rr_ms):
        return clock_s
    for stamped_ms in (rr_ms[1:], rr_ms[:-1]):
        low, ratio, high = np.nanpercentile(np.diff(clock_s) / stamped_ms * 1000, [25, 50, 75])
        spread = np.ptp(np.nanpercentile(stamped_ms, [25, 75])) / np.nanmedian(stamped_ms)
        if high - low < 0.3 * spread * ratio and abs(ratio - 1) > 0.2:
            return clock_s / ratio
    return clock_s


def is_resampled(rr_ms: Floats, clock_s: Floats) -> bool:
    """Whether the rows follow a clock of their own rather than the beats, as in a tachogram at 4 Hz."""
    if len(clock_s) < 3:
        return False
    steps_s = np.diff(clock_s)
    typical_s = np.median(steps_s)
    if len(clock_s) > 30 and np.ptp(clock_s) < 0.5 * np.nansum(rr_ms) / 1000:
        return True  # Far more rows than beats, however uneven.
    if typical_s <= 0 or np.mean(np.abs(steps_s - typical_s) < 0.02 * typical_s) < 0.98:
        return False
    return bool(abs(steps_s.mean() / (np.nanmean(rr_ms) / 1000) - 1) > 0.03)


def beat_times_s(rr_ms: Floats, clock_s: Floats | None = None) -> Floats:
    """Add up the intervals, from a first beat at 0 s. The clock only shows where beats were lost."""
    missing = np.isnan(rr_ms)
    rr_s = np.where(missing, np.nanmedian(rr_ms), rr_ms) / 1000
    if clock_s is None or len(rr_s) < 2:
        return np.cumsum(rr_s)
    steps_s = np.diff(clock_s)
    shift = _shift(rr_s, steps_s)
    stamped = slice(shift, shift + len(steps_s))
    rr_s[stamped] = np.where(missing[stamped] & (steps_s > 0), steps_s, rr_s[stamped])
    late_start_s = max(0, clock_s[0] - shift * rr_s[0])
    return np.cumsum(rr_s + np.r_[late_start_s, _lost_s(steps_s - rr_s[stamped], steps_s)])


def lead_s(rr_ms: Floats, clock_s: Floats) -> float:
    """How long before the clock's zero the first beat comes, by which `beat_times_s` is ahead of the clock."""
    rr_s = np.where(np.isnan(rr_ms), np.nanmedian(rr_ms), rr_ms) / 1000
    return float(max(0, _shift(rr_s, np.diff(clock_s)) * rr_s[0] - clock_s[0])) if len(rr_s) > 1 else 0.0


def _shift(rr_s: Floats, steps_s: Floats) -> int:
    """1 if the clock stamps the beat that ends each interval, 0 if the one that starts it."""
    return min((1, 0), key=lambda shift: np.median(np.abs(steps_s - rr_s[shift:][: len(steps_s)])))


def _lost_s(excess_s: Floats, steps_s: Floats) -> Floats:
    """Of the time by which the clock outruns each interval, the part that it never gives back."""
    if np.median(np.abs(excess_s)) < _EXACT_CLOCK_S and excess_s.min() > -2 * _EXACT_CLOCK_S:
        return np.where(excess_s > _MISSED_BEAT_S, excess_s, 0)
    lag_s, firsts = np.r_[0, np.cumsum(excess_s)], np.flatnonzero(np.r_[1, steps_s])
    lost_s = np.zeros(len(excess_s))
    if len(firsts) > 1:
        # The stamp that some intervals share marks either their end or their start; the steadier lag shows which.
        by_packet = (lag_s[np.r_[firsts[1:] - 1, -1]], lag_s[firsts])
        lost_s[firsts[1:] - 1] = _lasting_s(min(by_packet, key=lambda lags_s: np.abs(np.diff(lags_s)).mean()))
    return lost_s


def _lasting_s(lag_s: Floats) -> Floats:
    """By how much the lag of the packets rises for good from each to the next."""
    least_s = sliding_window_view(np.pad(lag_s, _NEIGHBOURS - 1, mode="edge"), _NEIGHBOURS).min(axis=1)
    lasting_s = np.minimum(np.diff(lag_s), least_s[_NEIGHBOURS:] - least_s[:-_NEIGHBOURS])
    usual_s = np.percentile(lag_s - least_s[_NEIGHBOURS - 1 :], 90)
    return np.where(lasting_s > max(_LATE_PACKET_S, 1.5 * usual_s), lasting_s, 0)
