"""Folds grouped by record inside MIT-BIH DS1. Choose by this script; the others read DS2 and only report.

python -m benchmarks.ecg.folds
"""

import numpy as np

from benchmarks.common import DS1
from benchmarks.ecg.data import beats
from benchmarks.ecg.scores import fit, print_heading, print_row, scores, thinned
from cbr.engine.evaluation.splits import subject_folds

FOLDS = 4


def main():
    cases = beats(DS1)
    fold_of = subject_folds(cases.labels, cases.subjects, FOLDS, 0)
    asked, weights = thinned(cases.labels)
    predicted = np.empty(len(asked), dtype=str)
    for fold in range(FOLDS):
        retriever, held = fit(cases.take(np.flatnonzero(fold_of != fold))), fold_of[asked] == fold
        predicted[held] = retriever.predict(cases.take(asked[held]).sequences)
        print(f"Fold {fold + 1}: {retriever.summary_['rule']}", flush=True)
    print_heading("DS1")
    print_row("Folds grouped by record", *scores(cases.take(asked).labels, predicted, weights))


if __name__ == "__main__":
    main()
