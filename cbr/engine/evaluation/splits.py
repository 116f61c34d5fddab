"""Seeded ways to divide cases into a library and its queries."""

from collections import Counter
from collections.abc import Sequence

import numpy as np

from cbr.engine.evaluation.bootstrap import stable_random, subject_codes
from signals.arrays import Bools, Ints


def case_folds(labels: Sequence[str], folds: int = 5, seed: int = 0) -> Ints:
    """Each case's fold, with every class dealt out evenly and subjects ignored."""
    order = _shuffled_within_classes(labels, seed)
    fold_of = np.empty(len(labels), dtype=int)
    fold_of[order] = np.arange(len(labels)) % folds
    return fold_of


def subject_folds(labels: Sequence[str], subjects: Sequence[str], folds: int = 5, seed: int = 0) -> Ints:
    """Each case's fold, with no subject in two. Fewer subjects than folds give a fold each.

    The largest subjects are placed first, each in the fold that so far has least of its classes.
    """
    codes = subject_codes(subjects)
    class_of = np.unique(labels, return_inverse=True)[1]
    shares = np.zeros((codes.max() + 1, class_of.max() + 1))
    np.add.at(shares, (codes, class_of), 1 / np.bincount(class_of)[class_of])
    sizes = np.bincount(codes)
    shuffled = stable_random(seed).permutation(len(sizes))
    held, fold_sizes = np.zeros((folds, shares.shape[1])), np.zeros(folds)
    fold_of = np.empty(len(sizes), dtype=int)
    for subject in shuffled[np.argsort(-sizes[shuffled], kind="stable")]:
        fold = np.lexsort((fold_sizes, np.round(held @ shares[subject], 12)))[0]
        fold_of[subject] = fold
        held[fold] += shares[subject]
        fold_sizes[fold] += sizes[subject]
    return fold_of[codes]


def classes_recur(labels: Sequence[str], subjects: Sequence[str]) -> bool:
    """Whether most cases' classes occur in several subjects. If not, folds by subject can find nothing."""
    owners = Counter(label for label, _ in set(zip(labels, subjects, strict=True)))
    return 2 * sum(owners[label] > 1 for label in labels) >= len(labels)


def fitting_folds(labels: Sequence[str], subjects: Sequence[str], folds: int = 5, seed: int = 0) -> Ints:
    """By subject where the classes recur, and otherwise by case."""
    if classes_recur(labels, subjects):
        return subject_folds(labels, subjects, folds, seed)
    return case_folds(labels, folds, seed)


def class_share(labels: Sequence[str], percent: int, seed: int = 0) -> Bools:
    """Marks `percent` of each class, rounded up as in Nilsson's protocol. The shares are nested."""
    _, class_of, counts = np.unique(labels, return_inverse=True, return_counts=True)
    return np.asarray(_places_in_class(labels, seed) < -(-counts * percent // 100)[class_of])


def class_sample(labels: Sequence[str], size: int, seed: int = 0) -> Ints:
    """The positions of `size` cases at most, in their order, with the classes in proportion."""
    order = _shuffled_within_classes(labels, seed)
    size = min(size, len(order))
    return np.sort(order[(2 * np.arange(size) + 1) * len(order) // (2 * size)])


def drawn(labels: Sequence[str], size: int, seed: int = 0, *, evenly: bool = False) -> Ints:
    """The positions of `size` random cases at most, in an order that says nothing of their labels.

    With `evenly`, each class gives as many as any other, as far as it has them.
    """
    order = stable_random(seed).permutation(len(labels))
    if evenly:
        order = order[np.argsort(_places_in_class(labels, seed)[order], kind="stable")]
    return stable_random(seed + 1).permutation(np.sort(order[:size]))


def _places_in_class(labels: Sequence[str], seed: int) -> Ints:
    """Each case's place, from 0, in a random order of its class."""
    counts = np.unique(labels, return_counts=True)[1]
    places = np.empty(len(labels), dtype=int)
    places[_shuffled_within_classes(labels, seed)] = np.arange(len(labels)) - np.repeat(
        np.cumsum(counts) - counts, counts
    )
    return places


def _shuffled_within_classes(labels: Sequence[str], seed: int) -> Ints:
    shuffled = stable_random(seed).permutation(len(labels))
    return shuffled[np.argsort(np.asarray(labels)[shuffled], kind="stable")]
