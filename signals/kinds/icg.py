"""One beat of an impedance cardiogram (−dZ/dt), low-passed at 30 Hz."""

import numpy as np

from signals.errors import InputError
from signals.kinds.base import Cut, Kind
from signals.recording import ChannelRole, Recording
from signals.segment.types import Segment, Timeline
from signals.synthesis.beats import Beat, cut_beats

_FEWEST_SAMPLES = 8
_LONGEST_S = 6.0


def _allows(recording: Recording) -> bool:
    return any(channel.rate_hz is not None for channel in recording.with_role(ChannelRole.ICG))


def _cut(recording: Recording, timeline: Timeline) -> Cut:
    """Beats start a quarter of an interval before their peak, so that like is compared with like."""
    channel = next((channel for channel in recording.with_role(ChannelRole.ICG) if channel.rate_hz), None)
    if channel is None or channel.rate_hz is None:
        raise InputError("The recording has no impedance cardiogram; give its channel the role icg.")
    segments = [
        Segment(
            beat.samples,
            channel.rate_hz,
            channel.unit,
            beat.start_s,
            beat.end_s,
            measures=_measures(beat, timeline),
        )
        for beat in cut_beats(channel, timeline, "aligned")
        if beat.end_s - beat.start_s <= _LONGEST_S
    ]
    if not segments:
        raise InputError("The impedance cardiogram has no whole beat; give a longer or cleaner recording.")
    return Cut(segments)


def _measures(beat: Beat, timeline: Timeline) -> dict[str, float]:
    measures = {
        "length_ms": 1000 * (beat.end_s - beat.start_s),
        "peak_height": float(beat.samples.max() - np.median(beat.samples)),
    }
    if timeline.beat_source == ChannelRole.ECG:
        measures["r_to_peak_ms"] = 1000 * (beat.peak_s - beat.trigger_s)
    return measures


def _check(segment: Segment) -> None:
    count = len(segment.samples)
    if count < _FEWEST_SAMPLES:
        raise InputError(
            f"An impedance beat of {count} samples is too short; give at least {_FEWEST_SAMPLES}."
        )
    if not np.isfinite(segment.samples).all():
        raise InputError("The impedance beat has missing values; give a whole beat.")
    if count / segment.rate_hz > _LONGEST_S:
        raise InputError(
            f"{count / segment.rate_hz:.1f} s is too long for one beat; check the sampling rate."
        )


KIND = Kind(
    name="icg",
    title="Impedance cardiogram",
    noun="beat",
    unit="Ω/s",
    rate_hz=None,
    allows=_allows,
    cut=_cut,
    check=_check,
    measures={
        "length_ms": ("Beat length", "ms"),
        "peak_height": ("Peak above the beat's median", ""),
        "r_to_peak_ms": ("R wave to peak", "ms"),
    },
    role=ChannelRole.ICG,
    tab="ICG beats",
)
