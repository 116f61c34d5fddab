"""Names for the array and callback types that every layer shares."""

from collections.abc import Callable
from typing import Any

import numpy as np
from numpy.typing import NDArray

Floats = NDArray[np.floating[Any]]
Ints = NDArray[np.integer[Any]]
Bools = NDArray[np.bool_]

Progress = Callable[[float], None]
"""Told the share done, 0 to 1. It may raise to stop the work."""


def no_progress(share: float) -> None:
    """The default for callers that show no progress."""


def part_of(progress: Progress, start: float, end: float) -> Progress:
    """Report one step's 0 to 1 as the stretch from `start` to `end` of the whole."""
    return lambda share: progress(start + share * (end - start))
