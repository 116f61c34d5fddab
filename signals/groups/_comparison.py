"""The statistics of two sides, in which each subject counts once."""

import math
from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np
import scipy

from signals.arrays import Floats

BySubject = Mapping[str, tuple[float, float]]
"""One subject's value of each measure on the first and the second side; NaN on a side that lacks it."""

# With five, even a change in every subject gives p = 0.0625.
_FEWEST_PAIRS = 6
_UPPER = 0.975


@dataclass(frozen=True)
class GroupRow:
    """One measure on two sides: mean and standard error over the subjects, and a two-sided p by ranks.

    `difference` is the second mean less the first, and `effect` is Hedges' g; each has a 95% interval from
    `…_low` to `…_high`. The effect is None where nobody differs from the others on their side.
    """

    name: str
    subjects: int
    first_mean: float
    first_sem: float
    second_mean: float
    second_sem: float
    p: float
    first_subjects: int = 0
    second_subjects: int = 0
    difference: float = 0.0
    difference_low: float = 0.0
    difference_high: float = 0.0
    effect: float | None = None
    effect_low: float | None = None
    effect_high: float | None = None

    @property
    def stars(self) -> str:
        return "*" * sum(self.p <= level for level in (0.05, 0.01, 0.001)) or "NS"


def subject_means(pairs: Iterable[tuple[Mapping[str, float], Mapping[str, float]]]) -> BySubject:
    """Average what one subject brings to the first and the second side. Either may be empty in a pair."""
    found: dict[str, tuple[list[float], list[float]]] = {}
    for pair in pairs:
        for side, values in enumerate(pair):
            for name, value in values.items():
                found.setdefault(name, ([], []))[side].append(value)
    return {name: (_mean(first), _mean(second)) for name, (first, second) in found.items()}


def compare_groups(subjects: Sequence[BySubject], names: Iterable[str], *, paired: bool) -> list[GroupRow]:
    """Return a row for each measure that at least two subjects have on each side.

    Args:
        subjects: From `subject_means`.
        names: The measures, in the order of the rows.
        paired: Whether the sides are conditions of the same people. Then the test is Wilcoxon's and g is in
            standard deviations of the changes. Otherwise the test is Mann and Whitney's, the interval of the
            difference is Welch's, and g is in pooled standard deviations.
    """
    rows = []
    for name in names:
        values = np.array([own[name] for own in subjects if name in own]).reshape(-1, 2)
        known = np.isfinite(values)
        first, second = (values[known.all(axis=1) if paired else known[:, side], side] for side in (0, 1))
        if min(len(first), len(second)) > 1:
            sides = [float(figure) for side in (first, second) for figure in (side.mean(), _error(side))]
            test = _within(second - first) if paired else _between(first, second)
            counts = {"first_subjects": len(first), "second_subjects": len(second)}
            total = len(first) if paired else len(first) + len(second)
            rows.append(GroupRow(name, total, sides[0], sides[1], sides[2], sides[3], **counts, **test))
    return rows


def too_few(first: int, second: int, *, paired: bool) -> list[str]:
    """Return a caution if no result could be significant with so few subjects on the two sides."""
    if min(first, second) < 2:
        return []
    if paired:
        caution = f"With fewer than {_FEWEST_PAIRS} subjects, Wilcoxon's test cannot reach p ≤ 0.05."
        return [caution] * (first < _FEWEST_PAIRS)
    caution = f"With {first} and {second} subjects, the Mann–Whitney test cannot reach p ≤ 0.05."
    return [caution] * (math.comb(first + second, first) < 40)


def _mean(values: list[float]) -> float:
    return float(np.mean(values)) if values else math.nan


def _error(values: Floats) -> float:
    return float(values.std(ddof=1)) / math.sqrt(len(values))


def _within(changes: Floats) -> dict[str, Any]:
    count, moved, change = len(changes), changes[changes != 0], float(changes.mean())
    return {
        "p": float(scipy.stats.wilcoxon(moved).pvalue) if len(moved) else 1.0,
        **_interval("difference", change, _error(changes) * scipy.stats.t.ppf(_UPPER, count - 1)),
        **_hedges(change, float(changes.std(ddof=1)), count - 1, 1 / count),
    }


def _between(first: Floats, second: Floats) -> dict[str, Any]:
    counts, difference = np.array([len(first), len(second)]), float(second.mean() - first.mean())
    variances = np.array([first.var(ddof=1), second.var(ddof=1)])
    squares, freedom = variances / counts, int(counts.sum()) - 2
    welch = squares.sum() ** 2 / (squares**2 / (counts - 1)).sum() if squares.any() else freedom
    return {
        "p": float(scipy.stats.mannwhitneyu(first, second).pvalue),
        **_interval("difference", difference, math.sqrt(squares.sum()) * scipy.stats.t.ppf(_UPPER, welch)),
        **_hedges(difference, math.sqrt(variances @ (counts - 1) / freedom), freedom, (1 / counts).sum()),
    }


def _hedges(difference: float, deviation: float, freedom: int, variance_at_zero: float) -> dict[str, float]:
    """Return g with its interval by the normal approximation, or nothing without a spread to measure it in."""
    if freedom < 2 or deviation <= 1e-9 * abs(difference):
        return {}
    effect = difference / deviation * (1 - 3 / (4 * freedom - 1))
    error = math.sqrt(variance_at_zero + effect**2 / (2 * freedom))
    return _interval("effect", effect, error * scipy.stats.norm.ppf(_UPPER))


def _interval(name: str, value: float, reach: float) -> dict[str, float]:
    return {name: value, f"{name}_low": float(value - reach), f"{name}_high": float(value + reach)}
