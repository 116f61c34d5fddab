"""One period of a wave, as SBSA and Dynalets take it: which samples will do, and their harmonics."""

from collections.abc import Sequence
from typing import Any

import numpy as np
from numpy.typing import ArrayLike, NDArray

from signals.arrays import Floats
from signals.errors import InputError

Complexes = NDArray[np.complexfloating[Any, Any]]

FEWEST_SAMPLES = 4
# Beyond this the cubes and inverse squares in the transforms would overflow.
_LARGEST = 1e30


def fault(samples: Floats) -> str | None:
    """Why these samples have no shape to describe, or None."""
    if samples.ndim != 1:
        return "it is not one row of numbers"
    if len(samples) < FEWEST_SAMPLES:
        return f"it has fewer than {FEWEST_SAMPLES} samples"
    lowest, highest = float(samples.min()), float(samples.max())
    if not -np.inf < lowest <= highest < np.inf:
        return "it has missing values"
    size = max(-lowest, highest)
    if highest - lowest <= 1e-12 * size:
        return "it is flat"
    return None if 1 / _LARGEST < size < _LARGEST else "its values are too large or too small"


def checked(waves: Sequence[ArrayLike]) -> list[Floats]:
    """The waves as arrays of floats, or an error that names the first without a shape."""
    arrays = []
    for position, wave in enumerate(waves):
        try:
            arrays.append(np.asarray(wave, dtype=float))
            reason = fault(arrays[-1])
        except (TypeError, ValueError):
            reason = "it is not one row of numbers"
        if reason:
            name = "The wave" if len(waves) == 1 else f"Wave {position + 1}"
            raise InputError(
                f"{name} cannot be transformed because {reason}; give {FEWEST_SAMPLES} or more finite "
                "samples that vary."
            )
    return arrays


def harmonics(stack: Floats) -> Complexes:
    """c₀, c₁, … of each row, so that the row samples c₀ + 2 Re Σ cₕ exp(2πi h t / period)."""
    coefficients: Complexes = np.fft.rfft(stack, norm="forward")
    if stack.shape[-1] % 2 == 0:
        # The last bin of an even length stands for a positive and a negative frequency at once.
        coefficients[..., -1] /= 2
    return coefficients
