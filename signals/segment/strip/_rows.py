"""Arithmetic on many strips at once, one a row. NaN pads the rows that hold fewer beats than others."""

from functools import lru_cache

import numpy as np
import scipy

from signals.arrays import Floats

RATE_HZ = 125.0
"""The rate at which strips are measured."""
TINY = 1e-6


def count_of(seconds: float) -> int:
    return round(seconds * RATE_HZ)


class Bands:
    """Filters rows without delay. One transform serves every band and rate, which saves time."""

    def __init__(self, rows: Floats, rate_hz: float) -> None:
        self._length_s = rows.shape[1] / rate_hz
        # Mirrored at its ends, as the cosine transform takes it, a row has no step for the filters to ring on.
        self._spectrum = scipy.fft.dct(rows, norm="forward")

    def between(self, low_hz: float, high_hz: float, rate_hz: float = RATE_HZ) -> Floats:
        """The rows within a band, at a rate."""
        count = round(self._length_s * rate_hz)
        kept = self._spectrum[:, :count]
        passed: Floats = scipy.fft.idct(
            kept * _gains(kept.shape[1], self._length_s, low_hz, high_hz), n=count, norm="forward"
        )
        return passed


@lru_cache(maxsize=64)
def _gains(count: int, length_s: float, low_hz: float, high_hz: float) -> Floats:
    """Those of a Butterworth filter run both ways, with notches for the mains."""
    hz = np.arange(count) / (2 * length_s) + TINY
    gains = 1 / (1 + (low_hz / hz) ** 4) / (1 + (hz / high_hz) ** 6)
    for mains_hz in (50, 60, 100, 120):
        gains *= 1 - np.exp(-(((hz - mains_hz) / 1.5) ** 4))
    return gains.astype(np.float32)


def quantiles(values: Floats, *shares: float) -> Floats:
    """For each share, that quantile of the known values along the second axis; NaN where there is none."""
    ordered = np.sort(values, axis=1)
    last = np.maximum((~np.isnan(values)).sum(axis=1, keepdims=True) - 1, 0)
    found = []
    for share in shares:
        below, part = np.divmod(share * last, 1)
        low, high = (
            np.take_along_axis(ordered, np.minimum(below.astype(int) + step, last), 1) for step in (0, 1)
        )
        found.append((low + part * (high - low))[:, 0])
    return np.array(found)


def median(values: Floats) -> Floats:
    """Of the known values along the second axis; NaN where there is none."""
    unknown = np.isnan(values)
    if values.ndim < 3 or (unknown != unknown[..., :1]).any():
        middle: Floats = quantiles(values, 0.5)[0]
        return middle
    # A window is known or unknown as a whole, so one count serves all its columns.
    last = np.maximum((~unknown[..., 0]).sum(axis=1) - 1, 0)
    ordered, rows = np.sort(values, axis=1), np.arange(len(values))
    low, high = ordered[rows, last // 2], ordered[rows, np.minimum(last // 2 + 1, last)]
    return low + (last % 2 / 2)[:, None] * (high - low)


def mean(values: Floats) -> Floats:
    """The mean of the known values along the second axis; 0 where there is none."""
    average: Floats = np.nansum(values, axis=1) / np.maximum((~np.isnan(values)).sum(axis=1), 1)
    return average


def rms(values: Floats) -> Floats:
    """The root mean square along the last axis."""
    size: Floats = np.sqrt(np.einsum("...i,...i->...", values, values) / values.shape[-1]) + TINY
    return size


def correlation(first: Floats, second: Floats) -> Floats:
    """The correlation along the last axis, of values whose mean is about zero."""
    alike: Floats = (first * second).mean(axis=-1) / (rms(first) * rms(second))
    return alike


def log_ratio(above: Floats, below: Floats) -> Floats:
    ratio: Floats = np.log((above + TINY) / (below + TINY)).clip(-6, 6)
    return ratio
