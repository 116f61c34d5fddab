"""Whole annotated records as a user would analyse them, and how what is counted compares with the annotations."""

import re
from collections import Counter
from collections.abc import Iterable
from dataclasses import replace
from typing import NamedTuple

import numpy as np

from benchmarks.ecg import data
from cbr import analyse
from cbr.engine import Retriever
from cbr.pipeline.interpretation import Interpretation
from signals.kinds.ecg import annotated_leads
from signals.variability.normal import near

WITHIN_S = 0.15
PATTERNS = {"couplet": "(?<![VF])[VF]{2}(?![VF])", "run": "[VF]{3,}"}
"""As AAMI EC57 counts them, with fusion beats."""


class Marked(NamedTuple):
    """Beats by their R waves and their AAMI groups."""

    times_s: np.ndarray
    groups: np.ndarray


class Record(NamedTuple):
    number: int
    truth: Marked
    rhythms: list[tuple[float, str]]
    interpretation: Interpretation


def analysed(number: int, library: Retriever | None = None) -> Record:
    """The beats are detected, not given. Without a library the starter ranks them."""
    read = data.read(number)
    recording = replace(read.recording, channels=tuple(annotated_leads(read.recording)))
    truth = Marked(read.beats_s, np.array([data.GROUP_OF[symbol] for symbol in read.symbols]))
    return Record(number, truth, read.rhythms, analyse(recording, library=library, kind="ecg").interpretation)


def voted(interpretation: Interpretation) -> Marked:
    return Marked(interpretation.voted["ecg"].times_s, interpretation.voted["ecg"].groups)


def counted(interpretation: Interpretation) -> Marked:
    return Marked(interpretation.beats.times_s, interpretation.beats.groups)


def tally(pairs: Iterable[tuple[Marked, Marked]]) -> Counter:
    """For each group and pattern, over pairs of annotated and found beats: the `true` ones, of which `hit` were
    found, and the `found` ones, of which `right` are true."""
    counts: Counter = Counter()
    for truth, found in pairs:
        for name in (*"NSVF", *PATTERNS):
            true_s, found_s = _places_s(name, truth), _places_s(name, found)
            counts.update({(name, "true"): len(true_s), (name, "found"): len(found_s)})
            counts[name, "hit"] += int(_matched(name, true_s, found_s).sum())
            counts[name, "right"] += int(_matched(name, found_s, true_s).sum())
    return counts


def sensitivity(counts: Counter, name: str) -> float:
    return counts[name, "hit"] / (counts[name, "true"] or 1)


def precision(counts: Counter, name: str) -> float:
    return counts[name, "right"] / (counts[name, "found"] or 1)


def f1(counts: Counter, name: str) -> float:
    both = sensitivity(counts, name), precision(counts, name)
    return 2 * both[0] * both[1] / (sum(both) or 1)


def _matched(name: str, own_s: np.ndarray, others_s: np.ndarray) -> np.ndarray:
    """A couplet must have both its beats right. A run need only overlap another."""
    if name not in PATTERNS:
        return near(own_s[:, 0], others_s[:, 0], WITHIN_S)
    own_s = own_s[:, None]
    if name == "couplet":
        return (np.abs(own_s - others_s) <= WITHIN_S).all(axis=2).any(axis=1)
    return ((own_s[..., 0] <= others_s[:, 1] + WITHIN_S) & (others_s[:, 0] <= own_s[..., 1] + WITHIN_S)).any(
        axis=1
    )


def _places_s(name: str, beats: Marked) -> np.ndarray:
    """The times of the first and the last beat of each occurrence, found without the product's code for them."""
    matches = re.finditer(PATTERNS.get(name, name), "".join(beats.groups))
    return beats.times_s[np.array([(one.start(), one.end() - 1) for one in matches], int).reshape(-1, 2)]
