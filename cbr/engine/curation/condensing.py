"""A smaller library that answers like the whole."""

from collections.abc import Iterator

import numpy as np

from cbr.engine.curation.space import rows_by_code
from signals.arrays import Floats, Ints


def condense(points: Floats, labels: Ints, groups: Ints, subjects: Ints, share: float) -> Ints:
    """The rows to keep, ascending: about `share` of all, and never none of a class.

    Groups share the places by the root of their size, and so do each group's pairs of class and subject. What
    is common thus gives up most. Keeping the cases along the borders between classes instead did worse on
    new patients.
    """
    cells = labels * (subjects.max() + 1) + subjects
    kept: list[int] = []
    for group, places in _shared(groups, round(share * len(points))):
        for cell, count in _shared(cells[group], places):
            kept += _prototypes(points, group[cell], count)
    for label in np.setdiff1d(labels, labels[kept]):
        kept += _prototypes(points, np.flatnonzero(labels == label), 1)
    return np.sort(kept)


def _shared(codes: Ints, places: int) -> Iterator[tuple[Ints, int]]:
    """The rows of each code that gets some of the places, and how many."""
    parts = rows_by_code(codes)
    # Shuffled, so that among many equally small parts not only the first get a place.
    parts = [parts[number] for number in np.random.default_rng(0).permutation(len(parts))]
    turns = np.concatenate([np.arange(len(rows)) / np.sqrt(len(rows)) for rows in parts])
    owners = np.repeat(np.arange(len(parts)), [len(rows) for rows in parts])
    counts = np.bincount(owners[np.argsort(turns, kind="stable")[:places]], minlength=len(parts))
    return ((rows, count) for rows, count in zip(parts, counts.tolist(), strict=True) if count)


def _prototypes(points: Floats, rows: Ints, count: int) -> list[int]:
    """Cut the rows into `count` equal parts, each time across their widest axis, and take each part's middle."""
    if count >= len(rows):
        return list(rows)
    offsets = (points[rows] - points[rows].mean(axis=0)).astype(float)
    if count == 1:
        return [rows[(offsets**2).sum(axis=1).argmin()]]
    along = rows[np.argsort(offsets[:, (offsets**2).sum(axis=0).argmax()], kind="stable")]
    half = count // 2
    cut = len(rows) * half // count
    return _prototypes(points, along[:cut], half) + _prototypes(points, along[cut:], count - half)
