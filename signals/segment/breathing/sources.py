"""The breaths of a recording, from the best source that it has."""

from dataclasses import dataclass, field, replace
from typing import Any

import numpy as np

from signals.arrays import Floats
from signals.errors import InputError
from signals.readers import names
from signals.recording import Channel, ChannelRole, Recording
from signals.segment import conditioning
from signals.segment.breathing import _gas, onsets
from signals.segment.corrections import chosen_channel, corrected
from signals.segment.gaps import merged, total_s
from signals.segment.heart.rate import Heart
from signals.segment.types import Events, Gap, SegmentOptions

BREATH_ROLES = (ChannelRole.CO2, ChannelRole.RESPIRATION)
SHORTEST_BREATH_S = 2.0
LONGEST_BREATH_S = 20.0

_MARGIN_S = 30.0


@dataclass(frozen=True, eq=False)
class Breathing:
    """The fields of a `Timeline` that come from the breathing."""

    source: str
    onsets_s: Floats
    channel_name: str | None = None
    gaps: tuple[Gap, ...] = ()
    warnings: tuple[str, ...] = ()
    expirations_s: Floats = field(default_factory=lambda: np.empty(0))


def find_breathing(
    recording: Recording, options: SegmentOptions, heart: Heart, start_s: float, end_s: float
) -> Breathing:
    """Find the starts of inspiration.

    Given onsets come first, then a paced rate, a breathing channel and the heart rate itself.
    """
    if options.onsets_s is not None:
        found = Breathing("given", _given(options.onsets_s, start_s, end_s))
    elif options.paced_per_min is not None:
        found = Breathing("paced", _paced(options.paced_per_min, options.paced_start_s, start_s, end_s))
    else:
        found = _measured(recording, options, start_s, end_s)
        if found.source == "none":
            unmeasured = _without_a_sensor(heart, start_s, end_s)
            found = replace(unmeasured, warnings=found.warnings + unmeasured.warnings)
    onsets_s = corrected(found.onsets_s, options.removed_onsets_s, options.added_onsets_s, apart_s=0.5)
    onsets_s = _within(onsets_s, start_s, end_s)
    if found.source in ("single", "none") and options.added_onsets_s and len(onsets_s) > 1:
        return Breathing("given", onsets_s)
    return replace(found, onsets_s=onsets_s)


def at_the_mouth(
    recording: Recording, options: SegmentOptions, breathing: Breathing, start_s: float, end_s: float
) -> dict[str, Any]:
    """The fields of a `Timeline` that come from the level of CO₂, whatever times the breaths, and mouth pressure."""
    found: dict[str, Any] = {}
    if capnograms := recording.with_role(ChannelRole.CO2):
        channel = next((one for one in capnograms if one.name == breathing.channel_name), capnograms[0])
        if channel.name != breathing.channel_name:
            # The flip and the delay are those of the channel that times the breaths.
            options = SegmentOptions()
            breathing = _from_channel(channel, options, start_s, end_s)
        if not options.flip_breathing:
            found["end_tidal"], found["end_tidal_unit"] = _gas.end_tidal(
                channel, Events(breathing.onsets_s, breathing.gaps), options.breathing_delay_s
            )
    for channel in recording.with_role(ChannelRole.MOUTH_PRESSURE)[:1]:
        found["strains"] = _gas.strains(channel, start_s, end_s)
    return found


def _within(times_s: Floats, start_s: float, end_s: float) -> Floats:
    return times_s[(times_s >= start_s - 1e-6) & (times_s <= end_s + 1e-6)]


def _given(times_s: tuple[float, ...], start_s: float, end_s: float) -> Floats:
    onsets_s = _within(np.unique(np.array(times_s, dtype=float)), start_s, end_s)
    if len(onsets_s) < 2:
        raise InputError(
            f"Fewer than two of the given onsets lie between {start_s:g} and {end_s:g} s; give the start "
            "of each breath and the end of the last, in seconds from the start of the recording."
        )
    return onsets_s


def _paced(per_min: float, first_s: float, start_s: float, end_s: float) -> Floats:
    slowest, fastest = 60 / LONGEST_BREATH_S, 60 / SHORTEST_BREATH_S
    if not slowest <= per_min <= fastest:
        raise InputError(
            f"A paced rate of {per_min:g} a minute cannot be analysed; give {slowest:g} to {fastest:g}."
        )
    if not -np.inf < first_s < end_s:
        raise InputError(f"The pacing starts at {first_s:g} s, outside the recording; give an earlier start.")
    period_s = 60 / per_min
    first = max(0.0, np.floor((start_s - first_s) / period_s))
    return first_s + period_s * np.arange(first, (end_s - first_s) / period_s + 1)


def _measured(recording: Recording, options: SegmentOptions, start_s: float, end_s: float) -> Breathing:
    """The first channel that shows breathing for most of the stretch, or else for longest."""
    if not abs(options.breathing_delay_s) <= _MARGIN_S:
        raise InputError(f"The delay of the breathing channel is too long; give up to {_MARGIN_S:g} s.")
    channels = recording.with_role(*BREATH_ROLES)
    if options.breath_channel is not None:
        channels = [chosen_channel(recording, options.breath_channel, BREATH_ROLES, "breaths")]
    found, warnings = [], []
    for channel in channels:
        breathing = _from_channel(channel, options, start_s, end_s)
        if len(breathing.onsets_s) < 2:
            warnings.append(f"Channel {channel.name!r} shows no whole breath and was not used.")
            continue
        found.append(breathing)
        if total_s(breathing.gaps) <= (end_s - start_s) / 2:
            break
    best = min(found, key=lambda breathing: total_s(breathing.gaps), default=Breathing("none", np.empty(0)))
    return replace(best, warnings=(*warnings, *best.warnings))


def _from_channel(channel: Channel, options: SegmentOptions, start_s: float, end_s: float) -> Breathing:
    if conditioning.typical_rate_hz(channel) < onsets.LOWEST_RATE_HZ:
        return Breathing("none", np.empty(0))
    detector, warnings = _reading_of(channel, options)

    def detect(sign: float) -> Events:
        first_s, last_s = max(0.0, start_s - _MARGIN_S), end_s + _MARGIN_S
        found = conditioning.detect_in(
            channel, lambda samples, hz: detector(sign * samples, hz), first_s, last_s
        )
        found = conditioning.shifted(found, -options.breathing_delay_s)
        return Events(_within(found.times_s, start_s, end_s), merged(found.gaps, start_s, end_s))

    sign = -1.0 if options.flip_breathing else 1.0
    # Upside down, the same rule finds the starts of expiration.
    inward, outward = detect(sign), detect(-sign)
    return Breathing(channel.role.value, inward.times_s, channel.name, inward.gaps, warnings, outward.times_s)


def _reading_of(channel: Channel, options: SegmentOptions) -> tuple[conditioning.Detector, tuple[str, ...]]:
    """The detector for a channel, and the assumption that the user has to know of."""
    if channel.role == ChannelRole.CO2:
        flipped = f"Channel {channel.name!r} is flipped: inspiration is taken to start where its CO₂ rises."
        return onsets.onsets_from_co2, (flipped,) if options.flip_breathing else ()
    is_flow = options.breathing_is_flow
    if is_flow is None:
        is_flow = names.is_flow(channel.name, channel.unit)
    if is_flow:
        assumed = f"be a flow that is {'negative' if options.flip_breathing else 'positive'} in"
    else:
        assumed = f"{'fall' if options.flip_breathing else 'rise'} with"
    warning = (
        f"Channel {channel.name!r} is taken to {assumed} inspiration; if the sensor is the other way round, "
        "flip the breathing (--flip-breathing)."
    )
    return onsets.onsets_from_flow if is_flow else onsets.onsets_from_volume, (warning,)


def _without_a_sensor(heart: Heart, start_s: float, end_s: float) -> Breathing:
    if end_s - start_s <= LONGEST_BREATH_S + 1e-6:
        note = f"These {end_s - start_s:.3g} s are taken as one breath that starts with inspiration."
        typed = heart.channel.role == ChannelRole.HEART_RATE
        return Breathing("single", np.array([start_s]), warnings=() if typed else (note,))
    onsets_s: Floats = np.empty(0)
    if resolves_breaths(heart.rate_times_s, sampled=len(heart.beats_s) == 0):
        onsets_s = onsets.onsets_from_heart_rate(heart.rate_times_s, heart.rate_bpm)
    if len(onsets_s) < 2:
        return Breathing("none", np.empty(0), warnings=("No breaths could be found in the heart rate.",))
    note = (
        "There is no breathing signal, so the breaths are estimated from the heart rate itself: "
        "this cannot show inverted or shifted timing, and a swing may have another cause than breathing."
    )
    return Breathing("estimated", onsets_s, warnings=(note,))


def resolves_breaths(rate_times_s: Floats, *, sampled: bool) -> bool:
    """Whether the heart rate comes often enough to show breaths.

    Beats always do. A monitor's reading every few seconds does not.
    """
    return not sampled or float(np.median(np.diff(rate_times_s))) <= 1.6
