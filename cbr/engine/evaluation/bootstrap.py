"""Intervals from resampling whole subjects, because one person's cases are not independent."""

from collections.abc import Hashable, Sequence
from typing import TypedDict

import numpy as np
from numpy.typing import ArrayLike

from signals.arrays import Floats, Ints

Subjects = Sequence[Hashable | None]

RESAMPLES = 2000


class Estimate(TypedDict):
    """A mean and its 95% interval. One subject gives no interval."""

    value: float
    low: float | None
    high: float | None


def stable_random(seed: int) -> np.random.RandomState:
    """NumPy promises this generator's stream for all its future versions, and no other's."""
    return np.random.RandomState(seed)


def subject_codes(subjects: Subjects) -> Ints:
    """A number per subject, from 0 in order of appearance. A case without one counts as its own."""
    codes: dict[Hashable, int] = {}
    keys = ((position,) if subject in (None, "") else subject for position, subject in enumerate(subjects))
    return np.array([codes.setdefault(key, len(codes)) for key in keys], dtype=int)


def subject_bootstrap(values: ArrayLike, subjects: Subjects | None = None, seed: int = 0) -> Estimate:
    """The mean of a value per query (a hit, say), with a percentile interval over subjects."""
    numbers = np.asarray(values, dtype=float)
    codes = np.arange(len(numbers)) if subjects is None else subject_codes(subjects)
    totals = np.column_stack([np.bincount(codes, numbers), np.bincount(codes)]).astype(float)
    if len(totals) < 2:
        return Estimate(value=float(numbers.mean()), low=None, high=None)
    low, high = np.percentile(_resampled_means(totals, seed), [2.5, 97.5]).tolist()
    return Estimate(value=float(numbers.mean()), low=low, high=high)


def _resampled_means(totals: Floats, seed: int) -> Floats:
    # Subjects with equal totals are interchangeable, so 50,000 single cases cost no more than two.
    distinct, counts = np.unique(totals, axis=0, return_counts=True)
    drawn = stable_random(seed).multinomial(len(totals), counts / len(totals), RESAMPLES) @ distinct
    return drawn[:, 0] / drawn[:, 1]


def paired_difference(
    before: ArrayLike, after: ArrayLike, subjects: Subjects | None = None, seed: int = 0
) -> Estimate:
    """After minus before on the same queries. Both sides see the same resampled subjects."""
    return subject_bootstrap(np.asarray(after, dtype=float) - np.asarray(before, dtype=float), subjects, seed)
