"""How many of 5% flipped DS1 labels the health check ranks among its 10% most suspect."""

from dataclasses import replace

import numpy as np

from benchmarks.common import DS1, report
from benchmarks.ecg.data import GROUP_OF, beats
from cbr.engine.curation.label_noise import doubt_labels
from cbr.engine.evaluation.cases import Cases

FLIPPED, INSPECTED = 0.05, 0.10


def measure(title: str, cases: Cases, by_frequency: bool) -> None:
    rng, truth = np.random.default_rng(0), np.array(cases.labels)
    names, counts = np.unique(truth, return_counts=True)
    flipped, labels = rng.permutation(len(truth))[: round(FLIPPED * len(truth))], truth.copy()
    for row in flipped:
        odds = (names != truth[row]) * (counts if by_frequency else 1)
        labels[row] = rng.choice(names, p=odds / odds.sum())
    doubts = doubt_labels(replace(cases, labels=labels.tolist()), "ecg")
    # As the page ranks them: only contradicted labels are listed at all.
    listed = np.flatnonzero(doubts.contradicted)
    ranked = listed[np.argsort(-doubts.suspicion[listed], kind="stable")]
    print(title)
    found = np.isin(flipped, ranked[: round(INSPECTED * len(truth))])
    report("  Flips among the 10% most suspect", found.mean(), at_least=0.8)
    report(
        "  Of the flips of beats that are not of group N",
        found[[GROUP_OF[one] != "N" for one in truth[flipped]]].mean(),
    )
    report("  Share of flips in the first 500 listed", np.isin(ranked[:500], flipped).mean())


if __name__ == "__main__":
    library = beats(DS1)
    measure("Flipped to any other beat type", library, by_frequency=False)
    measure("Flipped to another type in proportion to its frequency", library, by_frequency=True)
