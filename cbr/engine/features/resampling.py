"""Sequences of unequal length as rows of one array."""

from collections.abc import Sequence
from functools import lru_cache

import numpy as np

from signals.arrays import Floats, Ints

_NARROWEST = 4
_FEWEST_FOR_A_MATRIX, _LONGEST = 256, 1500


def padded_rows(sequences: Sequence[Floats]) -> tuple[Floats, Ints]:
    """Each sequence with its last sample repeated at least once, up to a common width, and the true lengths."""
    lengths = np.fromiter(map(len, sequences), np.int64, len(sequences))
    columns = np.minimum(np.arange(max(_NARROWEST, lengths.max() + 1)), lengths[:, None] - 1)
    return np.concatenate(sequences, dtype=float)[(lengths.cumsum() - lengths)[:, None] + columns], lengths


def all_resampled(sequences: Sequence[Floats], points: int) -> Floats:
    """As `resampled`. Many sequences of one length take a single matrix product."""
    if (
        len(sequences) < _FEWEST_FOR_A_MATRIX
        or len(set(map(len, sequences))) > 1
        or len(sequences[0]) > _LONGEST
    ):
        return resampled(*padded_rows(sequences), points)
    rows = np.concatenate(sequences, dtype=float).reshape(len(sequences), -1)
    return rows @ _resampling(rows.shape[1], points)


@lru_cache(maxsize=8)
def _resampling(length: int, points: int) -> Floats:
    return resampled(*padded_rows(list(np.eye(length))), points)


def resampled(rows: Floats, lengths: Ints, points: int) -> Floats:
    """Padded rows at `points` even steps from first to last sample, each the mean of the stretch around it.

    A stretch is one sample wide at least, which is linear interpolation; wider ones keep long rows from aliasing.
    """
    steps = (lengths[:, None] - 1) / (points - 1)
    centres, reach = 0.5 + steps * np.arange(points), np.maximum(steps, 1) / 2
    edges = np.minimum(np.maximum([centres - reach, centres + reach], 0), lengths[:, None])
    whole = edges.astype(int)
    flat = whole + rows.shape[1] * np.arange(len(rows))[:, None]
    areas = (rows.cumsum(axis=1) - rows).take(flat) + (edges - whole) * rows.take(flat)
    return (areas[1] - areas[0]) / (edges[1] - edges[0])
