"""Random convolutions: how often each pattern occurs in a curve, and how strongly.

The kernels are MiniRocket's (Dempster, Schmidt and Webb, 2021).
Slopes and the mean excess follow MultiRocket (Tan et al., 2022).
"""

from collections.abc import Iterator
from itertools import combinations, product

import numpy as np

from cbr.engine.matcher import Arrays
from signals.arrays import Floats

_TAPS = 9
_KERNELS = np.array(
    [[2 if tap in raised else -1 for tap in range(_TAPS)] for raised in combinations(range(_TAPS), 3)],
    np.float32,
)
_MOST_DILATIONS = 8
_LEVELS = 4
_MEASURED = [1, 3]
_EXAMPLES = 32
_VALUES_AT_ONCE = 100_000


def draw_convolutions(waves: Floats, rng: np.random.Generator) -> Arrays:
    """Dilations that span the curves, and for each kernel a few levels that its responses really reach."""
    widest = max(1.0, (waves.shape[1] - 1) / (_TAPS - 1))
    dilations = np.unique(np.geomspace(1, widest, _MOST_DILATIONS).astype(int))
    examples = waves[rng.permutation(len(waves))[:_EXAMPLES]]
    levels, kernels = [], np.arange(len(_KERNELS))
    for responses in _responses(examples, dilations):
        shape = (_LEVELS, len(kernels))
        quantiles = (np.arange(_LEVELS)[:, None] + rng.random(shape)) / _LEVELS
        ranks = (quantiles * responses.shape[0]).astype(int)
        levels.append(np.sort(responses, axis=0)[ranks, rng.integers(len(examples), size=shape), kernels])
    # Off the very value of a response, where rounding would decide.
    return {"dilations": dilations, "levels": np.array(levels, np.float32) + np.float32(1e-3)}


def convolve(waves: Floats, drawn: Arrays) -> Floats:
    """The share of each curve in which each response exceeds each of its levels, and for some by how much."""
    pooled = np.empty((len(waves), len(drawn["levels"]), _LEVELS + len(_MEASURED), len(_KERNELS)), np.float32)
    step = max(1, _VALUES_AT_ONCE // (waves.shape[1] * len(_KERNELS)))
    for start in range(0, len(waves), step):
        for number, responses in enumerate(_responses(waves[start : start + step], drawn["dilations"])):
            pooled[start : start + step, number] = _pooled(responses, drawn["levels"][number])
    return pooled.reshape(len(waves), -1)


def _pooled(responses: Floats, levels: Floats) -> Floats:
    length, curves, kernels = responses.shape
    flat, levels = responses.reshape(length, 1, -1), np.tile(levels, curves)
    counts = (flat > levels).view(np.uint8).sum(axis=0, dtype=np.uint8 if length < 256 else np.uint16)
    excess = flat - levels[_MEASURED]
    sums = np.maximum(excess, 0, out=excess).sum(axis=0)
    both = np.concatenate([counts / np.float32(length), sums / (counts[_MEASURED] + np.float32(1))])
    return both.reshape(-1, curves, kernels).swapaxes(0, 1)


def _responses(waves: Floats, dilations: np.ndarray) -> Iterator[Floats]:
    """An array by time, curve and kernel for each dilation, of the curves and then of their slopes.

    Every second one stays clear of the ends.
    """
    length = waves.shape[1]
    reach = _TAPS // 2 * int(dilations[-1])
    padded = np.zeros((length + 2 * reach, len(waves)), np.float32)
    padded[reach : reach + length] = waves.T
    slopes = np.zeros_like(padded)
    slopes[reach + 1 : reach + length] = np.diff(waves).T
    slopes /= np.sqrt((slopes**2).sum(axis=0) / length) + 1e-6
    for (side, source), (number, dilation) in product(
        enumerate((padded, slopes)), enumerate(dilations.tolist())
    ):
        margin = min(_TAPS // 2 * dilation, length // 4) * ((number + side) % 2)
        times = (
            reach + np.arange(margin, length - margin)[:, None] + dilation * (np.arange(_TAPS) - _TAPS // 2)
        )
        windows = source[times].swapaxes(1, 2).reshape(-1, _TAPS)
        yield (windows @ _KERNELS.T).reshape(len(times), len(waves), -1)
