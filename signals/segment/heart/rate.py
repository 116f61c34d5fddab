"""The heart rate of a recording, from the best channel that gives one."""

from dataclasses import dataclass, replace
from functools import partial

import numpy as np

from signals.arrays import Bools, Floats
from signals.errors import InputError, NoBeats
from signals.recording import Channel, ChannelRole, Recording
from signals.segment import conditioning
from signals.segment.corrections import chosen_channel, corrected, listed_channels
from signals.segment.gaps import commonest_reason, crosses_gap, gaps_between, merged, total_s
from signals.segment.heart import beat_rates, pulse_waves, r_waves
from signals.segment.heart.pauses import find_pauses
from signals.segment.types import Events, Gap, Pause, SegmentOptions

HEART_ROLES = (
    ChannelRole.ECG,
    ChannelRole.RR,
    ChannelRole.PRESSURE,
    ChannelRole.PPG,
    ChannelRole.ICG,
    ChannelRole.HEART_RATE,
)
"""The roles that can give a heart rate, best first."""
LOWEST_BPM = 20.0
HIGHEST_BPM = 300.0

_IMPOSSIBLE = "impossible heart rate"
EXCLUDED = "excluded by hand"
_MARGIN_S = 5.0
_WAVES: dict[ChannelRole, tuple[conditioning.Detector, float]] = {
    ChannelRole.ECG: (r_waves.find_beats, r_waves.LOWEST_RATE_HZ),
    ChannelRole.PRESSURE: (pulse_waves.find_pulse_beats, pulse_waves.LOWEST_RATE_HZ),
    ChannelRole.PPG: (
        partial(pulse_waves.find_pulse_beats, either_polarity=True),
        pulse_waves.LOWEST_RATE_HZ,
    ),
    ChannelRole.ICG: (pulse_waves.find_impedance_beats, pulse_waves.LOWEST_RATE_HZ),
}


@dataclass(frozen=True, eq=False)
class Heart:
    """The fields of a `Timeline` that come from the heart signal."""

    channel: Channel
    beats_s: Floats
    usable: Bools
    rate_times_s: Floats
    rate_bpm: Floats
    mean_bpm: float
    gaps: tuple[Gap, ...]
    warnings: tuple[str, ...] = ()
    pauses: tuple[Pause, ...] = ()


def has_heart_signal(recording: Recording) -> bool:
    return bool(recording.with_role(*HEART_ROLES))


def possible(rate_bpm: Floats) -> Bools:
    return (rate_bpm >= LOWEST_BPM - 1e-6) & (rate_bpm <= HIGHEST_BPM + 1e-6)


def excluded_by(options: SegmentOptions) -> tuple[Gap, ...]:
    return tuple(Gap(first_s, last_s, EXCLUDED) for first_s, last_s in options.excluded_s)


def find_heart(recording: Recording, options: SegmentOptions, start_s: float, end_s: float) -> Heart:
    """Take the first channel that is usable for most of the stretch, or else for longest."""
    excluded = list(excluded_by(options))
    wanted_s = end_s - start_s - total_s(merged(excluded, start_s, end_s))
    if excluded and wanted_s <= 0:
        raise InputError("The whole stretch is excluded; take an exclusion back or choose another stretch.")
    channels = _candidates(recording, options)
    found, refusals = [], []
    for channel in channels:
        try:
            found.append(_from_channel(recording, channel, options, excluded, start_s, end_s))
        except InputError as refusal:
            refusals.append(refusal)
            continue
        if end_s - start_s - total_s(found[-1].gaps) >= wanted_s / 2:
            break
    if not found:
        raise refusals[0]
    heart = min(found, key=lambda heart: total_s(heart.gaps))
    return replace(heart, warnings=_about_the_source(heart.channel, channels[0]))


def _candidates(recording: Recording, options: SegmentOptions) -> list[Channel]:
    if options.beat_channel is not None:
        return [chosen_channel(recording, options.beat_channel, HEART_ROLES, "heartbeats")]
    if not has_heart_signal(recording):
        raise InputError(
            f"There is no heart signal among the channels {listed_channels(recording)}; give a recording "
            "with an ECG, RR intervals, a heart rate or a pulse wave, or set the role of a channel that "
            "holds one."
        )
    leads = recording.with_role(ChannelRole.ECG)
    if len(leads) > 1:
        # The first lead is usually the one meant for rhythm, so another has to be clearly better.
        clarity = [_clarity(lead) * (1.3 if lead is leads[0] else 1.0) for lead in leads]
        leads = [leads[position] for position in np.argsort(np.negative(clarity), kind="stable")[:3]]
    return leads + recording.with_role(*HEART_ROLES[1:])


def _clarity(lead: Channel) -> float:
    rate_hz = conditioning.typical_rate_hz(lead)
    return r_waves.lead_clarity(lead.samples, rate_hz) if rate_hz >= r_waves.LOWEST_RATE_HZ else 0.0


def _about_the_source(used: Channel, preferred: Channel) -> tuple[str, ...]:
    warnings = []
    if used is not preferred:
        warnings.append(
            f"Channel {preferred.name!r} is mostly unusable, so {used.name!r} gives the heart rate."
        )
    if used.role in (ChannelRole.PRESSURE, ChannelRole.PPG, ChannelRole.ICG):
        warnings.append(
            f"The beats come from the pulse wave {used.name!r}, not from an ECG: their timing is less exact, "
            "and a weak premature beat may be missed."
        )
    return tuple(warnings)


def _from_channel(
    recording: Recording,
    source: Channel,
    options: SegmentOptions,
    excluded: list[Gap],
    start_s: float,
    end_s: float,
) -> Heart:
    channel = beat_rates.as_intervals(source) if source.role == ChannelRole.HEART_RATE else source
    if channel is None:
        return _from_sampled_rate(source, excluded, start_s, end_s)
    found = (
        _listed_beats(channel) if channel.role == ChannelRole.RR else _detected_beats(channel, start_s, end_s)
    )
    beats_s = corrected(found.times_s, options.removed_beats_s, options.added_beats_s, apart_s=0.1)
    beats_s = beats_s[(beats_s >= start_s - 1e-6) & (beats_s <= end_s + 1e-6)]
    intervals_s = (
        _stated_intervals_s(channel, beats_s) if channel.role == ChannelRole.RR else np.diff(beats_s)
    )
    rate_bpm = 60 / intervals_s
    known = [*found.gaps, *excluded]
    spoilt = crosses_gap(beats_s[:-1], beats_s[1:], known)
    if channel.role == ChannelRole.RR:
        _refuse_impossible(channel, rate_bpm[~spoilt])
    usable = ~spoilt & possible(rate_bpm)
    if usable.sum() < 2:
        raise _no_beats(channel, merged(known, start_s, end_s), len(beats_s), end_s - start_s)
    pauses = find_pauses(beats_s, known, _leads_from(channel, recording))
    paused = np.isin(beats_s[:-1], [pause.start_s for pause in pauses])
    known += [pause.as_gap() for pause in pauses if not pause.confirmed]
    gaps = _covering(beats_s, usable | paused, merged(known), start_s, end_s)
    mean_bpm = 60 / float(intervals_s[usable].mean())
    rate_bpm = np.where(usable, rate_bpm, np.nan)
    return Heart(source, beats_s, usable, beats_s[1:], rate_bpm, mean_bpm, gaps, pauses=pauses)


def _leads_from(channel: Channel, recording: Recording) -> list[Channel]:
    """The ECG leads, this one first; none if it is no ECG."""
    leads = recording.with_role(ChannelRole.ECG)
    return sorted(leads, key=lambda lead: lead is not channel) if channel.role == ChannelRole.ECG else []


def _detected_beats(channel: Channel, start_s: float, end_s: float) -> Events:
    detector, lowest_hz = _WAVES[channel.role]
    rate_hz = conditioning.typical_rate_hz(channel)
    if rate_hz < lowest_hz:
        raise InputError(
            f"Channel {channel.name!r} has {rate_hz:.3g} samples a second, too few to show heartbeats "
            f"({lowest_hz:g} are needed); correct the sampling rate, or its role if it holds a heart rate."
        )
    found = conditioning.detect_in(channel, detector, max(0.0, start_s - _MARGIN_S), end_s + _MARGIN_S)
    return Events(found.times_s, merged(found.gaps, start_s, end_s))


def _listed_beats(channel: Channel) -> Events:
    """The beats of a list of intervals. One that does not reach back to the beat before it follows a gap."""
    ends_s, intervals_s = channel.sample_times_s(), channel.samples / 1000
    ascending = ends_s > np.maximum.accumulate(np.concatenate([[-np.inf], ends_s[:-1]]))
    ends_s, intervals_s = ends_s[ascending], intervals_s[ascending]
    known = np.isfinite(intervals_s) & (intervals_s > 0)
    starts_s = ends_s - np.where(known, intervals_s, 0.0)
    previous_s = np.concatenate([[-np.inf], ends_s[:-1]])
    detached = known & (starts_s - previous_s > 0.2)
    lost = ((detached | ~known) & np.isfinite(previous_s)).nonzero()[0]
    gaps = [Gap(float(previous_s[row]), float(starts_s[row]), "missing beats") for row in lost]
    return Events(np.union1d(ends_s, starts_s[detached]), tuple(gaps))


def _stated_intervals_s(channel: Channel, beats_s: Floats) -> Floats:
    """The interval between each two beats, as the list states it where that still holds.

    A list's own intervals are finer than its time stamps, and hold unless a correction changed them.
    """
    measured_s = np.diff(beats_s)
    ends_s = channel.sample_times_s()
    rows = np.minimum(np.searchsorted(ends_s, beats_s[1:]), len(ends_s) - 1)
    stated_s = channel.samples[rows] / 1000
    untouched = (ends_s[rows] == beats_s[1:]) & np.isin(beats_s[:-1], ends_s)
    return np.where(untouched & (np.abs(stated_s - measured_s) <= 0.2) & (stated_s > 0), stated_s, measured_s)


def _from_sampled_rate(channel: Channel, excluded: list[Gap], start_s: float, end_s: float) -> Heart:
    times_s = channel.sample_times_s()
    inside = (times_s >= start_s) & (times_s <= end_s)
    inside[1:] &= times_s[1:] > np.maximum.accumulate(times_s[:-1])
    times_s, rate_bpm = times_s[inside], channel.samples[inside]
    # Devices write 0 for no reading.
    read = np.isfinite(rate_bpm) & (rate_bpm != 0)
    _refuse_impossible(channel, rate_bpm[read])
    valid = possible(rate_bpm)
    good = valid & ~crosses_gap(times_s, times_s, excluded)
    if good.sum() < 2:
        raise InputError(
            f"Channel {channel.name!r} holds {good.sum()} usable heart rates, which is too short; "
            "give at least one whole breath."
        )
    steps_s = np.diff(times_s)
    jump = steps_s > max(60 / LOWEST_BPM, 2.5 * float(np.median(steps_s)))
    wrong = read & ~valid
    known = [
        *excluded,
        *gaps_between(times_s, jump | ~read[:-1] | ~read[1:], conditioning.MISSING),
        *gaps_between(times_s, wrong[:-1] | wrong[1:], _IMPOSSIBLE),
    ]
    gaps = merged([*known, *_bare_ends(times_s, start_s, end_s, float(np.median(steps_s)))], start_s, end_s)
    mean_bpm = float(rate_bpm[good].mean())
    # A NaN in each jump keeps charts and interpolation from bridging it.
    after = np.flatnonzero(jump) + 1
    rate_bpm = np.insert(np.where(good, rate_bpm, np.nan), after, np.nan)
    times_s = np.insert(times_s, after, times_s[after] - steps_s[jump] / 2)
    return Heart(channel, np.empty(0), np.empty(0, dtype=bool), times_s, rate_bpm, mean_bpm, gaps)


def _covering(
    beats_s: Floats, usable: Bools, known: tuple[Gap, ...], start_s: float, end_s: float
) -> tuple[Gap, ...]:
    """The known gaps, widened to the beats around them, and the intervals that no heart gives."""
    known_ends_s = np.array([gap.end_s for gap in known])
    gaps = list(known)
    long = np.diff(beats_s) > 60 / LOWEST_BPM
    for gap in [
        *gaps_between(beats_s, ~usable & long, f"no beat for over {60 / LOWEST_BPM:g} s"),
        *gaps_between(beats_s, ~usable & ~long, _IMPOSSIBLE),
        *_bare_ends(beats_s, start_s, end_s, 0.0),
    ]:
        first = int(np.searchsorted(known_ends_s, gap.start_s, side="right"))
        explained = first < len(known) and known[first].start_s < gap.end_s
        gaps.append(replace(gap, reason=known[first].reason) if explained else gap)
    return merged(gaps, start_s, end_s)


def _bare_ends(times_s: Floats, start_s: float, end_s: float, step_s: float) -> list[Gap]:
    ends = [Gap(start_s, float(times_s[0]), "no heart rate"), Gap(float(times_s[-1]), end_s, "no heart rate")]
    return [gap for gap in ends if gap.end_s - gap.start_s > max(2.0, 1.5 * step_s)]


def _refuse_impossible(channel: Channel, rate_bpm: Floats) -> None:
    wrong = rate_bpm[~possible(rate_bpm)]
    if len(wrong) > len(rate_bpm) / 2:
        raise InputError(
            f"Channel {channel.name!r} gives impossible heart rates, around {np.median(wrong):.4g} bpm where "
            f"{LOWEST_BPM:g} to {HIGHEST_BPM:g} are possible; check its unit and role."
        )


def _no_beats(channel: Channel, gaps: tuple[Gap, ...], count: int, duration_s: float) -> InputError:
    name = f"Channel {channel.name!r}"
    reason = commonest_reason(gaps) if total_s(gaps) > duration_s / 2 else ""
    if reason == conditioning.FLAT:
        return InputError(f"{name} is flat; check that the sensor was connected, or choose another channel.")
    if reason == conditioning.MISSING:
        return InputError(f"{name} is mostly missing samples; choose another channel or stretch.")
    if duration_s < 4 or channel.role == ChannelRole.RR:
        return InputError(
            f"{name} is too short, with {count} beats in {duration_s:.3g} s; give at least one whole breath."
        )
    return NoBeats(
        f"{name} shows no heartbeats, only noise or mains hum; check its sampling rate and role, "
        "or choose another channel."
    )
