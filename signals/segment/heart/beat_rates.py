"""Telling a heart rate that is given beat by beat from one that is sampled or smoothed."""

import numpy as np

from signals.arrays import Floats
from signals.recording import Channel, ChannelRole

_FEWEST_TO_TELL = 20


def as_intervals(rate: Channel) -> Channel | None:
    """The beat intervals of a heart rate whose every value is timed by its beat. None for any other."""
    if rate.times_s is None or len(rate.samples) < _FEWEST_TO_TELL:
        return None
    with np.errstate(divide="ignore", invalid="ignore"):
        rr_s = np.where(rate.samples > 0, 60 / rate.samples, np.nan)
    steps_s = np.diff(rate.times_s)
    unevenness_s = np.median(np.abs(np.diff(steps_s)))
    # A rate belongs to the beat that ends its interval, or in some programs to the one that starts it.
    for own_s, ends_s in (
        (rr_s[1:], rate.times_s),
        (rr_s[:-1], np.append(rate.times_s[1:], rate.times_s[-1] + rr_s[-1])),
    ):
        misfit_s = np.nan_to_num(np.abs(steps_s - own_s), nan=np.inf)
        # One rate a second at about 60 bpm fits too, but its steps do not vary with it.
        if np.mean(misfit_s < 0.02) > 0.8 and np.median(misfit_s) < unevenness_s / 2:
            return Channel(rate.name, ChannelRole.RR, "ms", 1000 * rr_s, times_s=ends_s)
    return None


def smoothed(rr_ms: Floats) -> bool:
    """Whether listed intervals were worked back from a displayed rate, or drawn along a smooth curve."""
    if len(rr_ms) < _FEWEST_TO_TELL or len(np.unique(rr_ms.round())) < 5:
        return False
    steps_ms, rate_bpm = np.diff(rr_ms), 60_000 / rr_ms
    whole_bpm = np.mean(np.abs(rr_ms - 60_000 / rate_bpm.round().clip(1)) < 0.6) > 0.95
    held = whole_bpm and np.mean(np.abs(steps_ms) < 0.01) > 0.5
    # Even one breath in 25 beats bends the curve more than this.
    return bool(held or np.abs(np.diff(steps_ms)).mean() < 0.2 * np.abs(steps_ms).mean())
