"""Accuracy and calibration of the learned method on real breaths and four UCR sets, beside MiniRocket and DTW.

python -m benchmarks.retrieval.accuracy [--no-peers]
"""

import sys

import numpy as np

from benchmarks.common import report
from benchmarks.retrieval.paper_claims import SETS, read
from cbr.engine import Retriever
from cbr.engine.evaluation import metrics

SEEDS = range(3)
BREATH_POINTS = 32


def ranks(scores, classes, queries):
    """The share right first, and right within three."""
    right = classes[np.argsort(-scores, kind="stable")[:, :3]] == np.array(queries.labels)[:, None]
    return np.array([right[:, 0].mean(), right.any(axis=1).mean()])


def learned(library, queries, seed=0, options=None):
    """First, within three, calibration error, and the coverage and mean size of the 90% set (NaN without one)."""
    retriever = Retriever(seed=seed, options=options).fit(library.sequences, library.labels)
    found = retriever.retrieve_many(queries.sequences)
    pairs = list(zip(found, queries.labels, strict=True))
    right = np.array([[entry.label == label for entry in one.ranking[:3]] for one, label in pairs])
    error = metrics.calibration([one.ranking[0].probability for one in found], right[:, 0])["error"]
    sets = [
        (label in one.plausible, len(one.plausible)) if one.calibrated else (np.nan,) * 2
        for one, label in pairs
    ]
    return np.array([right[:, 0].mean(), right.any(axis=1).mean(), error, *np.mean(sets, axis=0)])


def minirocket(library, queries, seed):
    """aeon's transform and the ridge classifier of its paper. Unequal lengths are resampled."""
    from aeon.transformations.collection.convolution_based import MiniRocket
    from sklearn.linear_model import RidgeClassifierCV
    from sklearn.pipeline import make_pipeline
    from sklearn.preprocessing import StandardScaler

    lengths = {len(one) for one in library.sequences}
    grid = np.linspace(0, 1, lengths.pop() if len(lengths) == 1 else BREATH_POINTS)
    train, test = (
        np.array(
            [[np.interp(grid, np.linspace(0, 1, len(one)), one - one.mean())] for one in cases.sequences]
        )
        for cases in (library, queries)
    )
    transform = MiniRocket(random_state=seed).fit(train)
    ridge = make_pipeline(StandardScaler(with_mean=False), RidgeClassifierCV(alphas=np.logspace(-3, 5, 13)))
    scores = ridge.fit(transform.transform(train), library.labels).decision_function(
        transform.transform(test)
    )
    return ranks(np.column_stack([-scores, scores]) if scores.ndim == 1 else scores, ridge.classes_, queries)


def nearest_by_dtw(library, queries):
    """dtaidistance's DTW with no window; classes rank by their nearest case."""
    from dtaidistance import dtw

    count, labels = len(queries), np.array(library.labels)
    series, block = [*queries.sequences, *library.sequences], ((0, count), (count, count + len(library)))
    distances = dtw.distance_matrix_fast(series, block=block, compact=True, parallel=False, use_pruning=False)
    distances, classes = np.reshape(distances, (count, -1)), np.unique(labels)
    return ranks(
        np.column_stack([-distances[:, labels == one].min(axis=1) for one in classes]), classes, queries
    )


def main():
    firsts = {}
    for name in SETS:
        library, queries = read(name, 0), read(name, 1)
        runs = np.array([learned(library, queries, seed) for seed in SEEDS])
        results = {"learned": runs.mean(axis=0)}
        if "--no-peers" not in sys.argv:
            results |= {
                "MiniRocket": minirocket(library, queries, 0),
                "DTW": nearest_by_dtw(library, queries),
            }
        for method, (first, within_three, *_) in results.items():
            ours = name == "breaths" and method == "learned"
            report(f"{name}, {method}: first", first, at_least=0.56 if ours else None)
            if name == "breaths":
                report(f"{name}, {method}: within three", within_three, at_least=0.78 if ours else None)
            else:
                firsts.setdefault(method, []).append(first)
        print(f"  learned, first by seed: {runs[:, 0].round(3)}")
        report_doubt(name, *results["learned"][2:])
    for method, values in firsts.items():
        report(f"UCR mean, {method}", np.mean(values), at_least=0.96 if method == "learned" else None)


def report_doubt(name, error, coverage, size):
    if np.isnan(coverage):
        print("  too small to calibrate")
        return
    targets = ({"at_most": 0.05}, {"at_least": 0.87, "at_most": 0.94}) if name == "breaths" else ({}, {})
    report(f"{name}, learned: calibration error", error, **targets[0])
    report(f"{name}, learned: coverage of the 90% set", coverage, **targets[1])
    report(f"{name}, learned: classes in the set", size)


if __name__ == "__main__":
    main()
