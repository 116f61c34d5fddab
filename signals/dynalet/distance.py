"""The cycle nearest to a wave, by the squared distance between points of equal phase in the (x, x′) plane.

By Parseval that distance is a weighted sum over the harmonics. For a given shape and phase the best scale is
N / D, where N is the weighted product of wave and cycle and D that of the cycle with itself, so the search is
for the largest N² / D. A coarse grid finds the right hill and Newton's method climbs it, many waves at once.
"""

from functools import cache

import numpy as np

from signals.arrays import Bools, Floats
from signals.dynalet.cycles import HIGHEST_SHAPE, odd_orders, tabled_derivatives, tabled_harmonics
from signals.period import Complexes

_GRID_SHAPES = np.linspace(0, HIGHEST_SHAPE, 9)
# Half a turn is enough: the other half gives the same cycle upside down.
_GRID_PHASES = np.pi * np.arange(64) / 64
_GRID_HARMONICS = 16
_MOST_STEPS = 40
_SETTLED = 1e-2
_TINY = 1e-200


def nearest_cycles(targets: Complexes, weights: Floats) -> tuple[Floats, Floats]:
    """The shape and the phase in radians for each row of odd harmonics; a weight of 0 marks a missing one."""
    # The fundamental alone says nothing of the shape, so it is taken for a sine.
    free = weights[:, 1:].sum(axis=1) > 0
    weighted = weights * targets.conj()
    shapes, phases = _best_on_grid(weighted[:, :_GRID_HARMONICS], weights[:, :_GRID_HARMONICS], free)
    return _climb(weighted, weights, shapes, phases, free)


def nearest_phases(targets: Complexes, weights: Floats, shapes: Floats) -> Floats:
    """The phase in radians for each row, when its shape is already chosen."""
    count = targets.shape[1]
    weighted = weights * targets.conj()
    turns = np.exp(1j * np.outer(odd_orders(count), _GRID_PHASES))
    products = ((weighted * tabled_harmonics(shapes, count))[:, None] @ turns)[:, 0].real
    phases = _GRID_PHASES[np.abs(products).argmax(axis=1)]
    return _climb(weighted, weights, shapes.copy(), phases, np.zeros(len(shapes), dtype=bool))[1]


def turned(phases: Floats, count: int) -> Complexes:
    """exp(i m phase) for the first `count` odd m; a running product is much cheaper than the exponentials."""
    first = np.exp(1j * phases)[:, None]
    factors = (first * first).repeat(count, axis=1)
    factors[:, :1] = first
    return factors.cumprod(axis=1)


@cache
def _grid(count: int) -> tuple[Floats, Floats]:
    """Matrices that give N at every grid point from a row's real and imaginary parts, and D from its weights."""
    harmonics = tabled_harmonics(_GRID_SHAPES, count)
    cycles = (harmonics[:, None] * turned(_GRID_PHASES, count)).reshape(-1, count)
    return np.concatenate([cycles.real, -cycles.imag], axis=1).T.copy(), np.abs(harmonics.T) ** 2


def _best_on_grid(weighted: Complexes, weights: Floats, free: Bools) -> tuple[Floats, Floats]:
    cycles, powers = _grid(weighted.shape[1])
    # One product a row, so that the rounding does not depend on the size of the batch.
    products = np.concatenate([weighted.real, weighted.imag], axis=1)[:, None] @ cycles
    products = np.abs(products, out=products).reshape(len(weighted), len(_GRID_SHAPES), -1)
    scores = products.max(axis=2) ** 2 / (weights[:, None] @ powers)[:, 0]
    best = np.where(free, scores.argmax(axis=1), 0)
    return _GRID_SHAPES[best], _GRID_PHASES[products[np.arange(len(best)), best].argmax(axis=1)]


def _climb(
    weighted: Complexes, weights: Floats, shapes: Floats, phases: Floats, free: Bools
) -> tuple[Floats, Floats]:
    """Newton steps, each cut to a quarter until it gains. Every row stops by itself."""
    heights, steps = _descent_steps(weighted, weights, shapes, phases, free)
    rows = np.arange(len(shapes))
    for _ in range(_MOST_STEPS):
        rows = rows[np.abs(steps[rows]).max(axis=1) > _SETTLED]
        if not len(rows):
            break
        new_shapes = _within(shapes[rows] + steps[rows, 0], 0, HIGHEST_SHAPE)
        new_phases = phases[rows] + steps[rows, 1]
        new_heights, new_steps = _descent_steps(
            weighted[rows], weights[rows], new_shapes, new_phases, free[rows]
        )
        gained = new_heights > heights[rows]
        steps[rows] = np.where(gained[:, None], new_steps, steps[rows] / 4)
        moved = rows[gained]
        shapes[moved], phases[moved], heights[moved] = (
            new_shapes[gained],
            new_phases[gained],
            new_heights[gained],
        )
    # So near the top a step is safe unchecked, and squares the error.
    steps[rows] = 0
    return _within(shapes + steps[:, 0], 0, HIGHEST_SHAPE), phases + steps[:, 1]


def _descent_steps(
    weighted: Complexes, weights: Floats, shapes: Floats, phases: Floats, free: Bools
) -> tuple[Floats, Floats]:
    """The height log |N| − ½ log D and the next step. Suffixes s and p are derivatives by shape and phase."""
    count = weighted.shape[1]
    cycles = tabled_derivatives(shapes, count)
    # Two small products give every sum: for one wave, the number of calls is the cost.
    sums = (cycles * (weighted * turned(phases, count))[:, None]).view(float) @ _by_phase(count)
    n = np.where(np.abs(sums[:, 0, 0]) > _TINY, sums[:, 0, 0], np.inf)
    _, n_p, n_pp, n_s, n_sp, _, n_ss, _, _ = sums.reshape(-1, 9).T / n
    squares = (cycles[:, :2] * weights[:, None]).view(float) @ cycles.view(float).mT
    d = squares[:, 0, 0]
    _, d_s, with_bend, _, of_slope, _ = squares.reshape(-1, 6).T / d
    d_ss = with_bend + of_slope
    slope_s = n_s - d_s
    bend_s, bend_p, twist = n_s**2 - n_ss + d_ss - 2 * d_s**2, n_p**2 - n_pp, n_s * n_p - n_sp
    # With the phase kept at its best, the climb is along the shape alone, where the ends of the table stop it.
    bend_p = np.maximum(np.abs(bend_p), 1e-9)
    ridge_bend = np.maximum(np.abs(bend_s - twist**2 / bend_p), 1e-9)
    step_s = _within((slope_s - twist * n_p / bend_p) / ridge_bend, -0.3, 0.3) * free
    step_s = _within(step_s, -shapes, HIGHEST_SHAPE - shapes)
    step_p = _within((n_p - twist * step_s) / bend_p, -0.3, 0.3)
    return np.log(np.abs(n)) - np.log(d) / 2, np.array([step_s, step_p]).T


@cache
def _by_phase(count: int) -> Floats:
    """Takes real and imaginary parts in turn to the real part of their sum and its two derivatives by phase."""
    orders = odd_orders(count)
    return np.array([np.ones(count), -1j * orders, -(orders**2)]).view(float).T.copy()


def _within(values: Floats, lowest: Floats | float, highest: Floats | float) -> Floats:
    """`np.clip`, whose checks cost more than the work when there is one wave."""
    return np.minimum(np.maximum(values, lowest), highest)
