"""Filtering and resampling a long signal by matrix products, which is about thrice as quick as sample by sample."""

from functools import lru_cache
from typing import NamedTuple

import numpy as np
import scipy

from signals.arrays import Floats

_BLOCK, _ROWS_AT_ONCE = 32, 400
_FEWEST_FOR_BLOCKS = 8192
_MOST_PHASES = 100
_FADED, _MOST_CARRIES = 1e-20, 8


class _Blocks(NamedTuple):
    """What a block's input and its starting state add to its output, and its input to its final state.

    `carries` take a state across 1, 2, 4 ... silent blocks, until nothing is left of it.
    """

    output: Floats
    to_state: Floats
    carries: list[Floats]


def passed_once(sections: Floats, samples: Floats, state: Floats) -> Floats:
    """The output of SciPy's `sosfilt` from that state, to within rounding. The samples must be finite."""
    if len(samples) < _FEWEST_FOR_BLOCKS or not (blocks := _blocks(sections.tobytes())):
        return scipy.signal.sosfilt(sections, samples, zi=state)[0]
    # The samples of a block and the state at its start lie in one row, which one product turns into its output.
    count, rest = divmod(len(samples), _BLOCK)
    rows = np.empty((count + 1, len(blocks.output)))
    rows[:-1, :_BLOCK] = samples[: count * _BLOCK].reshape(count, _BLOCK)
    rows[-1, :rest], rows[-1, rest:] = samples[count * _BLOCK :], 0
    states = np.concatenate([state.reshape(1, -1), _product(rows[:-1, :_BLOCK], blocks.to_state)])
    for doublings, carry in enumerate(blocks.carries):
        states[2**doublings :] += states[: -(2**doublings)] @ carry
    rows[:, _BLOCK:] = states
    return _product(rows, blocks.output).ravel()[: len(samples)]


def _product(rows: Floats, matrix: Floats) -> Floats:
    """`rows @ matrix` in parts, which for a small matrix is quicker."""
    product = np.empty((len(rows), matrix.shape[1]))
    for start in range(0, len(rows), _ROWS_AT_ONCE):
        part = rows[start : start + _ROWS_AT_ONCE]
        overlapping = part.strides[0] < part.shape[1] * part.itemsize
        np.matmul(part.copy() if overlapping else part, matrix, out=product[start : start + _ROWS_AT_ONCE])
    return product


@lru_cache(maxsize=64)
def _blocks(packed: bytes) -> _Blocks | None:
    """None for a filter with so long a memory that the products would lose digits."""
    sections = np.frombuffer(packed).reshape(-1, 6).copy()
    # One trial for each input sample and each number of the state, with that one at 1 and the others at 0.
    trials = np.eye(_BLOCK + 2 * len(sections))
    starts = trials[:, _BLOCK:].reshape(len(trials), -1, 2).swapaxes(0, 1)
    outputs, ends = scipy.signal.sosfilt(sections, trials[:, :_BLOCK], zi=starts)
    ends = ends.swapaxes(0, 1).reshape(len(trials), -1)
    carries = [ends[_BLOCK:]]
    while np.abs(longer := carries[-1] @ carries[-1]).max() > _FADED:
        if len(carries) == _MOST_CARRIES:
            return None
        carries.append(longer)
    return _Blocks(np.ascontiguousarray(outputs), ends[:_BLOCK].copy(), carries)


def resampled(samples: Floats, up: int, down: int) -> Floats:
    """The output of SciPy's `resample_poly` with the ends held, to within rounding."""
    if len(samples) < _FEWEST_FOR_BLOCKS or up == down or max(up, down) > _MOST_PHASES:
        return scipy.signal.resample_poly(samples, up, down, padtype="edge")
    matrix, reach = _resampling(up, down), _reach(up, down)
    width = len(matrix) - 2 * reach
    padded = np.pad(samples, (reach, reach + -len(samples) % width), mode="edge")
    rows = np.lib.stride_tricks.sliding_window_view(padded, len(matrix))[::width]
    output = _product(rows, matrix)
    return output.ravel()[: -(-len(samples) * up // down)]


def _reach(up: int, down: int) -> int:
    """How many samples SciPy's filter takes in on either side, at most."""
    return 10 * max(up, down) // up + 2


@lru_cache(maxsize=8)
def _resampling(up: int, down: int) -> Floats:
    """The matrix that gives a block's output from its samples and those within reach of it."""
    reach = _reach(up, down)
    cycles = -(-reach // down)
    width = cycles * down
    responses = scipy.signal.resample_poly(np.eye(3 * width), up, down, axis=1)
    return responses[width - reach : 2 * width + reach, cycles * up : 2 * cycles * up].copy()
