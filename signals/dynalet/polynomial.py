"""The paper's polynomial for the limit cycle, H(x, x′) = 2.024, and how far it is from the truth.

It holds for small μ only, so no fit uses it.
"""

from dataclasses import dataclass

import numpy as np
from numpy.typing import ArrayLike

from signals.arrays import Floats
from signals.dynalet.cycles import limit_cycle

PAPER_LEVEL = 2.024


@dataclass(frozen=True, eq=False)
class PolynomialCycle:
    """The contour H = `PAPER_LEVEL`, on the ray from the origin through each point of the true cycle.

    It is NaN on rays that it never meets; `closed` says that there are none. `error` is the root mean square of
    the relative error in radius on the other rays. `lowest` and `highest` bound H along the true cycle.
    """

    mu: float
    x: Floats
    velocity: Floats
    closed: bool
    error: float
    lowest: float
    highest: float


def hamiltonian(x: ArrayLike, velocity: ArrayLike, mu: float) -> Floats:
    """(x² + y²)/2 − μxy/2 + μx³y/8 − μxy³/8, with y = x′."""
    quadratic, quartic = _parts(np.asarray(x, dtype=float), np.asarray(velocity, dtype=float), mu)
    return quadratic + quartic


def polynomial_cycle(mu: float, count: int = 512) -> PolynomialCycle:
    x, velocity = limit_cycle(mu).sample(count)
    quadratic, quartic = _parts(x, velocity, mu)
    # Stretching a point by s gives H = quadratic·s² + quartic·s⁴; this is the smallest root.
    with np.errstate(invalid="ignore", divide="ignore"):
        stretch = np.sqrt(2 * PAPER_LEVEL / (quadratic + np.sqrt(quadratic**2 + 4 * PAPER_LEVEL * quartic)))
    met = np.isfinite(stretch)
    stretch[~met] = np.nan
    error = float(np.sqrt(np.mean((stretch[met] - 1) ** 2)))
    levels = quadratic + quartic
    return PolynomialCycle(
        mu, stretch * x, stretch * velocity, bool(met.all()), error, float(levels.min()), float(levels.max())
    )


def _parts(x: Floats, y: Floats, mu: float) -> tuple[Floats, Floats]:
    return (x**2 + y**2 - mu * x * y) / 2, mu * x * y * (x**2 - y**2) / 8
