"""Cutting a periodic signal into beats around its peaks (Escrivá Muñoz et al., sections 2.1 and 2.2)."""

from collections.abc import Iterator
from dataclasses import dataclass
from itertools import pairwise
from typing import Literal

import numpy as np
from scipy.signal import butter, sosfiltfilt

from signals.arrays import Floats, Ints
from signals.errors import InputError
from signals.recording import Channel, ChannelRole
from signals.segment.types import Timeline

Boundary = Literal["minima", "aligned"]
"""`minima` is the paper's cut, at the lowest point between two peaks. `aligned` cuts at a fixed share of
the interval before each peak, and so does not jump about where the signal is flat between its peaks."""

_LOW_PASS_HZ = {ChannelRole.ECG: 45.0}
_PAPER_LOW_PASS_HZ = 30.0


@dataclass(frozen=True, eq=False)
class Beat:
    """One low-passed beat. `trigger_s` is the time of the timeline's beat that led to its peak."""

    samples: Floats
    start_s: float
    end_s: float
    peak_s: float
    trigger_s: float


def cut_beats(channel: Channel, timeline: Timeline, boundary: Boundary = "minima") -> Iterator[Beat]:
    """The beats of `channel` that have a usable interval on either side and no missing value."""
    if boundary not in ("minima", "aligned"):
        raise InputError(f"There is no cut {boundary!r}; choose minima or aligned.")
    rate_hz = channel.rate_hz
    if rate_hz is None:
        raise InputError(f"Channel {channel.name!r} is not evenly sampled; choose a sampled waveform.")
    present = np.isfinite(channel.samples)
    triggers_s = timeline.beats_s[timeline.beats_s < (len(present) - 1) / rate_hz]
    if len(triggers_s) < 3 or present.sum() < 32:
        return
    smooth = _low_passed(channel, rate_hz)
    peaks = np.round(triggers_s * rate_hz).astype(int)
    if channel.role != ChannelRole.ECG:
        peaks = _peaks_after(smooth, peaks, from_ecg=timeline.beat_source == ChannelRole.ECG)
    cuts = _cuts(smooth, peaks, boundary, lead_share(channel.role))
    for beat in range(1, len(peaks) - 1):
        start, end = cuts[beat - 1], cuts[beat]
        whole = end - start >= 8 and present[start:end].all() and np.ptp(channel.samples[start:end]) > 0
        if whole and timeline.usable[beat - 1] and timeline.usable[beat]:
            start_s, end_s, peak_s = (float(index / rate_hz) for index in (start, end, peaks[beat]))
            yield Beat(smooth[start:end].copy(), start_s, end_s, peak_s, float(triggers_s[beat]))


def lead_share(role: ChannelRole) -> float:
    """How much of the interval before its peak an `aligned` beat holds."""
    return 1 / 3 if role == ChannelRole.ECG else 1 / 4


def _low_passed(channel: Channel, rate_hz: float) -> Floats:
    present = np.flatnonzero(np.isfinite(channel.samples))
    bridged: Floats = np.interp(np.arange(len(channel.samples)), present, channel.samples[present])
    edge_hz = _LOW_PASS_HZ.get(channel.role, _PAPER_LOW_PASS_HZ)
    if edge_hz >= rate_hz / 2:
        return bridged
    smooth: Floats = sosfiltfilt(butter(4, edge_hz, fs=rate_hz, output="sos"), bridged)
    return smooth


def _peaks_after(smooth: Floats, triggers: Ints, *, from_ecg: bool) -> Ints:
    """A pulse peaks in the six tenths of a beat after an R wave, or close to a beat found in a pulse."""
    intervals = np.diff(triggers)
    reach = np.minimum(np.append(intervals, intervals[-1]), np.median(intervals))
    before, after = (0.0, 0.6) if from_ecg else (0.3, 0.4)
    starts = np.maximum(triggers - before * reach, 0).astype(int)
    ends = (triggers + after * reach).astype(int) + 1
    return np.array([start + np.argmax(smooth[start:end]) for start, end in zip(starts, ends, strict=True)])


def _cuts(smooth: Floats, peaks: Ints, boundary: Boundary, lead: float) -> Ints:
    if boundary == "aligned":
        return np.round(peaks[1:] - lead * np.diff(peaks)).astype(int)
    return np.array(
        [left + np.argmin(smooth[left : max(left, right) + 1]) for left, right in pairwise(peaks)]
    )
