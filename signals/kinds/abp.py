"""Arterial blood pressure: a case is one pulse, from foot to foot."""

import numpy as np

from signals.errors import InputError
from signals.kinds.base import Cut, Drawing, Kind
from signals.recording import ChannelRole, Recording
from signals.segment.heart.rate import EXCLUDED
from signals.segment.pulse import pulses
from signals.segment.types import Segment, Timeline

_FEWEST_SAMPLES = 8


def _cut(recording: Recording, timeline: Timeline) -> Cut:
    # The pulses are found in the pressure itself, so a noisy ECG beside it spoils none.
    chosen = timeline.beat_channel if timeline.beat_source == ChannelRole.PRESSURE else None
    channel = pulses.pressure_channel(recording, chosen)
    excluded = [gap for gap in timeline.gaps if gap.reason == EXCLUDED]
    found = pulses.find_pulses(channel, timeline.start_s, timeline.end_s, excluded)
    return Cut(found.segments, found.warnings)


def _check(pulse: Segment) -> None:
    samples = pulse.samples
    if len(samples) < _FEWEST_SAMPLES:
        raise InputError(f"{len(samples)} samples are too few for a pulse; give at least {_FEWEST_SAMPLES}.")
    if not np.isfinite(samples).all():
        raise InputError("A pressure is missing or not a number; give every sample of the pulse.")
    duration_s = len(samples) / pulse.rate_hz
    if not pulses.SHORTEST_S <= round(duration_s, 6) <= pulses.LONGEST_S:
        raise InputError(
            f"{len(samples)} samples at {pulse.rate_hz:g} Hz last {duration_s:.3g} s; check the rate and give "
            f"one pulse of {pulses.SHORTEST_S:g} to {pulses.LONGEST_S:g} s."
        )
    if samples.min() < pulses.LOWEST_MMHG or samples.max() > pulses.HIGHEST_MMHG:
        raise InputError(
            f"Pressures of {samples.min():.4g} to {samples.max():.4g} are not arterial; give the pulse in mmHg, "
            f"between {pulses.LOWEST_MMHG:g} and {pulses.HIGHEST_MMHG:g}."
        )


KIND = Kind(
    name="abp",
    title="Arterial pressure pulse",
    noun="pulse",
    unit="mmHg",
    rate_hz=None,
    allows=lambda recording: bool(recording.with_role(ChannelRole.PRESSURE)),
    cut=_cut,
    check=_check,
    measures={
        "systolic_mmhg": ("Systolic pressure", "mmHg"),
        "diastolic_mmhg": ("Diastolic pressure", "mmHg"),
        "mean_mmhg": ("Mean pressure", "mmHg"),
        "pulse_pressure_mmhg": ("Pulse pressure", "mmHg"),
        "interval_ms": ("Pulse interval", "ms"),
    },
    headline=("systolic_mmhg", "diastolic_mmhg"),
    role=ChannelRole.PRESSURE,
    suits=lambda roles, options: 2 * (ChannelRole.PRESSURE in roles),
    tab="Pressure pulses",
    drawing=Drawing(lambda samples: samples[0], "above its own foot"),
    compared_at_hz=125.0,
    own_beats=True,
    positive=True,
)
