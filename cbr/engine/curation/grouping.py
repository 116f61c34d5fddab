"""Groups of like segments, and which group is most worth labelling or asking about next."""

import warnings

import numpy as np

from cbr.engine.curation.space import nearest, rows_by_code
from signals.arrays import Bools, Floats, Ints

UNLABELLED, SKIPPED = -1, -2
_MOST_GROUPS, _SHOWN = 200, 18
_MOST_FITTED = 4000
_SURE_SHIFT = 3.0  # in log odds


def group(points: Floats, count: int | None = None, weights: Floats | None = None) -> list[Ints]:
    """The rows of each group, by k-means. Unless told, there are one and a half times √n groups.

    Points with greater `weights` get finer groups. Very many of those are grouped by a weighted sample.
    """
    from sklearn.cluster import KMeans
    from sklearn.exceptions import ConvergenceWarning

    count = min(count or round(1.5 * np.sqrt(len(points))), _MOST_GROUPS, len(points))
    with warnings.catch_warnings():
        warnings.simplefilter("ignore", ConvergenceWarning)  # Equal points give fewer groups, which is right.
        means = KMeans(count, n_init=1, max_iter=50, random_state=0)
        if weights is None or len(points) <= _MOST_FITTED:
            return rows_by_code(means.fit_predict(points, sample_weight=weights))
        drawn = np.random.default_rng(0).choice(len(points), _MOST_FITTED, p=weights / weights.sum())
        return rows_by_code(means.fit(points[drawn]).predict(points))


def outwards(points: Floats) -> Ints:
    """The rows of a group from its centre to its rim."""
    return np.argsort(np.linalg.norm(points - points.mean(axis=0), axis=1), kind="stable")


def spanning(points: Floats, most: int = _SHOWN) -> Ints:
    """Rows of a group at even steps from its centre to its rim."""
    return outwards(points)[np.unique(np.linspace(0, len(points) - 1, most).round().astype(int))]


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
    distances = np.sqrt(squared_distances(centres, centres))
    known = np.full(len(centres), 2 * distances.max() + 1e-9)
    if library_distances is not None:
        known = np.minimum(known, library_distances)
    by_class = [distances[:, labels == label].min(axis=1) for label in np.unique(labels[labels >= 0])]
    nearest_two = np.sort([*by_class, known + np.inf, known + np.inf], axis=0)[:2]
    known = np.minimum(known, nearest_two[0])
    gain = np.maximum(known - distances, 0) @ (np.sqrt(sizes) * (labels == UNLABELLED))
    doubt = nearest_two[0] / (nearest_two[1] + 1e-12) if len(by_class) > 1 else 1.0
    return np.where(labels == UNLABELLED, gain * doubt**2, -1.0)


def settling(behind: Floats, chances: Floats, reach: Floats, sizes: Ints, lead: float) -> Floats:
    """How many segments an answer on each group is expected to put right, where all have a class already.

    Args:
        behind: By how much each class trails the leading one in each group, in log odds.
        chances: How likely each answer is for each group.
        reach: At `[i, j]`, the share of a shift in the odds of group j that group i takes part in.
        sizes: The number of segments in each group.
        lead: The log odds by which an answer puts its class ahead.
    """
    gain, leading = np.zeros(len(sizes)), behind.argmin(axis=1)
    # Between two groups with different leading classes, only the rise of the answer carries over.
    reach = reach * np.where(leading[:, None] == leading, 1.0, 0.5)
    for answer, trailing in enumerate(behind.T):
        rows = np.flatnonzero(leading != answer)
        ahead = reach[np.ix_(rows, rows)] * (trailing[rows] + lead) - trailing[rows, None]
        gain[rows] += chances[rows, answer] * (sizes[rows] @ np.tanh(ahead.clip(0) / _SURE_SHIFT))
    return gain


def nearest_labelled(centres: Floats, labels: Ints, row: int) -> tuple[int, float] | None:
    """The row of the labelled group nearest to one group, and its distance."""
    labelled = np.flatnonzero(labels >= 0)
    if not len(labelled):
        return None
    distances = np.linalg.norm(centres[labelled] - centres[row], axis=1)
    return int(labelled[distances.argmin()]), float(distances.min())


def squared_distances(points: Floats, others: Floats) -> Floats:
    """A row for each of `points` and a column for each of `others`."""
    squares = (points**2).sum(axis=1)[:, None] + (others**2).sum(axis=1)
    return np.maximum(squares - 2 * points @ others.T, 0)
