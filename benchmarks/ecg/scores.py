"""Fitting and scoring for the ECG benchmarks. Scores are by AAMI group, of the first class."""

import sys
from functools import cache

import numpy as np
from sklearn.metrics import f1_score

import signals
from benchmarks.ecg.data import CACHE, GROUP_OF, beats, digest
from cbr import engine
from cbr.engine import Retriever
from cbr.engine.evaluation.cases import Cases
from fixtures import ecg_starter

THINNING = 5


def fit(library, **settings):
    """As a library's index is fitted."""
    retriever = Retriever(kind="ecg", **settings)
    return retriever.fit(library.sequences, library.labels, library.subjects, groups=GROUP_OF)


def fitted(records):
    """A library of these records, kept in the temporary folder until the code that fits it changes."""
    folder = CACHE / f"index-{len(records)}-{sum(records)}-{digest(signals, engine)}"
    if not (folder / "index.json").exists():
        fit(beats(records)).save(folder)
    return _announced(f"{len(records)} records", Retriever.load(folder))


@cache
def fitted_starter():
    labels, subjects, segments = zip(*ecg_starter.generate(), strict=True)
    return _announced("ecg-starter", fit(Cases.of(segments, labels, subjects)))


def _announced(title, retriever):
    used = [family["name"] for family in retriever.summary_["families"] if family["used"]]
    print(f"{title}: {retriever.summary_['rule']}, added descriptors {used}", file=sys.stderr)
    return retriever


def groups(labels):
    return np.array([GROUP_OF.get(label, label) for label in np.asarray(labels).tolist()])


def thinned(labels):
    """The positions of every ectopic beat and a random fifth of group N, and how many beats each stands for."""
    normal = groups(labels) == "N"
    kept = np.flatnonzero(~normal | (np.random.default_rng(0).random(len(normal)) < 1 / THINNING))
    return kept, np.where(normal[kept], normal.sum() / normal[kept].sum(), 1.0)


def scores(truth, predicted, weights=None):
    """Accuracy, and F1 of S, V and F."""
    truth, predicted = groups(truth), groups(predicted)
    f1 = f1_score(truth, predicted, labels=list("SVF"), average=None, sample_weight=weights, zero_division=0)
    return np.average(truth == predicted, weights=weights), *f1


def print_heading(first, *more):
    columns = [first, "Accuracy", "F1 of S", "F1 of V", "F1 of F", *more]
    print(f"\n| {' | '.join(columns)} |\n{'|---' * len(columns)}|")


def print_row(title, *values):
    print(f"| {title} | {' | '.join(f'{value:.3f}' for value in values)} |", flush=True)
