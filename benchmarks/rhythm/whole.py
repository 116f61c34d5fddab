"""What the starters make of whole recordings of intervals.

Parts: `afdb`, `healthy` and `straps`. The first is a test set: choose nothing on it. It is scored by time, and
time that is not judged counts as no fibrillation.
"""

import sys

import numpy as np

from benchmarks.common import DATA, report
from benchmarks.summary.healthy import questions
from cbr import analyse
from fixtures.rhythm_library import class_shares
from signals.kinds.rhythm import FIBRILLATION
from signals.readers.wfdb_annotations import read_annotations


def afdb() -> None:
    seconds = []
    for header in sorted((DATA / "afdb").glob("*.hea")):
        marks, episodes = read_annotations(header), analyse(header).rhythm.fibrillation
        spans_s = np.array([marks.beats_s[[0, -1]], *((one.start_s, one.end_s) for one in episodes)])
        lengths_s = np.diff(spans_s)[:, 0]
        true_s = class_shares(marks.rhythms, spans_s)[FIBRILLATION] * lengths_s
        seconds.append((lengths_s[0], true_s[0], lengths_s[1:].sum(), true_s[1:].sum()))
        print(
            f"{header.stem}: burden {true_s[0] / lengths_s[0]:.1%}, found {lengths_s[1:].sum() / lengths_s[0]:.1%}"
        )
    all_s, annotated_s, found_s, right_s = np.sum(seconds, axis=0)
    report("afdb: sensitivity", right_s / annotated_s, at_least=0.96)
    report("afdb: specificity", 1 - (found_s - right_s) / (all_s - annotated_s), at_least=0.985)


def healthy() -> None:
    """Choices may be made on every second recording, so the others are reported apart."""
    paths = sorted((DATA / "healthy").glob("*.txt"))
    states = np.array([analyse(path).summary["checks"]["af"]["state"] for path in paths])
    for title, own in (("healthy", states), ("healthy, unseen half", states[1::2])):
        flagged = 100 * np.isin(own, ("found", "possible")).mean()
        report(f"{title}: % of {len(own)} with fibrillation found or possible", flagged, at_most=2)
        report(f"{title}: found", (own == "found").sum())


def straps() -> None:
    for path in sorted((DATA / "straps").glob("*.txt")):
        summary = analyse(path).summary
        found = {*questions(summary, "found"), *(one["label"] for one in summary["rhythm"]["episodes"])}
        print(f"{path.stem}: found {sorted(found)}, possible {questions(summary, 'possible')}")
        report(f"{path.stem}: rhythms found", len(found), at_most=0)


PARTS = {"straps": straps, "healthy": healthy, "afdb": afdb}

if __name__ == "__main__":
    for part in sys.argv[1:] or PARTS:
        PARTS[part]()
