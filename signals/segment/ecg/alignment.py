"""The beats of an ECG as aligned rows of numbers, alike for any sampling rate, gain and polarity."""

from collections.abc import Sequence
from dataclasses import dataclass
from fractions import Fraction
from functools import lru_cache

import numpy as np
import scipy

from signals.arrays import Floats, Ints
from signals.recording import Channel
from signals.segment._products import resampled
from signals.segment.conditioning import both_ways, windows, without_spikes

_WORK_HZ = 250.0
_BAND_HZ = (0.7, 30.0)
_MARGIN_S = 3.0
_OFFSETS = np.arange(-76, 101, 2)
_LAGS = np.arange(-14, 15)

TIMES_S = _OFFSETS / _WORK_HZ
"""When each column of a beat falls, counted from the middle of its QRS complex."""


def between(start_s: float, end_s: float) -> slice:
    """The columns of a beat from `start_s` to `end_s`."""
    first, last = np.searchsorted(TIMES_S, [start_s, end_s])
    return slice(int(first), int(last))


QRS = between(-0.08, 0.10)


@dataclass(frozen=True, eq=False)
class Traces:
    """Band-passed leads, one a row, on one time axis that begins at `start_s`."""

    leads: Floats
    start_s: float

    @classmethod
    def around(cls, channels: Sequence[Channel], beats_s: Floats) -> "Traces":
        start_s = float(beats_s[0]) - _MARGIN_S
        axis_s = np.arange(start_s, beats_s[-1] + _MARGIN_S, 1 / _WORK_HZ)
        return cls(np.stack([_band_passed(channel, axis_s) for channel in channels]), start_s)

    def positions(self, times_s: Floats) -> Ints:
        return np.rint((times_s - self.start_s) * _WORK_HZ).astype(np.intp)

    def times_s(self, positions: Ints) -> Floats:
        return self.start_s + positions / _WORK_HZ

    def beats(self, positions: Ints) -> Floats:
        """An array of beat by lead by column."""
        return np.stack(
            [windows(lead, positions, -_OFFSETS[0], _OFFSETS[-1], 2) for lead in self.leads], axis=1
        )

    def weighted(self, positions: Ints) -> "Traces":
        """Each lead scaled by how well it repeats, so that a noisy or dead one counts little."""
        beats = self.beats(positions)
        size = np.median(beats[:, :, QRS].std(axis=2), axis=0) + 1e-12
        # Against the likest of three neighbours, since in bigeminy no beat is like the next.
        lags = range(1, min(4, len(beats)))
        level = levelled(beats)
        changes = [_spread(level - np.roll(level, lag, axis=0)) for lag in lags] or [size[None]]
        noise = np.median(np.min(changes, axis=0), axis=0) / size
        weights = (size > 1e-11) / np.hypot(noise, 0.15)
        scales = weights / max(float(np.linalg.norm(weights)), 1e-12) / size
        return Traces(
            np.multiply(self.leads, scales[:, None], out=np.empty_like(self.leads, np.float32)), self.start_s
        )

    def centred(self, positions: Ints) -> Ints:
        """Each position moved to the middle of its complex, wherever an annotator or detector put it."""
        slope = np.sqrt((np.gradient(self.leads, axis=1) ** 2).sum(axis=0))
        reach, smoothing = np.arange(-20, 21), _smoothing(20)
        near = (windows(slope, positions, len(smoothing) // 2, len(smoothing) // 2) @ smoothing).astype(
            slope.dtype
        )
        return positions + np.where(np.ptp(near, axis=1) > 0, reach[near.argmax(axis=1)], 0)

    def aligned(self, positions: Ints, usual: Floats) -> Ints:
        """Each position shifted to where its complex fits that of `usual` best, if it fits at all."""
        template, offsets = levelled(usual[:, QRS]), _OFFSETS[QRS]
        span = np.arange(offsets[0] + _LAGS[0], offsets[-1] + _LAGS[-1] + 1)
        around = np.array([windows(lead, positions, -span[0], span[-1]) for lead in self.leads], dtype=float)
        # picks[lag, column] selects that column of the shifted complex, so all lags take one product.
        picks = (span == (_LAGS[:, None] + offsets)[:, :, None]).astype(float)
        products = (around @ np.einsum("lc,gcs->lsg", template, picks)).sum(axis=0)
        summing = picks.sum(axis=1).T
        energies = (around**2 @ summing - (around @ summing) ** 2 / len(offsets)).sum(axis=0)
        fits = products / (np.sqrt(np.maximum(energies, 0)) * np.linalg.norm(template) + 1e-9)
        return positions + np.where(fits.max(axis=1) > 0.7, _LAGS[fits.argmax(axis=1)], 0)


def levelled(waves: Floats) -> Floats:
    return waves - waves.mean(axis=-1, keepdims=True)


def _spread(level: Floats) -> Floats:
    """The standard deviation of waves that are levelled already."""
    return np.sqrt(np.einsum("...i,...i->...", level, level) / level.shape[-1])


def cosine(beats: Floats, others: Floats) -> Floats:
    """The cosine between each beat, all leads together, and one other beat or one for each."""
    rows = beats.reshape(len(beats), -1)
    others = others.reshape(-1, rows.shape[1])
    sizes = np.linalg.norm(rows, axis=1) * np.linalg.norm(others, axis=1)
    return (rows * others).sum(axis=1) / (sizes + 1e-9)


def bridged(samples: Floats) -> Floats:
    """Missing values replaced by a straight line between their neighbours."""
    known = np.isfinite(samples)
    if known.all():
        return samples
    if not known.any():
        return np.zeros(len(samples))
    return np.interp(np.arange(len(samples)), np.flatnonzero(known), samples[known])


@lru_cache(maxsize=1)
def _smoothing(reach: int) -> Floats:
    """The matrix that gives the middle of a window, `reach` samples to either side, smoothed over 36 ms."""
    sigma = 0.036 * _WORK_HZ
    margin = round(4 * sigma)
    return scipy.ndimage.gaussian_filter1d(np.eye(2 * (reach + margin) + 1), sigma)[:, margin:-margin]


@lru_cache(maxsize=8)
def _band_filter(rate_hz: float) -> Floats:
    return scipy.signal.butter(2, _BAND_HZ, "bandpass", fs=rate_hz, output="sos")


def _stretch(samples: Floats, first: int, stop: int) -> Floats:
    """Beyond its ends a recording keeps its first and last value."""
    if first >= 0 and stop <= len(samples):
        return samples[first:stop]
    return samples.take(np.arange(first, stop), mode="clip")


def _band_passed(channel: Channel, axis_s: Floats) -> Floats:
    rate_hz = channel.rate_hz
    assert rate_hz is not None
    first, last = int(np.floor(axis_s[0] * rate_hz)), int(axis_s[-1] * rate_hz) + 2
    samples = bridged(_stretch(channel.samples, first, last)).astype(float, copy=False)
    samples = without_spikes(samples, rate_hz)
    ratio = Fraction(_WORK_HZ / rate_hz).limit_denominator(max(40, int(rate_hz / 100)))
    samples = resampled(samples - samples[0], ratio.numerator, ratio.denominator)
    rough_hz = rate_hz * float(ratio)
    samples = both_ways(_band_filter(rough_hz), samples)
    lag, count = (axis_s[0] - first / rate_hz) * rough_hz, len(axis_s)
    if abs(rough_hz - _WORK_HZ) < 1e-12 and 0 <= lag < 1 and len(samples) >= count:
        # At the working rate itself, every point lies equally far between two samples.
        return np.convolve(np.append(samples[: count + 1], samples[-1]), [lag, 1 - lag], "valid")[:count]
    return np.interp(axis_s, first / rate_hz + np.arange(len(samples)) / rough_hz, samples)
