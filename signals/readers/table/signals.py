"""From a table's columns to signals, each with its rate or its times."""

import numpy as np

from signals.errors import InputError
from signals.readers import content, limits, names
from signals.readers.draft import Draft, Signal
from signals.readers.options import SECONDS_PER, ReadOptions
from signals.readers.table import beat_times, groups, stated_rate, time_column
from signals.readers.table.columns import Column, Table
from signals.readers.table.time_axis import even_axis, exact_rate_hz
from signals.recording import Role

_SLOWEST_WAVE_STEP_S = 0.1
_SLOWEST_ECG_HZ = 10
# Loggers work the time of each interval back from its packet's arrival, so it may step backwards.
_ARRIVAL_JITTER_S = 5


def draft_of(table: Table, format_name: str, options: ReadOptions) -> Draft:
    draft = Draft(format_name, [], list(table.warnings))
    parts = [_Part(part, options, draft.warnings) for part in groups.parts_of(table, options)]
    first_s = min(part.start_s for part in parts)
    for part in parts:
        part.delay(part.start_s - first_s)
        draft.signals += part.signals
    return draft


class _Part:
    """The signals that share one time column, or lack one."""

    def __init__(self, table: Table, options: ReadOptions, warnings: list[str]) -> None:
        self._table, self._options, self._warnings = table, options, warnings
        self.start_s = 0.0
        time, columns = time_column.part_time(table)
        if (
            time is None
            and len(columns) == 1
            and not options.role
            and beat_times.could_be_beat_times(columns[0])
        ):
            time, columns = columns[0], []
        columns = [column for column in columns if not stated_rate.is_rate_column(column)]
        if not columns:
            self.signals = [beat_times.intervals_between(time, table, options, warnings)]
            return
        self.signals = [
            Signal(c.name or ("Values" if len(columns) == 1 else f"Column {number}"), c.values, c.unit)
            for number, c in enumerate(columns, 1)
        ]
        self._time(time)

    def delay(self, delay_s: float) -> None:
        """Keep the signals in step with those of a part that starts earlier."""
        for signal in self.signals if delay_s else ():
            if signal.rate_hz:
                limits.check_padding(delay_s * signal.rate_hz, len(signal.samples))
                signal.samples = np.r_[np.full(round(delay_s * signal.rate_hz), np.nan), signal.samples]
                signal.clock_s = None
            elif signal.times_s is not None:
                signal.times_s = signal.clock_s = signal.times_s + delay_s

    def _role(self, signal: Signal) -> Role | None:
        options = self._options
        told = options.roles.get(signal.name) or (options.role if len(self.signals) == 1 else None)
        named = names.role_by_name(signal.name, signal.unit)
        return Role(told) if told else named or (Role(options.role) if options.role else None)

    def _time(self, time: Column | None) -> None:
        stated_hz = stated_rate.stated_rate_hz(self._table)
        try:
            if time is not None and len(time.values) > 1:
                self._apply_times(time)
            elif time is None:
                self._refuse_unread_times()
        except InputError:
            if self._options.rate_hz is None and stated_hz is None and not self._options.rates_hz:
                raise
            if not time_column.counts_rows(time):
                self._warnings.append("The time column could not be used; the stated sampling rate was.")
        for signal in self.signals:
            own_hz = stated_rate.rate_in_unit_hz(signal.unit)
            signal.unit = "" if own_hz else signal.unit
            if signal.rate_hz is None and signal.clock_s is None and self._role(signal) != Role.RR:
                signal.rate_hz = own_hz or stated_hz
        if time is None and self._options.rate_hz is None:
            self._time_rates_by_beat()

    def _refuse_unread_times(self) -> None:
        """Heart rates must not be taken as 2 Hz merely because their times are written oddly."""
        unread = [name for name in self._table.headings if names.is_time(name) and not names.known_unit(name)]
        if unread and all(self._role(signal) != Role.RR for signal in self.signals):
            raise time_column.no_rate(f"The column “{unread[0]}” holds no times that can be read")

    def _apply_times(self, time: Column) -> None:
        roles = [(signal, self._role(signal)) for signal in self.signals]
        unit = time_column.stated_unit(time, self._options) or time_column.guessed_unit(
            time, roles, self._warnings
        )
        if unit is None:
            return
        has_intervals = any(role == Role.RR for _, role in roles)
        times_s, rows = time_column.elapsed_s(
            time, unit, self._table, _ARRIVAL_JITTER_S if has_intervals else 0
        )
        if untimed := len(time.values) - len(rows):
            self._warnings.append(f"Rows without a time were left out: {untimed:,} of {len(time.values):,}.")
        is_wave = (
            times_s[-1] / (len(times_s) - 1) < _SLOWEST_WAVE_STEP_S or np.median(np.diff(times_s)) < 0.05
        )
        for signal, role in roles:
            if role == Role.ECG and not is_wave:
                raise _too_slow_for_an_ecg(signal)
        uneven = not is_wave and exact_rate_hz(times_s) is None
        axis = None if uneven and np.mean(np.diff(times_s) == 0) < 0.3 else even_axis(times_s, len(roles))
        self.start_s = time.values[rows[0]] * SECONDS_PER[unit]
        for signal, role in roles:
            signal.samples, signal.clock_s = signal.samples[rows], times_s
            sparse = role == Role.HEART_RATE and np.isnan(signal.samples).mean() > 0.5
            if axis is None or role == Role.RR or sparse:
                kept = ~np.isnan(signal.samples) if sparse else slice(None)
                signal.samples, signal.times_s = signal.samples[kept], times_s[kept]
            else:
                signal.samples, signal.rate_hz = axis.place(signal.samples), axis.rate_hz
                signal.clock_s = times_s if len(signal.samples) == len(times_s) else None
        if axis and axis.warning and any(signal.rate_hz for signal in self.signals):
            self._warnings.append(axis.warning)

    def _time_rates_by_beat(self) -> None:
        """Beside a column of beat numbers, each heart rate lasts one beat."""
        roles = [self._role(signal) for signal in self.signals]
        numbered = any(names.is_index(c.name) and "beat" in c.name.lower() for c in self._table.columns)
        if numbered and Role.HEART_RATE in roles and Role.RR not in roles:
            rates_bpm = self.signals[roles.index(Role.HEART_RATE)].samples
            times_s = np.cumsum(60 / np.where(rates_bpm > 0, rates_bpm, 60))
            for signal in self.signals:
                signal.times_s = times_s


def _too_slow_for_an_ecg(signal: Signal) -> InputError:
    low, high = content.HEART_RATE_RANGE_BPM
    if low <= np.nanmin(signal.samples) and np.nanmax(signal.samples) <= high and len(signal.samples) < 2000:
        return InputError(
            f"“{signal.name}” is too slow for an ECG and looks like a heart rate; "
            "correct its role (--role heart_rate) or its sampling rate (--rate-hz)."
        )
    return time_column.no_rate(
        f"The times put the ECG at under {_SLOWEST_ECG_HZ} Hz, so they may count samples"
    )
