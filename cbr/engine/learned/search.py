"""Finds the cases that may vote: exactly, by a flat scan and by the lists of the leaves."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from itertools import pairwise

import numpy as np

from cbr.engine.learned import _tiles
from cbr.engine.learned.forest import leaf_delegates
from cbr.engine.matcher import Arrays
from cbr.engine.scan import highest, rows_at_once
from signals.arrays import Bools, Floats, Ints

NEAREST = 48
# Twice the largest leaf that a tree grows; leaves fill up only in a library larger than its sample.
_DELEGATES = 12
_RUNS, _MOST_RUNS_PER_CLASS = 48, 12


@dataclass(frozen=True, eq=False)
class Shortlist:
    """A row per query, nearest case first. `squares` are squared distances, `looks` their part due to looks.

    Both are infinite in the spare places at the end of a row.
    """

    positions: Ints
    squares: Floats
    looks: Floats

    def as_votes(self, weights: Floats) -> "Votes":
        present = np.isfinite(self.squares)
        return Votes(np.nonzero(present)[0], self.positions[present], weights[present])


@dataclass(frozen=True, eq=False)
class Votes:
    """The case at `positions[i]` gives query `rows[i]` the weight `weights[i]`. A case may appear twice."""

    rows: Ints
    positions: Ints
    weights: Floats

    def __getitem__(self, entries: Ints) -> "Votes":
        return Votes(self.rows[entries], self.positions[entries], self.weights[entries])

    def scaled(self, factors: Floats | float) -> "Votes":
        return Votes(self.rows, self.positions, self.weights * factors)

    def joined(self, other: "Votes") -> "Votes":
        return Votes(
            np.concatenate([self.rows, other.rows]),
            np.concatenate([self.positions, other.positions]),
            np.concatenate([self.weights, other.weights]),
        )

    def tally(self, labels: Ints, queries: int, classes: int) -> Floats:
        cells = self.rows * classes + labels.take(self.positions)
        return np.bincount(cells, self.weights, queries * classes).reshape(queries, classes).astype(float)


def lay_out(points: Floats, labels: Ints, subjects: Ints) -> Arrays:
    """Points as columns, with −|p|²/2 below, so that one product orders them by distance.

    They are sorted into runs of one class and a part of its subjects. The nearest of every run is shortlisted,
    so each class has a voter, and one subject's beats cannot crowd out everybody else's.
    """
    parts = int(np.clip(_RUNS // len(np.unique(labels)), 1, _MOST_RUNS_PER_CLASS))
    runs = labels.astype(np.int64) * parts + subjects % parts
    order: Ints = np.argsort(runs, kind="stable").astype(np.int32)
    run_starts = np.flatnonzero(np.diff(runs[order], prepend=-1, append=-1))
    if large := len(points) >= _tiles.FEWEST_CASES:
        order = _tiles.in_tiles(points, order, run_starts)
    columns = np.empty((points.shape[1] + 1, len(points)), np.float32)
    for start in range(0, len(points), 8192):
        columns[:-1, start : start + 8192] = points[order[start : start + 8192]].T
    columns[-1] = -0.5 * np.einsum("dn,dn->n", columns[:-1], columns[:-1])
    return {
        "points": columns,
        "position_of": order,
        "column_of": np.argsort(order).astype(np.int32),
        "run_starts": run_starts,
        **(_tiles.tiled(columns) if large else {}),
    }


def shortlist(
    points: Floats, learnt_width: int, blocks: Sequence[Arrays], hidden: Bools | None, nearest: int = NEAREST
) -> Shortlist:
    found = [
        _scan(points, learnt_width, block, start, None if hidden is None else hidden[start:end], nearest)
        for block, start, end in _spans(blocks)
    ]
    positions, squares, looks, leads_run = (
        np.concatenate(parts, axis=1) for parts in zip(*found, strict=True)
    )
    rows = np.arange(len(points))[:, None]
    order = np.argsort(squares, axis=1, kind="stable")
    spare = ~leads_run[rows, order] & (np.arange(order.shape[1]) >= nearest)
    squares = np.where(spare, np.inf, squares[rows, order])
    return Shortlist(positions[rows, order], squares, np.where(np.isinf(squares), np.inf, looks[rows, order]))


def _scan(
    points: Floats, learnt_width: int, block: Arrays, start: int, hidden: Bools | None, nearest: int
) -> tuple[Ints, Floats, Floats, Bools]:
    stored, step = block["points"], rows_at_once(len(block["position_of"]))
    barred = None if hidden is None else block["column_of"][np.flatnonzero(hidden)]
    if "tiles" in block and len(points) <= _tiles.MOST_QUERIES:
        parts = [_nearest_by_tiles(point, block, barred, nearest) for point in points]
    else:
        parts = [
            _nearest(points[at : at + step], block, barred, nearest) for at in range(0, len(points), step)
        ]
    columns, absent = (np.concatenate(part) for part in zip(*parts, strict=True))
    # The product loses small distances to rounding; a near twin needs them exactly.
    gaps = (stored[:-1].take(columns, axis=1) - points.T[:, :, None]) ** 2
    looks = gaps[learnt_width:].sum(axis=0)
    squares = np.where(absent, np.inf, looks + gaps[:learnt_width].sum(axis=0))
    leads_run = np.broadcast_to(np.arange(columns.shape[1]) < len(block["run_starts"]) - 1, columns.shape)
    return start + block["position_of"][columns], squares, looks, leads_run


def _nearest(points: Floats, block: Arrays, barred: Ints | None, count: int) -> tuple[Ints, Bools]:
    """The columns of each run's nearest case and of the `count` nearest others, and which of them are none."""
    scores = np.concatenate([points, np.ones((len(points), 1), np.float32)], axis=1) @ block["points"]
    if barred is not None:
        scores[:, barred] = -np.inf
    return _best(scores, block["run_starts"], count)


def _nearest_by_tiles(point: Floats, block: Arrays, barred: Ints | None, count: int) -> tuple[Ints, Bools]:
    columns, scores = _tiles.worth_scanning(point, block, barred, count)
    places, absent = _best(scores[None], columns.searchsorted(block["run_starts"]), count)
    return columns[places], absent


def _best(scores: Floats, run_starts: Ints, count: int) -> tuple[Ints, Bools]:
    rows, runs = np.arange(len(scores))[:, None], pairwise(run_starts.tolist())
    leaders = np.array([first + scores[:, first:end].argmax(axis=1) for first, end in runs]).T
    absent = np.isinf(scores[rows, leaders])
    scores[rows, leaders] = -np.inf
    others = highest(scores, count)
    return np.hstack([leaders, others]), np.hstack([absent, np.isinf(scores[rows, others])])


def leaf_votes(leaves: Ints, blocks: Sequence[Arrays], hidden: Bools | None) -> Votes:
    """Each tree shares one equal vote among the cases in the query's leaf. In a crowded leaf, a few stand for all."""
    found = [(*leaf_delegates(leaves, block, _DELEGATES), start) for block, start, _ in _spans(blocks)]
    entries = np.concatenate([entries for entries, *_ in found])
    positions = np.concatenate([members + start for _, members, _, start in found])
    weights = np.concatenate([weights for _, _, weights, _ in found])
    if hidden is not None:
        shown = ~hidden.take(positions)
        entries, positions, weights = entries[shown], positions[shown], weights[shown]
    trees = leaves.shape[1]
    shares = 1 / (trees * np.maximum(np.bincount(entries, weights, leaves.size), 1))
    return Votes(entries // trees, positions, weights * shares.take(entries))


def stored_points(positions: Ints, blocks: Sequence[Arrays]) -> Floats:
    points = np.empty((len(positions), len(blocks[0]["points"]) - 1), np.float32)
    for block, start, end in _spans(blocks):
        inside = (positions >= start) & (positions < end)
        points[inside] = block["points"][:-1].take(block["column_of"][positions[inside] - start], axis=1).T
    return points


def _spans(blocks: Sequence[Arrays]) -> Iterator[tuple[Arrays, int, int]]:
    start = 0
    for block in blocks:
        end = start + len(block["position_of"])
        yield block, start, end
        start = end
