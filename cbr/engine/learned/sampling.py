"""Which cases a fit learns from, and which it holds out together."""

from dataclasses import dataclass

import numpy as np

from signals.arrays import Ints

FOLDS = 4
_STRETCHES = 12


@dataclass(frozen=True, eq=False)
class Folds:
    """A source is a subject, or where that cannot work a stretch of one class's cases. None is in two folds."""

    fold_of: Ints
    source_of: Ints
    by_subject: bool


def draw_folds(labels: Ints, subjects: Ints) -> Folds:
    """By subject, unless holding one out would mostly take its whole class along, as when labels are people.

    Otherwise each class is cut in the order given, because cases that follow each other are near copies.
    """
    sources = np.unique(np.where(subjects < 0, -1 - np.arange(len(labels)), subjects), return_inverse=True)[1]
    classes = int(labels.max()) + 1
    pairs, counts = np.unique(sources * classes + labels, return_counts=True)
    subjects_of_class = np.bincount(pairs % classes, minlength=classes)
    if np.mean(subjects >= 0) >= 0.5 and np.mean(subjects_of_class[labels] >= 2) >= 0.75:
        return Folds(_dealt(pairs // classes, pairs % classes, counts)[sources], sources, by_subject=True)
    stretches = places_in_class(labels) * _STRETCHES // np.bincount(labels)[labels]
    # Ranked, so that a class of three cases fills three folds and not one.
    sources = np.unique(labels.astype(np.int64) * _STRETCHES + stretches, return_inverse=True)[1]
    return Folds(sources % FOLDS, sources, by_subject=False)


def _dealt(sources: Ints, labels: Ints, counts: Ints) -> Ints:
    """Each subject's fold: the heaviest subjects first, each to the fold that has least of its classes."""
    shares = counts / np.bincount(labels, counts)[labels]
    bounds = np.flatnonzero(np.diff(sources, prepend=-1, append=-1))
    held, fold_of = np.zeros((FOLDS, labels.max() + 1)), np.empty(len(bounds) - 1, int)
    for source in np.argsort(-np.bincount(sources, shares), kind="stable").tolist():
        own = slice(bounds[source], bounds[source + 1])
        fold_of[source] = (held[:, labels[own]] @ shares[own] + 1e-6 * held.sum(axis=1)).argmin()
        held[fold_of[source], labels[own]] += shares[own]
    return fold_of


def places_in_class(labels: Ints) -> Ints:
    order, sizes = np.argsort(labels, kind="stable"), np.bincount(labels)
    places = np.empty(len(labels), int)
    places[order] = np.arange(len(labels)) - np.repeat(sizes.cumsum() - sizes, sizes)
    return places


def capped_sample(labels: Ints, size: int, rng: np.random.Generator) -> Ints:
    """At most `size` positions, in order. Only the largest classes lose cases."""
    if len(labels) <= size:
        return np.arange(len(labels))
    shuffled = rng.permutation(len(labels))
    return np.sort(shuffled[np.argsort(places_in_class(labels[shuffled]), kind="stable")[:size]])


def proportional_sample(labels: Ints, size: int, rng: np.random.Generator) -> Ints:
    """About `size` positions, in order, with the classes in proportion but none left with under a few dozen."""
    if len(labels) <= size:
        return np.arange(len(labels))
    shuffled, sizes = rng.permutation(len(labels)), np.bincount(labels)
    quotas = np.maximum(sizes * size // len(labels), min(40, 1 + size // len(sizes)))
    return np.sort(shuffled[places_in_class(labels[shuffled]) < quotas[labels[shuffled]]])
