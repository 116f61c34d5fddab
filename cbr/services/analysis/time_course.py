"""Reading a finished analysis as a whole: its course in time, its runs, and deep breathing."""

from collections import Counter
from dataclasses import dataclass, replace
from functools import lru_cache

import numpy as np

from cbr.models import Analysis, Diagnosis
from cbr.pipeline.interpretation import Count, Interpretation, Vote
from cbr.pipeline.summary import Section, at_six_a_minute
from cbr.services.analysis import analyses, summaries
from signals import kinds
from signals.arrays import Floats, Ints

ARTEFACT, NOT_COUNTED = "artefact", "not counted"
_SHORTEST_RUN = 3


@dataclass(frozen=True, eq=False)
class Course:
    """Every segment in order. `codes` index `labels`; None there stands for unfamiliar segments."""

    starts_s: Floats
    ends_s: Floats
    codes: Ints
    labels: list[str | None]

    def number_at(self, time_s: float) -> int:
        outside_s = np.maximum(self.starts_s - time_s, time_s - self.ends_s)
        return int(outside_s.argmin()) + 1

    def next_of(self, label: str | None, number: int, *, backwards: bool = False) -> int:
        """The next segment of a class, going round at the ends; `number` itself if the class has none."""
        if label not in self.labels:
            return number
        numbers = np.flatnonzero(self.codes == self.labels.index(label)) + 1
        if backwards:
            return int(numbers[numbers.searchsorted(number) - 1])
        return int(numbers[numbers.searchsorted(number, "right") % len(numbers)])


@dataclass(frozen=True)
class ClassRun:
    label: str | None
    first: int
    last: int
    start_s: float
    end_s: float

    @property
    def length(self) -> int:
        return self.last - self.first + 1


@dataclass(frozen=True)
class DeepBreathing:
    first: int
    last: int
    per_min: float
    swing_bpm: float
    ei_ratio: float
    in_fibrillation: int = 0
    otherwise_left_out: int = 0

    @property
    def breaths(self) -> int:
        return self.last - self.first + 1 - self.in_fibrillation - self.otherwise_left_out

    @property
    def at_six_a_minute(self) -> bool:
        return at_six_a_minute(self.per_min)


def course(analysis: Analysis) -> Course:
    """The course with each segment in the class that was ranked first, under the name of that day."""
    return _course(analysis.pk, analysis.timeline_file)


def as_decided(analysis: Analysis, found: Interpretation | None = None) -> Course:
    """The course with each segment in the class that it counts as; see `label_of`."""
    found, kind = found or analyses.interpretation(analysis), analysis.library.kind
    labels = list(map(label_of, found.decided(kind).every, found.counts(kind)))
    code_of = {label: code for code, label in enumerate(dict.fromkeys(labels))}
    return replace(
        course(analysis), codes=np.array([code_of[label] for label in labels]), labels=list(code_of)
    )


def label_of(segment: Vote, count: Count) -> str | None:
    """Its counted class. Without one it is `ARTEFACT`, None if it is unfamiliar, and otherwise `NOT_COUNTED`."""
    return count.counted or (ARTEFACT if segment.artefact else None if count.unfamiliar else NOT_COUNTED)


def runs(analysis: Analysis, found: Course | None = None) -> list[ClassRun]:
    """Runs of three or more segments of one class with nothing left out between them, in order of time."""
    found = found or as_decided(analysis)
    breaks = np.diff(found.codes) != 0
    pauses_s = found.starts_s[1:] - found.ends_s[:-1]
    # Breaths touch; the windows of neighbouring beats do not.
    breaks |= pauses_s > (0.01 if kinds.get(analysis.library.kind).on_breaths else 2.5)
    firsts = np.flatnonzero(np.r_[True, breaks]).tolist()
    return [
        ClassRun(
            found.labels[found.codes[first]], first + 1, stop, found.starts_s[first], found.ends_s[stop - 1]
        )
        for first, stop in zip(firsts, [*firsts[1:], len(found.codes)], strict=True)
        if stop - first >= _SHORTEST_RUN
    ]


def longest_of_each_class(found: list[ClassRun], most: int) -> list[ClassRun]:
    """The classes take turns, so that the commonest does not crowd out the rare ones. In order of time."""
    taken: Counter[str | None] = Counter()
    turns = {}
    for run in sorted(found, key=lambda run: -run.length):
        turns[run] = taken[run.label]
        taken[run.label] += 1
    return sorted(sorted(turns, key=turns.__getitem__)[:most], key=lambda run: run.first)


def deep_breathing(analysis: Analysis, summary: Section | None = None) -> DeepBreathing | None:
    """The summary's test of deep breathing, or else its means over paced breaths, with the breaths' numbers."""
    if not kinds.get(analysis.library.kind).on_breaths:
        return None
    summary = summary or summaries.so_far(analysis).content
    paced = analysis.options.get("paced_per_min") and summary["breathing"]
    test = summary["deep_breathing"] or (paced and summary["quality"] | paced)
    if not test or test["swing_bpm"] is None or test["rate_per_min"] is None:
        return None
    found = course(analysis)
    middles_s = (found.starts_s + found.ends_s) / 2
    inside = np.flatnonzero((middles_s > test["start_s"]) & (middles_s < test["end_s"]))
    rhythm = analyses.interpretation(analysis).rhythm
    fibrillating = int(rhythm.in_fibrillation(found.starts_s[inside], found.ends_s[inside]).sum())
    means = (test["rate_per_min"], test["swing_bpm"], test["ei_ratio"])
    others = len(inside) - fibrillating - test["breaths"]
    return DeepBreathing(int(inside[0]) + 1, int(inside[-1]) + 1, *means, fibrillating, others)


@lru_cache(maxsize=16)
def _course(analysis_id: int, unique_to_result: str) -> Course:
    rows = Diagnosis.objects.filter(analysis_id=analysis_id).values_list(
        "start_s", "end_s", "label", "unfamiliar"
    )
    firsts_s, lasts_s, names, unfamiliar = zip(*rows, strict=True)
    shown = [None if strange else name for name, strange in zip(names, unfamiliar, strict=True)]
    code_of = {label: code for code, label in enumerate(dict.fromkeys(shown))}
    starts_s, ends_s = np.array(firsts_s), np.array(lasts_s)
    # The windows of fast beats overlap; each moment goes to one of them.
    halves_s = np.maximum(ends_s[:-1] - starts_s[1:], 0) / 2
    starts_s[1:] += halves_s
    ends_s[:-1] -= halves_s
    return Course(starts_s, ends_s, np.array([code_of[label] for label in shown]), list(code_of))
