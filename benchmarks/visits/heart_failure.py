"""Visits as cases: people with heart failure against healthy people of 50 or more, in folds by person.

The two groups come from different laboratories, so this tests the mechanism and no diagnosis. Age and sex are left
out, because only one group has them.
"""

import csv

import numpy as np
from sklearn.ensemble import ExtraTreesClassifier
from sklearn.impute import SimpleImputer
from sklearn.metrics import roc_auc_score
from sklearn.pipeline import make_pipeline

from benchmarks.common import DATA, report
from cbr import analyse
from cbr.engine import Retriever, beats_chance
from cbr.engine.evaluation import protocols, splits, summary
from cbr.engine.evaluation.cases import Cases
from cbr.engine.features import FEATURE_SETS
from cbr.pipeline.summary import visit_of
from signals.kinds.visit import is_measured
from signals.segment.types import Segment

SEEDS, SHUFFLES = range(5), range(20)


def groups() -> tuple[list[Segment], np.ndarray]:
    """Each person's visit, and 1 for those with heart failure."""
    with (DATA / "healthy-subjects.csv").open(encoding="utf-8") as file:
        older = [row["id"] for row in csv.DictReader(file) if int(row["age_from"]) >= 50]
    ill = sorted((DATA / "heart-failure").glob("*.txt"))
    results = map(analyse, [*ill, *(DATA / "healthy" / f"{name}.txt" for name in older)])
    visits = [visit_of(one.interpretation, one.summary) for one in results]
    usable = np.flatnonzero(list(map(is_measured, visits)))
    report("Left out for want of any usable signal", len(visits) - len(usable))
    return [visits[at] for at in usable], np.repeat([1, 0], [len(ill), len(older)])[usable]


def areas(visits: list[Segment], ill: np.ndarray, seed: int) -> tuple[float, float]:
    """Under the curves of the vote and of extra trees, over the same five folds."""
    table = np.hstack(list(FEATURE_SETS["visit"].describe(visits, 0).values()))
    table = table[:, ~np.isnan(table).all(axis=0)]
    fold_of = splits.subject_folds(list(map(str, ill)), list(map(str, range(len(ill)))), 5, seed)
    vote, trees = np.zeros((2, len(ill)))
    for fold in range(5):
        kept, held = np.flatnonzero(fold_of != fold), np.flatnonzero(fold_of == fold)
        retriever = Retriever(kind="visit", seed=seed).fit([visits[at] for at in kept], ill[kept], kept)
        vote[held] = retriever.predict_proba([visits[at] for at in held])[:, 1]
        peer = make_pipeline(SimpleImputer(add_indicator=True), ExtraTreesClassifier(500, random_state=seed))
        trees[held] = peer.fit(table[kept], ill[kept]).predict_proba(table[held])[:, 1]
    return roc_auc_score(ill, vote), roc_auc_score(ill, trees)


def audited(visits: list[Segment], labels: np.ndarray) -> dict:
    """The headline of the audit that a library of these visits would make of itself."""
    found = protocols.evaluate(protocols.Plan(kind="visit"), Cases.of(visits, labels, range(len(labels))))
    return summary.accuracy(found.outcomes["learned"])


def compare(title: str, visits: list[Segment], ill: np.ndarray) -> None:
    print(f"{title}: {ill.sum()} with heart failure, {(1 - ill).sum()} healthy")
    vote, trees = np.mean([areas(visits, ill, seed) for seed in SEEDS], axis=0)
    report(f"Area under the curve, mean of {len(SEEDS)} divisions: extra trees", trees)
    report("  the vote", vote, at_least=round(trees - 0.02, 3))


def main() -> None:
    print(__doc__)
    visits, ill = groups()
    compare("Everybody", visits, ill)
    rmssd_ms = np.array([one.context.get("rmssd_ms", np.nan) for one in visits])
    sinus = np.flatnonzero(np.isfinite(rmssd_ms))
    compare("Those whose rhythm gives an RMSSD", [visits[at] for at in sinus], ill[sinus])
    report("  a low RMSSD alone", roc_auc_score(ill[sinus], -rmssd_ms[sinus]))
    true = audited(visits, ill)
    report("Audit: first label right", true["top1"])
    report("  always naming the commonest", true["top1_baseline"])
    report("  the tab says that this is chance", not beats_chance(true), at_most=0)
    shuffled = [audited(visits, np.random.default_rng(seed).permutation(ill)) for seed in SHUFFLES]
    report(f"With shuffled labels, mean of {len(SHUFFLES)}", np.mean([one["top1"] for one in shuffled]))
    # A 95% interval lies above chance in one shuffle of forty.
    report("  the tab says that this is chance", sum(not beats_chance(one) for one in shuffled), at_least=19)


if __name__ == "__main__":
    main()
