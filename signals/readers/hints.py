"""A channel's name is a hint. Here the samples confirm it, or show the name's other meaning."""

import numpy as np

from signals.readers import content, names
from signals.readers.content import HEART_RATE_RANGE_BPM, USUAL_BPM
from signals.readers.draft import Signal, typical
from signals.recording import ChannelRole

WAVE_ROLES = (ChannelRole.ECG, ChannelRole.PPG, ChannelRole.ICG)
SLOWEST_WAVE_HZ = 10
_SERIES_ROLES = (ChannelRole.RR, ChannelRole.HEART_RATE)


def named_role(signal: Signal, signals: list[Signal]) -> ChannelRole | None:
    """The role that the name gives, or None where it leaves the matter to the samples."""
    role, words = names.role_by_name(signal.name, signal.unit), names.normalised(signal.name)
    if role == ChannelRole.RR and not signal.unit and len(signals) > 1 and 5 <= typical(signal) <= 200:
        return ChannelRole.OTHER  # On a ward, RR is the respiratory rate or a cuff pressure.
    if role == ChannelRole.RESPIRATION and _is_breathing_rate(signal):
        return ChannelRole.OTHER
    if role in WAVE_ROLES and _is_slow(signal) and is_beside_series(signal, signals):
        return ChannelRole.OTHER  # A summary of the wave, such as its amplitude once a second.
    if (role == ChannelRole.HEART_RATE or (role == ChannelRole.RR and signal.rate_hz)) and is_misnamed_wave(
        signal, signal.rate_hz
    ):
        return None
    if (
        words == "chest"
        and signal.rate_hz
        and content.beating_role(signal.samples, signal.rate_hz) == ChannelRole.ECG
    ):
        return None
    if words == "pressure" and signal.unit not in names.UNITS_OF_PRESSURE and abs(typical(signal)) < 30:
        return None  # That of a ventilator, unless it turns out to pulse.
    if names.is_end_tidal(signal.name) and content.looks_like_a_capnogram(signal.samples, signal.rate_hz):
        return ChannelRole.CO2
    return role


def is_beside_series(signal: Signal, signals: list[Signal]) -> bool:
    """Whether another signal is named as a heart rate or as intervals."""
    roles = (
        other.role or names.role_by_name(other.name, other.unit) for other in signals if other is not signal
    )
    return any(role in _SERIES_ROLES for role in roles)


def is_misnamed_wave(signal: Signal, rate_hz: float | None) -> bool:
    """Whether a column called a heart rate or RR holds the pulse wave itself. No rate swings with every beat."""
    if signal.unit or signal.times_s is not None:
        return False
    if rate_hz is not None:
        return content.pulse_share(signal.samples, rate_hz) > content.CLEAR_PULSE_SHARE
    low, high = HEART_RATE_RANGE_BPM
    return not low <= typical(signal) <= high and content.looks_like_a_wave(signal.samples)


def may_be_a_wave(signal: Signal) -> bool:
    """Whether a signal without a rate or unit looks like a pulse wave.

    Without a rate, a pulse wave of the right size cannot be told from the heart rate that it is called.
    """
    is_bare = not signal.unit and signal.rate_hz is None and signal.times_s is None
    smooth = is_bare and content.looks_like_a_wave(signal.samples)
    shares = (content.pulse_share(signal.samples, rate_hz) for rate_hz in content.TRIAL_RATES_HZ)
    return smooth and max(shares) > content.CLEAR_PULSE_SHARE


def is_doubtful(signal: Signal) -> bool:
    """Whether the name speaks of the heart, but the samples may well be something else than it says."""
    role = names.role_by_name(signal.name, signal.unit)
    if signal.role is not None or role != ChannelRole.HEART_RATE:
        return signal.role is None and role in WAVE_ROLES and _is_slow(signal)
    if may_be_a_wave(signal):
        return True
    low, high = USUAL_BPM
    return not signal.unit and (
        not low <= typical(signal) <= high or is_misnamed_wave(signal, signal.rate_hz)
    )


def light_levels(signals: list[Signal]) -> list[Signal]:
    """The colours of a camera or an optical sensor. A lone R or B may be anything."""
    lights = [signal for signal in signals if names.is_light(signal.name) and signal.role is None]
    letters = {signal.name.lower() for signal in lights if len(signal.name) == 1}
    return [signal for signal in lights if len(signal.name) > 1 or {"r", "g"} <= letters]


def _is_slow(signal: Signal) -> bool:
    if signal.times_s is not None:
        return len(signal.times_s) < SLOWEST_WAVE_HZ * float(np.ptp(signal.times_s))
    return (signal.rate_hz or SLOWEST_WAVE_HZ) < SLOWEST_WAVE_HZ


def _is_breathing_rate(signal: Signal) -> bool:
    """Whether it holds breaths a minute, as a monitor's table of numbers does under "RESP"."""
    if signal.unit or (signal.rate_hz or 0) > 1.1:
        return False
    values = signal.samples[np.isfinite(signal.samples)]
    return 4 <= typical(signal) <= 70 and not (values % 1).any() and not (values < 0).any()
