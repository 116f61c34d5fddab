"""Any channel as the evenly sampled signal that a transform needs."""

from dataclasses import replace

import numpy as np
from scipy.interpolate import PchipInterpolator

from signals.arrays import Floats
from signals.errors import InputError
from signals.recording import Channel, Recording

_SLOWEST_RATE_HZ = 4.0
_GAP_IN_STEPS = 5
_MOST_SAMPLES = 10**8


def even_channel(recording: Recording, name: str | None = None) -> tuple[Channel, float]:
    """The channel called `name`, or else the first, with its sampling rate.

    A channel with times of its own, such as RR intervals, is interpolated without overshoot at 4 Hz or at its
    usual rate if that is higher. Stretches without values stay missing.
    """
    channel = recording.channels[0] if name is None else recording.named(name)
    if channel is None:
        names = ", ".join(known.name for known in recording.channels)
        raise InputError(f"The recording has no channel {name!r}; choose one of {names}.")
    if channel.rate_hz is not None:
        return channel, channel.rate_hz
    present = np.isfinite(channel.samples)
    times_s, first = np.unique(channel.sample_times_s()[present], return_index=True)
    if len(times_s) < 2:
        raise InputError(f"Channel {channel.name!r} has fewer than two values; choose another.")
    step_s = float(np.median(np.diff(times_s)))
    rate_hz = max(_SLOWEST_RATE_HZ, 1 / step_s)
    if times_s[-1] * rate_hz > _MOST_SAMPLES:
        raise InputError(f"Channel {channel.name!r} is too long and sparse to resample; upload a part of it.")
    samples = _resampled(times_s, channel.samples[present][first], rate_hz, _GAP_IN_STEPS * step_s)
    return replace(channel, samples=samples, rate_hz=rate_hz, times_s=None), rate_hz


def _resampled(times_s: Floats, values: Floats, rate_hz: float, gap_s: float) -> Floats:
    grid_s = np.arange(int(times_s[-1] * rate_hz) + 1) / rate_hz
    step = np.clip(np.searchsorted(times_s, grid_s) - 1, 0, len(times_s) - 2)
    samples = PchipInterpolator(times_s, values, extrapolate=False)(grid_s)
    return np.where(np.diff(times_s)[step] > gap_s, np.nan, samples)
