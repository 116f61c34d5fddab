"""Nilsson's comparison on real breaths and four UCR sets, and which of its claims hold.

Prints Markdown tables. Name sets to run only those: `python -m benchmarks.retrieval.paper_claims breaths ECG200`.
"""

import csv
import sys

import numpy as np

from benchmarks.common import DATA
from cbr.engine import METHODS, Retriever
from cbr.engine.evaluation import bootstrap, metrics, splits
from cbr.engine.evaluation.cases import Cases
from cbr.engine.evaluation.protocols import CURVE_PERCENTS

SETS = ["breaths", "ECG200", "ECG5000", "ECGFiveDays", "TwoLeadECG"]
VARIANTS = {name: (name, {}) for name in METHODS} | {
    "d4-best, equal weights": ("d4-best", {"equal_weights": True}),
    **{f"{name}, own scale": (name, {"scale": "case"}) for name in ("d4-best", "d4-average", "haar-best")},
}
CLAIMS = [
    ("D4 over Haar", "d4-best", "haar-best"),
    ("Best fit over worst fit", "d4-best", "d4-worst"),
    ("Best fit over average fit", "d4-best", "d4-average"),
    ("Wavelets over the DFT", "d4-best", "dft"),
    ("Wavelets over D-HSᵀ", "d4-best", "dhst"),
    ("Weights over none", "d4-best", "d4-best, equal weights"),
]
# DTW on all of ECG5000 would take ten minutes, so the curves use a sample of the pooled UCR sets.
UCR_CURVE_CASES = 500


def read(name: str, side: int) -> Cases:
    if name == "breaths":
        with (DATA / "breaths" / ("library.csv", "queries.csv")[side]).open() as file:
            rows = list(csv.reader(file))[1:]
    else:
        with (DATA / "ucr" / f"{name}_{('TRAIN', 'TEST')[side]}.tsv").open() as file:
            rows = list(csv.reader(file, delimiter="\t"))
    return Cases.of([np.array([float(v) for v in row[1:] if v]) for row in rows], [row[0] for row in rows])


def hits(variant: str, library: Cases, queries: Cases) -> np.ndarray:
    """Two rows: right first, and right within three."""
    method, options = VARIANTS[variant]
    retriever = Retriever(method, options=options).fit(library.sequences, library.labels)
    top = retriever.classes_[np.argsort(-retriever.predict_proba(queries.sequences), kind="stable")[:, :3]]
    right = top == np.array(queries.labels)[:, None]
    return np.array([right[:, 0], right.any(axis=1)])


def curve(variant: str, cases: Cases) -> np.ndarray:
    shares = [splits.class_share(cases.labels, percent) for percent in CURVE_PERCENTS]
    sides = [(cases.take(np.flatnonzero(share)), cases.take(np.flatnonzero(~share))) for share in shares]
    return np.array([hits(variant, *pair).mean(axis=1) for pair in sides])


def measure(name: str) -> dict:
    library, queries = read(name, 0), read(name, 1)
    pooled = Cases.of([*library.sequences, *queries.sequences], [*library.labels, *queries.labels])
    if name != "breaths":
        pooled = pooled.take(splits.class_sample(pooled.labels, UCR_CURVE_CASES))
    return {
        "labels": queries.labels,
        "hits": {variant: hits(variant, library, queries) for variant in VARIANTS},
        "curves": {variant: curve(variant, pooled) for variant in VARIANTS},
    }


def verdict(name: str, result: dict, better: str, worse: str) -> str:
    # A breath's label is its subject. The UCR sets name no subjects, so their cases are resampled.
    subjects = result["labels"] if name == "breaths" else None
    gain = bootstrap.paired_difference(result["hits"][worse][0], result["hits"][better][0], subjects)
    if gain["low"] == gain["high"] == 0:
        return "same"
    ahead = int(np.sum(result["curves"][better][:, 0] > result["curves"][worse][:, 0]))
    return f"{100 * gain['value']:+.1f} ({100 * gain['low']:+.1f} to {100 * gain['high']:+.1f}); {ahead}/9"


def table(title: str, header: list[str], rows: list[list[str]]) -> None:
    print(f"\n{title}\n")
    for row in (header, ["---"] * len(header), *rows):
        print("| " + " | ".join(row) + " |", flush=True)


def main(names: list[str]) -> None:
    results = {name: measure(name) for name in names}

    def cells(figures: dict) -> list[str]:
        return [" / ".join(f"{100 * v:.1f}" for v in figures[n][: 2 if n == "breaths" else 1]) for n in names]

    baseline = {n: [metrics.commonest_share(r["labels"], k) for k in (1, 3)] for n, r in results.items()}
    rows = [[v, *cells({n: r["hits"][v].mean(axis=1) for n, r in results.items()})] for v in VARIANTS]
    table(
        "The sets' own splits, % first / within three", ["", *names], [*rows, ["baseline", *cells(baseline)]]
    )
    rows = [
        [v, *(" → ".join(f"{100 * x:.0f}" for x in r["curves"][v][::4, 0]) for r in results.values())]
        for v in VARIANTS
    ]
    table("Learning curve, % first with 10%, 50% and 90% in the library", ["", *names], rows)
    rows = [[claim, *(verdict(n, r, a, b) for n, r in results.items())] for claim, a, b in CLAIMS]
    table("Points gained (95% interval); steps of the curve at which it is ahead", ["Claim", *names], rows)


if __name__ == "__main__":
    main(sys.argv[1:] or SETS)
