"""Intervals and heart rates in their standard units, without the rows that are no beats."""

import re

import numpy as np

from signals.arrays import Bools
from signals.errors import AmbiguousInput, InputError
from signals.readers import _interval_clock, intervals, units
from signals.readers.content import HEART_RATE_RANGE_BPM
from signals.readers.draft import Draft, Guess, Signal, typical
from signals.recording import ChannelRole

_RATE_CHOICES = {"bpm": "Beats a minute", "Hz": "Beats a second", "bpm/10": "Tenths of a beat a minute"}


def standardise_intervals(signal: Signal, draft: Draft) -> None:
    _recognise_ticks(signal, draft.warnings)
    overflowed, stated = intervals.overflows(signal), signal.unit
    signal.samples = intervals.in_milliseconds(signal, draft.warnings)
    signal.unit = "ms"
    if not stated:
        reading = "intervals in seconds or milliseconds"
        draft.guesses.append(Guess((signal.name,), reading, "what is its unit?", "unit", units.TIME_CHOICES))
    if signal.clock_s is None and signal.rate_hz and np.isnan(signal.samples).mean() > 0.5:
        signal.clock_s, signal.rate_hz = np.arange(len(signal.samples)) / signal.rate_hz, None
    if (
        signal.clock_s is None
        and (signal.rate_hz or 0) > 10
        and np.nanmedian(np.abs(np.diff(signal.samples))) > 2
    ):
        signal.rate_hz = None  # A list of beats, given the rate that was meant for a wave beside it.
    kept = _beat_rows(signal, overflowed, draft)
    kept[kept] = ~_repeated(signal, kept, draft.warnings)
    signal.keep(kept)
    clock_s = None if signal.clock_s is None else intervals.in_step(signal.samples, signal.clock_s)
    if intervals.is_resampled(signal.samples, clock_s) if clock_s is not None else signal.rate_hz:
        signal.samples, signal.unit, signal.role = 60_000 / signal.samples, "bpm", ChannelRole.HEART_RATE
        signal.times_s = None if signal.rate_hz else clock_s
        draft.warnings.append(
            f"“{signal.name}” holds RR intervals sampled at a steady rate, not one for each beat, "
            "and was turned into heart rate."
        )
        return
    if missing := int(np.isnan(signal.samples).sum()):
        draft.warnings.append(
            f"{missing} of {len(signal.samples)} intervals are missing or unusable and left out."
        )
    if signal.times_s is None or clock_s is not None:
        signal.rate_hz, signal.times_s = None, intervals.beat_times_s(signal.samples, clock_s)
    if clock_s is not None and len(clock_s) > 1:
        counted_s, elapsed_s = float(np.ptp(signal.times_s)), float(np.ptp(clock_s))
        packet_s = float(np.percentile(np.diff(clock_s), 99, method="lower"))
        draft.warnings += _interval_clock.disagreement(signal.name, counted_s, elapsed_s, packet_s)
    signal.row_times_s = np.r_[0, signal.times_s][np.cumsum(kept)]
    if clock_s is not None and _sets_the_time_axis(signal, draft.signals):
        draft.start_earlier(intervals.lead_s(signal.samples, clock_s))
    if signal.rejected is not None and len(signal.rejected) == len(signal.samples):
        signal.samples[signal.rejected] = np.nan


def _recognise_ticks(signal: Signal, warnings: list[str]) -> None:
    if (
        not signal.unit
        and signal.clock_s is not None
        and _interval_clock.are_ticks(signal.samples, signal.clock_s)
    ):
        signal.unit = f"s/{_interval_clock.BLUETOOTH_HZ}"
        warnings.append(
            f"“{signal.name}” has no unit and was read in ticks of 1/1024 s, as chest straps count, "
            "since only that fits the file's clock (--unit changes that)."
        )


def _repeated(signal: Signal, rows: Bools, warnings: list[str]) -> Bools:
    """Which of the `rows` repeat a packet."""
    if signal.clock_s is None:
        return np.zeros(rows.sum(), bool)
    repeated = _interval_clock.repeated_rows(signal.samples[rows], signal.clock_s[rows])
    if repeated.any():
        warnings.append(
            f"Rows that repeat earlier intervals in “{signal.name}”, and for which the file's clock has no time, "
            f"were skipped: {repeated.sum():,} of {len(repeated):,}."
        )
    return repeated


def _sets_the_time_axis(signal: Signal, signals: list[Signal]) -> bool:
    """Whether this is the first list of intervals in a file without an ECG, which sets the time axis."""
    has_ecg = any(other.rate_hz and other.role == ChannelRole.ECG for other in signals)
    return not has_ecg and signal is next(other for other in signals if other.role == ChannelRole.RR)


def _beat_rows(signal: Signal, overflowed: Bools, draft: Draft) -> Bools:
    """Which rows stand for a beat.

    An empty row may be a lost interval, which takes its time, or no beat at all, which takes none.
    """
    if signal.clock_s is None and (signal.rate_hz or signal.times_s is not None):
        signal.samples[overflowed] = np.nan
        return np.ones(len(overflowed), bool)
    if overflowed.any():
        first = int(np.argmax(overflowed))
        where = f"at position {first + 1}" if signal.lines is None else f"on line {signal.lines[first]}"
        draft.warnings.append(
            f"Values that come from an overflowing counter are no intervals and were skipped: "
            f"{overflowed.sum():,}, the first {where}."
        )
    empty = np.isnan(signal.samples)
    if signal.clock_s is None:
        idle = empty & _rows_of_other_measures(signal, draft.signals)
    else:
        idle = intervals.rows_without_beats(np.where(overflowed, 0, signal.samples), signal.clock_s)
    if idle.any():
        draft.warnings.append(
            f"Rows with no interval in “{signal.name}” are no beats and were skipped: {idle.sum():,} of {len(idle):,}."
        )
    return ~(idle | overflowed)


def _rows_of_other_measures(signal: Signal, signals: list[Signal]) -> Bools:
    """Rows below the end of the column, and those filled in a column that the beats leave empty."""
    beats = ~np.isnan(signal.samples)
    rows = np.zeros(len(beats), bool)
    for other in signals:
        if other is not signal and len(other.samples) == len(beats):
            filled = ~np.isnan(other.samples)
            rows |= filled & (filled[beats].mean() < 0.5)
            rows[np.flatnonzero(beats)[-1] + 1 :] = True
    return rows


def standardise_heart_rate(signal: Signal, warnings: list[str]) -> None:
    if signal.unit in ("ms", "s") or signal.unit.startswith("s/"):
        raise InputError(
            f"A heart rate cannot be in {signal.unit}; give “{signal.name}” the role rr, or the unit bpm."
        )
    factor = units.bpm_per(signal.unit) if signal.unit else 1.0
    if factor is None:
        _check_remark(signal, warnings)
    elif factor != 1:
        signal.samples = np.round(signal.samples * factor, 9)
    signal.unit = "bpm"
    if zeros := int((signal.samples == 0).sum()):
        signal.samples = np.where(signal.samples == 0, np.nan, signal.samples)
        warnings.append(f"{zeros} zeros in “{signal.name}” mean no reading and are left out.")


def _check_remark(signal: Signal, warnings: list[str]) -> None:
    """Read a heart rate of unknown unit in bpm with a warning, or ask if that is doubtful.

    The brackets of "HR (chest strap)" hold no unit, but those of "HR (beats/10 s)" do.
    """
    low, high = HEART_RATE_RANGE_BPM
    if re.search(r"[/*%^]|\bper\b|\bx ?\d|\d ?x\b", signal.unit) or not low <= typical(signal) <= high:
        raise AmbiguousInput(
            f"“{signal.name}” is in “{signal.unit}”, which is no known unit of heart rate: what is its unit?",
            "unit",
            _RATE_CHOICES,
        )
    warnings.append(
        f"“{signal.unit}” is no known unit, and “{signal.name}” was read in bpm from its size (--unit changes that)."
    )
