"""Lets a single query skip most of a very large block, and still find exactly its nearest cases.

The columns of such a block are ordered so that each tile of neighbouring columns holds points that lie close
together. A tile whose box is farther away than the cases found so far cannot hold a better one.
"""

from itertools import pairwise

import numpy as np

from cbr.engine.matcher import Arrays
from signals.arrays import Floats, Ints

FEWEST_CASES = 200_000
MOST_QUERIES = 2  # for more, one pass over all the points is quicker

_TILE = 64
_TILES_AT_ONCE = 48
_TRIED = 4  # tiles of each run, to learn how near its nearest case is at most
_ROUNDING = 1e-4  # of the squared distances that come from products


def in_tiles(points: Floats, order: Ints, run_starts: Ints) -> Ints:
    """`order` with each run rearranged: halved again and again, at the border of a tile, along its widest axis."""
    order, spans = order.copy(), list(pairwise(run_starts.tolist()))
    while spans:
        first, end = spans.pop()
        middle = (first // _TILE + -(-end // _TILE)) // 2 * _TILE
        if first < middle < end:
            own = order[first:end]
            axis = points[own[:: 1 + len(own) // 256]].var(axis=0).argmax()
            own[:] = own[np.argpartition(points[own, axis], middle - first)]
            spans += [(first, middle), (middle, end)]
    return order


def tiled(columns: Floats) -> Arrays:
    """Each whole tile in one piece, which is far quicker to fetch, and the middle and the half widths of its box."""
    tiles = columns[:, : columns.shape[1] // _TILE * _TILE].reshape(len(columns), -1, _TILE)
    low, high = tiles[:-1].min(axis=2), tiles[:-1].max(axis=2)
    return {
        "tiles": tiles.swapaxes(0, 1).copy(),
        "tile_middles": (low + high) / 2,
        "tile_reaches": (high - low) / 2,
    }


def worth_scanning(point: Floats, block: Arrays, barred: Ints | None, count: int) -> tuple[Ints, Floats]:
    """Ascending columns, among them each run's nearest case and the `count` nearest others, with their scores."""
    gaps = block["tile_middles"] - point[:, None]
    to_middle = np.einsum("dn,dn->n", gaps, gaps)
    np.abs(gaps, out=gaps)
    gaps -= block["tile_reaches"]
    np.maximum(gaps, 0, out=gaps)
    least = np.einsum("dn,dn->n", gaps, gaps) - _ROUNDING * (1 + point @ point)
    starts = block["run_starts"]
    # A tile across the border of a run is always scanned.
    needed = np.zeros(len(least) + 1, bool)
    needed[starts[:-1] // _TILE] = True
    inner = [(first // _TILE + 1, end // _TILE) for first, end in pairwise(starts.tolist())]
    for first, end in inner:
        own = to_middle[first:end]
        needed[first + own.argpartition(_TRIED)[:_TRIED] if len(own) > _TRIED else slice(first, end)] = True
    columns, scores = _scored(point, block, np.flatnonzero(needed[:-1]), barred)
    squares = point @ point - 2 * scores
    nearest = np.minimum.reduceat(squares, columns.searchsorted(starts[:-1]))
    enough = np.sort(squares)[min(count + len(inner), len(squares)) - 1]
    for (first, end), square in zip(inner, nearest.tolist(), strict=True):
        needed[first:end] |= least[first:end] <= max(square, enough)
    return _scored(point, block, np.flatnonzero(needed[:-1]), barred)


def _scored(point: Floats, block: Arrays, tiles: Ints, barred: Ints | None) -> tuple[Ints, Floats]:
    """The columns of these tiles and those after the last whole one, with their scores."""
    stored, query = block["points"], np.append(point, np.float32(1))
    every, whole = block["tiles"], stored.shape[1] // _TILE * _TILE
    parts = (
        every.take(tiles[at : at + _TILES_AT_ONCE], axis=0) for at in range(0, len(tiles), _TILES_AT_ONCE)
    )
    scores = np.concatenate([*((query @ part).ravel() for part in parts), query @ stored[:, whole:]])
    columns = np.append(tiles[:, None] * _TILE + np.arange(_TILE), np.arange(whole, stored.shape[1]))
    if barred is not None:
        scores[np.isin(columns, barred, kind="table")] = -np.inf
    return columns, scores
