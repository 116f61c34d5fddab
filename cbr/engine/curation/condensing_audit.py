"""What condensing costs, measured on cases that neither the whole nor the condensed library has seen."""

from dataclasses import dataclass

import numpy as np

from cbr.engine import Retriever
from cbr.engine.curation.condensing import condense
from cbr.engine.evaluation import cautions, metrics, protocols, splits
from cbr.engine.evaluation.bootstrap import subject_codes
from cbr.engine.evaluation.cases import Cases
from cbr.engine.evaluation.outcomes import Outcomes
from signals.arrays import Progress, no_progress, part_of

_METHOD = "learned"


@dataclass(frozen=True, eq=False)
class Effect:
    """The answers of the whole and of the condensed library to the same queries."""

    protocol: str
    whole: Outcomes
    condensed: Outcomes
    warnings: list[str]


def condensed(plan: protocols.Plan, cases: Cases, retriever: Retriever, share: float) -> Cases:
    """About `share` of the cases, chosen in the similarity that `retriever` learnt from them."""
    labels = np.unique(cases.labels, return_inverse=True)[1]
    groups = np.unique(metrics.to_groups(cases.labels, plan.groups), return_inverse=True)[1]
    subjects = subject_codes([subject or "unknown" for subject in cases.subjects])
    return cases.take(condense(retriever.embed(cases.sequences), labels, groups, subjects, share))


def audit(plan: protocols.Plan, cases: Cases, share: float, progress: Progress = no_progress) -> Effect:
    """In every fold the cases are chosen anew, and the similarity is fitted anew to those kept."""
    by_subject = splits.classes_recur(cases.labels, cases.subjects)
    fold_of = splits.fitting_folds(cases.labels, cases.subjects, plan.folds, plan.seed)
    folds, classes = np.unique(fold_of), sorted(set(cases.labels))
    before, after = [], []
    for number, fold in enumerate(folds):
        step = part_of(progress, number / len(folds), (number + 1) / len(folds))
        library, queries = (cases.take(np.flatnonzero(side)) for side in (fold_of != fold, fold_of == fold))
        whole = protocols.fit(plan, _METHOD, library, part_of(step, 0, 0.4))
        before.append(protocols.ask(whole, queries, classes, part_of(step, 0.4, 0.6)))
        small = protocols.fit(plan, _METHOD, condensed(plan, library, whole, share), part_of(step, 0.7, 0.9))
        after.append(protocols.ask(small, queries, classes, part_of(step, 0.9, 1)))
    warnings = [
        *([cautions.OPTIMISTIC] if any(cases.subjects) and not by_subject else []),
        *cautions.about_queries(cases),
        *cautions.about_classes(cases, by_subject=by_subject),
        *cautions.about_folds(cases, fold_of),
    ]
    protocol = "subjects" if by_subject else "cases"
    return Effect(protocol, Outcomes.joined(before), Outcomes.joined(after), warnings)
