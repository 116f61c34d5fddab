"""Which column of a table is the time, in what unit, and the seconds that it counts."""

from collections.abc import Sequence

import numpy as np

from signals.arrays import Floats, Ints
from signals.errors import AmbiguousInput, InputError
from signals.readers import content, limits, names
from signals.readers.draft import Signal
from signals.readers.options import SECONDS_PER, ReadOptions
from signals.readers.table import clock
from signals.readers.table.columns import Column, Table
from signals.recording import Role

_FAST_ROLES = (Role.ECG, Role.PPG, Role.ICG, Role.PRESSURE)
_EPOCH_UNITS = ((1e17, "ns"), (1e14, "us"), (1e11, "ms"), (1e8, "s"))
_SHORTEST_WAVE_MS = 1500
_FASTEST_CHANGE_BPM_PER_S = 20


def part_time(table: Table) -> tuple[Column | None, list[Column]]:
    """The best time column, and the columns that are signals."""
    numeric = [column for column in table.columns if column.labels is None]
    times = list(filter(is_time, numeric))
    columns = [c for c in numeric if c not in times and not names.is_identity(c.name)]
    if not columns and (listed := next(filter(_holds_intervals, times), None)):
        times.remove(listed)
        return max(times, key=_merit, default=None), [Column("RR", listed.unit, listed.values)]
    first = numeric[0]
    unexplained = first in columns and names.is_generic(first.name) and not names.is_index(first.name)
    if len(columns) > 1 and not times and unexplained and rises(first.values):
        saved_index = not first.name and columns[1].name and counts_rows(first)
        times, columns = [] if saved_index else [first], columns[1:]
    columns = [c for c in columns if not ((names.is_index(c.name) or not c.name) and _is_counter(c, columns))]
    return max(times, key=_merit, default=None), columns


def is_time(column: Column) -> bool:
    """A column called only "ms", or "ECG time", holds times if it rises and a signal if not."""
    doubtful = names.known_unit(column.name) or not names.is_time(column.name)
    mentioned = names.is_time(column.name) or names.mentions_time(column.name)
    return column.is_clock or (mentioned and (not doubtful or rises(column.values)))


def _holds_intervals(column: Column) -> bool:
    """Some apps head the time between beats "time". It has the size of an interval, and often falls."""
    values = column.values[~np.isnan(column.values)]
    if column.is_clock or len(values) < 8 or not 0.2 < np.mean(np.diff(values) < 0) < 0.8:
        return False
    low, high = content.RR_RANGE_MS
    return any(np.mean((ms >= low) & (ms <= high)) > 0.95 for ms in (values, 1000 * values))


def _merit(column: Column) -> tuple[bool, bool, bool]:
    """A device's own count of seconds is finer than the clock of the phone or computer that logged it."""
    ordered = rises(_counted(column)) or rises(-column.values)
    return ordered, ordered and column.unit in SECONDS_PER and not column.is_clock, column.is_clock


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


def elapsed_s(time: Column, unit: str, table: Table, jitter_s: float = 0) -> tuple[Floats, Ints]:
    """Seconds since the first row, and the rows that have a time, oldest first."""
    rows = np.flatnonzero(~np.isnan(time.values))
    if len(rows) > 2 and (rises(-time.values) or (time.is_clock and _falls_past_midnight(time.values[rows]))):
        rows = rows[::-1]
    values = clock.unwrapped(time.values[rows]) if time.is_clock else time.values[rows]
    times_s = np.round((values - values[0]) * SECONDS_PER[unit], 6)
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


def _falls_past_midnight(clock_s: Floats) -> bool:
    return bool(np.median(np.diff(clock_s)) < 0) and rises(clock.unwrapped(clock_s[::-1]))


def stated_unit(time: Column, options: ReadOptions) -> str | None:
    if time.is_clock:
        return "s"
    if options.time_unit or time.unit in SECONDS_PER:
        return options.time_unit or time.unit
    return next((unit for least, unit in _EPOCH_UNITS if _counted(time)[0] > least), None)


def guessed_unit(
    time: Column, signals: Sequence[tuple[Signal, Role | None]], warnings: list[str]
) -> str | None:
    """The unit of times that state none, or None if they only number the beats."""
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


def _is_fast(signal: Signal, role: Role | None, rate_hz: float) -> bool:
    if role is not None:
        return role in _FAST_ROLES and (role != Role.PRESSURE or len(signal.samples) > 300)
    beating = content.beating_role(signal.samples, rate_hz)
    return beating is not None and bool(np.nanmin(signal.samples) < 20 or content.is_smooth(signal.samples))


def _is_too_hasty(signal: Signal, role: Role | None, step_s: float) -> bool:
    """Whether this is a heart rate that would change faster than any heart does."""
    values = signal.samples[np.isfinite(signal.samples)]
    low, high = content.HEART_RATE_RANGE_BPM
    if role not in (None, Role.HEART_RATE) or len(values) < 2 or not low <= np.median(values) <= high:
        return False
    if role is None and content.beating_role(signal.samples, 1 / step_s):
        return False
    return bool(np.abs(np.diff(values)).mean() / step_s > _FASTEST_CHANGE_BPM_PER_S)
