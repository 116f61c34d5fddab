"""Groups of like segments, and which group is most worth labelling next."""

import warnings

import numpy as np

from cbr.engine.curation.space import nearest, rows_by_code
from signals.arrays import Bools, Floats, Ints

UNLABELLED, SKIPPED = -1, -2
_MOST_GROUPS, _SHOWN = 200, 18


def group(points: Floats, count: int | None = None) -> list[Ints]:
    """The rows of each group, by k-means. Unless told, there are one and a half times √n groups."""
    from sklearn.cluster import KMeans
    from sklearn.exceptions import ConvergenceWarning

    count = min(count or round(1.5 * np.sqrt(len(points))), _MOST_GROUPS, len(points))
    with warnings.catch_warnings():
        warnings.simplefilter("ignore", ConvergenceWarning)  # Equal points give fewer groups, which is right.
        return rows_by_code(KMeans(count, n_init=1, max_iter=50, random_state=0).fit_predict(points))


def spanning(points: Floats, most: int = _SHOWN) -> Ints:
    """Rows of a group at even steps from its centre to its rim."""
    outwards = np.argsort(np.linalg.norm(points - points.mean(axis=0), axis=1), kind="stable")
    return outwards[np.unique(np.linspace(0, len(points) - 1, most).round().astype(int))]


def with_their_like(points: Floats, shown: Ints, marked: Bools) -> Bools:
    """Extend marks on the `shown` rows to the unshown: each goes with the shown row nearest to it."""
    spread = marked | marked[shown][nearest(points, points[shown], 1)[1][:, 0]]
    spread[shown] = marked[shown]
    return spread


def worth(centres: Floats, sizes: Ints, labels: Ints, library_distances: Floats | None = None) -> Floats:
    """How much labelling each group would teach; the highest is offered first.

    `labels` holds a class number, `UNLABELLED` or `SKIPPED`; only unlabelled groups are worth 0 or more.
    A group is worth how much nearer it brings all groups to something labelled, and more where the two
    nearest labelled classes are about equally near. Sizes count by their root, or rare shapes would come last.
    """
    distances = _distances(centres)
    known = np.full(len(centres), 2 * distances.max() + 1e-9)
    if library_distances is not None:
        known = np.minimum(known, library_distances)
    by_class = [distances[:, labels == label].min(axis=1) for label in np.unique(labels[labels >= 0])]
    nearest_two = np.sort([*by_class, known + np.inf, known + np.inf], axis=0)[:2]
    known = np.minimum(known, nearest_two[0])
    gain = np.maximum(known - distances, 0) @ (np.sqrt(sizes) * (labels == UNLABELLED))
    doubt = nearest_two[0] / (nearest_two[1] + 1e-12) if len(by_class) > 1 else 1.0
    return np.where(labels == UNLABELLED, gain * doubt**2, -1.0)


def nearest_labelled(centres: Floats, labels: Ints, row: int) -> tuple[int, float] | None:
    """The row of the labelled group nearest to one group, and its distance."""
    labelled = np.flatnonzero(labels >= 0)
    if not len(labelled):
        return None
    distances = np.linalg.norm(centres[labelled] - centres[row], axis=1)
    return int(labelled[distances.argmin()]), float(distances.min())


def _distances(centres: Floats) -> Floats:
    squares = (centres**2).sum(axis=1)
    return np.sqrt(np.maximum(squares[:, None] + squares - 2 * centres @ centres.T, 0))
