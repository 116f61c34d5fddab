"""The cycle nearest to a wave, by the area that lies inside one of the two loops and not the other.

The paper estimates the area by Monte Carlo. Here it is summed over vertical lines, which is repeatable and
smooth enough to minimise. A point is inside a loop if the loop winds around it.
"""

from dataclasses import dataclass

import numpy as np
import scipy

from signals.arrays import Bools, Floats
from signals.dynalet.cycles import HIGHEST_SHAPE, TABLED_HARMONICS, odd_orders, tabled_harmonics
from signals.period import Complexes

Loop = tuple[Floats, Floats]
"""x and x′ around a closed curve."""

_LINES = 128
_CELLS = 512
_LOOP_POINTS = 512


def symmetric_difference(first: Loop, second: Loop) -> float:
    """The area inside exactly one of two loops."""
    box = _Box.around((np.concatenate([first[0], second[0]]), np.concatenate([first[1], second[1]])))
    return float((box.inside(first) ^ box.inside(second)).sum() * box.width * box.height)


def nearest_shape(harmonics: Complexes, order: int) -> float:
    """The shape of the cycle that, run `order` times a period and freely scaled and shifted, covers best."""
    size = np.abs(harmonics).max()
    if size == 0:
        return 0.0
    x, velocity = _loop(harmonics / size)
    cover = _Cover((x, velocity / order))

    def cost(trial: Floats) -> float:
        shape, log_height, centre = trial
        return cover.difference(shape, np.exp(log_height), centre)

    start = [np.log(np.sqrt(2) * x.std()), 0.0]
    first = min((np.array([shape, *start]) for shape in np.linspace(0.1, HIGHEST_SHAPE - 0.3, 8)), key=cost)
    simplex = first + np.vstack([np.zeros(3), np.diag([0.25, 0.2, 0.2 * x.std()])])
    bounds = [(0, HIGHEST_SHAPE), (None, None), (None, None)]
    options = {"initial_simplex": simplex, "xatol": 1e-3, "fatol": 1e-4, "maxfev": 300}
    return float(
        scipy.optimize.minimize(cost, first, method="Nelder-Mead", bounds=bounds, options=options).x[0]
    )


def _loop(harmonics: Complexes) -> Loop:
    """The wave and its derivative by the phase, from c₀, c₁, …"""
    spectra = np.stack([harmonics, 1j * np.arange(len(harmonics)) * harmonics])
    x, velocity = np.fft.irfft(spectra, max(_LOOP_POINTS, 2 * len(harmonics)), norm="forward")
    return x, velocity


@dataclass(frozen=True, eq=False)
class _Box:
    """Vertical lines through a part of the plane, each divided into cells."""

    lines: Floats
    width: float
    bottom: float
    height: float

    @classmethod
    def around(cls, loop: Loop) -> "_Box":
        x, velocity = loop
        width, height = float(np.ptp(x)) / _LINES or 1.0, float(np.ptp(velocity)) / _CELLS or 1.0
        return cls(x.min() + width * (np.arange(_LINES) + 0.5), width, float(velocity.min()), height)

    def inside(self, loop: Loop) -> Bools:
        x, velocity = loop
        right = x > self.lines[:, None]
        line, edge = np.nonzero(right != np.roll(right, -1, axis=1))
        after = (edge + 1) % len(x)
        share = (self.lines[line] - x[edge]) / (x[after] - x[edge])
        crossings = velocity[edge] + share * (velocity[after] - velocity[edge])
        cells = np.clip(np.rint((crossings - self.bottom) / self.height).astype(int), 0, _CELLS)
        turns = np.zeros((_LINES, _CELLS + 1), dtype=int)
        np.add.at(turns, (line, cells), np.where(right[line, edge], 1, -1))
        return np.cumsum(turns, axis=1)[:, :-1] != 0


class _Cover:
    """A wave's loop, ready to be compared with many cycles. A cycle meets each line in one interval."""

    def __init__(self, loop: Loop) -> None:
        self._box = _Box.around(loop)
        self._below = np.pad(np.cumsum(self._box.inside(loop), axis=1), ((0, 0), (1, 0))).astype(float)
        self._area = self._below[:, -1].sum() * self._box.width * self._box.height

    def difference(self, shape: float, height: float, centre: float) -> float:
        harmonics: Complexes = np.zeros(2 * TABLED_HARMONICS, dtype=complex)
        harmonics[odd_orders(TABLED_HARMONICS)] = tabled_harmonics(np.array([shape]), TABLED_HARMONICS)[0]
        harmonics *= height / 2
        x, velocity = _loop(harmonics)
        rising = np.arange(x.argmin() - len(x), x.argmin() - len(x) // 2 + 1)
        x, velocity = x[rising], velocity[rising]
        across = self._box.lines - centre
        top, bottom = np.interp(across, x, velocity, 0, 0), -np.interp(-across, x, velocity, 0, 0)
        shared = (
            (self._cells_below(top) - self._cells_below(bottom)).sum() * self._box.width * self._box.height
        )
        return float(self._area + 2 * np.trapezoid(velocity, x) - 2 * shared)

    def _cells_below(self, velocities: Floats) -> Floats:
        cells = np.clip((velocities - self._box.bottom) / self._box.height, 0, _CELLS - 1e-9)
        whole, lines = cells.astype(int), np.arange(_LINES)
        lower, upper = self._below[lines, whole], self._below[lines, whole + 1]
        return lower + (cells - whole) * (upper - lower)
