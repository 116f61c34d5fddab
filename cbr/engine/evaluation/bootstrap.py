"""Intervals from resampling whole subjects, because one person's cases are not independent."""

from collections.abc import Callable, Hashable, Sequence
from typing import TypedDict

import numpy as np
from numpy.typing import ArrayLike

from signals.arrays import Floats, Ints

Subjects = Sequence[Hashable | None]

RESAMPLES = 2000


class Estimate(TypedDict):
    """A figure and its 95% interval. One subject gives no interval."""

    value: float
    low: float | None
    high: float | None


def stable_random(seed: int) -> np.random.RandomState:
    """The one generator whose stream NumPy promises for all its future versions."""
    return np.random.RandomState(seed)


def subject_codes(subjects: Subjects) -> Ints:
    """A number per subject, from 0 in order of appearance. A case without one counts as its own."""
    codes: dict[Hashable, int] = {}
    keys = ((position,) if subject in (None, "") else subject for position, subject in enumerate(subjects))
    return np.array([codes.setdefault(key, len(codes)) for key in keys], dtype=int)


def subject_bootstrap(values: ArrayLike, subjects: Subjects | None = None, seed: int = 0) -> Estimate:
    """The mean of a value per query (a hit, say), with a percentile interval over subjects."""
    numbers = np.asarray(values, dtype=float)
    counts = np.column_stack([numbers, np.ones(len(numbers))])
    estimate = from_totals(counts, lambda totals: totals[:, 0] / totals[:, 1], subjects, seed)
    return estimate | {"value": float(numbers.mean())}


def from_totals(
    counts: Floats, statistic: Callable[[Floats], Floats], subjects: Subjects | None = None, seed: int = 0
) -> Estimate:
    """A statistic of the column totals of `counts`, which has a row per case, with an interval over subjects.

    `statistic` takes a row of totals for each resample. Resamples for which it gives NaN are passed over.
    """
    codes = np.arange(len(counts)) if subjects is None else subject_codes(subjects)
    totals = np.column_stack([np.bincount(codes, column) for column in counts.T])
    value = float(statistic(totals.sum(axis=0, keepdims=True))[0])
    if len(totals) < 2 or np.isnan(value):
        return Estimate(value=value, low=None, high=None)
    # Subjects with equal totals are interchangeable, so 50,000 single cases cost no more than two.
    distinct, repeats = np.unique(totals, axis=0, return_counts=True)
    drawn = stable_random(seed).multinomial(len(totals), repeats / len(totals), RESAMPLES) @ distinct
    low, high = np.nanpercentile(statistic(drawn.astype(float)), [2.5, 97.5]).tolist()
    return Estimate(value=value, low=low, high=high)


def paired_difference(
    before: ArrayLike, after: ArrayLike, subjects: Subjects | None = None, seed: int = 0
) -> Estimate:
    """After minus before on the same queries. Both sides see the same resampled subjects."""
    return subject_bootstrap(np.asarray(after, dtype=float) - np.asarray(before, dtype=float), subjects, seed)
