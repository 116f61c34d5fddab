"""Ventricular couplets and runs in the summaries of DS2 and of SVDB, against the annotations.

The library is DS1, or with `--starter` the synthetic one. The beats are detected, not given.
"""

import re
import sys
from collections import Counter
from dataclasses import replace

import numpy as np
from cbr.pipeline.summary.fresh import readings_of

from benchmarks.common import DS1, DS2, report
from benchmarks.ecg import data, scores
from cbr import analyse
from cbr.pipeline.summary import Material, Readings, summarise
from signals.kinds.ecg import annotated_leads

WITHIN_S = 0.15
PATTERNS = {"couplet": "(?<!V)VV(?!V)", "run": "V{3,}"}


def annotated(record: int) -> dict[str, np.ndarray]:
    """The times of the first and the last beat of each pattern, found without the product's code for them."""
    truth = data.read(record)
    text = "".join(data.GROUP_OF[symbol] for symbol in truth.symbols)
    return {
        name: truth.beats_s[[[match.start(), match.end() - 1] for match in re.finditer(pattern, text)]]
        for name, pattern in PATTERNS.items()
    }


def tally(record: int, summary: dict) -> Counter:
    """A couplet must have both its beats right. A run must overlap an annotated one."""
    counts: Counter = Counter()
    patterns = summary["beats"]["ventricular"]["patterns"]
    for name, true_s in annotated(record).items():
        true_s = true_s.reshape(-1, 1, 2)
        found_s = np.reshape(
            [(p["start_s"], p["end_s"]) for p in patterns if p["pattern"] == name], (1, -1, 2)
        )
        if name == "couplet":
            same = (np.abs(true_s - found_s) <= WITHIN_S).all(axis=2)
        else:
            same = (true_s[..., 0] <= found_s[..., 1] + WITHIN_S) & (
                found_s[..., 0] <= true_s[..., 1] + WITHIN_S
            )
        counts.update({(name, "true"): same.shape[0], (name, "found"): same.shape[1]})
        counts.update({(name, "hit"): same.any(axis=1).sum(), (name, "right"): same.any(axis=0).sum()})
    return counts


def show(counts: Counter) -> None:
    for name in PATTERNS:
        least = 0.85 if name == "couplet" else None
        report(f"Annotated {name}s", counts[name, "true"])
        report(f"Found {name}s", counts[name, "found"])
        report(f"Sensitivity for {name}s", counts[name, "hit"] / counts[name, "true"], at_least=least)
        report(f"Precision for {name}s", counts[name, "right"] / (counts[name, "found"] or 1), at_least=least)


def main() -> None:
    library = None if "--starter" in sys.argv else scores.fitted(DS1)
    for title, records in (("DS2", DS2), ("SVDB", data.SVDB)):
        counts: Counter = Counter()
        for record in records:
            recording = data.read(record).recording
            recording = replace(recording, channels=tuple(annotated_leads(recording)))
            # The breaths have no bearing on the beats, and ranking them would double the time.
            beats = analyse(recording, library=library, kind="ecg").beats
            summary = summarise(Material(beats.timeline, {"ecg": Readings(readings_of(beats))})).summary
            counts.update(tally(record, summary))
            print(record, summary["findings"][0]["text"], flush=True)
        print(title)
        show(counts)


if __name__ == "__main__":
    main()
