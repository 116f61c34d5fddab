"""Which column of a table is the time, in what unit, and the seconds that it counts."""

from collections.abc import Sequence

import numpy as np

from signals.arrays import Floats, Ints
from signals.errors import AmbiguousInput, InputError
from signals.readers import content, hints, limits, names, units
from signals.readers.draft import Signal
from signals.readers.options import ReadOptions
from signals.readers.table import clock
from signals.readers.table.columns import Column, Table
from signals.recording import ChannelRole

_FAST_ROLES = (ChannelRole.ECG, ChannelRole.PPG, ChannelRole.ICG, ChannelRole.PRESSURE)
_EPOCH_UNITS = ((1e17, "ns"), (1e14, "us"), (1e11, "ms"), (1e8, "s"))
_SHORTEST_WAVE_MS = 1500
_FASTEST_CHANGE_BPM_PER_S = 20
# Days since 1900 as spreadsheets count them, and since the year 0 as MATLAB does: about 1955 to 2100.
_SERIAL_DATES = ((20_000, 73_000), (714_000, 767_000))


def part_time(table: Table) -> tuple[Column | None, list[Column]]:
    """The best time column, and the columns that are signals."""
    numeric = [column for column in table.columns if column.labels is None]
    times = list(filter(is_time, numeric))
    columns = [c for c in numeric if c not in times and not names.is_identity(c.name)]
    if not columns and (listed := next(filter(_holds_intervals, times), None)):
        times.remove(listed)
        return max(times, key=_merit, default=None), [Column("RR", listed.unit, listed.values)]
    if len(columns) > 1 and not times and (unix := next(filter(_is_unix_time, columns), None)):
        times, columns = [unix], [column for column in columns if column is not unix]
    first = numeric[0]
    unexplained = first in columns and names.is_generic(first.name) and not names.is_index(first.name)
    if len(columns) > 1 and not times and unexplained and rises(first.values):
        saved_index = not first.name and columns[1].name and counts_rows(first)
        times, columns = [] if saved_index else [first], columns[1:]
    if len(columns) > 1 and not times and (ticking := next(filter(_ticks_like_a_clock, columns), None)):
        times, columns = [ticking], [column for column in columns if column is not ticking]
    columns = [c for c in columns if not ((names.is_index(c.name) or not c.name) and _is_counter(c, columns))]
    return max(times, key=_merit, default=None), columns


def is_time(column: Column) -> bool:
    """Whether the column holds times.

    A column called only "ms", or "ECG time", holds times if it rises and a signal if not.
    """
    doubtful = names.known_unit(column.name) or not names.is_time(column.name)
    mentioned = names.is_time(column.name) or names.mentions_time(column.name)
    return column.is_clock or (mentioned and (not doubtful or rises(column.values)))


def _is_unix_time(column: Column) -> bool:
    """Whether a column that its name does not explain counts from a date between 2001 and 2065."""
    values = column.values[~np.isnan(column.values)]
    if names.role_by_name(column.name, column.unit) or len(values) < 3 or counts_rows(column):
        return False
    is_dated = any(values.min() / scale > 1e9 and values.max() / scale < 3e9 for scale in (1, 1e3, 1e6, 1e9))
    return bool(is_dated and values[-1] > values[0] and np.mean(np.diff(values) >= 0) > 0.9)


def _ticks_like_a_clock(column: Column) -> bool:
    """Whether a column rises as times do, in a unit of time or by even fractions, whatever it is called."""
    if len(column.values) < 20 or names.role_by_name(column.name, column.unit) or not rises(column.values):
        return False
    steps = np.diff(column.values)
    is_even = np.ptp(steps) <= 0.5 * np.median(steps) and not counts_rows(column)
    may_count = names.is_index(column.name) and not (column.values % 1).any()
    return bool(units.seconds_per(column.unit) or (is_even and not column.unit and not may_count))


def unwrap_counter(column: Column, warnings: list[str]) -> None:
    """Carry on counting where a time kept in so many bits starts again from zero."""
    rows = np.flatnonzero(~np.isnan(column.values))
    steps = np.diff(column.values[rows])
    falls = steps < 0
    if column.is_clock or not 0 < falls.sum() < 0.1 * len(steps):
        return
    usual = np.percentile(steps, 90)
    bits = np.ceil(np.log2(np.ptp(column.values[rows])))
    wrapped = steps[falls] + 2**bits
    if bits >= 12 and bits % 4 in (0, 3) and ((wrapped > 0) & (wrapped <= 2.5 * usual)).all():
        column.values[rows[1:]] += 2**bits * np.cumsum(falls)
        warnings.append(f"The time counter overflows in {falls.sum():,} places and was counted on.")


def _holds_intervals(column: Column) -> bool:
    """Whether a column that is headed as times holds intervals.

    Some apps head the time between beats "time". It has the size of an interval, and often falls.
    """
    values = column.values[~np.isnan(column.values)]
    if column.is_clock or len(values) < 8 or not 0.2 < np.mean(np.diff(values) < 0) < 0.8:
        return False
    low, high = content.RR_RANGE_MS
    return any(np.mean((ms >= low) & (ms <= high)) > 0.95 for ms in (values, 1000 * values))


def _merit(column: Column) -> tuple[bool, bool, bool]:
    """A key that is highest for the best time column.

    A device's own count of seconds is finer than the clock of the phone or computer that logged it.
    """
    ordered = rises(_counted(column)) or rises(-column.values)
    return ordered, ordered and bool(units.seconds_per(column.unit)) and not column.is_clock, column.is_clock


def _counted(column: Column) -> Floats:
    values = column.values[~np.isnan(column.values)]
    return clock.unwrapped(values) if column.is_clock else values


def rises(values: Floats) -> bool:
    values = values[~np.isnan(values)]
    return len(values) > 1 and bool((np.diff(values) >= 0).all() and values[-1] > values[0])


def counts_rows(column: Column | None) -> bool:
    return column is not None and not column.is_clock and bool((np.diff(column.values) == 1).all())


def _is_counter(column: Column, columns: list[Column]) -> bool:
    return len(columns) > 1 and len(column.values) > 1 and np.mean(np.diff(column.values) == 1) > 0.9


def no_rate(reason: str) -> AmbiguousInput:
    return AmbiguousInput(f"{reason}: what is the sampling rate, in samples a second?", "rate_hz")


def stamps_s(time: Column, unit: str) -> tuple[Floats, Ints]:
    """Seconds since the first row as they are written, and the rows that have a time, oldest first."""
    rows = oldest_first(time)
    values = clock.unwrapped(time.values[rows]) if time.is_clock else time.values[rows]
    return np.round((values - values[0]) * seconds_in(unit), 6), rows


def elapsed_s(time: Column, unit: str, table: Table, jitter_s: float = 0) -> tuple[Floats, Ints]:
    """The same, never falling. A stamp may step back by `jitter_s`."""
    times_s, rows = stamps_s(time, unit)
    falls = np.flatnonzero(np.diff(times_s) < -jitter_s)
    if len(falls):
        raise InputError(
            f"The time goes backwards at {table.place.lower()} {table.lines[rows[falls[0] + 1]]}; "
            "sort the rows, split the file there, or give the sampling rate (--rate-hz)."
        )
    times_s = np.maximum.accumulate(times_s)
    if times_s[-1] == 0:
        raise no_rate("The times are all the same")
    limits.check_duration(times_s[-1])
    return times_s, rows


def oldest_first(time: Column) -> Ints:
    """The rows that have a time, in the order in which they were recorded."""
    rows = np.flatnonzero(~np.isnan(time.values))
    if len(rows) > 2 and (rises(-time.values) or (time.is_clock and _falls_past_midnight(time.values[rows]))):
        return rows[::-1]
    return rows


def _falls_past_midnight(clock_s: Floats) -> bool:
    return bool(np.median(np.diff(clock_s)) < 0) and rises(clock.unwrapped(clock_s[::-1]))


def seconds_in(unit: str) -> float:
    seconds = units.seconds_per(unit)
    assert seconds is not None
    return seconds


def stated_unit(time: Column, options: ReadOptions, rate_hz: float | None = None) -> str | None:
    """The unit that the user or the heading gives, or that dates have. `rate_hz` is that of ticks or samples."""
    if time.is_clock:
        return "s"
    told = (unit for name, unit in options.units.items() if name.casefold() == time.name.casefold())
    unit = options.time_unit or next(told, None) or time.unit
    if units.seconds_per(unit):
        return unit
    if units.is_count(unit) and rate_hz:
        return f"s/{rate_hz:.10g}"
    if units.is_count(unit) and counts_rows(time):
        raise no_rate(f"The times count {unit}")
    if units.without_remarks(unit):
        raise AmbiguousInput(
            f"The times are in “{unit}”, which is no known unit of time: what is their unit?",
            "time_unit",
            units.CLOCK_CHOICES,
        )
    return "day" if are_serial_dates(_counted(time)) else None


def unit_of_unix_times(time: Column) -> str | None:
    return next((unit for least, unit in _EPOCH_UNITS if _counted(time)[0] > least), None)


def are_serial_dates(values: Floats) -> bool:
    """Whether the values are days as spreadsheets and MATLAB count them.

    Seconds since midnight have the same size, but as days their steps would be odd and long.
    """
    if len(values) < 2 or not any(low < values[0] < high for low, high in _SERIAL_DATES):
        return False
    steps = np.abs(np.diff(values))
    step_s = 86400 * float(np.median(steps) or steps.mean())
    return 0 < step_s < 7 or (step_s < 61 and abs(step_s - 5 * round(step_s / 5)) < 0.5 and step_s > 0)


def guessed_unit(
    time: Column, signals: Sequence[tuple[Signal, ChannelRole | None]], warnings: list[str]
) -> str | None:
    """The unit of times that state none, or None if they only number the beats."""
    if unix := unit_of_unix_times(time):
        return unix
    values = _counted(time)
    steps = np.abs(np.diff(values))
    step = float(np.median(steps) or steps.mean()) if len(steps) else 0
    could_be_ms = 0.2 <= step <= 50 and np.ptp(values) >= _SHORTEST_WAVE_MS
    fast = could_be_ms and any(_is_fast(signal, role, 1000 / step) for signal, role in signals)
    if counts_rows(time) and (fast or not time.name):
        if not fast and not any(3 <= np.nanmedian(signal.samples) <= 250 for signal, _ in signals):
            return None
        raise no_rate("The first column counts 0, 1, 2 and may be sample numbers rather than times")
    if fast or step >= 100:
        warnings.append("The times have no unit and were read as milliseconds (--time-unit changes that).")
        return "ms"
    if step >= 1:
        warnings.append("The times have no unit and were read as seconds (--time-unit changes that).")
    if 0 < step < 0.05 and all(_is_too_hasty(signal, role, step) for signal, role in signals):
        raise AmbiguousInput(
            f"The times rise by only {step:.2g} a row, too little for seconds: what is their unit?",
            "time_unit",
            {
                "min": "Minutes",
                "h": "Hours",
                "day": "Days, as a spreadsheet counts",
                "s": "Seconds after all",
            },
        )
    return "s"


def _is_fast(signal: Signal, role: ChannelRole | None, rate_hz: float) -> bool:
    if role == ChannelRole.HEART_RATE:
        return hints.is_misnamed_wave(signal, rate_hz) and content.is_smooth(signal.samples)
    if role is not None:
        return role in _FAST_ROLES and (role != ChannelRole.PRESSURE or len(signal.samples) > 300)
    beating = content.beating_role(signal.samples, rate_hz)
    return beating is not None and bool(np.nanmin(signal.samples) < 20 or content.is_smooth(signal.samples))


def _is_too_hasty(signal: Signal, role: ChannelRole | None, step_s: float) -> bool:
    """Whether this is a heart rate that would change faster than any heart does."""
    values = signal.samples[np.isfinite(signal.samples)]
    low, high = content.HEART_RATE_RANGE_BPM
    if role not in (None, ChannelRole.HEART_RATE) or len(values) < 2 or not low <= np.median(values) <= high:
        return False
    if role is None and content.beating_role(signal.samples, 1 / step_s):
        return False
    if role is not None and hints.is_misnamed_wave(signal, 1 / step_s) and content.is_smooth(signal.samples):
        return False
    return bool(np.abs(np.diff(values)).mean() / step_s > _FASTEST_CHANGE_BPM_PER_S)
