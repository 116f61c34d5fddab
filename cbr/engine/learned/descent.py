"""Gradient descent by Adam (Kingma and Ba, 2015), at a rate that falls to nothing."""

from collections.abc import Callable

import numpy as np

from signals.arrays import Floats


def descend(start: Floats, slope_at: Callable[[Floats], Floats], steps: int, rate: float) -> Floats:
    """`slope_at` may draw a fresh batch at each call."""
    values, mean, square = start.copy(), np.zeros_like(start), np.zeros_like(start)
    for step in range(1, steps + 1):
        slope = slope_at(values)
        mean += 0.2 * (slope - mean)
        square += 0.05 * (slope**2 - square)
        unbiased = (1 - 0.95**step) ** 0.5 / (1 - 0.8**step)
        values -= rate * (1.05 - step / steps) * unbiased * mean / (np.sqrt(square) + 1e-6)
    return values
