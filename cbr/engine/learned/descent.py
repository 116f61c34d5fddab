"""Gradient descent by Adam (Kingma and Ba, 2015), at a rate that falls to nothing."""

from collections.abc import Callable

import numpy as np

from signals.arrays import Floats

# The paper's 0.9 and 0.999 suit thousands of steps; these forget within the few dozen that a fit takes.
_MEAN_KEPT, _SQUARE_KEPT = 0.8, 0.95
_LAST_RATE = 0.05  # of the first, so that the last batch still counts a little


def descend(start: Floats, slope_at: Callable[[Floats], Floats], steps: int, rate: float) -> Floats:
    """`slope_at` may draw a fresh batch at each call."""
    values, mean, square = start.copy(), np.zeros_like(start), np.zeros_like(start)
    for step in range(1, steps + 1):
        slope = slope_at(values)
        mean += (1 - _MEAN_KEPT) * (slope - mean)
        square += (1 - _SQUARE_KEPT) * (slope**2 - square)
        unbiased = (1 - _SQUARE_KEPT**step) ** 0.5 / (1 - _MEAN_KEPT**step)
        values -= rate * (1 + _LAST_RATE - step / steps) * unbiased * mean / (np.sqrt(square) + 1e-6)
    return values
