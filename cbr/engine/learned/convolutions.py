"""Random convolutions: how often each pattern occurs in a curve, and how strongly.

The kernels are MiniRocket's (Dempster, Schmidt and Webb, 2021).
Slopes and the mean excess follow MultiRocket (Tan et al., 2022), and the contests between kernels Hydra
(Dempster, Schmidt and Webb, 2023).
"""

from collections.abc import Iterator
from itertools import combinations

import numpy as np

from cbr.engine.matcher import Arrays
from signals.arrays import Floats

_TAPS = 9
_KERNELS = np.array(
    [[2 if tap in raised else -1 for tap in range(_TAPS)] for raised in combinations(range(_TAPS), 3)],
    np.float32,
)
_MOST_DILATIONS = 8
_STEPS_A_TAP = 3
_LEVELS = 4
_MEASURED = [1, 3]
_RIVALS = 6
_TIE = np.float32(1e-3)
_POOLINGS = _LEVELS + len(_MEASURED) + 2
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
    """How often each response exceeds each of its levels, by how much, and how it fares against its rivals."""
    pooled = np.empty((len(waves), len(drawn["levels"]), _POOLINGS, len(_KERNELS)), np.float32)
    step = max(1, _VALUES_AT_ONCE // (waves.shape[1] * len(_KERNELS)))
    for start in range(0, len(waves), step):
        for number, responses in enumerate(_responses(waves[start : start + step], drawn["dilations"])):
            pooled[start : start + step, number, :-2] = _pooled(responses, drawn["levels"][number])
            pooled[start : start + step, number, -2:] = _contests(responses)
    return pooled.reshape(len(waves), -1)


def _pooled(responses: Floats, levels: Floats) -> Floats:
    length, curves, kernels = responses.shape
    flat, levels = responses.reshape(length, 1, -1), np.tile(levels, curves)
    counts = (flat > levels).view(np.uint8).sum(axis=0, dtype=np.uint8 if length < 256 else np.uint16)
    excess = flat - levels[_MEASURED]
    sums = np.maximum(excess, 0, out=excess).sum(axis=0)
    both = np.concatenate([counts / np.float32(length), sums / (counts[_MEASURED] + np.float32(1))])
    return both.reshape(-1, curves, kernels).swapaxes(0, 1)


def _contests(responses: Floats) -> Floats:
    """Within groups of kernels: each one's sum where it is the highest, and how often it is the lowest."""
    length, curves, kernels = responses.shape
    rivals = np.ascontiguousarray(responses.reshape(length, curves, _RIVALS, -1).transpose(2, 0, 1, 3))
    # Kernels tie on a flat stretch, where rounding must not pick the winner.
    won = np.einsum("rtcg,rtcg->crg", rivals >= rivals.max(axis=0) - _TIE, rivals)
    lost = (rivals <= rivals.min(axis=0) + _TIE).view(np.uint8).sum(axis=1, dtype=np.uint16).swapaxes(0, 1)
    return np.sqrt(np.abs(np.stack([won, lost], axis=1))).reshape(curves, 2, kernels)


def _responses(waves: Floats, dilations: np.ndarray) -> Iterator[Floats]:
    """An array by time, curve and kernel for each dilation, of the curves and of their slopes.

    Every second one stays clear of the ends.
    """
    length = waves.shape[1]
    for number, dilation in enumerate(dilations.tolist()):
        reach, curves = _TAPS // 2 * dilation, _smoothed(waves.T, dilation)
        slopes = np.diff(curves, axis=0, prepend=curves[:1])
        slopes /= np.sqrt((slopes**2).mean(axis=0)) + 1e-6
        padded = np.zeros((length + 2 * reach, len(waves)), np.float32)
        for side, source in enumerate((curves, slopes)):
            padded[reach : reach + length] = source
            margin = min(reach, length // 4) * ((number + side) % 2)
            starts = np.arange(margin, length - margin, max(1, dilation // _STEPS_A_TAP))
            windows = padded[starts[:, None] + dilation * np.arange(_TAPS)].swapaxes(1, 2)
            yield (windows.reshape(-1, _TAPS) @ _KERNELS.T).reshape(len(starts), len(waves), -1)


def _smoothed(columns: Floats, width: int) -> Floats:
    """Two running means. Unlike MiniRocket's, taps `width` apart then see all that lies between them.

    Single samples that far apart would be mostly noise, and their slopes even more so.
    """
    values = columns[np.arange(-width - 1, len(columns) + width - 1).clip(0, len(columns) - 1)]
    for _ in range(2):
        sums = values.cumsum(axis=0, dtype=float)
        values = (sums[width:] - sums[:-width]) / width
    return values
