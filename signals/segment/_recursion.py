"""A recursive filter over a long signal as a few matrix products, which is thrice as quick as sample by sample."""

from functools import lru_cache
from typing import NamedTuple

import numpy as np
import scipy

from signals.arrays import Floats

_BLOCK = 32
_FEWEST_FOR_BLOCKS = 8192
_FADED, _MOST_CARRIES = 1e-20, 8


class _Blocks(NamedTuple):
    """What a block's input and its starting state add to its output, and its input to its final state.

    `carries` take a state across 1, 2, 4 ... silent blocks, until nothing is left of it.
    """

    from_input: Floats
    from_state: Floats
    to_state: Floats
    carries: list[Floats]


def passed_once(sections: Floats, samples: Floats, state: Floats) -> Floats:
    """The output of SciPy's `sosfilt` from that state, to within rounding. The samples must be finite."""
    if len(samples) < _FEWEST_FOR_BLOCKS or not (blocks := _blocks(sections.tobytes())):
        return scipy.signal.sosfilt(sections, samples, zi=state)[0]
    rows = np.empty((-(-len(samples) // _BLOCK), _BLOCK))
    rows[-1] = 0
    rows.ravel()[: len(samples)] = samples
    states = np.concatenate([state.reshape(1, -1), rows[:-1] @ blocks.to_state])
    for doublings, carry in enumerate(blocks.carries):
        states[2**doublings :] += states[: -(2**doublings)] @ carry
    output = rows @ blocks.from_input
    output += np.matmul(states, blocks.from_state, out=rows)
    return output.ravel()[: len(samples)]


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
    return _Blocks(outputs[:_BLOCK], outputs[_BLOCK:], ends[:_BLOCK], carries)
