"""A wavelet made from a fragment of a signal (Stepanov, section III)."""

from collections.abc import Sequence
from functools import cache, cached_property

import numpy as np
from numpy.typing import ArrayLike
from scipy import fft
from scipy.interpolate import CubicSpline
from scipy.signal import firwin
from scipy.signal.windows import tukey

from signals.arrays import Floats
from signals.errors import InputError

FEWEST_SAMPLES = 6
MOST_SAMPLES = 100_000
TABLE_POINTS = 256

_OVERSAMPLING = 5
_LOW_PASS_REACH = 6
_LOW_PASS = _OVERSAMPLING * firwin(2 * _LOW_PASS_REACH * _OVERSAMPLING + 1, 0.9 / _OVERSAMPLING)


class SplineWavelet:
    """A cubic spline on [0, 1] with zero integral and unit energy, and zero outside. See `from_sample`.

    `values` holds it at its evenly spaced knots, from which `from_sample` rebuilds it exactly.
    """

    def __init__(self, sample: Floats) -> None:
        knots = np.linspace(0, 1, len(sample))
        # Centring first keeps the integral exact for a small wave on a large offset.
        centred = (sample - sample.mean()) / np.ptp(sample)
        self._spline = CubicSpline(knots, centred)
        self._spline.c[-1] -= self._spline.integrate(0, 1)
        self._spline.c /= np.sqrt(_energy(self._spline))
        self._antiderivative = self._spline.antiderivative()
        self.values: Floats = self._spline(knots)

    def __call__(self, t: ArrayLike) -> Floats:
        t = np.asarray(t, dtype=float)
        return np.where((t < 0) | (t > 1), 0.0, self._spline(np.clip(t, 0, 1)))[()]

    @property
    def integral(self) -> float:
        return float(self._spline.integrate(0, 1))

    @property
    def energy(self) -> float:
        return _energy(self._spline)

    @cached_property
    def _spectrum(self) -> tuple[Floats, Floats]:
        """Cycles over the support, and |ψ̂|² there."""
        cells = max(1024, 2 * len(self.values))
        areas = np.diff(self._antiderivative(np.linspace(0, 1, cells + 1)))
        length = fft.next_fast_len(32 * cells)
        return fft.rfftfreq(length, 1 / cells)[1:], np.abs(fft.rfft(areas, length)[1:]) ** 2

    @property
    def admissibility(self) -> float:
        """C = ∫ |ψ̂(ω)|² / ω dω over ω > 0. The paper's integral over both signs is twice this."""
        cycles, power = self._spectrum
        return float(np.sum(power / cycles) * cycles[0])

    @property
    def centre_cycles(self) -> float:
        """The strongest frequency, in cycles over the support. Divided by a scale in seconds it gives Hz."""
        cycles, power = self._spectrum
        return float(cycles[np.argmax(power)])

    def table(self, points: int = TABLE_POINTS) -> tuple[Floats, Floats]:
        """The paper's two vectors: times in [0, 1] and the wavelet's values there."""
        t = np.linspace(0, 1, points)
        return t, self(t)

    def kernel(self, scale: float) -> Floats:
        """ψ(t / scale) / √scale for a support of `scale` samples: an odd number of taps that sum to zero.

        Each tap is the exact integral over its sample. Where the scale is too small to hold the sample's
        detail, that detail is filtered out rather than left to alias.
        """
        if scale >= len(self.values) - 1.5:
            return self._areas(scale) * np.sqrt(scale)
        fine = np.convolve(self._areas(scale * _OVERSAMPLING), _LOW_PASS)
        taps: Floats = fine[len(fine) // 2 % _OVERSAMPLING :: _OVERSAMPLING] * np.sqrt(scale)
        return taps - taps.mean()

    def _areas(self, scale: float) -> Floats:
        half = int(np.ceil(scale / 2 - 0.5))
        edges = 0.5 + (np.arange(-half, half + 2) - 0.5) / scale
        edges[0], edges[-1] = 0, 1
        integrals: Floats = self._antiderivative(edges)
        return integrals[1:] - integrals[:-1]


def _energy(spline: CubicSpline) -> float:
    """Four Gauss points a piece integrate a squared cubic exactly."""
    nodes, weights = np.polynomial.legendre.leggauss(4)
    half_step = (spline.x[1] - spline.x[0]) / 2
    return float(np.sum(spline(spline.x[:-1, None] + half_step * (nodes + 1)) ** 2 * weights) * half_step)


def from_sample(y: ArrayLike, *, taper: float = 0.0) -> SplineWavelet:
    """Map the fragment `y` onto [0, 1], interpolate it, shift it to zero integral and scale it to unit energy.

    The paper shifts step by step; one subtraction is exact. A bounded function on [0, 1] with zero integral
    is always admissible. `taper` is the share of the fragment, 0 to 1, that is faded so that the wavelet starts
    and ends at zero; the paper has none.

    Args:
        y: The evenly sampled fragment, in any unit.
        taper: The share of it to fade.

    Returns:
        The wavelet, which can be called with positions from 0 to 1.

    Raises:
        InputError: `y` is too short, flat or has missing values.

    Example:
        >>> import numpy as np
        >>> wavelet = from_sample([0, 1, 4, -3, -1, 0])
        >>> round(float(np.mean(wavelet(np.linspace(0, 1, 2001)) ** 2)), 2)
        1.0
    """
    sample = _checked(y)
    if not 0 <= taper <= 1:
        raise InputError(f"The taper is {taper:g}; choose a share from 0 to 1.")
    if taper:
        window = tukey(len(sample), taper)
        # The level that the fade leads to is the one at which no further shift is needed.
        knots, centred = np.linspace(0, 1, len(sample)), sample - sample.mean()
        level = CubicSpline(knots, window * centred).integrate(0, 1) / CubicSpline(knots, window).integrate(
            0, 1
        )
        if np.ptp(sample[1:-1]) == 0:
            raise InputError("The sample is flat between its ends; choose a fragment that holds a wave.")
        sample = window * (centred - level)
    return SplineWavelet(sample)


def _checked(y: ArrayLike) -> Floats:
    try:
        sample = np.asarray(y, dtype=float)
    except (TypeError, ValueError):
        raise InputError("The sample holds something other than numbers; give one row of numbers.") from None
    if sample.ndim != 1:
        raise InputError("The sample is not one row of numbers; choose a fragment of one channel.")
    if len(sample) < FEWEST_SAMPLES:
        raise InputError(
            f"The sample is too short, with {len(sample)} values; choose at least {FEWEST_SAMPLES}."
        )
    if len(sample) > MOST_SAMPLES:
        raise InputError(
            f"The sample is too long, with {len(sample):,} values; choose at most {MOST_SAMPLES:,}."
        )
    if not np.isfinite(sample).all():
        raise InputError("The sample has missing values; choose a fragment without a gap.")
    if np.ptp(sample) <= 1e-12 * np.abs(sample).max():
        raise InputError("The sample is flat; choose a fragment that holds a wave.")
    return sample / np.abs(sample).max()


def average(wavelets: Sequence[SplineWavelet], weights: Sequence[float] | None = None) -> SplineWavelet:
    """The weighted mean shape, on as many knots as the first wavelet has."""
    knots = np.linspace(0, 1, len(wavelets[0].values))
    mean = np.average([wavelet(knots) for wavelet in wavelets], axis=0, weights=weights)
    if np.ptp(mean) < 1e-6:
        raise InputError("The fragments cancel each other out; choose events of one shape.")
    return from_sample(mean)


@cache
def gaussian(order: int = 2) -> SplineWavelet:
    """The Gaussian's derivative of that order on ±4, signed as PyWavelets' `gaus1` to `gaus8` are."""
    if order not in range(1, 9):
        raise InputError(f"There is no Gaussian wavelet of order {order}; choose 1 to 8.")
    t = np.linspace(-4, 4, 129)
    sign = (-1) ** (order + order // 2)
    return from_sample(sign * np.polynomial.hermite.Hermite.basis(order)(t) * np.exp(-(t**2)))
