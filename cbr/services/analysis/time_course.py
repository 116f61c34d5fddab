"""Reading a finished analysis as a whole: its course in time, its runs, and deep breathing."""

from collections import Counter
from dataclasses import dataclass, replace
from functools import lru_cache
from statistics import fmean

import numpy as np

from cbr.models import Analysis, Decision, Diagnosis
from signals import kinds
from signals.arrays import Floats, Ints
from signals.kinds.base import IN_FIBRILLATION

ARTEFACT = "artefact"
_SHORTEST_RUN = 3
_DEEP_BREATH_S = (8.5, 12.0)  # around the 10 s of breathing at 6 a minute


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

    @property
    def breaths(self) -> int:
        return self.last - self.first + 1 - self.in_fibrillation

    @property
    def at_six_a_minute(self) -> bool:
        return 5.5 <= self.per_min <= 6.5


def course(analysis: Analysis) -> Course:
    return _course(analysis.pk, analysis.timeline_file)


def as_decided(analysis: Analysis) -> Course:
    """The course with each decided segment in its decided class, or in `ARTEFACT`."""
    found = course(analysis)
    labels = np.array(found.labels, dtype=object)[found.codes]
    decided = Decision.objects.filter(diagnosis__analysis=analysis, current=True)
    for number, label, reason in decided.values_list("diagnosis__number", "label", "reason"):
        labels[number - 1] = ARTEFACT if reason == Decision.Reason.ARTEFACT else label
    code_of = {label: code for code, label in enumerate(dict.fromkeys(labels))}
    return replace(found, codes=np.array([code_of[label] for label in labels]), labels=list(code_of))


def runs(analysis: Analysis) -> list[ClassRun]:
    """Stretches of three or more segments of one class with nothing left out between them, in order of time."""
    found = course(analysis)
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


def deep_breathing(analysis: Analysis) -> DeepBreathing | None:
    """Means over all paced breaths, or else over the longest run of breaths at about 6 a minute."""
    if not kinds.get(analysis.library.kind).on_breaths:
        return None
    first, last = (1, analysis.summary["segments"])
    if not analysis.options.get("paced_per_min"):
        first, last = _longest_slow_run(course(analysis))
    fewest = _SHORTEST_RUN
    if analysis.summary["breath_source"] == "estimated":
        # The heart rate has waves of 10 s of its own, and a few of them in a long recording are no test.
        fewest = max(fewest, analysis.summary["segments"] // 3)
    measures = list(analysis.diagnoses.filter(number__range=(first, last)).values_list("measures", flat=True))
    measures = [one for one in measures if IN_FIBRILLATION not in one]
    if len(measures) < fewest:
        return None
    mean = {name: fmean(one[name] for one in measures) for name in ("duration_s", "swing_bpm", "ei_ratio")}
    return DeepBreathing(
        first,
        last,
        60 / mean["duration_s"],
        mean["swing_bpm"],
        mean["ei_ratio"],
        last - first + 1 - len(measures),
    )


def _longest_slow_run(found: Course) -> tuple[int, int]:
    durations_s = found.ends_s - found.starts_s
    slow = (durations_s >= _DEEP_BREATH_S[0]) & (durations_s <= _DEEP_BREATH_S[1])
    edges = np.flatnonzero(np.diff(np.r_[False, slow, False])).reshape(-1, 2)
    if not len(edges):
        return 1, 0
    first, stop = edges[np.diff(edges).argmax()]
    return int(first) + 1, int(stop)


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
