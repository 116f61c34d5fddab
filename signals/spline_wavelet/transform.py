"""The continuous transform with any wavelet, and its inverse (Stepanov, sections IV and V).

A scale is the length of the wavelet's support in samples, and a coefficient is timed by the support's middle.
"""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass

import numpy as np
from numpy.typing import ArrayLike
from scipy import fft

from signals.arrays import Floats
from signals.errors import InputError
from signals.spline_wavelet.wavelet import SplineWavelet

SMALLEST_SCALE = 2.0
LARGEST_SCALE = 2.0**22
_WEAKEST_RESPONSE = 0.01
_BATCH_SAMPLES = 2**16


@dataclass(frozen=True, eq=False)
class Transform:
    """`coefficients` has the signal's shape, with an axis for the scales before the last.

    They may be edited in place before `inverse`, which also uses those that lie beyond the signal's ends.
    """

    wavelet: SplineWavelet
    scales: Floats
    mean: Floats
    _count: int
    _around: Floats

    @property
    def coefficients(self) -> Floats:
        return self._around[..., : self._count]


def scale_range(smallest: float, largest: float, per_octave: int = 8) -> Floats:
    """Scales in equal ratios from `smallest` to `largest`."""
    return np.geomspace(smallest, largest, 1 + int(np.ceil(per_octave * np.log2(largest / smallest) - 1e-9)))


def cwt(y: ArrayLike, wavelet: SplineWavelet, scales: ArrayLike) -> Transform:
    """W(a, b) = Σ y(t) ψ((t − b) / a + ½) / √a, by FFT, along the last axis of `y`.

    The wavelet is correlated with the signal, not mirrored. The signal is mirrored beyond its ends.

    Args:
        y: The signal, or several as rows.
        wavelet: The wavelet ψ.
        scales: The wavelet's lengths a, in samples.

    Returns:
        The transform, whose `coefficients` have an axis for the scales before the last.

    Raises:
        InputError: `y` has missing values, or a scale is not positive.

    Example:
        >>> import numpy as np
        >>> from signals.spline_wavelet import gaussian
        >>> cwt(np.sin(np.arange(200) / 5), gaussian(), [16, 32]).coefficients.shape
        (2, 200)
    """
    y, scales = np.asarray(y, dtype=float), np.atleast_1d(np.asarray(scales, dtype=float))
    if not y.ndim or y.shape[-1] < 2 or not np.isfinite(y).all():
        raise InputError("The signal is empty or has missing values; choose a stretch without a gap.")
    if (
        scales.ndim != 1
        or not scales.size
        or not np.all((scales >= SMALLEST_SCALE) & (scales <= LARGEST_SCALE))
    ):
        raise InputError(f"A scale is out of range; give {SMALLEST_SCALE:g} to {LARGEST_SCALE:,.0f} samples.")
    kernels = [wavelet.kernel(scale) for scale in scales]
    count, mean = y.shape[-1], y.mean(axis=-1, keepdims=True)
    length = fft.next_fast_len(count + max(map(len, kernels)), real=True)
    before = (length - count) // 2
    padded = np.pad(y - mean, [(0, 0)] * (y.ndim - 1) + [(before, length - count - before)], mode="reflect")
    spectrum = fft.rfft(np.roll(padded, -before, axis=-1))
    around = np.empty((*y.shape[:-1], len(scales), length))
    for rows, responses in _responses([taps[::-1] for taps in kernels], length):
        around[..., rows, :] = fft.irfft(spectrum[..., None, :] * responses, length)
    return Transform(wavelet, scales, mean, count, around)


def inverse(transform: Transform, *, equalise: bool = True) -> Floats:
    """The part of the signal that the transform's scales cover, plus the signal's mean.

    The paper divides by the admissibility constant, which is exact only over all scales; `equalise=False`
    does so. The default divides each frequency by the response that the given scales really have, and lets
    it fade where that is under a hundredth of its peak.
    """
    scales, length = transform.scales, transform._around.shape[-1]
    if len(scales) < 2 or not np.all(np.diff(scales) > 0):
        raise InputError(
            "The inverse needs at least two scales in rising order; transform over a range of scales."
        )
    weights = np.gradient(np.log(scales)) / scales
    kernels = [transform.wavelet.kernel(scale) for scale in scales]
    spectrum = np.zeros((*transform.mean.shape[:-1], length // 2 + 1), dtype=complex)
    gain = np.zeros(length // 2 + 1)
    for rows, responses in _responses(kernels, length):
        spectrum += weights[rows] @ (responses * fft.rfft(transform._around[..., rows, :]))
        gain += weights[rows] @ np.abs(responses) ** 2
    divisor = (
        np.maximum(gain, _WEAKEST_RESPONSE * gain.max()) if equalise else transform.wavelet.admissibility
    )
    restored: Floats = fft.irfft(spectrum / divisor, length)[..., : transform._count] + transform.mean
    return restored


def _responses(kernels: Sequence[Floats], length: int) -> Iterator[tuple[slice, np.ndarray]]:
    """The kernels' spectra, several at a time, because the FFT runs rows side by side."""
    step = max(4, _BATCH_SAMPLES // length)
    for first in range(0, len(kernels), step):
        batch = kernels[first : first + step]
        centred = np.zeros((len(batch), length))
        for row, taps in zip(centred, batch, strict=True):
            half = len(taps) // 2
            row[: half + 1], row[length - half :] = taps[half:], taps[:half]
        yield slice(first, first + step), fft.rfft(centred)
