"""What condensing DS1 to a fifth costs on DS2, beside a random fifth."""

import numpy as np

from benchmarks.common import DS1, DS2, report
from benchmarks.ecg.data import GROUP_OF, beats
from cbr.engine import Retriever
from cbr.engine.curation.condensing_audit import condensed
from cbr.engine.evaluation import metrics, protocols, splits
from cbr.engine.evaluation.cases import Cases

PLAN, SHARE = protocols.Plan(kind="ecg", groups=GROUP_OF), 0.2


def mean_f1(title: str, retriever: Retriever, queries: Cases) -> float:
    scores = metrics.group_scores(queries.labels, retriever.predict(queries.sequences), GROUP_OF)
    f1 = [scores[group]["f1"] for group in "NSV"]
    each = " ".join(f"{value:.3f}" for value in f1)
    report(f"{title}, {retriever.summary_['cases']:,} cases, F1 of N, S, V {each}", np.mean(f1))
    return float(np.mean(f1))


if __name__ == "__main__":
    library, queries = beats(DS1), beats(DS2)
    whole = protocols.fit(PLAN, "learned", library)
    before = mean_f1("Whole", whole, queries)
    after = mean_f1(
        "Condensed", protocols.fit(PLAN, "learned", condensed(PLAN, library, whole, SHARE)), queries
    )
    report("Mean F1 lost", before - after, at_most=0.02)
    fifth = library.take(splits.class_sample(library.labels, round(SHARE * len(library))))
    mean_f1("Random", protocols.fit(PLAN, "learned", fifth), queries)
