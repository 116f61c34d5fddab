"""How far raters agree beyond chance. A rater's labels hold the empty string where they named no class."""

from collections import Counter
from collections.abc import Sequence
from typing import TypedDict

import numpy as np

from cbr.engine.evaluation.bootstrap import Estimate, Subjects, from_totals
from signals.arrays import Floats

Pair = tuple[Sequence[str], Sequence[str]]


class Agreement(TypedDict):
    """`alike` is the share of equal labels. `kappa` is None where chance alone would give full agreement."""

    cases: int
    alike: float | None
    kappa: Estimate | None


def agreement(pairs: Sequence[Pair], subjects: Subjects | None = None, seed: int = 0) -> Agreement:
    """Cohen's kappa on the cases that both raters of a pair named; for several pairs, its mean (Light's kappa)."""
    if not (tallies := _tallies(pairs)).any():
        return Agreement(cases=0, alike=None, kappa=None)
    named = tallies.any(axis=(1, 2, 3))
    known = None if subjects is None else [subjects[row] for row in np.flatnonzero(named).tolist()]
    kappa = from_totals(
        tallies[named].reshape(named.sum(), -1),
        lambda totals: _mean_kappa(totals.reshape(-1, *tallies.shape[1:])),
        known,
        seed,
    )
    first, _, both = tallies.sum(axis=(0, 1, 3))
    return Agreement(
        cases=int(named.sum()), alike=float(both / first), kappa=None if np.isnan(kappa["value"]) else kappa
    )


def confusions(pairs: Sequence[Pair]) -> list[tuple[str, str, int]]:
    """Two classes, and how often one rater of a pair named each; the commonest first."""
    differing = Counter(
        (min(both), max(both))
        for pair in pairs
        for both in zip(*pair, strict=True)
        if all(both) and both[0] != both[1]
    )
    return [(*classes, count) for classes, count in sorted(differing.items(), key=lambda one: (-one[1], one))]


def _tallies(pairs: Sequence[Pair]) -> Floats:
    """By case, pair and class: whether the first, the second and both named it, in the third dimension."""
    labels = np.array(pairs, dtype=str, ndmin=3).transpose(2, 0, 1)
    chosen = labels[..., None] == np.setdiff1d(labels, [""])
    chosen &= (labels != "").all(axis=2)[..., None, None]
    return np.concatenate([chosen, chosen.all(axis=2, keepdims=True)], axis=2).astype(float)


def _mean_kappa(totals: Floats) -> Floats:
    first, second, both = np.moveaxis(totals, 2, 0)
    cases = first.sum(axis=2)
    by_chance = (first * second).sum(axis=2)
    with np.errstate(invalid="ignore"):
        kappas = (cases * both.sum(axis=2) - by_chance) / (cases**2 - by_chance)
        return np.asarray(np.nansum(kappas, axis=1) / np.isfinite(kappas).sum(axis=1))
