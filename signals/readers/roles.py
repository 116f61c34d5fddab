"""Give each signal its role: the user's word first, then the format's, the name, the unit and the content."""

import numpy as np

from signals.errors import AmbiguousInput, InputError
from signals.readers import content, hints, intervals, names, units
from signals.readers.content import HEART_RATE_RANGE_BPM, RR_RANGE_MS
from signals.readers.draft import Draft, Guess, Signal, typical
from signals.readers.options import NO_CHANNEL, ReadOptions
from signals.recording import ChannelRole

HEART_ROLES = (ChannelRole.ECG, ChannelRole.RR, ChannelRole.HEART_RATE, ChannelRole.PRESSURE, ChannelRole.PPG)
# Resting heart rates lie below this range, and systolic pressures within it.
_RATE_OR_PRESSURE = (105, 200)
_ARTERIAL_MMHG = (40, 200)
_FASTEST_TREND_HZ = 10
_SHORTEST_WAVE = 300
_MOST_BARE_COLUMNS = 12
_WAVE_UNITS = ("", "mV", "µV", "counts", "a.u.", *names.UNITS_OF_PRESSURE)
_ROLE_CHOICES = {"heart_rate": "Heart rate", "rr": "RR intervals", "ppg": "Pulse wave", "ecg": "ECG"}
_NOUNS = {
    ChannelRole.ECG: "an ECG",
    ChannelRole.PPG: "a pulse wave",
    ChannelRole.PRESSURE: "arterial pressure",
}


def assign_roles(draft: Draft, options: ReadOptions) -> None:
    untold = _unknown(draft)
    for signal in untold:
        signal.role = hints.named_role(signal, draft.signals)
    _set_aside_copies(untold, draft, options)
    _find_beating(draft)
    _find_faint_pulses(draft)
    if not any(signal.role in HEART_ROLES for signal in draft.signals):
        _find_series(draft, options)
    _find_breathing(draft, options)
    for signal in draft.signals:
        signal.role = signal.role or ChannelRole.OTHER
    heart = [signal for signal in draft.signals if signal.role in HEART_ROLES]
    if (
        len(heart) == 1
        and heart[0] in untold
        and heart[0].role == ChannelRole.HEART_RATE
        and not heart[0].unit
    ):
        if hints.may_be_a_wave(heart[0]):
            question = f"“{heart[0].name}” swings like a pulse wave: what does it hold?"
            raise AmbiguousInput(question, "role", _ROLE_CHOICES)
        draft.guesses.append(
            Guess((heart[0].name,), "a heart rate", "what does it hold?", "role", _ROLE_CHOICES)
        )


def _unknown(draft: Draft) -> list[Signal]:
    return [signal for signal in draft.signals if signal.role is None]


def _set_aside_copies(untold: list[Signal], draft: Draft, options: ReadOptions) -> None:
    """Set aside intervals without a unit that repeat intervals with one, and give them that unit."""
    listed = [signal for signal in draft.signals if signal.role == ChannelRole.RR]
    for signal in listed:
        found = (intervals.unit_as_copy(signal, other) for other in listed if other is not signal)
        if not signal.unit and (unit := next(filter(None, found), None)):
            signal.unit = unit
            if signal in untold and signal.name != options.beat_channel:
                signal.role = ChannelRole.OTHER


def _find_beating(draft: Draft) -> None:
    for signal in _unknown(draft):
        fitting = (*_WAVE_UNITS, "V") if names.is_generic(signal.name) else _WAVE_UNITS
        if signal.times_s is not None or signal.unit not in fitting:
            continue
        role = content.beating_role(signal.samples, signal.rate_hz, in_volts=signal.unit in ("mV", "µV"))
        if role is None or (signal.rate_hz is None and _could_be_series(signal, role)):
            continue
        if role == ChannelRole.PPG and _is_arterial(signal):
            role = ChannelRole.PRESSURE
        _take_by_shape(signal, role, draft)


def _take_by_shape(signal: Signal, role: ChannelRole, draft: Draft) -> None:
    """Give the signal the role that its shape suggests, unless its unit makes it a pressure, and warn of that."""
    is_pressure = signal.unit in names.UNITS_OF_PRESSURE
    signal.role = ChannelRole.PRESSURE if is_pressure else role
    reason = "unit and shape" if is_pressure else "shape"
    draft.warnings.append(
        f"Channel “{signal.name}” was taken for {_NOUNS[signal.role]} from its {reason}; "
        "correct its role (--role) if it is something else."
    )


def _find_faint_pulses(draft: Draft) -> None:
    """Take a faint pulse wave for one, if no other wave gives the beats.

    Where the name speaks of light or of the heart, a rhythm is enough, and the size says nothing.
    """
    lights = hints.light_levels(draft.signals)
    misnamed = [s for s in _unknown(draft) if names.role_by_name(s.name, s.unit) == ChannelRole.HEART_RATE]
    if (lights or misnamed) and not any(signal.role in hints.WAVE_ROLES for signal in draft.signals):
        shares = {s: content.pulse_share(s.samples, s.rate_hz or 0) for s in lights + misnamed}
        best = max(shares, key=lambda signal: (shares[signal], np.nanstd(signal.samples)))
        is_untimed = best.rate_hz is None and best.times_s is None
        # The search for beats has the last word on a colour that is all there is.
        is_all = best in lights and not any(signal.role in HEART_ROLES for signal in draft.signals)
        if shares[best] > content.CLEAR_PULSE_SHARE or is_all or (is_untimed and best in misnamed):
            _take_by_shape(best, ChannelRole.PPG, draft)
    for signal in lights:
        signal.role = signal.role or ChannelRole.OTHER


def _is_arterial(signal: Signal) -> bool:
    is_open = (
        not (signal.unit or names.is_light(signal.name))
        and names.role_by_name(signal.name, "") != ChannelRole.HEART_RATE
    )
    return is_open and _ARTERIAL_MMHG[0] <= typical(signal) <= _ARTERIAL_MMHG[1]


def _could_be_series(signal: Signal, role: ChannelRole) -> bool:
    """Whether a seeming wave could be a list of intervals or rates.

    Without a rate, premature beats in a list of intervals or rates can look like the spikes of a wave.
    """
    in_range = any(low <= typical(signal) <= high for low, high in (HEART_RATE_RANGE_BPM, RR_RANGE_MS))
    if not (in_range or _in_seconds(signal)):
        return False
    return role == ChannelRole.PPG or not content.is_smooth(signal.samples)


def _in_seconds(signal: Signal) -> bool:
    return RR_RANGE_MS[0] <= 1000 * typical(signal) <= RR_RANGE_MS[1] and not (signal.samples < 0).any()


def _find_series(draft: Draft, options: ReadOptions) -> None:
    """Recognise bare heart rates and RR intervals by their size."""
    slow = [s for s in _unknown(draft) if (s.rate_hz or 0) <= _FASTEST_TREND_HZ]
    alone = len(draft.signals) == 1
    open_to_it = [signal for signal in slow if alone or names.is_generic(signal.name)]
    found = [(s, role) for s in _one_of_alike(open_to_it, options) if (role := _series_role(s))]
    bare = alone and slow and not slow[0].unit
    if not found and bare and len(slow[0].samples) < _SHORTEST_WAVE and options.rate_hz is None:
        raise InputError(
            f"Values around {typical(slow[0]):g} are impossible as heart rates (20 to 250 bpm) and as RR "
            "intervals (250 to 2500 ms, or the same in seconds); check the numbers, or say what they are (--role)."
        )
    for signal, role in found:
        signal.role = role
        if not signal.unit and role == ChannelRole.HEART_RATE:
            draft.warnings.append(
                "The values have no unit and were read as heart rates in bpm; "
                "correct the role (--role) if they are something else."
            )


def _one_of_alike(signals: list[Signal], options: ReadOptions) -> list[Signal]:
    """The signals to take for the heart's, or a question if several are alike.

    Size alone cannot tell a heart rate from the oxygen saturation or the pressure beside it.
    """
    if chosen := [signal for signal in signals if signal.name == options.beat_channel]:
        return chosen
    rates = [s for s in signals if HEART_RATE_RANGE_BPM[0] <= typical(s) < HEART_RATE_RANGE_BPM[1]]
    lists = [s for s in signals if RR_RANGE_MS[0] <= typical(s) <= RR_RANGE_MS[1] or _in_seconds(s)]
    if len(signals) > _MOST_BARE_COLUMNS:
        return []
    if len(rates) > 1 or len(lists) > 1:
        choices = {s.name: f"{s.name}, around {typical(s):.4g}" for s in signals if s in rates + lists}
        raise AmbiguousInput("Which column is the heart rate or the RR intervals?", "beat_channel", choices)
    return signals


def _series_role(signal: Signal) -> ChannelRole | None:
    if signal.unit in ("bpm", "/min"):
        return ChannelRole.HEART_RATE
    if (units.seconds_per(signal.unit) or np.inf) <= 1:
        return ChannelRole.RR
    if signal.unit == "mmHg" and signal.rate_hz is None and signal.times_s is None:
        return ChannelRole.PRESSURE
    if signal.unit or np.mean(signal.samples < 0) > 0.1:
        return None
    if len(signal.samples) >= 40 and (np.diff(signal.samples) > 0).all():
        return None  # A second column of times.
    middle, untimed = typical(signal), signal.rate_hz is None and signal.times_s is None
    if HEART_RATE_RANGE_BPM[0] <= middle < HEART_RATE_RANGE_BPM[1]:
        if _RATE_OR_PRESSURE[0] <= middle <= _RATE_OR_PRESSURE[1] or (
            untimed and _swings_like_pulses(signal)
        ):
            raise AmbiguousInput(
                f"Are the values around {middle:.0f} a heart rate or a blood pressure?",
                "role",
                {"heart_rate": "Heart rate in bpm", "pressure": "Blood pressure in mmHg"},
            )
        return ChannelRole.HEART_RATE
    if not (RR_RANGE_MS[0] <= middle <= RR_RANGE_MS[1] or _in_seconds(signal)):
        return None
    if signal.clock_s is not None and not _clock_allows_intervals(signal):
        return None
    if untimed and content.looks_like_a_wave(signal.samples):
        raise AmbiguousInput(
            f"The values around {middle:.3g} have the size of RR intervals but the smoothness of a wave: "
            "which are they?",
            "role",
            {"rr": "RR intervals", "ecg": "ECG", "ppg": "Pulse wave", "respiration": "Breathing"},
        )
    return ChannelRole.RR


def _clock_allows_intervals(signal: Signal) -> bool:
    """Whether the rows come with the beats, or evenly and often enough for a tachogram."""
    assert signal.clock_s is not None
    interval_s = typical(signal) / (1 if _in_seconds(signal) else 1000)
    clock_s = intervals.in_step(signal.samples * 1000 * interval_s / typical(signal), signal.clock_s)
    step_s = clock_s[-1] / max(1, len(clock_s) - 1)
    return (
        step_s <= 1.1 if signal.rate_hz and not 0.7 < step_s / interval_s < 1.4 else step_s > 0.5 * interval_s
    )


def _swings_like_pulses(signal: Signal) -> bool:
    """Whether it swings by a pulse pressure again and again, which a heart rate does not."""
    start = signal.samples[:2000][np.isfinite(signal.samples[:2000])]
    if len(start) < _SHORTEST_WAVE or np.ptp(np.percentile(start, [5, 95])) <= 25:
        return False
    return content.looks_like_a_wave(signal.samples) or content.beating_role(signal.samples, None) is not None


def _find_breathing(draft: Draft, options: ReadOptions) -> None:
    breathing = (ChannelRole.RESPIRATION, ChannelRole.CO2)
    if options.breath_channel is not None:
        for signal in draft.signals:
            if options.breath_channel == NO_CHANNEL and signal.role in breathing:
                signal.role = ChannelRole.OTHER
            elif signal.name == options.breath_channel and signal.role not in breathing:
                signal.role = ChannelRole.RESPIRATION
        return
    roles = {signal.role for signal in draft.signals}
    if roles.intersection(breathing) or roles.isdisjoint(HEART_ROLES):
        return
    candidates = [
        signal
        for signal in _unknown(draft)
        if signal.rate_hz
        and names.is_generic(signal.name)
        and not units.seconds_per(signal.unit)
        and content.looks_like_breathing(signal.samples, signal.rate_hz)
    ]
    if len(candidates) > 1:
        choices = {signal.name: signal.name for signal in candidates} | {NO_CHANNEL: "None of them"}
        raise AmbiguousInput("Which channel is the breathing?", "breath_channel", choices)
    for signal in candidates:
        signal.role = ChannelRole.RESPIRATION
        draft.warnings.append(
            f"Channel “{signal.name}” was taken for breathing from its rhythm, rising with inspiration; "
            "correct its role (--role) if it is something else."
        )
