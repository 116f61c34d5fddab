"""Fibrillation in the third of `cinc2017` that is set aside, with the other two thirds as the library of strips."""

from collections import Counter

from benchmarks.common import report
from benchmarks.strips import data
from cbr import analyse
from cbr.engine import Retriever
from signals.segment.strip.cutting import cut_strips

MEANINGS = {"N": "sinus", "A": "af", "O": "other", "~": "noise"}
WHOLE_SET = {"N": 0.6, "A": 0.09, "O": 0.28, "~": 0.03}


def library() -> Retriever:
    """Each strip has the label of its record."""
    cases = [
        (strip, MEANINGS[label], path.stem)
        for path, label in data.hand_held(set_aside=False).items()
        for lead in data.recording(path).channels
        for strip in cut_strips(lead, 0.0, lead.duration_s)
    ]
    return Retriever("learned", "strip").fit(*map(list, zip(*cases, strict=True)))


if __name__ == "__main__":
    fitted, labels = library(), data.hand_held(set_aside=True)
    found = Counter(
        label
        for path, label in labels.items()
        if analyse(data.recording(path), library=fitted).rhythm.fibrillation
    )
    shares = {label: found[label] / count for label, count in Counter(labels.values()).items()}
    called = sum(WHOLE_SET[label] * share for label, share in shares.items())
    for label, share in shares.items():
        report(f"Fibrillation found in records labelled {label}", share)
    report(
        "F1 at the whole set's mix",
        2 * WHOLE_SET["A"] * shares["A"] / (WHOLE_SET["A"] + called),
        at_least=0.82,
    )
