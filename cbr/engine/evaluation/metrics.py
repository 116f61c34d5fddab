"""Scores of predictions against the truth. Results are plain values, ready for JSON."""

import warnings
from collections.abc import Hashable, Mapping, Sequence
from typing import Any, TypedDict

import numpy as np
from numpy.typing import ArrayLike

from signals.arrays import Ints


class ClassScore(TypedDict):
    support: int
    sensitivity: float
    precision: float
    f1: float


def confusion_matrix(truth: ArrayLike, predicted: ArrayLike, classes: Sequence[Hashable]) -> Ints:
    """Counts with a row per true class and a column per predicted class."""
    from sklearn import metrics

    if not np.size(truth):
        return np.zeros((len(classes), len(classes)), int)
    with warnings.catch_warnings():
        # A single class, or nearly as many classes as queries, is no mistake in an audit.
        warnings.filterwarnings("ignore", "A single label|The number of unique classes")
        return metrics.confusion_matrix(np.asarray(truth), np.asarray(predicted), labels=list(classes))


def class_scores(truth: ArrayLike, predicted: ArrayLike) -> dict[Any, ClassScore]:
    """The scores of every class that is true or predicted at least once. A ratio of 0 to 0 counts as 0."""
    classes = np.union1d(np.asarray(truth), np.asarray(predicted)).tolist()
    matrix = confusion_matrix(truth, predicted, classes)
    counts = zip(matrix.diagonal().tolist(), matrix.sum(1).tolist(), matrix.sum(0).tolist(), strict=True)
    return {
        label: ClassScore(
            support=support,
            sensitivity=hits / max(support, 1),
            precision=hits / max(claimed, 1),
            f1=2 * hits / (support + claimed),
        )
        for label, (hits, support, claimed) in zip(classes, counts, strict=True)
    }


def to_groups(labels: ArrayLike, groups: Mapping[Any, str]) -> list[str]:
    """Each label's group. A class without one stands for itself, so that no query drops out."""
    return [groups.get(label) or str(label) for label in np.asarray(labels).tolist()]


def group_scores(truth: ArrayLike, predicted: ArrayLike, groups: Mapping[Any, str]) -> dict[str, ClassScore]:
    """`class_scores` after both sides are replaced by their groups."""
    return class_scores(to_groups(truth, groups), to_groups(predicted, groups))


def macro_f1(scores: Mapping[Any, ClassScore]) -> float:
    return float(np.mean([score["f1"] for score in scores.values()]))


def commonest_share(truth: ArrayLike, guesses: int = 1) -> float:
    """The accuracy of always naming the commonest classes: the best that a blind guess can do."""
    counts = np.sort(np.unique(np.asarray(truth), return_counts=True)[1])
    return float(counts[-guesses:].sum() / counts.sum())


def calibration(confidence: ArrayLike, correct: ArrayLike, bins: int = 10) -> dict[str, Any]:
    """Accuracy against stated probability in bins of equal width, and the expected calibration `error`."""
    stated, hits = np.asarray(confidence, dtype=float), np.asarray(correct, dtype=float)
    bin_of = np.searchsorted(np.linspace(0, 1, bins + 1)[1:-1], stated)
    counts, stated_sums, hit_sums = (np.bincount(bin_of, weights, bins) for weights in (None, stated, hits))
    used = counts > 0
    return {
        "confidence": (stated_sums[used] / counts[used]).tolist(),
        "accuracy": (hit_sums[used] / counts[used]).tolist(),
        "count": counts[used].tolist(),
        "error": float(np.abs(stated_sums - hit_sums).sum() / len(stated)),
    }


def risk_coverage(confidence: ArrayLike, correct: ArrayLike, points: int = 50) -> dict[str, list[float]]:
    """Accuracy against the share `answered`, when only answers at least as sure as `threshold` are given.

    Equally sure answers are given or withheld together, so the order of the queries cannot shape the curve.
    """
    thresholds, level = np.unique(-np.asarray(confidence, dtype=float), return_inverse=True)
    answered = np.cumsum(np.bincount(level))
    right = np.cumsum(np.bincount(level, np.asarray(correct, dtype=float)))
    shown = np.unique(np.searchsorted(answered, np.arange(1, points + 1) * answered[-1] / points))
    return {
        "answered": (answered[shown] / answered[-1]).tolist(),
        "accuracy": (right[shown] / answered[shown]).tolist(),
        "threshold": (-thresholds[shown]).tolist(),
    }


def coverage(truth: ArrayLike, covered: ArrayLike, set_sizes: ArrayLike) -> dict[str, Any]:
    """How often the conformal set held the true class, overall and per class, and how large it was."""
    labels, hits = np.asarray(truth), np.asarray(covered, dtype=float)
    return {
        "queries": len(labels),
        "overall": float(hits.mean()),
        "mean_size": float(np.mean(np.asarray(set_sizes))),
        "classes": {label: float(hits[labels == label].mean()) for label in np.unique(labels).tolist()},
    }
