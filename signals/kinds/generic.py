"""Any sequence: the whole first channel is one case. It needs no heart signal."""

import numpy as np

from signals.errors import InputError
from signals.kinds.base import Cut, Kind
from signals.recording import Recording
from signals.segment.conditioning import typical_rate_hz
from signals.segment.types import Segment, Timeline

_FEWEST_SAMPLES = 4


def _cut(recording: Recording, timeline: Timeline) -> Cut:
    channel = recording.channels[0]
    samples = np.asarray(channel.samples, dtype=float)
    rate_hz = typical_rate_hz(channel) or 1.0
    _check(Segment(samples, rate_hz))
    if np.ptp(samples) == 0:
        raise InputError("The sequence is flat, so it has no shape to compare; give one that varies.")
    measures = {"range": float(np.ptp(samples)), "mean": float(samples.mean())}
    segment = Segment(samples, rate_hz, channel.unit, 0.0, channel.duration_s, measures=measures)
    others = len(recording.channels) > 1
    return Cut([segment], (f"Only the first channel, {channel.name!r}, is compared.",) if others else ())


def _check(sequence: Segment) -> None:
    count = len(sequence.samples)
    if count < _FEWEST_SAMPLES:
        raise InputError(f"{count} samples are too short to compare; give at least {_FEWEST_SAMPLES}.")
    if not np.isfinite(sequence.samples).all():
        raise InputError("A sample is missing or not a number; give a sequence without gaps.")


KIND = Kind(
    name="generic",
    title="Any sequence",
    noun="sequence",
    unit="",
    rate_hz=1.0,
    allows=lambda recording: bool(recording.channels),
    cut=_cut,
    check=_check,
    measures={"range": ("Range", ""), "mean": ("Mean", "")},
    needs_beats=False,
)
