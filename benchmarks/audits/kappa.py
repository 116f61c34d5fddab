"""Kappa against scikit-learn's, and how often its interval holds the truth, with simulated readers.

python -m benchmarks.audits.kappa
"""

from itertools import combinations

import numpy as np
from sklearn.metrics import cohen_kappa_score

from benchmarks.common import report
from cbr.engine.evaluation import agreement

CLASSES = np.array(list("NSVFQ"))
STUDIES, CASES_EACH = 200, 5


def study(rng: np.random.Generator, readers: int, subjects: int) -> tuple[list[np.ndarray], list[int]]:
    """Each reader's labels, and the subjects. Subjects differ in their classes and in how hard they are to read."""
    subject_of = np.repeat(np.arange(subjects), CASES_EACH)
    mixes = rng.dirichlet([3, 1, 1, 0.3, 0.2], subjects).cumsum(axis=1)[subject_of]
    truth = CLASSES[(rng.random((len(mixes), 1)) > mixes[:, :-1]).sum(axis=1)]
    hardness = rng.beta(1, 3, subjects)[subject_of]
    slips = (rng.choice([*CLASSES, ""], len(truth)) for _ in range(readers))
    return [np.where(rng.random(len(truth)) < hardness, slip, truth) for slip in slips], subject_of.tolist()


def by_scikit_learn(labels: list[np.ndarray]) -> float:
    named = [(first, second, (first != "") & (second != "")) for first, second in combinations(labels, 2)]
    return float(np.mean([cohen_kappa_score(first[both], second[both]) for first, second, both in named]))


def main() -> None:
    rng = np.random.default_rng(0)
    true_kappa = by_scikit_learn(study(rng, 2, 50_000)[0])
    for readers, subjects in ((2, 20), (3, 20), (2, 6)):
        differences, held = [], []
        for _ in range(STUDIES):
            labels, subject_of = study(rng, readers, subjects)
            kappa = agreement(list(combinations(labels, 2)), subject_of)["kappa"]
            differences.append(abs(kappa["value"] - by_scikit_learn(labels)))
            held.append(kappa["low"] <= true_kappa <= kappa["high"])
        setting = f"{readers} readers, {subjects} subjects"
        report(f"{setting}: largest difference from scikit-learn", max(differences), at_most=1e-12)
        report(f"{setting}: intervals that hold the true kappa", float(np.mean(held)))


if __name__ == "__main__":
    main()
