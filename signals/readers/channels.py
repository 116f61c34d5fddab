"""From a format's draft to a `Recording`: the user's corrections, roles, standard units and the limits."""

import shlex
from dataclasses import replace

import numpy as np

from signals.errors import AmbiguousInput, InputError
from signals.lazy_samples import LazySamples
from signals.readers import _time_of_day, content, hints, limits, names, plausibility, series, units
from signals.readers.content import HEART_RATE_RANGE_BPM
from signals.readers.draft import Draft, Guess, Signal, typical
from signals.readers.options import ReadOptions
from signals.readers.roles import HEART_ROLES, assign_roles
from signals.recording import Channel, ChannelRole, Marker, Recording

BARE_HEART_RATE_HZ = 2.0
_LEAST_CHANGE_BPM = 0.05
_MMHG_PER_KPA = 7.50062


def settle(draft: Draft, options: ReadOptions) -> Recording:
    draft.signals = [signal for signal in draft.signals if len(signal.samples)]
    if not draft.signals:
        raise InputError("The file holds no samples; export the recording again.")
    limits.check_channels(len(draft.signals))
    written = [signal.name for signal in draft.signals]
    tidy(draft.signals)
    tidied = dict(zip(written, (signal.name for signal in draft.signals), strict=True))
    draft.guesses = [replace(g, channels=tuple(tidied.get(n, n) for n in g.channels)) for g in draft.guesses]
    _apply(options, draft)
    with np.errstate(all="ignore"):
        assign_roles(draft, options)
        for signal in draft.signals:
            _standardise(signal, draft)
    channels = _channels(draft)
    markers = sorted([*draft.markers, *_row_markers(draft)], key=lambda marker: marker.time_s)
    warnings = tuple(dict.fromkeys(draft.warnings))
    starts_at = None if draft.time_of_day_s is None else _time_of_day.as_time(draft.time_of_day_s)
    recording = Recording(
        draft.format, channels, warnings, tuple(markers[: limits.MAX_MARKERS]), starts_at, draft.synthetic
    )
    plausibility.check(recording, draft.guesses)
    limits.check_duration(recording.duration_s)
    return recording


def _row_markers(draft: Draft) -> list[Marker]:
    """Markers for the events without a time, each of which happens as the rows above it end."""
    signal = next((s for s in draft.signals if s.row_times_s is not None), draft.signals[0])
    if signal.row_times_s is None and signal.rate_hz:
        return [Marker(rows / signal.rate_hz, text) for rows, text in draft.row_events]
    times_s = np.r_[0, signal.times_s if signal.row_times_s is None else signal.row_times_s]
    return [Marker(float(times_s[min(rows, len(times_s) - 1)]), text) for rows, text in draft.row_events]


def tidy(signals: list[Signal]) -> None:
    """Make names printable and distinct, units standard, and infinite values missing."""
    taken: set[str] = set()
    for number, signal in enumerate(signals, 1):
        name = base = _printable(signal.name)[:80] or f"Channel {number}"
        copies = 1
        while name in taken:
            copies += 1
            name = f"{base} ({copies})"
        taken.add(name)
        signal.name, signal.unit = name, _unit(signal.unit)
        if isinstance(signal.samples, LazySamples):  # whole numbers under a calibration that was checked
            continue
        if max(np.fmax.reduce(signal.samples), -np.fmin.reduce(signal.samples)) > limits.MAX_VALUE:
            signal.samples = np.where(np.abs(signal.samples) > limits.MAX_VALUE, np.nan, signal.samples)


def _printable(text: str) -> str:
    return " ".join("".join(c if c.isprintable() else " " for c in text).split())


def _unit(text: str) -> str:
    return names.known_unit(text) or _printable(text)[:20]


def _apply(options: ReadOptions, draft: Draft) -> None:
    for name, role in options.roles.items():
        _named(draft, name).role = ChannelRole(role)
    for name, unit in options.units.items():
        if name.casefold() not in map(str.casefold, draft.time_names):
            _named(draft, name).unit = _unit(unit)
    if options.role is not None:
        _main_signal(draft, ChannelRole(options.role)).role = ChannelRole(options.role)
    if options.unit is not None and not draft.times_took_the_unit:
        _signal_for_unit(draft, options.unit).unit = _unit(options.unit)
    rates_hz = {_named(draft, name).name: rate_hz for name, rate_hz in options.rates_hz.items()}
    for signal in draft.signals:
        rate_hz = rates_hz.get(signal.name, options.rate_hz)
        if rate_hz is None or (signal.from_beat_times and signal.name not in rates_hz):
            continue
        if units.is_count(signal.unit) and _role_so_far(signal) == ChannelRole.RR:
            signal.unit = f"s/{rate_hz:.10g}"
            continue
        draft.guesses = [replace(g, channels=tuple(set(g.channels) - {signal.name})) for g in draft.guesses]
        if signal.rate_hz is not None and not np.isclose(rate_hz, signal.rate_hz):
            draft.warnings.append(
                f"The file gives “{signal.name}” a rate of {signal.rate_hz:g} Hz; {rate_hz:g} Hz was used, as told."
            )
        signal.rate_hz, signal.times_s, signal.clock_s = rate_hz, None, None


def _named(draft: Draft, name: str) -> Signal:
    matches = [signal for signal in draft.signals if signal.name.casefold() == name.casefold()]
    if not matches:
        listed = ", ".join(signal.name for signal in draft.signals)
        raise InputError(f"There is no channel {name!r}; choose one of {listed}.")
    return min(matches, key=lambda signal: signal.name != name)


def _role_so_far(signal: Signal) -> ChannelRole | None:
    return signal.role or names.role_by_name(signal.name, signal.unit)


def _signal_for_unit(draft: Draft, unit: str) -> Signal:
    role = (
        ChannelRole.RR if units.seconds_per(unit) else ChannelRole.HEART_RATE if units.bpm_per(unit) else None
    )
    fitting = [signal for signal in draft.signals if role and _role_so_far(signal) == role]
    return fitting[0] if fitting else _main_signal(draft, None)


def _main_signal(draft: Draft, role: ChannelRole | None) -> Signal:
    """The signal meant by a role or unit that names no channel."""
    stated = [(signal, _role_so_far(signal)) for signal in draft.signals]
    heart = [signal for signal, known in stated if known in HEART_ROLES]
    if role in HEART_ROLES and len(heart) == 1 and hints.is_doubtful(heart[0]):
        return heart[0]
    for wanted in ((role,) if role else HEART_ROLES, (None,)):
        if matches := [signal for signal, known in stated if known in wanted]:
            return matches[0]
    if len(draft.signals) == 1:
        return draft.signals[0]
    raise InputError(
        "The file has several channels; say which one is meant (--role NAME=ecg, --unit NAME=ms)."
    )


def _standardise(signal: Signal, draft: Draft) -> None:
    if signal.role in (ChannelRole.RR, ChannelRole.HEART_RATE):
        signal.samples = np.asarray(signal.samples)
    if signal.role == ChannelRole.RR:
        series.standardise_intervals(signal, draft)
    elif signal.role == ChannelRole.HEART_RATE:
        series.standardise_heart_rate(signal, draft.warnings)
    elif signal.role == ChannelRole.PRESSURE and signal.unit == "kPa":
        signal.samples, signal.unit = signal.samples * _MMHG_PER_KPA, "mmHg"


def _channels(draft: Draft) -> tuple[Channel, ...]:
    beats = next((signal for signal in draft.signals if signal.role == ChannelRole.RR), None)
    heart = [signal for signal in draft.signals if signal.role in HEART_ROLES]
    if heart and all(signal.role == ChannelRole.HEART_RATE for signal in heart):
        _check_heart_rates(heart)
    channels = []
    for signal in draft.signals:
        if signal.rate_hz is None and signal.times_s is None:
            _assume_times(signal, beats, heart, draft)
        if signal.rate_hz is not None:
            limits.check_rate(signal.rate_hz)
        assert signal.role is not None
        rate_hz = None if signal.rate_hz is None else float(signal.rate_hz)
        channels.append(
            Channel(signal.name, signal.role, signal.unit, signal.samples, rate_hz, signal.times_s)
        )
    return tuple(channels)


def _check_heart_rates(signals: list[Signal]) -> None:
    low, high = HEART_RATE_RANGE_BPM
    if not any(low <= typical(signal) <= high + 50 for signal in signals):
        signal = signals[0]
        is_wave = content.looks_like_a_wave(signal.samples) or (signal.rate_hz or 0) >= hints.SLOWEST_WAVE_HZ
        role, noun = ("ppg", "a pulse wave") if is_wave else ("rr", "intervals")
        raise InputError(
            f"Heart rates around {typical(signal):g} bpm are impossible; check the numbers, or correct their "
            f"role (--role {shlex.quote(f'{signal.name}={role}')} for {noun})."
        )


def _is_beside_wave(signal: Signal, heart: list[Signal]) -> bool:
    """Whether this breathing signal is a wave with the heart rate written beside it.

    A heart rate written beside a wave barely changes from one row to the next.
    """
    steps = np.abs(np.diff(heart[0].samples[:100_000]))
    breathing = signal.role in (ChannelRole.RESPIRATION, ChannelRole.CO2)
    return breathing and len(steps) > 1000 and bool(np.nansum(steps) < _LEAST_CHANGE_BPM * len(steps))


def _assume_times(signal: Signal, beats: Signal | None, heart: list[Signal], draft: Draft) -> None:
    rows_s = beats.row_times_s if beats else None
    if rows_s is not None and len(rows_s) == len(signal.samples) and signal.role != ChannelRole.ECG:
        signal.times_s = rows_s
    elif (
        heart
        and all(other.role == ChannelRole.HEART_RATE for other in heart)
        and not _is_beside_wave(signal, heart)
    ):
        signal.rate_hz = BARE_HEART_RATE_HZ
        reading = f"{BARE_HEART_RATE_HZ:g} values a second"
        draft.guesses.append(Guess((signal.name,), reading, "how many are there a second?", "rate_hz"))
        draft.warnings.append(
            f"No times were given, so the heart rates were taken as {BARE_HEART_RATE_HZ:g} a second "
            f"({BARE_HEART_RATE_HZ:g} Hz); correct the sampling rate (--rate-hz) if they are not."
        )
    else:
        raise AmbiguousInput(
            "The data give no sampling rate: how many samples are there a second?", "rate_hz"
        )
