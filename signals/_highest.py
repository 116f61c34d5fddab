"""Picking the highest few of long rows of numbers."""

import numpy as np

from signals.arrays import Floats, Ints


def highest(scores: Floats, count: int) -> Ints:
    """The columns of the `count` highest scores in each row, in no order, in little more than one pass."""
    rows, columns = scores.shape
    if count >= columns:
        return np.broadcast_to(np.arange(columns), scores.shape)
    if count == 0:
        return np.empty((rows, 0), int)
    depth = int(np.sqrt(columns / count) / 1.5)
    if depth < 4:
        return _partitioned(scores, count)
    # Fold each row into groups. The highest scores all lie in the groups with the highest maxima.
    groups = columns // depth
    maxima = scores[:, : depth * groups].reshape(rows, depth, groups).max(axis=1)
    inside = _partitioned(maxima, count)[:, None, :] + groups * np.arange(depth)[:, None]
    leftover = np.broadcast_to(np.arange(depth * groups, columns), (rows, columns - depth * groups))
    candidates = np.concatenate([inside.reshape(rows, -1), leftover], axis=1)
    row = np.arange(rows)[:, None]
    return candidates[row, _partitioned(scores.ravel().take(row * columns + candidates), count)]


def _partitioned(scores: Floats, count: int) -> Ints:
    return np.argpartition(scores, -count, axis=1)[:, -count:]
