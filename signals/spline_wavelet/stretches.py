"""The transform and its inverse for a stretch of a real channel, which may be long and have gaps."""

import io
from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from signals.arrays import Floats, Progress, no_progress
from signals.errors import InputError
from signals.spline_wavelet.pattern import Pattern
from signals.spline_wavelet.transform import SMALLEST_SCALE, cwt, inverse, scale_range
from signals.spline_wavelet.wavelet import SplineWavelet, gaussian

MOST_SAMPLES = 2**18
"""The longest stretch of a scalogram, and the longest wavelet, in samples."""

_SCALOGRAM_REACH = 4
_BLOCK_SAMPLES = 2**15


@dataclass(frozen=True, eq=False)
class Scalograms:
    """Squared coefficients, with a row for each of `lengths_s` and NaN where the signal is missing.

    In each row the Gaussian wavelet is stretched to have the same strongest frequency as the pattern's.
    """

    times_s: Floats
    lengths_s: Floats
    own: Floats
    gaussian: Floats


@dataclass(frozen=True, eq=False)
class Restored:
    times_s: Floats
    signal: Floats
    values: Floats

    @property
    def difference(self) -> float:
        """The root-mean-square error as a share of the signal's deviation; 0 where that is flat or missing."""
        present = np.isfinite(self.values)
        deviation = np.std(self.signal[present]) if present.any() else 0.0
        return float(np.std((self.signal - self.values)[present]) / deviation) if deviation else 0.0

    def csv(self) -> bytes:
        file, rows = io.BytesIO(), np.column_stack([self.times_s, self.signal, self.values])
        np.savetxt(file, rows, fmt="%.10g", delimiter=",", header="time_s,signal,restored", comments="")
        return file.getvalue()


def scalograms(y: Floats, rate_hz: float, pattern: Pattern, start_s: float, end_s: float) -> Scalograms:
    """From a quarter of the pattern's length to four times it, beside the Mexican hat."""
    first, last = _bounds(y, rate_hz, start_s, end_s)
    if last - first > MOST_SAMPLES:
        raise InputError(
            f"The stretch is too long for a scalogram; choose up to {MOST_SAMPLES / rate_hz:.0f} s."
        )
    scale = pattern.duration_s * rate_hz
    scales = _scales(scale / _SCALOGRAM_REACH, max(scale, SMALLEST_SCALE) * _SCALOGRAM_REACH)
    hat = gaussian(2)
    hat_scales = np.maximum(scales * hat.centre_cycles / pattern.wavelet.centre_cycles, SMALLEST_SCALE)
    around, inside = _bridged(y, first, last, margin=int(max(scales[-1], hat_scales[-1])))
    present = np.isfinite(y[first:last])

    def power(wavelet: SplineWavelet, at: Floats) -> Floats:
        return np.where(present, cwt(around, wavelet, at).coefficients[:, inside] ** 2, np.nan)

    times_s = np.arange(first, last) / rate_hz
    return Scalograms(times_s, scales / rate_hz, power(pattern.wavelet, scales), power(hat, hat_scales))


def restore(
    y: Floats,
    rate_hz: float,
    wavelet: SplineWavelet,
    lengths_s: Sequence[float],
    start_s: float = 0.0,
    end_s: float = np.inf,
    progress: Progress = no_progress,
) -> Restored:
    """The inverse transform over wavelets of `lengths_s`, from shortest to longest.

    Leaving lengths out filters the signal. The stretch keeps its mean and its gaps, and is taken in blocks.
    """
    first, last = _bounds(y, rate_hz, start_s, end_s)
    scales = _scales(lengths_s[0] * rate_hz, lengths_s[1] * rate_hz)
    margin = 4 * int(scales[-1])
    size = max(_BLOCK_SAMPLES, 2 * margin)
    restored = np.empty(last - first)
    for start in range(first, last, size):
        end = min(start + size, last)
        around, inside = _bridged(y, start, end, margin)
        restored[start - first : end - first] = inverse(cwt(around, wavelet, scales))[inside] - around.mean()
        progress((end - first) / (last - first))
    present = np.isfinite(y[first:last])
    level = np.mean((y[first:last] - restored)[present]) if present.any() else 0.0
    return Restored(
        np.arange(first, last) / rate_hz, y[first:last], np.where(present, restored + level, np.nan)
    )


def usual_lengths_s(pattern: Pattern, rate_hz: float) -> tuple[float, float]:
    """From the shortest wavelet that the channel can hold to sixteen times the pattern's length."""
    return SMALLEST_SCALE / rate_hz, min(16 * pattern.duration_s, MOST_SAMPLES / rate_hz)


def _bounds(y: Floats, rate_hz: float, start_s: float, end_s: float) -> tuple[int, int]:
    first, last = (round(min(max(time_s * rate_hz, 0), len(y))) for time_s in (start_s, end_s))
    if last - first < 2:
        raise InputError(f"The stretch holds no signal; choose one within 0 to {len(y) / rate_hz:g} s.")
    return first, last


def _scales(smallest: float, largest: float) -> Floats:
    smallest = max(smallest, SMALLEST_SCALE)
    if not smallest * 1.001 < largest <= MOST_SAMPLES * 1.001:
        raise InputError(
            f"The wavelets would run from {smallest:,.0f} to {largest:,.0f} samples; choose rising lengths of "
            f"{SMALLEST_SCALE:g} to {MOST_SAMPLES:,} samples."
        )
    return scale_range(smallest, largest)


def _bridged(y: Floats, first: int, last: int, margin: int) -> tuple[Floats, slice]:
    """The samples with a margin and with straight lines across gaps, and where those asked for lie."""
    start = max(first - margin, 0)
    around = np.asarray(y[start : last + margin], dtype=float)
    present = np.flatnonzero(np.isfinite(around))
    filled = (
        np.interp(np.arange(len(around)), present, around[present]) if len(present) else np.zeros_like(around)
    )
    return filled, slice(first - start, last - start)
