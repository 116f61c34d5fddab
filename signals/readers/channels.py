"""From a format's draft to a `Recording`: the user's corrections, roles, standard units and the limits."""

import numpy as np

from signals.errors import AmbiguousInput, InputError
from signals.readers import intervals, limits, names
from signals.readers.content import HEART_RATE_RANGE_BPM
from signals.readers.draft import Draft, Signal, typical
from signals.readers.options import ReadOptions
from signals.readers.roles import HEART_ROLES, assign_roles
from signals.recording import Channel, Recording, Role

BARE_HEART_RATE_HZ = 2.0
_LEAST_CHANGE_BPM = 0.05
_MMHG_PER_KPA = 7.50062
_LARGEST_VALUE = 1e30


def settle(draft: Draft, options: ReadOptions) -> Recording:
    draft.signals = [signal for signal in draft.signals if len(signal.samples)]
    if not draft.signals:
        raise InputError("The file holds no samples; export the recording again.")
    limits.check_channels(len(draft.signals))
    tidy(draft.signals)
    _apply(options, draft)
    with np.errstate(all="ignore"):
        assign_roles(draft, options)
        for signal in draft.signals:
            _standardise(signal, draft.warnings)
    channels = _channels(draft)
    markers = tuple(sorted(draft.markers, key=lambda marker: marker.time_s))
    recording = Recording(draft.format, channels, tuple(dict.fromkeys(draft.warnings)), markers)
    limits.check_duration(recording.duration_s)
    return recording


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
        if max(np.fmax.reduce(signal.samples), -np.fmin.reduce(signal.samples)) > _LARGEST_VALUE:
            signal.samples = np.where(np.abs(signal.samples) > _LARGEST_VALUE, np.nan, signal.samples)


def _printable(text: str) -> str:
    return " ".join("".join(c if c.isprintable() else " " for c in text).split())


def _unit(text: str) -> str:
    return names.known_unit(text) or _printable(text)[:20]


def _apply(options: ReadOptions, draft: Draft) -> None:
    for name, role in options.roles.items():
        _named(draft, name).role = Role(role)
    for name, unit in options.units.items():
        _named(draft, name).unit = _unit(unit)
    if options.role is not None:
        _main_signal(draft, Role(options.role)).role = Role(options.role)
    if options.unit is not None:
        _main_signal(draft, None).unit = _unit(options.unit)
    rates_hz = {_named(draft, name).name: rate_hz for name, rate_hz in options.rates_hz.items()}
    for signal in draft.signals:
        rate_hz = rates_hz.get(signal.name, options.rate_hz)
        if rate_hz is None or (signal.from_beat_times and signal.name not in rates_hz):
            continue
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


def _main_signal(draft: Draft, role: Role | None) -> Signal:
    """The signal meant by a role or unit that names no channel."""
    stated = [(s, s.role or names.role_by_name(s.name, s.unit)) for s in draft.signals]
    for wanted in ((role,) if role else HEART_ROLES, (None,)):
        if matches := [signal for signal, known in stated if known in wanted]:
            return matches[0]
    if len(draft.signals) == 1:
        return draft.signals[0]
    raise InputError(
        "The file has several channels; say which one is meant (--role NAME=ecg, --unit NAME=ms)."
    )


def _standardise(signal: Signal, warnings: list[str]) -> None:
    if signal.role == Role.RR:
        _standardise_intervals(signal, warnings)
    elif signal.role == Role.HEART_RATE:
        _standardise_heart_rate(signal, warnings)
    elif signal.role == Role.PRESSURE and signal.unit == "kPa":
        signal.samples, signal.unit = signal.samples * _MMHG_PER_KPA, "mmHg"


def _standardise_intervals(signal: Signal, warnings: list[str]) -> None:
    signal.samples, signal.unit = intervals.in_milliseconds(signal, warnings), "ms"
    clock_s = signal.clock_s
    if np.isnan(signal.samples).mean() > 0.5 and (clock_s is not None or signal.rate_hz):
        # A column beside faster signals, filled only on the rows of the beats.
        filled = ~np.isnan(signal.samples)
        clock_s = np.flatnonzero(filled) / (signal.rate_hz or 1) if clock_s is None else clock_s[filled]
        signal.samples, signal.rate_hz = signal.samples[filled], None
    if clock_s is None and (signal.rate_hz or 0) > 10 and np.nanmedian(np.abs(np.diff(signal.samples))) > 2:
        signal.rate_hz = None  # A list of beats, given the rate that was meant for a wave beside it.
    if clock_s is not None:
        clock_s = intervals.in_step(signal.samples, clock_s)
    if intervals.is_resampled(signal.samples, clock_s) if clock_s is not None else signal.rate_hz:
        signal.samples, signal.unit, signal.role = 60_000 / signal.samples, "bpm", Role.HEART_RATE
        signal.times_s = None if signal.rate_hz else clock_s
        warnings.append(
            f"“{signal.name}” holds RR intervals sampled at a steady rate, not one for each beat, "
            "and was turned into heart rate."
        )
        return
    if missing := int(np.isnan(signal.samples).sum()):
        warnings.append(f"{missing} of {len(signal.samples)} intervals are missing or unusable and left out.")
    if signal.times_s is None or clock_s is not None:
        signal.rate_hz, signal.times_s = None, intervals.beat_times_s(signal.samples, clock_s)
    if signal.rejected is not None and len(signal.rejected) == len(signal.samples):
        signal.samples[signal.rejected] = np.nan


def _standardise_heart_rate(signal: Signal, warnings: list[str]) -> None:
    if signal.unit in ("ms", "s"):
        raise InputError(
            f"A heart rate cannot be in {signal.unit}; give “{signal.name}” the role rr, or the unit bpm."
        )
    if signal.unit == "Hz":
        signal.samples = signal.samples * 60
    signal.unit = "bpm"
    if zeros := int((signal.samples == 0).sum()):
        signal.samples = np.where(signal.samples == 0, np.nan, signal.samples)
        warnings.append(f"{zeros} zeros in “{signal.name}” mean no reading and are left out.")


def _channels(draft: Draft) -> tuple[Channel, ...]:
    beats = next((signal for signal in draft.signals if signal.role == Role.RR), None)
    heart = [signal for signal in draft.signals if signal.role in HEART_ROLES]
    if heart and all(signal.role == Role.HEART_RATE for signal in heart):
        _check_heart_rates(heart)
    channels = []
    for signal in draft.signals:
        if signal.rate_hz is None and signal.times_s is None:
            _assume_times(signal, beats, heart, draft.warnings)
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
        raise InputError(
            f"Heart rates around {typical(signals[0]):g} bpm are impossible; "
            "check the numbers, or correct their role (--role rr for intervals)."
        )


def _is_beside_wave(signal: Signal, heart: list[Signal]) -> bool:
    """A heart rate written beside a wave barely changes from one row to the next."""
    steps = np.abs(np.diff(heart[0].samples[:100_000]))
    breathing = signal.role in (Role.RESPIRATION, Role.CO2)
    return breathing and len(steps) > 1000 and bool(np.nansum(steps) < _LEAST_CHANGE_BPM * len(steps))


def _assume_times(signal: Signal, beats: Signal | None, heart: list[Signal], warnings: list[str]) -> None:
    if beats is not None and len(beats.samples) == len(signal.samples) and signal.role != Role.ECG:
        signal.times_s = beats.times_s
    elif (
        heart and all(other.role == Role.HEART_RATE for other in heart) and not _is_beside_wave(signal, heart)
    ):
        signal.rate_hz = BARE_HEART_RATE_HZ
        warnings.append(
            f"No times were given, so the heart rates were taken as {BARE_HEART_RATE_HZ:g} a second "
            f"({BARE_HEART_RATE_HZ:g} Hz); correct the sampling rate (--rate-hz) if they are not."
        )
    else:
        raise AmbiguousInput(
            "The data give no sampling rate: how many samples are there a second?", "rate_hz"
        )
