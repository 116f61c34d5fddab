"""The figures of an evaluation, and the comparison of two."""

from collections.abc import Mapping
from dataclasses import dataclass
from typing import Any

import numpy as np

from cbr.engine.evaluation import metrics
from cbr.engine.evaluation.bootstrap import Estimate, paired_difference, subject_bootstrap
from cbr.engine.evaluation.outcomes import NONE, RANKS, Outcomes
from signals.errors import InputError


def accuracy(outcomes: Outcomes, seed: int = 0) -> dict[str, Any]:
    """Accuracy first and within three, each with its interval and the baseline that it has to beat."""
    subjects = outcomes.subjects.tolist()
    figures: dict[str, Any] = {"queries": len(outcomes)}
    for within in (1, RANKS):
        estimate = subject_bootstrap(outcomes.hits(within), subjects, seed)
        figures[f"top{within}"] = estimate["value"]
        figures[f"top{within}_interval"] = (
            None if estimate["low"] is None else [estimate["low"], estimate["high"]]
        )
        figures[f"top{within}_baseline"] = metrics.commonest_share(outcomes.truth, within)
    return figures


def summarise(outcomes: Outcomes, groups: Mapping[str, str] | None = None, seed: int = 0) -> dict[str, Any]:
    """Every figure of one method, in plain values. `groups` appears only where some class has a group."""
    truth, first = outcomes.true_labels, outcomes.first_labels
    classes = metrics.class_scores(truth, first)
    confidence, hits = outcomes.probabilities[:, 0], outcomes.hits()
    with_set = outcomes.take(outcomes.set_size != NONE)
    figures = {
        **accuracy(outcomes, seed),
        "macro_f1": metrics.macro_f1(classes),
        "classes": classes,
        "confusion": _confusion(truth, first, list(classes)),
        "subjects": _by_subject(outcomes),
        "calibrated": bool(outcomes.calibrated.all()),
        "calibration": metrics.calibration(confidence, hits),
        "risk_coverage": metrics.risk_coverage(confidence, hits),
        "coverage": (
            metrics.coverage(with_set.true_labels, with_set.covered, with_set.set_size) if with_set else None
        ),
        "unfamiliar": float(outcomes.unfamiliar.mean()),
    }
    if groups and any(groups.get(label) for label in classes):
        sides = metrics.to_groups(truth, groups), metrics.to_groups(first, groups)
        figures["groups"] = metrics.class_scores(*sides)
        figures["group_confusion"] = _confusion(*sides, list(figures["groups"]))
        figures["group_top1"] = float(np.mean(np.equal(*sides)))
        figures["group_top1_baseline"] = metrics.commonest_share(sides[0])
    return figures


def _confusion(truth: Any, predicted: Any, labels: list[str]) -> dict[str, Any]:
    return {"labels": labels, "counts": metrics.confusion_matrix(truth, predicted, labels).tolist()}


def _by_subject(outcomes: Outcomes) -> list[dict[str, Any]]:
    """A row per named subject, worst first."""
    names, codes, counts = np.unique(outcomes.subjects, return_inverse=True, return_counts=True)
    top1, top3 = (np.bincount(codes, outcomes.hits(within)) / counts for within in (1, RANKS))
    return [
        {"subject": str(names[i]), "queries": int(counts[i]), "top1": float(top1[i]), "top3": float(top3[i])}
        for i in np.lexsort((-counts, top3, top1))
        if names[i]
    ]


@dataclass(frozen=True, eq=False)
class Comparison:
    """Two sets of answers on the queries that they share, row for row. Differences are after minus before."""

    before: Outcomes
    after: Outcomes
    top1: Estimate
    top3: Estimate

    @property
    def fixed(self) -> int:
        return int(np.sum(~self.before.hits() & self.after.hits()))

    @property
    def broken(self) -> int:
        return int(np.sum(self.before.hits() & ~self.after.hits()))

    @property
    def relabelled(self) -> int:
        return int(np.sum(self.before.true_labels != self.after.true_labels))

    def changed_rows(self) -> list[int]:
        """The queries whose first suggestion or label changed: newly wrong, newly right, then the rest."""
        before, after = self.before, self.after
        rows = np.flatnonzero(
            (before.first_labels != after.first_labels) | (before.true_labels != after.true_labels)
        )
        gain = after.hits()[rows].astype(int) - before.hits()[rows]
        return rows[np.lexsort((gain, gain == 0))].tolist()


def compare(before: Outcomes, after: Outcomes, seed: int = 0) -> Comparison:
    shared, rows_before, rows_after = np.intersect1d(before.case_ids, after.case_ids, return_indices=True)
    if not len(shared):
        raise InputError(
            "These runs share no query, so they cannot be paired; choose runs on the same cases."
        )
    before, after = before.take(rows_before), after.take(rows_after)
    subjects = after.subjects.tolist()
    top1, top3 = (paired_difference(before.hits(n), after.hits(n), subjects, seed) for n in (1, RANKS))
    return Comparison(before, after, top1, top3)
