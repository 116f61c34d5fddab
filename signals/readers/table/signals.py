"""From a table's columns to signals: which column is the time, in what unit, and so at what rate."""

import re

import numpy as np

from signals.arrays import Floats, Ints
from signals.errors import AmbiguousInput, InputError
from signals.readers import content, limits, names
from signals.readers.draft import Draft, Signal
from signals.readers.options import SECONDS_PER, ReadOptions
from signals.readers.table import clock
from signals.readers.table.columns import Column, Table
from signals.readers.table.time_axis import even_axis, exact_rate_hz
from signals.recording import Role

_RATE_ABOVE = re.compile(
    r"(?:sampl\w*[ _]?(?:rate|freq\w*)|\bfs\b|abtastrate)[^\d\n]{0,12}(\d+(?:[.,]\d+)?)\s*(khz)?",
    re.IGNORECASE,
)
_FAST_ROLES = (Role.ECG, Role.PPG, Role.ICG, Role.PRESSURE)
_SLOWEST_WAVE_STEP_S = 0.1
_SLOWEST_ECG_HZ = 10
# Loggers work the time of each interval back from its packet's arrival, so it may step backwards.
_ARRIVAL_JITTER_S = 5
_EPOCH_UNITS = ((1e17, "ns"), (1e14, "us"), (1e11, "ms"), (1e8, "s"))


def draft_of(table: Table, format_name: str, options: ReadOptions) -> Draft:
    time, columns = _part_time(table)
    if not columns:
        return _from_beat_times(time, table, format_name, options)
    alone = len(columns) == 1
    signals = [
        Signal(column.name or ("Values" if alone else f"Column {number}"), column.values, column.unit)
        for number, column in enumerate(columns, 1)
    ]
    draft = Draft(format_name, signals, list(table.warnings))
    stated_hz = _rate_above(table)
    try:
        if time is not None and len(time.values) > 1:
            _apply_times(draft, time, table, options)
    except InputError:
        if options.rate_hz is None and stated_hz is None and not options.rates_hz:
            raise
        if not _counts_rows(time):
            draft.warnings.append("The time column could not be used; the stated sampling rate was.")
    for signal in signals:
        if signal.rate_hz is None and signal.clock_s is None and _role(signal, options) != Role.RR:
            signal.rate_hz = stated_hz
    if time is None and options.rate_hz is None:
        _time_rates_by_beat(draft, table, options)
    return draft


def _role(signal: Signal, options: ReadOptions) -> Role | None:
    told = options.roles.get(signal.name)
    named = names.role_by_name(signal.name, signal.unit)
    return Role(told) if told else named or (Role(options.role) if options.role else None)


def _part_time(table: Table) -> tuple[Column | None, list[Column]]:
    """The best time column, and the columns that are signals."""
    times = [c for c in table.columns if c.is_clock or _is_time_by_name(c)]
    columns = [c for c in table.columns if c not in times and not names.is_identity(c.name)]
    first = table.columns[0]
    unexplained = first in columns and names.is_generic(first.name) and not names.is_index(first.name)
    if len(columns) > 1 and not times and unexplained and _rises(first.values):
        saved_index = not first.name and columns[1].name and _counts_rows(first)
        times, columns = [] if saved_index else [first], columns[1:]
    columns = [c for c in columns if not ((names.is_index(c.name) or not c.name) and _is_counter(c, columns))]
    # A device's own count of seconds is finer than the clock of the phone or computer that logged it.
    best = max(
        times, key=lambda c: (_rises(c.values), c.unit in SECONDS_PER and not c.is_clock), default=None
    )
    return best, columns


def _is_time_by_name(column: Column) -> bool:
    """A column called only "ms" or "s" holds times if it rises, and intervals if not."""
    return names.is_time(column.name) and (not names.known_unit(column.name) or _rises(column.values))


def _rises(values: Floats) -> bool:
    values = values[~np.isnan(values)]
    return len(values) > 1 and bool((np.diff(values) >= 0).all() and values[-1] > values[0])


def _counts_rows(column: Column | None) -> bool:
    return column is not None and not column.is_clock and bool((np.diff(column.values) == 1).all())


def _is_counter(column: Column, columns: list[Column]) -> bool:
    return len(columns) > 1 and len(column.values) > 1 and np.mean(np.diff(column.values) == 1) > 0.9


def _rate_above(table: Table) -> float | None:
    match = _RATE_ABOVE.search("\n".join(table.above))
    return float(match[1].replace(",", ".")) * (1000 if match[2] else 1) if match else None


def _apply_times(draft: Draft, time: Column, table: Table, options: ReadOptions) -> None:
    unit = "s" if time.is_clock else options.time_unit or _time_unit(time, draft, options)
    if unit is None:
        return
    has_intervals = any(_role(signal, options) == Role.RR for signal in draft.signals)
    times_s, rows = _elapsed_s(time, unit, table, _ARRIVAL_JITTER_S if has_intervals else 0)
    is_wave = times_s[-1] / (len(times_s) - 1) < _SLOWEST_WAVE_STEP_S or np.median(np.diff(times_s)) < 0.05
    if not is_wave and any(_role(signal, options) == Role.ECG for signal in draft.signals):
        raise _no_rate(f"The times put the ECG at under {_SLOWEST_ECG_HZ} Hz, so they may count samples")
    uneven = not is_wave and exact_rate_hz(times_s) is None
    axis = None if uneven and np.mean(np.diff(times_s) == 0) < 0.3 else even_axis(times_s, len(draft.signals))
    for signal in draft.signals:
        signal.samples, signal.clock_s = signal.samples[rows], times_s
        role = _role(signal, options)
        sparse = role == Role.HEART_RATE and np.isnan(signal.samples).mean() > 0.5
        if axis is None or role == Role.RR or sparse:
            kept = ~np.isnan(signal.samples) if sparse else slice(None)
            signal.samples, signal.times_s = signal.samples[kept], times_s[kept]
        else:
            signal.samples, signal.rate_hz = axis.place(signal.samples), axis.rate_hz
            signal.clock_s = times_s if len(signal.samples) == len(times_s) else None
    if axis and axis.warning and any(signal.rate_hz for signal in draft.signals):
        draft.warnings.append(axis.warning)


def _elapsed_s(time: Column, unit: str, table: Table, jitter_s: float = 0) -> tuple[Floats, Ints]:
    """Seconds since the first row, and the rows that have a time, oldest first."""
    rows = np.flatnonzero(~np.isnan(time.values))
    if len(rows) > 2 and _rises(-time.values):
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
        raise _no_rate("The times are all the same")
    limits.check_duration(times_s[-1])
    return times_s, rows


def _no_rate(reason: str) -> AmbiguousInput:
    return AmbiguousInput(f"{reason}: what is the sampling rate, in samples a second?", "rate_hz")


def _time_unit(time: Column, draft: Draft, options: ReadOptions) -> str | None:
    """The unit of a column of numbers, or None if it only numbers the beats."""
    if time.unit in SECONDS_PER:
        return time.unit
    values = time.values[~np.isnan(time.values)]
    if unit := next((unit for least, unit in _EPOCH_UNITS if values[0] > least), None):
        return unit
    steps = np.abs(np.diff(values))
    step = float(np.median(steps) or steps.mean()) if len(steps) else 0
    fast = 0.2 <= step <= 50 and any(_is_fast(signal, 1000 / step, options) for signal in draft.signals)
    if _counts_rows(time) and (fast or not time.name):
        if not fast and all(
            np.nanmedian(s.samples) > 250 or np.nanmedian(s.samples) < 3 for s in draft.signals
        ):
            return None
        raise _no_rate("The first column counts 0, 1, 2 and may be sample numbers rather than times")
    if fast or step >= 100:
        draft.warnings.append(
            "The times have no unit and were read as milliseconds (--time-unit changes that)."
        )
        return "ms"
    if step >= 1:
        draft.warnings.append("The times have no unit and were read as seconds (--time-unit changes that).")
    return "s"


def _is_fast(signal: Signal, rate_hz: float, options: ReadOptions) -> bool:
    role = _role(signal, options)
    if role is not None:
        return role in _FAST_ROLES and (role != Role.PRESSURE or len(signal.samples) > 300)
    return content.beating_role(signal.samples, rate_hz) is not None and np.nanmin(signal.samples) < 20


def _time_rates_by_beat(draft: Draft, table: Table, options: ReadOptions) -> None:
    """Beside a column of beat numbers, each heart rate lasts one beat."""
    roles = [_role(signal, options) for signal in draft.signals]
    numbered = any(names.is_index(c.name) and "beat" in c.name.lower() for c in table.columns)
    if numbered and Role.HEART_RATE in roles and Role.RR not in roles:
        rates_bpm = draft.signals[roles.index(Role.HEART_RATE)].samples
        times_s = np.cumsum(60 / np.where(rates_bpm > 0, rates_bpm, 60))
        for signal in draft.signals:
            signal.times_s = times_s


def _from_beat_times(time: Column | None, table: Table, format_name: str, options: ReadOptions) -> Draft:
    """Times alone are the times of beats, if they are spaced like them."""
    if time is not None and len(time.values) > 2:
        in_ms = np.median(np.diff(time.values)) > 100
        unit = options.time_unit or (time.unit if time.unit in SECONDS_PER else "ms" if in_ms else "s")
        rr_ms = 1000 * np.diff(_elapsed_s(time, "s" if time.is_clock else unit, table)[0])
        if content.RR_RANGE_MS[0] <= np.median(rr_ms) <= content.RR_RANGE_MS[1] and np.ptp(rr_ms) > 1:
            warning = "The table holds only times, which were read as the times of heartbeats."
            return Draft(format_name, [Signal("RR", rr_ms, "ms", role=Role.RR)], [*table.warnings, warning])
    raise InputError("The table holds times but no signal; add a column of heart rate, RR intervals or ECG.")
