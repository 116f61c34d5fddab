"""How well `rhythm-starter` and a library from the Long Term AF Database find fibrillation.

Parts: `folds` (all classes, by patient), `healthy`, `mitdb` and `afdb`. The last is a test set: choose nothing
on it. Choices may be made on every second healthy recording, so the others are reported apart.
"""

import sys
from collections import Counter
from collections.abc import Iterator
from functools import cache
from pathlib import Path

import numpy as np
from cbr.pipeline.rhythm import FirstClass, Rhythm, rhythm_from
from sklearn.metrics import classification_report

from benchmarks.common import DATA, report
from cbr.engine import Retriever
from cbr.pipeline import rankers
from cbr.pipeline.ranking import Ranker
from fixtures.rhythm_library import Labelled, balanced, class_shares, labelled_stretches, young_and_rare
from signals.errors import InputError
from signals.kinds.rhythm import FIBRILLATION, stretches_of
from signals.readers import read
from signals.readers.wfdb_annotations import read_annotations
from signals.segment import Segment, Timeline, find_timeline

FOLDS = 3
HEALTHY = {"healthy": "*.txt", "marsh": "*.edf", "meditation": "*.txt"}


@cache
def ltafdb() -> dict[str, list[Labelled]]:
    headers = sorted((DATA / "ltafdb").glob("*.hea"))
    return {header.stem: labelled_stretches(read_annotations(header)) for header in headers}


def fitted(records: list[str]) -> Ranker:
    """The library that `fetch_library ltafdb` makes, of these records."""
    cases = [(label, name, stretch) for name in records for label, stretch in balanced(ltafdb()[name])]
    labels, subjects, stretches = zip(*cases, *young_and_rare(), strict=True)
    retriever = Retriever(kind="rhythm").fit(stretches, labels, subjects)
    return Ranker(retriever, {label: label for label in labels})


@cache
def libraries() -> dict[str, Ranker]:
    return {"starter": rankers.from_starter("rhythm"), "ltafdb": fitted(list(ltafdb()))}


def first_classes(ranker: Ranker, stretches: list[Segment]) -> list[FirstClass]:
    names = [ranker.class_names[label] for label in ranker.retriever.classes_.tolist()]
    return [
        FirstClass(stretch.start_s, stretch.end_s, names[row.argmax()], row.max())
        for stretch, row in zip(stretches, ranker.retriever.predict_proba(stretches), strict=True)
    ]


def judged(path: Path) -> Iterator[tuple[str, list[FirstClass], Rhythm]]:
    """By each library, from the beats that the product finds."""
    timeline: Timeline = find_timeline(read(path))
    stretches = stretches_of(timeline)
    for name, ranker in libraries().items():
        firsts = first_classes(ranker, stretches)
        yield name, firsts, rhythm_from(firsts, timeline)


def folds() -> None:
    records, truth, called = list(ltafdb()), [], []
    for fold in range(FOLDS):
        held_out = records[fold::FOLDS]
        ranker = fitted([name for name in records if name not in held_out])
        labels, stretches = zip(*(case for name in held_out for case in ltafdb()[name]), strict=True)
        truth += labels
        called += [one.label for one in first_classes(ranker, list(stretches))]
    print(classification_report(truth, called, digits=3, zero_division=0))
    tally = Counter(zip(np.equal(truth, FIBRILLATION), np.equal(called, FIBRILLATION), strict=True))
    _report_tally("ltafdb in folds", tally)


def healthy() -> None:
    for folder, pattern in HEALTHY.items():
        counts: Counter[tuple[str, str, str]] = Counter()
        for number, path in enumerate(sorted((DATA / folder).glob(pattern))):
            try:
                for name, firsts, rhythm in judged(path):
                    for half in ("all", "unseen half")[: 1 + number % 2]:
                        counts[name, half, "stretches"] += len(firsts)
                        counts[name, half, "af"] += sum(one.label == FIBRILLATION for one in firsts)
                        counts[name, half, "fibrillation"] += bool(rhythm.fibrillation)
                        counts[name, half, "any rhythm"] += bool(rhythm.episodes)
            except InputError as error:
                print(f"{folder}/{path.name}: {error}")
        for name in libraries():
            for half in ("all", "unseen half"):
                total = counts[name, half, "stretches"]
                percent = 100 * counts[name, half, "af"] / total
                report(f"{folder}, {name}, {half}: % of {total} stretches called af", percent, at_most=1.5)
            for what in ("fibrillation", "any rhythm"):
                report(f"{folder}, {name}: recordings with an episode of {what}", counts[name, "all", what])


def patients(folder: str) -> None:
    """A stretch is fibrillation if that fills more than half of it. Flutter counts as another rhythm."""
    tallies: dict[str, Counter[tuple[bool, bool]]] = {name: Counter() for name in libraries()}
    errors: dict[str, list[float]] = {name: [] for name in libraries()}
    for header in sorted((DATA / folder).glob("*.hea")):
        rhythms, line = read_annotations(header).rhythms, ""
        for name, firsts, rhythm in judged(header):
            spans_s = np.array([(one.start_s, one.end_s) for one in firsts])
            shares = class_shares(rhythms, spans_s)[FIBRILLATION]
            tallies[name].update(
                zip(shares > 0.5, (one.label == FIBRILLATION for one in firsts), strict=True)
            )
            burden = 100 * np.average(shares, weights=np.diff(spans_s)[:, 0])
            errors[name].append(100 * (rhythm.af_burden or 0.0) - burden)
            line += f"  {name} {errors[name][-1]:+5.1f}"
        print(f"{header.stem}: burden {burden:5.1f}%, error in points:{line}", flush=True)
    for name, tally in tallies.items():
        _report_tally(f"{folder}, {name}", tally)
        report(f"{folder}, {name}: median error of the burden, points", np.median(np.abs(errors[name])))
        report(f"{folder}, {name}: largest error of the burden, points", np.max(np.abs(errors[name])))


def _report_tally(title: str, tally: Counter[tuple[bool, bool]]) -> None:
    for name, truth in (("sensitivity", True), ("specificity", False)):
        total = tally[truth, truth] + tally[truth, not truth]
        report(f"{title}: {name}, of {total} stretches", tally[truth, truth] / total)


PARTS = {
    "healthy": healthy,
    "mitdb": lambda: patients("mitdb"),
    "folds": folds,
    "afdb": lambda: patients("afdb"),
}

if __name__ == "__main__":
    for part in sys.argv[1:] or PARTS:
        PARTS[part]()
