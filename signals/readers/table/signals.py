"""From a table's columns to signals, each with its rate or its times."""

from dataclasses import replace

import numpy as np

from signals.errors import InputError
from signals.readers import content, hints, limits, names, units
from signals.readers.draft import Draft, Guess, Signal, typical
from signals.readers.options import ReadOptions
from signals.readers.table import (
    _arrivals,
    _wall_clock,
    beat_times,
    groups,
    stated_rate,
    stated_units,
    time_column,
)
from signals.readers.table.cells import restore_thousands
from signals.readers.table.columns import Column, Table
from signals.readers.table.time_axis import EvenAxis, even_axis, exact_rate_hz, rate_warnings
from signals.recording import ChannelRole, Marker

_SLOWEST_WAVE_STEP_S = 0.1
# Loggers work the time of each interval back from its packet's arrival, so it may step backwards.
_ARRIVAL_JITTER_S = 5


def draft_of(table: Table, format_name: str, options: ReadOptions) -> Draft:
    draft = Draft(format_name, [], list(table.warnings))
    for position, column in enumerate(table.columns):
        if names.is_time(column.name) or (position == 0 and not column.name and len(table.columns) > 1):
            time_column.unwrap_counter(column, draft.warnings)
    stated_units.apply(table)
    # Beside a column of labels, one column may hold signals of different sizes.
    for column in () if any(column.labels for column in table.columns) else table.columns:
        if column.unit != "s" and not time_column.is_time(column) and restore_thousands(column.values):
            draft.warnings.append("Values such as 1.024 among whole numbers were read as 1024.")
    add_tables(draft, groups.parts_of(table, options), options)
    return draft


def add_tables(draft: Draft, tables: list[Table], options: ReadOptions) -> None:
    """Add tables that have one time column at most, all on the same clock. The first has the events."""
    parts = [_Part(table, options, draft) for table in tables]
    first_s = min((part.start_s for part in parts if part.start_s is not None), default=0.0)
    for part, table in zip(parts, tables, strict=True):
        delay_s = 0 if part.start_s is None else part.start_s - first_s
        part.delay(delay_s)
        draft.signals += part.signals
        if draft.time_of_day_s is None and (first_row_s := _wall_clock.first_row_s(table, part.start_s)):
            draft.time_of_day_s = first_row_s - delay_s
    parts[0].add_events(first_s)


class _Part:
    """The signals that share one time column, or lack one."""

    def __init__(self, table: Table, options: ReadOptions, draft: Draft) -> None:
        self._table, self._options, self._draft, self._warnings = table, options, draft, draft.warnings
        self.start_s: float | None = None
        self._clock: tuple[Column, float] | None = None
        time, columns = time_column.part_time(table)
        if (
            time is None
            and len(columns) == 1
            and not options.role
            and beat_times.could_be_beat_times(columns[0])
        ):
            time, columns = columns[0], []
        columns = [c for c in columns if not (stated_rate.is_rate_column(c) or names.is_position(c.name))]
        draft.time_names += [time.name] if time else []
        if not columns:
            draft.times_took_the_unit = True
            self.signals = [beat_times.intervals_between(time, table, options, self._warnings)]
            return
        self.signals = [
            Signal(c.name or ("Values" if len(columns) == 1 else f"Column {number}"), c.values, c.unit)
            for number, c in enumerate(columns, 1)
        ]
        for signal in self.signals:
            signal.lines = table.lines
        self._time(time)

    def add_events(self, first_s: float) -> None:
        rows = np.searchsorted(self._table.lines, [event.line for event in self._table.events])
        for row, event in zip(rows.tolist(), self._table.events, strict=True):
            if self._clock is None or self.start_s is None:
                self._draft.row_events.append((row, event.text))
                continue
            time, seconds = self._clock
            value = time.values[max(0, row - 1)] if np.isnan(event.time) else event.time
            time_s = value * seconds - first_s
            time_s += 86400 * (time.is_clock and time_s < -3600)  # Past midnight.
            if np.isfinite(time_s):
                self._draft.markers.append(Marker(round(max(0.0, float(time_s)), 6), event.text))

    def delay(self, delay_s: float) -> None:
        """Keep the signals in step with those of a part that starts earlier."""
        for signal in self.signals if delay_s else ():
            if signal.rate_hz:
                limits.check_padding(delay_s * signal.rate_hz, len(signal.samples))
                signal.samples = np.r_[np.full(round(delay_s * signal.rate_hz), np.nan), signal.samples]
                signal.clock_s = None
            elif signal.times_s is not None:
                signal.times_s = signal.clock_s = signal.times_s + delay_s

    def _role(self, signal: Signal) -> ChannelRole | None:
        options = self._options
        by_name = {name.casefold(): role for name, role in options.roles.items()}
        told = by_name.get(signal.name.casefold()) or (options.role if len(self.signals) == 1 else None)
        named = names.role_by_name(signal.name, signal.unit)
        if named in hints.WAVE_ROLES and hints.is_beside_series(signal, self.signals):
            # It may be a summary of the wave, which must not decide how fast the rows come.
            is_wave = content.is_smooth(signal.samples, 0.2) or content.beating_role(signal.samples, None)
            named = named if is_wave else ChannelRole.OTHER
        if named == ChannelRole.RR and hints.may_be_a_wave(signal):
            named = None  # In German, RR is also the blood pressure.
        if signal in hints.light_levels(self.signals):
            named = ChannelRole.PPG
        return ChannelRole(told) if told else named or (ChannelRole(options.role) if options.role else None)

    def _time(self, time: Column | None) -> None:
        stated_hz = stated_rate.stated_rate_hz(self._table)
        try:
            if time is not None and len(time.values) > 1:
                self._apply_times(time, stated_hz)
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
            if stated_hz and units.is_count(signal.unit) and self._role(signal) == ChannelRole.RR:
                signal.unit = f"s/{stated_hz:.10g}"
            if signal.rate_hz is None and signal.clock_s is None and self._role(signal) != ChannelRole.RR:
                signal.rate_hz = own_hz or stated_hz
        if time is None and self._options.rate_hz is None:
            self._time_rates_by_beat()

    def _refuse_unread_times(self) -> None:
        """Refuse a table whose column of times cannot be read.

        Heart rates must not be taken as 2 Hz merely because their times are written oddly.
        """
        unread = [name for name in self._table.headings if names.is_time(name) and not names.known_unit(name)]
        if unread and all(self._role(signal) != ChannelRole.RR for signal in self.signals):
            raise time_column.no_rate(f"The column “{unread[0]}” holds no times that can be read")

    def _unit(
        self, time: Column, roles: list[tuple[Signal, ChannelRole | None]], stated_hz: float | None
    ) -> str | None:
        ticks = names.known_unit(self._options.unit or "") or ""
        if ticks.startswith("s/") and not any(role in (ChannelRole.RR, None) for _, role in roles):
            self._draft.times_took_the_unit = True  # Nothing else here could be in ticks.
            time = replace(time, unit=ticks)
        if unit := time_column.stated_unit(time, self._options, stated_hz):
            return unit
        has_wave = any(role in hints.WAVE_ROLES for _, role in roles)
        step = float(np.median(np.diff(time.values)))
        if stated_hz and has_wave and step > 0 and not time_column.counts_rows(time):
            per_second = step * stated_hz
            usual = (
                unit for unit in ("s", "ms", "us", "ns") if 0.7 < per_second * units.SECONDS_PER[unit] < 1.4
            )
            if unit := next(usual, None):
                return unit
        unit = time_column.guessed_unit(time, roles, self._warnings)
        timed = tuple(signal.name for signal, role in roles if role != ChannelRole.RR)
        if unit and not any(role == ChannelRole.RR for _, role in roles):
            choices = units.CLOCK_CHOICES
            self._draft.guesses.append(
                Guess(
                    timed, f"having times in {unit}", "what is the unit of the times?", "time_unit", choices
                )
            )
        return unit

    def _apply_times(self, time: Column, stated_hz: float | None) -> None:
        roles = [(signal, self._role(signal)) for signal in self.signals]
        unit = self._unit(time, roles, stated_hz)
        if unit is None:
            return
        has_intervals = any(role == ChannelRole.RR for _, role in roles)
        steady = self._steady_axis(time, unit, has_intervals)
        are_arrivals = has_intervals or self._table.stream_hz is not None
        jitter_s = np.inf if steady else _ARRIVAL_JITTER_S if are_arrivals else 0
        times_s, rows = time_column.elapsed_s(time, unit, self._table, jitter_s)
        if untimed := len(time.values) - len(rows):
            self._warnings.append(f"Rows without a time were left out: {untimed:,} of {len(time.values):,}.")
        is_wave = (
            times_s[-1] / (len(times_s) - 1) < _SLOWEST_WAVE_STEP_S or np.median(np.diff(times_s)) < 0.05
        )
        for signal, role in roles:
            if role == ChannelRole.ECG and not is_wave and not self._is_no_wave(signal):
                raise _too_slow_for_an_ecg(signal)
        uneven = not is_wave and exact_rate_hz(times_s) is None
        is_sampled = not uneven or np.mean(np.diff(times_s) == 0) >= 0.3
        axis = steady or (even_axis(times_s, len(roles)) if is_sampled else None)
        self._clock = time, time_column.seconds_in(unit)
        self.start_s = time.values[rows[0]] * time_column.seconds_in(unit)
        for signal, role in roles:
            signal.keep(rows)
            signal.clock_s = times_s
            sparse = role == ChannelRole.HEART_RATE and np.isnan(signal.samples).mean() > 0.5
            if axis is None or role == ChannelRole.RR or sparse:
                kept = ~np.isnan(signal.samples) if sparse else slice(None)
                signal.samples, signal.times_s = signal.samples[kept], times_s[kept]
            else:
                signal.samples, signal.rate_hz = axis.place(signal.samples), axis.rate_hz
                signal.clock_s = times_s if len(signal.samples) == len(times_s) else None
        if axis and any(signal.rate_hz for signal in self.signals):
            self._warnings += [axis.warning] if axis.warning else []
            self._warnings += (
                rate_warnings(stated_hz or self._table.stream_hz, axis.rate_hz)
                if is_wave and not self._options.rate_hz
                else []
            )

    def _steady_axis(self, time: Column, unit: str, has_intervals: bool) -> EvenAxis | None:
        """An even axis for stamps that cannot be the times of sampling, or None.

        Those are the stamps of a stream, those in packets, and those that step back.
        """
        stamps_s, _ = time_column.stamps_s(time, unit)
        if len(stamps_s) < 3 or (has_intervals and len(self.signals) == 1):
            return None
        is_wave = 0 < np.ptp(stamps_s) < _SLOWEST_WAVE_STEP_S * len(stamps_s)
        are_arrivals = self._table.stream_hz or (
            is_wave and ((np.diff(stamps_s) < 0).any() or _arrivals.come_in_packets(stamps_s))
        )
        return _arrivals.steady_axis(stamps_s, len(self.signals)) if are_arrivals else None

    def _is_no_wave(self, signal: Signal) -> bool:
        """Whether a slow column called ECG is settled: by the user, or by the heart rate beside it."""
        if self._options.role in (ChannelRole.HEART_RATE, ChannelRole.RR):
            return True
        beside = hints.is_beside_series(signal, self.signals)
        return beside and content.beating_role(signal.samples, None) != ChannelRole.ECG

    def _time_rates_by_beat(self) -> None:
        """Time heart rates that stand beside a column of beat numbers, so that each lasts one beat."""
        roles = [self._role(signal) for signal in self.signals]
        numbered = any(names.is_index(c.name) and "beat" in c.name.lower() for c in self._table.columns)
        if numbered and ChannelRole.HEART_RATE in roles and ChannelRole.RR not in roles:
            rates_bpm = self.signals[roles.index(ChannelRole.HEART_RATE)].samples
            times_s = np.cumsum(60 / np.where(rates_bpm > 0, rates_bpm, 60))
            for signal in self.signals:
                signal.times_s = times_s


def _too_slow_for_an_ecg(signal: Signal) -> InputError:
    low, high = np.nanpercentile(np.where(signal.samples == 0, typical(signal), signal.samples), [1, 99])
    sizes = {
        "heart_rate": ("a heart rate", content.HEART_RATE_RANGE_BPM),
        "rr": ("intervals", content.RR_RANGE_MS),
    }
    is_wave = len(signal.samples) >= 2000 and content.beating_role(signal.samples, None) == ChannelRole.ECG
    for role, (noun, (least, most)) in sizes.items():
        if least <= low and high <= most and not is_wave:
            return InputError(
                f"“{signal.name}” is too slow for an ECG and looks like {noun}; "
                f"correct its role (--role {role}), or its sampling rate (--rate-hz) if it is an ECG."
            )
    return time_column.no_rate(
        f"The times put the ECG at under {hints.SLOWEST_WAVE_HZ} Hz, so they may count samples"
    )
