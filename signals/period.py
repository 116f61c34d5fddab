"""One period of a wave, as SBSA and Dynalets take it: which samples will do, and their harmonics."""

from collections.abc import Iterator, Sequence
from typing import Any

import numpy as np
from numpy.typing import ArrayLike, NDArray

from signals.arrays import Floats, Ints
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


def similar_lengths(waves: list[Floats], numbers_at_once: int) -> Iterator[tuple[Ints, int]]:
    """Batches of the positions of waves whose harmonics pad to the same power of two, with that width."""
    by_width: dict[int, list[int]] = {}
    for position, wave in enumerate(waves):
        by_width.setdefault(max(16, 1 << (len(wave) // 2).bit_length()), []).append(position)
    for width, positions in by_width.items():
        step = max(1, numbers_at_once // max(width, 64))
        for start in range(0, len(positions), step):
            yield np.array(positions[start : start + step]), width


def padded_harmonics(joined: Floats, lengths: Ints, width: int) -> Complexes:
    """A row of c₀, c₁, … for each of the waves laid end to end; a wave samples c₀ + 2 Re Σ cₕ exp(2πi h t / T)."""
    harmonics = np.zeros((len(lengths), width), dtype=complex)
    starts = lengths.cumsum() - lengths
    for length in set(lengths.tolist()):
        rows = (lengths == length).nonzero()[0]
        found = np.fft.rfft(joined[starts[rows, None] + np.arange(length)], norm="forward")
        if length % 2 == 0:
            # The last bin of an even length stands for a positive and a negative frequency at once.
            found[:, -1] /= 2
        harmonics[rows, : found.shape[1]] = found
    return harmonics
