"""Cut arterial pressure into pulses, foot to foot, without calibration pauses and artefacts.

Premature beats and pauses are findings, and stay.
"""

from collections.abc import Sequence
from dataclasses import dataclass
from itertools import pairwise

import numpy as np
import scipy

from signals.arrays import Bools, Floats
from signals.errors import InputError
from signals.recording import Channel, ChannelRole, Recording
from signals.segment import conditioning
from signals.segment.gaps import gaps_between, merged
from signals.segment.heart.pulse_waves import find_pulse_beats
from signals.segment.types import Gap, Segment

LOWEST_RATE_HZ = 25.0
SHORTEST_S = 0.2
LONGEST_S = 3.0
LOWEST_MMHG = 10.0
HIGHEST_MMHG = 330.0

CALIBRATION = "calibration pause"
ARTEFACT = "artefact"
WEAK_BEAT = "beat too weak to time"

_ARTERIAL_MEAN_MMHG = (30.0, 250.0)
_LONG_INTERVAL = "no pulse"
_FOOT_RATE_HZ = 250.0
_TROUGH_S = 0.1
_PULSES_AT_ONCE = 4096
_NEIGHBOURS = 31


@dataclass(frozen=True, eq=False)
class Pulses:
    """The pulses that are kept, and the stretches between the first and the last foot that are not."""

    segments: list[Segment]
    gaps: tuple[Gap, ...]
    warnings: tuple[str, ...]


def pressure_channel(recording: Recording, name: str | None = None) -> Channel:
    """The pressure channel of that name, or else the first whose level is arterial."""
    channels = recording.with_role(ChannelRole.PRESSURE)
    if not channels:
        raise InputError("There is no pressure channel; give a recording with one, or set a channel's role.")
    if name is not None and not (channels := [channel for channel in channels if channel.name == name]):
        listed = ", ".join(repr(channel.name) for channel in recording.with_role(ChannelRole.PRESSURE))
        raise InputError(f"There is no pressure channel {name!r}; choose from {listed}.")
    lowest, highest = _ARTERIAL_MEAN_MMHG
    for channel in channels:
        if lowest <= _level(channel) <= highest:
            return channel
    raise InputError(
        f"Channel {channels[0].name!r} lies around {_level(channels[0]):.3g}, which is no arterial pressure; "
        "give the pressure calibrated in mmHg."
    )


def find_pulses(
    channel: Channel, start_s: float = 0.0, end_s: float | None = None, excluded: Sequence[Gap] = ()
) -> Pulses:
    """The foot is where the tangent to the upstroke meets the level of the minimum before it."""
    rate_hz = conditioning.typical_rate_hz(channel)
    if rate_hz < LOWEST_RATE_HZ:
        raise InputError(
            f"Channel {channel.name!r} has {rate_hz:.3g} samples a second, too few to show a pulse's shape; "
            f"give the pressure wave at {LOWEST_RATE_HZ:g} Hz or more."
        )
    end_s = channel.duration_s if end_s is None else end_s
    upstrokes = conditioning.detect_in(channel, find_pulse_beats, max(start_s - 5, 0.0), end_s + 5)
    feet_s, likeness = _feet(channel, upstrokes.times_s)
    inside = (feet_s >= start_s) & (feet_s <= end_s)
    feet_s, likeness = feet_s[inside], likeness[inside]
    if len(feet_s) < 2:
        raise _no_pulses(channel)
    pulses = [_samples(channel, rate_hz, *ends_s) for ends_s in pairwise(feet_s)]
    reasons = _faults(pulses, rate_hz, likeness)
    # The detector doubts every long interval; `_faults` has looked at what those hold.
    for gap in merged([*(gap for gap in upstrokes.gaps if gap.reason != _LONG_INTERVAL), *excluded]):
        first, last = np.searchsorted(feet_s, [gap.start_s + 1e-6, gap.end_s - 1e-6])
        crossed = reasons[max(first - 1, 0) : last]
        crossed[crossed != CALIBRATION] = gap.reason
    kept = reasons == ""
    if not kept.any():
        raise _no_pulses(channel)
    segments = [
        _segment(channel, pulses[row], rate_hz, *feet_s[row : row + 2]) for row in np.flatnonzero(kept)
    ]
    gaps = merged(
        gap
        for reason in sorted(set(reasons) - {""})
        for gap in gaps_between(feet_s, reasons == reason, reason)
    )
    return Pulses(segments, gaps, _warnings(channel, gaps))


def measure_pulse(samples: Floats, duration_s: float, trough_mmhg: float = np.inf) -> dict[str, float]:
    """The diastolic pressure is the one that the pulse rises from: the trough just before its foot, if known."""
    peak = int(np.argmax(samples))
    systolic, diastolic = float(samples[peak]), min(float(samples[: peak + 1].min()), trough_mmhg)
    return {
        "interval_ms": round(1000 * duration_s, 2),
        "systolic_mmhg": round(systolic, 2),
        "diastolic_mmhg": round(diastolic, 2),
        "mean_mmhg": round(float(samples.mean()), 2),
        "pulse_pressure_mmhg": round(systolic - diastolic, 2),
    }


def pulse_between(channel: Channel, start_s: float, end_s: float) -> Segment:
    """The pulse between two feet that `find_pulses` gave."""
    rate_hz = conditioning.typical_rate_hz(channel)
    return _segment(channel, _samples(channel, rate_hz, start_s, end_s), rate_hz, start_s, end_s)


def _samples(channel: Channel, rate_hz: float, start_s: float, end_s: float) -> Floats:
    first = round(start_s * rate_hz)
    # A longer stretch is no pulse, and its start is enough to tell what it is.
    count = min(max(round(end_s * rate_hz) - first, 1), round(3 * LONGEST_S * rate_hz))
    return _values_at(channel, (first + np.arange(count)) / rate_hz).astype(np.float32)


def _values_at(channel: Channel, times_s: Floats) -> Floats:
    """Interpolated between the known samples nearby, so that uneven times and short holes do no harm."""
    ends_s = np.array([times_s.min() - 0.1, times_s.max() + 0.1])
    if channel.rate_hz is None:
        first, last = np.searchsorted(channel.sample_times_s(), ends_s)
        known_s = channel.sample_times_s()[first:last]
    else:
        first, last = np.clip(ends_s * channel.rate_hz, 0, len(channel.samples)).astype(int)
        known_s = np.arange(first, last) / channel.rate_hz
    values = channel.samples[first:last]
    known = np.isfinite(values)
    return np.interp(times_s, known_s[known], values[known]) if known.any() else np.zeros(times_s.shape)


def _level(channel: Channel) -> float:
    some = channel.samples[:: len(channel.samples) // 100_000 + 1]
    known = some[np.isfinite(some)]
    return float(np.percentile(known, 75)) if len(known) else 0.0


def _feet(channel: Channel, upstrokes_s: Floats) -> tuple[Floats, Floats]:
    """The time of each foot, and how like its neighbours the upstroke and the peak are."""
    before = round(0.16 * _FOOT_RATE_HZ)
    offsets_s = np.arange(-before, round(0.25 * _FOOT_RATE_HZ)) / _FOOT_RATE_HZ
    feet_s, likeness = np.empty((2, len(upstrokes_s)))
    for start in range(0, len(upstrokes_s), _PULSES_AT_ONCE):
        part = slice(start, start + _PULSES_AT_ONCE)
        shapes = scipy.ndimage.gaussian_filter1d(
            _values_at(channel, upstrokes_s[part, None] + offsets_s), 2, axis=1
        )
        slopes = (shapes[:, before + 2] - shapes[:, before - 2]) * _FOOT_RATE_HZ / 4
        rises = shapes[:, before] - shapes[:, :before].min(axis=1)
        feet_s[part] = upstrokes_s[part] - np.clip(rises / np.maximum(slopes, 1e-9), 0, -offsets_s[0])
        likeness[part] = conditioning.likeness_to_neighbours(shapes, reach=6) if len(shapes) > 2 else 1.0
    return feet_s.round(5), likeness


def _faults(pulses: list[Floats], rate_hz: float, likeness: Floats) -> np.ndarray:
    """Why each pulse is left out, or an empty text."""
    lengths_s = np.array([len(pulse) for pulse in pulses]) / rate_hz
    lows, highs, starts, ends, roughness, plateaus, clipped = np.array(
        [_traits(p, rate_hz) for p in pulses]
    ).T
    heights = highs - lows
    usual_heights = conditioning.running_percentile(heights, 50, _NEIGHBOURS)
    usual_s = conditioning.running_percentile(lengths_s, 50, _NEIGHBOURS)
    spoilt = (
        (lengths_s < np.maximum(SHORTEST_S, 0.35 * usual_s))
        | (lengths_s > LONGEST_S)
        | (lows < LOWEST_MMHG)
        | (highs > HIGHEST_MMHG)
        | (heights > 1.9 * usual_heights)
        | (np.abs(ends - starts) > 0.65 * usual_heights)
        | (roughness > 1.45 * conditioning.running_percentile(roughness, 75, _NEIGHBOURS))
        | (likeness[:-1] < 0.9)
        | (clipped > 0)
    )
    # What passes for a pulse between two artefacts is part of them.
    spoilt[1:-1] |= spoilt[:-2] & spoilt[2:]
    reasons = np.where(spoilt, ARTEFACT, "").astype(object)
    for row in np.flatnonzero(lengths_s > 1.6 * usual_s):
        if not spoilt[row] and _rises_again(pulses[row], rate_hz):
            reasons[row] = WEAK_BEAT
    reasons[_with_next(plateaus > 0)] = CALIBRATION
    return reasons


def _with_next(marks: Bools) -> Bools:
    """The pulse after a pause starts from the cuff's last step, not from a true foot."""
    return marks | np.concatenate([[False], marks[:-1]])


def _smooth(pulse: Floats, rate_hz: float) -> Floats:
    return scipy.ndimage.uniform_filter1d(pulse, max(1, round(0.03 * rate_hz)), mode="nearest")


def _rises_again(pulse: Floats, rate_hz: float) -> bool:
    """Whether the pressure rises after the dicrotic wave is over and before the next upstroke."""
    diastole = _smooth(pulse, rate_hz)[round(0.45 * rate_hz) : -round(0.1 * rate_hz)]
    return bool((diastole - np.minimum.accumulate(diastole) > 0.03 * np.ptp(pulse)).any())


def _traits(pulse: Floats, rate_hz: float) -> tuple[float, ...]:
    """Lowest, highest, first and last value, the path over the height, and whether it is held or clipped."""
    smooth = _smooth(pulse, rate_hz)
    lowest, highest = float(pulse.min()), float(pulse.max())
    height = max(highest - lowest, 1e-9)
    # A cuff that calibrates holds its pressure well above the diastolic one; a long diastole is level too, but low.
    level = conditioning.running_range(smooth, round(0.45 * rate_hz)) < 0.03 * height
    margin = round(0.2 * rate_hz)
    held = bool((level & (smooth > lowest + 0.15 * height))[margin:-margin].any())
    clipped = int(np.count_nonzero(pulse == highest)) > max(0.14 * rate_hz, 4)
    return lowest, highest, smooth[0], smooth[-1], np.abs(np.diff(smooth)).sum() / height, held, clipped


def _segment(channel: Channel, samples: Floats, rate_hz: float, start_s: float, end_s: float) -> Segment:
    start_s, end_s = float(start_s), float(end_s)
    before = _samples(channel, rate_hz, max(start_s - _TROUGH_S, 0), start_s)
    measures = measure_pulse(samples, end_s - start_s, float(before.min()))
    return Segment(samples, rate_hz, "mmHg", start_s, end_s, measures=measures)


def _warnings(channel: Channel, gaps: tuple[Gap, ...]) -> tuple[str, ...]:
    warnings = []
    if channel.unit != "mmHg":
        warnings.append(f"Channel {channel.name!r} is not marked as mmHg, but its values are taken as mmHg.")
    if gaps:
        lost_s: dict[str, float] = {}
        for gap in gaps:
            lost_s[gap.reason] = lost_s.get(gap.reason, 0) + gap.end_s - gap.start_s
        parts = ", ".join(f"{max(seconds, 1):,.0f} s ({reason})" for reason, seconds in lost_s.items())
        warnings.append(f"Left out of the pressure: {parts}.")
    return tuple(warnings)


def _no_pulses(channel: Channel) -> InputError:
    return InputError(
        f"Channel {channel.name!r} shows no whole, clean pulse; give a longer stretch, or check its sampling "
        "rate and role."
    )
