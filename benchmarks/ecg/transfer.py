"""The starter on DS2, DS1 on the Supraventricular Arrhythmia Database (SVDB), and DS1 with SVDB on DS2.

python -m benchmarks.ecg.transfer
"""

import numpy as np

from benchmarks.common import DS1, DS2, report
from benchmarks.ecg.data import SVDB, beats
from benchmarks.ecg.scores import fitted, fitted_starter, print_heading, print_row, scores, thinned


def print_scores(title, retriever, queries):
    asked, weights = thinned(queries.labels)
    queries = queries.take(asked)
    truth, predicted = np.array(queries.labels), retriever.predict(queries.sequences)
    others = np.array(queries.subjects, dtype=str) != "232"
    found = scores(truth, predicted, weights)
    print_row(title, *found, scores(truth[others], predicted[others], weights[others])[1])
    return found


def main():
    ds2 = beats(DS2)
    print_heading("Library → queries", "F1 of S without record 232")
    accuracy, f1_s, f1_v, _ = print_scores("`ecg-starter` → DS2", fitted_starter(), ds2)
    print_scores("DS1 → SVDB", fitted(DS1), beats(SVDB))
    print_scores("DS1 with SVDB → DS2", fitted(DS1 + SVDB), ds2)
    report("Starter on DS2: accuracy", accuracy, at_least=0.94)
    report("Starter on DS2: F1 of S", f1_s, at_least=0.57)
    report("Starter on DS2: F1 of V", f1_v, at_least=0.92)


if __name__ == "__main__":
    main()
