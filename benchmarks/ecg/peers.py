"""MiniRocket and DTW on MIT-BIH beats, for `ecg_accuracy`. Both are slow, so they work on samples."""

import numpy as np
from scipy.signal import resample_poly

from benchmarks.ecg.scores import groups, print_heading, print_row, scores, thinned
from cbr.engine.features import ecg

LIBRARY_BEATS = 5000
DTW_BEATS = 1000
KERNELS = 2520


def waves(cases):
    """At 90 Hz, levelled."""
    rows = np.array([one.samples for one in cases.sequences], dtype=float)
    return np.ascontiguousarray(resample_poly(rows - np.median(rows, axis=1, keepdims=True), 1, 4, axis=1))


def context(cases):
    return np.hstack(list(ecg.describe(cases.sequences, 0).values()))


def sample(library, size):
    """Drawn from the thinned library, so that the ectopic groups have cases enough to learn from."""
    return library.take(np.random.default_rng(0).choice(thinned(library.labels)[0], size, replace=False))


def minirocket(library, queries):
    """The answers from the samples alone, and with our descriptors beside the convolutions."""
    from aeon.transformations.collection.convolution_based import MiniRocket
    from sklearn.linear_model import RidgeClassifier
    from sklearn.pipeline import make_pipeline
    from sklearn.preprocessing import StandardScaler

    transform = MiniRocket(KERNELS, random_state=0).fit(waves(library)[:, None])
    alone = [transform.transform(waves(cases)[:, None]) for cases in (library, queries)]
    joined = [
        np.hstack([rows, context(cases)], dtype=np.float32)
        for rows, cases in zip(alone, (library, queries), strict=True)
    ]
    ridge = make_pipeline(StandardScaler(), RidgeClassifier(alpha=1000))
    return [ridge.fit(train, groups(library.labels)).predict(test) for train, test in (alone, joined)]


def nearest_by_dtw(library, queries):
    from dtaidistance import dtw

    count, series = len(queries), np.concatenate([waves(queries), waves(library)])
    block = ((0, count), (count, len(series)))
    distances = dtw.distance_matrix_fast(
        series, block=block, window=6, compact=True, parallel=False, use_pruning=False
    )
    return np.array(library.labels)[np.reshape(distances, (count, -1)).argmin(axis=1)]


def black_box(library, queries):
    """Gradient boosting on our descriptors and the whole library: what giving up the cases would gain."""
    from sklearn.ensemble import HistGradientBoostingClassifier

    model = HistGradientBoostingClassifier(
        max_iter=60, l2_regularization=10, max_features=0.3, random_state=0
    )
    return model.fit(context(library), groups(library.labels)).predict(context(queries))


def compare(library, queries, ours):
    asked, weights = thinned(queries.labels)
    queries = queries.take(asked)
    alone, with_context = minirocket(sample(library, LIBRARY_BEATS), queries)
    print_heading("Method")
    for title, predicted in {
        "`learned`": ours[asked],
        "Gradient boosting on our descriptors": black_box(library, queries),
        "MiniRocket with our descriptors": with_context,
        "MiniRocket": alone,
        "Nearest case by DTW": nearest_by_dtw(sample(library, DTW_BEATS), queries),
    }.items():
        print_row(title, *scores(queries.labels, predicted, weights))
