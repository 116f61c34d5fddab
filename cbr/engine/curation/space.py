"""Segments as points, and the neighbours among points."""

from collections.abc import Sequence

import numpy as np

from cbr.engine import Retriever
from signals.arrays import Floats, Ints
from signals.segment.types import Segment

_MOST_STUDIED = 3000


def unlabelled_space(segments: Sequence[Segment], kind: str | None) -> Retriever:
    """A retriever whose `embed` goes by the kind's descriptors alone, for segments that have no class yet."""
    studied = [segments[row] for row in some_rows(len(segments), _MOST_STUDIED).tolist()]
    return Retriever(kind=kind).fit(studied, [0] * len(studied))


def nearest(queries: Floats, among: Floats, count: int) -> tuple[Floats, Ints]:
    """The distances and rows of each query's nearest points, nearest first; fewer if there are fewer."""
    from sklearn.neighbors import NearestNeighbors

    search = NearestNeighbors(n_neighbors=min(count, len(among)), algorithm="brute").fit(among)
    distances, rows = search.kneighbors(queries)
    return distances, rows


def nearest_others(points: Floats, count: int, most_searched: int) -> Ints:
    """The rows of each point's nearest other points, found among at most `most_searched`. It takes two."""
    searched = some_rows(len(points), most_searched)
    rows = searched[nearest(points, points[searched], count + 1)[1]]
    itself_last = np.argsort(rows == np.arange(len(points))[:, None], axis=1, kind="stable")
    return np.take_along_axis(rows, itself_last[:, :-1], axis=1)


def some_rows(count: int, most: int) -> Ints:
    """At most `most` of `count` rows, ascending: random, and the same every time."""
    return np.sort(np.random.default_rng(0).permutation(count)[:most])


def rows_by_code(codes: Ints) -> list[Ints]:
    """The rows of each distinct code, in the codes' order."""
    order = np.argsort(codes, kind="stable")
    return np.split(order, np.flatnonzero(np.diff(codes[order])) + 1)


def fair_rows(labels: Ints, most: int) -> Ints:
    """At most `most` rows, ascending. Small classes are taken whole, and the large ones share the rest."""
    turn = np.empty(len(labels))
    rng = np.random.default_rng(0)
    for rows in rows_by_code(labels):
        turn[rows] = rng.permutation(len(rows))
    return np.sort(np.argsort(turn, kind="stable")[:most])
