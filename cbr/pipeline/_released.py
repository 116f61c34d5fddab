"""Release 0.2.0's ways into the pipeline, answered by today's. Only `signals.former_names` leads here."""

from collections import Counter
from collections.abc import Callable, Iterable, Iterator, Mapping, Sequence
from dataclasses import dataclass, field, replace
from functools import cached_property
from typing import NamedTuple, Protocol

import numpy as np

from cbr.pipeline import _examination, rankers
from cbr.pipeline._examination import Examination, RankedRecording, backed_up, stretch_votes
from cbr.pipeline.interpretation import (
    STRETCHES,
    Beats,
    Episode,
    Interpretation,
    Rhythm,
    Rules,
    Vote,
    Votes,
    interpret,
    kinds_for,
)
from cbr.pipeline.interpretation._beat_rules import overruled
from cbr.pipeline.interpretation._episodes import Judged
from cbr.pipeline.ranking import Differential, Rankers
from cbr.pipeline.segmentation import Segmentation
from cbr.pipeline.summary import (
    Section,
    Summarised,
    _assembly,
    _beat_counts,
    _beats,
    _breathing,
    _course,
    _heart_rate,
    _rhythm,
    _variability,
    look_first,
    summary_of,
)
from cbr.pipeline.summary._sentences import Finding
from signals import kinds
from signals.arrays import Bools, Floats, Progress, no_progress
from signals.errors import InputError
from signals.kinds.rhythm import CLASSES
from signals.recording import Marker
from signals.segment import gaps
from signals.segment.types import Gap, Timeline
from signals.variability import Intervals, Person, Phase
from signals.variability.phases import checked


class FirstClass(NamedTuple):
    start_s: float
    end_s: float
    label: str
    probability: float


class Answered(Protocol):
    @property
    def differentials(self) -> Iterable[Differential]: ...

    @property
    def warnings(self) -> list[str]: ...


@dataclass(frozen=True)
class Material:
    """The arguments of `interpret` and `summary_of` in one value. Without stretches, the starter ranks them."""

    timeline: Timeline
    ranked: Mapping[str, Votes] = field(default_factory=dict)
    markers: Sequence[Marker] = ()
    warnings: Sequence[str] = ()
    person: Person = field(default_factory=Person)
    phases: Sequence[Phase] = ()

    @cached_property
    def _interpretation(self) -> Interpretation:
        stretches = self.ranked.get(STRETCHES) or stretch_votes(self.timeline, rankers.from_starter)
        votes = {**self.ranked, STRETCHES: backed_up(stretches, self.timeline)}
        return interpret(self.timeline, votes, age_years=self.person.age_years)

    @property
    def rhythm(self) -> Rhythm:
        return self._interpretation.rhythm

    @property
    def rhythm_by_intervals(self) -> Rhythm:
        return interpret(self.timeline, {STRETCHES: self._interpretation.of(STRETCHES)}).rhythm

    @property
    def explained(self) -> list[Episode]:
        return [episode for rule, episode in self.rhythm.doubtful if rule == "sinus_beneath"]

    @property
    def artefacts(self) -> tuple[Gap, ...]:
        return self._interpretation.artefacts

    def kept(self, kind: str) -> list[Vote]:
        return self.ranked.get(kind, Votes()).kept


class Course(_course.Course):
    material: Material

    def __init__(self, material: Material) -> None:
        super().__init__(material._interpretation, material.person, material.phases, material.markers)
        vars(self)["material"] = material

    @property
    def beats(self) -> Beats | None:
        return self.interpretation.beats

    @property
    def intervals(self) -> Intervals:
        return self.interpretation.intervals

    @property
    def fibrillation(self) -> tuple[Gap, ...]:
        return self.interpretation.fibrillation

    @property
    def fibrillating(self) -> Bools:
        return self.interpretation.fibrillating


def rank_recording(
    segmentation: Segmentation, kind: kinds.Kind, rankers: Rankers, progress: Progress = no_progress
) -> RankedRecording:
    return Examination(segmentation, rankers).rank(kind, progress)


def check_rhythm(timeline: Timeline, ranker_of: Rankers = rankers.from_starter) -> Rhythm:
    return interpret(timeline, {STRETCHES: backed_up(stretch_votes(timeline, ranker_of), timeline)}).rhythm


def rhythm_from(stretches: Sequence[Judged], timeline: Timeline) -> Rhythm:
    every = [
        Vote(at, one.start_s, one.end_s, one.label, one.probability, False, {})
        for at, one in enumerate(stretches, 1)
    ]
    return interpret(timeline, {STRETCHES: Votes(every, classes=CLASSES)}).rhythm


def covered_s(episodes: Sequence[Episode], starts_s: Floats, ends_s: Floats) -> Floats:
    return gaps.covered_s([one.as_gap() for one in episodes], starts_s, ends_s)


def readings_of(differentials: Iterable[Differential]) -> list[Vote]:
    return [_examination.vote_of(*one) for one in enumerate(differentials, 1)]


def gather(
    segmentation: Segmentation,
    rankers: Rankers,
    rank: Callable[[kinds.Kind], Answered],
    person: Person,
    phases: Sequence[Phase] = (),
) -> Material:
    recording, timeline = segmentation.recording, segmentation.timeline
    phases = checked(phases, timeline.start_s, timeline.end_s)
    ranked, warnings = {}, []
    for name in kinds_for([name for name in kinds.NAMES if kinds.get(name).allows(recording)], timeline):
        try:
            answered = rank(kinds.get(name))
            ranked[name] = _examination.votes_by(rankers(name), readings_of(answered.differentials))
            warnings += answered.warnings
        except InputError as refusal:
            warnings.append(str(refusal))
    return Material(timeline, ranked, recording.markers, [*warnings, *recording.warnings], person, phases)


def summarise(material: Material) -> Summarised:
    made = summary_of(material._interpretation, material.person, material.phases, material.markers)
    warnings = list(dict.fromkeys([*material.warnings, *made.summary["warnings"]]))
    return replace(made, summary=made.summary | {"warnings": warnings})


def borne_out(readings: Sequence[Vote], groups: np.ndarray, early: Bools, irregular: Bools) -> Bools:
    beats = Votes(
        [one._replace(label=str(group), artefact=False) for one, group in zip(readings, groups, strict=True)]
    )
    kept: Bools = np.isin(groups, ("S", "V", "F"))
    for marked in overruled(beats, early, irregular, Rules()).values():
        kept &= ~marked
    return kept


def from_ecg(beats: Beats, ranked: Votes) -> Section:
    return _beat_counts.from_ecg(beats, ranked, Counter(one.label for one in beats.readings).most_common())


def findings(material: Material, summary: Section) -> list[Finding]:
    return _assembly.findings_and_checks(Course(material), summary)[0]


def segment_at(material: Material, kind: str | None, place: tuple[float, float]) -> tuple[str, Vote] | None:
    return look_first.first_segment(Course(material), kind, place)


def episodes(material: Material, beats: Section | None) -> Iterator[Finding]:
    return _rhythm.episodes(Course(material), beats)


def pauses(material: Material) -> Iterator[Finding]:
    return _rhythm.pauses(Course(material))


def beat_classes(material: Material, beats: Section) -> Iterator[Finding]:
    return _beats.beat_classes(Course(material), beats)


def heart_rate(material: Material, rate: Section) -> Iterator[Finding]:
    return _heart_rate.findings(Course(material), rate)


def breathing(material: Material, found: Section) -> Iterator[Finding]:
    return _breathing.findings(Course(material), found)


def variability(material: Material, hrv: Section) -> Iterator[Finding]:
    return _variability.findings(Course(material), hrv)


def low_until_age(material: Material, hrv: Section) -> int | None:
    return _variability.low_until_age(Course(material), hrv)
