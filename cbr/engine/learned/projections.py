"""Linear maps under which cases of one class lie close together."""

import numpy as np

from cbr.engine.learned.descent import descend
from signals.arrays import Floats, Ints

_MOST_AXES = 64
_NCA_AXES = 12
_NCA_STEPS, _NCA_QUERIES, _NCA_CASES = 60, 128, 768
_NCA_RATE, _NCA_DECAY = 0.03, 0.003


def principal_axes(rows: Floats, count: int) -> Floats:
    """The directions in which centred rows spread most, as columns."""
    return np.linalg.eigh(rows.T.astype(float) @ rows)[1][:, ::-1][:, :count].astype(np.float32)


def ridge_axes(rows: Floats, labels: Ints) -> Floats:
    """Ridge regression of the classes on centred rows, with the penalty of least leave-one-out error."""
    from sklearn.linear_model import RidgeCV

    targets = (labels[:, None] == np.unique(labels)).astype(np.float32)
    ridge = RidgeCV(alphas=rows.shape[1] * np.logspace(-2, 1.5, 8)).fit(rows, targets)
    axes = np.atleast_2d(ridge.coef_).T.astype(np.float32)
    return axes @ principal_axes(rows @ axes, min(_MOST_AXES, max(1, targets.shape[1] - 1)))


def neighbourhood_axes(rows: Floats, labels: Ints, sources: Ints, rng: np.random.Generator) -> Floats:
    """Neighbourhood components analysis (Goldberger et al., 2004) on the log-likelihood, by Adam on batches.

    A case may not lean on its own source, so what is learnt holds from one subject to the next.
    """

    def slope_at(axes: Floats) -> Floats:
        batch = rng.permutation(len(rows))[:_NCA_CASES]
        return _nca_gradient(rows[batch], labels[batch], sources[batch], axes) + _NCA_DECAY * axes

    return descend(discriminant_axes(rows, labels), slope_at, _NCA_STEPS, _NCA_RATE)


def discriminant_axes(rows: Floats, labels: Ints) -> Floats:
    """Fisher's directions, shrunk, each as long as it is useful; the spare ones start short."""
    members = (labels == np.unique(labels)[:, None]).astype(np.float32)
    own_means = members.T @ (members @ rows / members.sum(axis=1, keepdims=True))
    within = (rows - own_means).astype(float)
    shrinkage = 0.05 + rows.shape[1] / len(rows)
    spreads, directions = np.linalg.eigh(within.T @ within / len(rows))
    whiten = (directions / np.sqrt(spreads + shrinkage)).astype(np.float32)
    between, total = own_means @ whiten, rows @ whiten
    gains, turn = np.linalg.eigh((between.T @ between + 0.02 * total.T @ total) / len(rows))
    gains = np.maximum(gains[::-1][:_NCA_AXES], 0)
    return whiten @ turn[:, ::-1][:, :_NCA_AXES] * np.sqrt(gains / (1 + gains))


def _nca_gradient(rows: Floats, labels: Ints, sources: Ints, axes: Floats) -> Floats:
    """Of the mean of −log(the first rows' soft-neighbour probability of their own class)."""
    points = rows @ axes
    queries = points[:_NCA_QUERIES]
    count = len(queries)
    nearness = 2 * queries @ points.T - (points**2).sum(axis=1)
    others = sources[:count, None] != sources
    nearness -= np.float32(1e4) * ~others
    chances = np.exp(np.maximum(nearness - nearness.max(axis=1, keepdims=True), -30))
    right = chances * ((labels[:count, None] == labels) & others)
    total, total_right = chances.sum(axis=1, keepdims=True), right.sum(axis=1, keepdims=True)
    # The floor keeps a mislabelled case from pulling without bound.
    pull = (right - chances * (total_right / total)) / (total_right + 0.002 * total)
    forces = pull.sum(axis=0)[:, None] * points - pull.T @ queries
    forces[:count] -= pull @ points
    return 2 * rows.T @ forces / count
