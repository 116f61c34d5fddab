"""Count agreeing slots between many queries and many cases.

Slots are int8 with a row per position and a column per sequence, so each step runs along memory.
"""

from collections.abc import Iterator, Sequence
from typing import Any

import numpy as np
from numpy.typing import NDArray

from signals.arrays import Floats
from signals.d4 import Slots

# Comparisons per step: enough to hide the cost of a call, few enough to stay in the processor's cache.
_TILE = 2**20


def tiles(queries: int, cases: int, pairs: int) -> Iterator[tuple[slice, slice]]:
    """Cover the table of queries by cases with rectangles of about `pairs` cells."""
    width = max(1, min(cases, pairs))
    height = max(1, pairs // width)
    for left in range(0, cases, width):
        for top in range(0, queries, height):
            yield slice(top, top + height), slice(left, left + width)


def summed_weight(
    queries: Sequence[Slots], cases: Sequence[Slots], weights: Sequence[float], fit: str, out: Floats
) -> None:
    """Write the paper's similarity into `out` (queries by cases). The weights are powers of two."""
    sizes = [max(len(query), len(case)) for query, case in zip(queries, cases, strict=True)]
    facing = sizes[0] // min(len(queries[0]), len(cases[0]))
    unit = min(weights)
    multiples = [round(weight / unit) for weight in weights]
    counter = np.min_scalar_type(int(np.dot(multiples, sizes)))
    for rows, columns in tiles(out.shape[0], out.shape[1], _TILE // max(sizes)):
        total = np.zeros(out[rows, columns].shape, counter)
        for query, case, multiple in zip(queries, cases, multiples, strict=True):
            agreed = agreement(query[:, rows], case[:, columns], fit)
            count = np.add.reduce(agreed, axis=0, dtype=np.min_scalar_type(len(agreed)))
            total += count * counter.type(multiple)
        np.multiply(total, np.float32(unit / facing if fit == "average" else unit), out=out[rows, columns])


def agreement(query: Slots, case: Slots, fit: str) -> NDArray[np.uint8]:
    """1 where a position of one band scores, by position, query and case.

    The positions are the shorter side's, except for the average fit, which counts each of the longer side's.
    """
    shorter = min(len(query), len(case))
    left, right = query.reshape(shorter, -1, query.shape[1], 1), case.reshape(shorter, -1, 1, case.shape[1])
    equal: Any = left == right
    if fit == "average" or equal.shape[1] == 1:
        return equal.view(np.uint8).reshape(-1, *equal.shape[2:])
    return (np.bitwise_or if fit == "best" else np.bitwise_and).reduce(equal.view(np.uint8), axis=1)
