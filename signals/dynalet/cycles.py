"""The limit cycles of van der Pol's equation with ω = b = 1, interpolated from the table.

A cycle has odd harmonics only. Other ω and b merely stretch it in time and height.
"""

from dataclasses import dataclass
from functools import cache

import numpy as np
import scipy

from signals.arrays import Floats
from signals.dynalet.integration import HIGHEST_TABLED_MU, TABLE_PATH, integrate
from signals.errors import InputError
from signals.period import Complexes

HIGHEST_SHAPE = float(np.log1p(HIGHEST_TABLED_MU))
"""The table and the fit work in the shape log(1 + μ)."""
TABLED_HARMONICS = 256

_HIGHEST_MU = 50.0
# The terms of a cubic, and of its first two derivatives.
_FACTORS = np.array([[1.0, 1, 1, 1], [3, 2, 1, 0], [6, 2, 0, 0]])
_EXPONENTS = np.array([[3.0, 2, 1, 0], [2, 1, 0, 0], [1, 0, 0, 0]])


@dataclass(frozen=True, eq=False)
class LimitCycle:
    """`harmonics` holds c₁, c₃, c₅, … of x = 2 Re Σ cₘ exp(2πi m t / period). At t = 0, x rises through zero."""

    mu: float
    period: float
    amplitude: float
    harmonics: Complexes

    def sample(self, count: int = 1024) -> tuple[Floats, Floats]:
        """x and x′ at `count` even steps through one period."""
        orders = odd_orders(len(self.harmonics))
        step = 2 * int(orders[-1]) // count + 1
        spectra = np.zeros((2, count * step // 2 + 1), dtype=complex)
        spectra[:, orders] = self.harmonics, 2j * np.pi / self.period * orders * self.harmonics
        x, velocity = np.fft.irfft(spectra, count * step, norm="forward")[:, ::step]
        return x, velocity


def limit_cycle(mu: float) -> LimitCycle:
    """From the table for μ up to 10, and by integration from there to 50. μ = 0 gives the limit, 2 sin t.

    Args:
        mu: The damping μ of van der Pol's equation x″ − μ(1 − x²)x′ + x = 0.

    Returns:
        The cycle, with its `period` and `amplitude`, both without a unit.

    Raises:
        InputError: `mu` lies outside 0 to 50.

    Example:
        >>> round(limit_cycle(1).period, 4)
        6.6633
    """
    if not 0 <= mu <= _HIGHEST_MU:
        raise InputError(f"There is no limit cycle here for μ = {mu:g}; give μ from 0 to {_HIGHEST_MU:g}.")
    if mu > HIGHEST_TABLED_MU:
        period, amplitude, half_wave = integrate(mu, points=2**14)
        return LimitCycle(float(mu), period, amplitude, _odd_harmonics(half_wave))
    shape = np.log1p([mu])
    period, amplitude = _table()[0](shape[0]).tolist()
    return LimitCycle(float(mu), period, amplitude, tabled_harmonics(shape, TABLED_HARMONICS)[0])


def odd_orders(count: int) -> np.ndarray:
    return np.arange(1, 2 * count, 2)


def tabled_harmonics(shapes: Floats, count: int) -> Complexes:
    """The first `count` odd harmonics, a row for each shape."""
    return tabled_derivatives(shapes, count, highest=0)[:, 0]


def tabled_derivatives(shapes: Floats, count: int, highest: int = 2) -> Complexes:
    """For each shape, a row of those harmonics and a row for each of their derivatives by the shape."""
    cubics = _table()[1]
    step = HIGHEST_SHAPE / len(cubics)
    knots = np.minimum((shapes / step).astype(int), len(cubics) - 1)
    beyond = (shapes - step * knots)[:, None, None]
    powers = _FACTORS[: highest + 1] * beyond ** _EXPONENTS[: highest + 1]
    return (powers @ cubics[knots, :, : 2 * count]).view(complex)


def _odd_harmonics(half_waves: Floats) -> Complexes:
    waves = np.concatenate([half_waves, -half_waves], axis=-1).astype(float)
    return np.fft.rfft(waves, norm="forward")[..., 1::2]


@cache
def _table() -> tuple["scipy.interpolate.CubicSpline", Floats]:
    """Splines over the shape: one of period and amplitude, and by knot the cubics of one of the harmonics."""
    with np.load(TABLE_PATH) as table:
        sizes = np.column_stack([table["periods"], table["amplitudes"]])
        harmonics = _odd_harmonics(table["half_waves"])
    shapes = np.linspace(0, HIGHEST_SHAPE, len(sizes))
    cubics = np.ascontiguousarray(scipy.interpolate.CubicSpline(shapes, harmonics).c.swapaxes(0, 1))
    return scipy.interpolate.CubicSpline(shapes, sizes), cubics.view(float)
