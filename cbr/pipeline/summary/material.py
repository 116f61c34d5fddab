"""What a summary is made from: light records of the ranked segments, whether fresh or stored."""

from collections.abc import Collection, Mapping, Sequence
from dataclasses import dataclass, field, replace
from functools import cached_property
from itertools import compress
from typing import Any, NamedTuple

import numpy as np

from cbr.pipeline.rhythm import Episode, Rhythm, check_rhythm, rhythm_from
from signals.arrays import Floats
from signals.kinds.ecg import BEAT_CLASSES, GROUPS
from signals.kinds.rhythm import FIBRILLATION
from signals.recording import Marker
from signals.segment.gaps import crosses_gap, merged
from signals.segment.types import Gap, Timeline
from signals.variability import Person, Phase
from signals.variability.patterns import sinus_beneath

Section = dict[str, Any]
"""A part of a summary, in plain values that JSON can hold. docs/summary.md lists the keys."""

STRETCHES, BEATS, BREATHS, PULSES = KINDS = ("rhythm", "ecg", "rsa", "abp")
"""The kinds that a summary draws on, by what their segments are to it."""


_SHORTEST_RHYTHM_S = 25.0


def kinds_for(allowed: Collection[str], timeline: Timeline) -> list[str]:
    """Those of the allowed kinds that are worth trying. A sampled rate or a few beats show no rhythm."""
    has_rhythm = len(timeline.beats_s) > 0 and timeline.end_s - timeline.start_s >= _SHORTEST_RHYTHM_S
    return [kind for kind in KINDS if kind in allowed and (has_rhythm or kind != STRETCHES)]


class Reading(NamedTuple):
    """One ranked segment. `label` is the clinician's class where it is `decided`, and else the first ranked."""

    number: int
    start_s: float
    end_s: float
    label: str
    probability: float
    unfamiliar: bool
    measures: Mapping[str, float]
    decided: bool = False
    artefact: bool = False


@dataclass(frozen=True)
class Readings:
    """The segments of one kind in order of time. `classes` gives a label's description and group."""

    every: Sequence[Reading] = ()
    library: str = ""
    classes: Mapping[str, tuple[str, str]] = field(default_factory=dict)

    @cached_property
    def kept(self) -> list[Reading]:
        return [reading for reading in self.every if not reading.artefact]

    @cached_property
    def times_s(self) -> Floats:
        """Of the kept beats: their R waves."""
        return np.array([one.measures.get("beat_s", (one.start_s + one.end_s) / 2) for one in self.kept])

    @cached_property
    def groups(self) -> np.ndarray:
        """Of the kept beats."""
        return np.array([self.group_of(one.label) for one in self.kept], dtype="U1")

    def group_of(self, label: str) -> str:
        """One of the standard `GROUPS` of beats, or nothing for a class of the user's own that has none."""
        own = self.classes.get(label, ("", ""))[1]
        return own if own in GROUPS else BEAT_CLASSES.get(label, ("", ""))[1]

    def in_words(self, label: str) -> str:
        return (self.classes.get(label, ("", ""))[0] or BEAT_CLASSES.get(label, (label, ""))[0]).rstrip(".")


@dataclass(frozen=True)
class Material:
    """`ranked` has an entry for each of `KINDS` that the recording gave. `phases` are the user's own."""

    timeline: Timeline
    ranked: Mapping[str, Readings] = field(default_factory=dict)
    markers: Sequence[Marker] = ()
    warnings: Sequence[str] = ()
    person: Person = field(default_factory=Person)
    phases: Sequence[Phase] = ()

    @cached_property
    def rhythm_by_intervals(self) -> Rhythm:
        """A library with no class for fibrillation cannot rule it out, so there the starter judges."""
        stretches = self.ranked.get(STRETCHES, Readings())
        if FIBRILLATION in stretches.classes and stretches.kept:
            return rhythm_from(stretches.kept, self.timeline)
        return check_rhythm(self.timeline)

    @cached_property
    def explained(self) -> list[Episode]:
        """Seeming fibrillation in which the ECG shows ventricular beats in sinus rhythm. A decision prevails."""
        beats = self.ranked.get(BEATS, Readings())
        times_s, ventricular = beats.times_s, np.isin(beats.groups, ("V", "F"))
        decided = [one for one in self.kept(STRETCHES) if one.decided and one.label == FIBRILLATION]
        return [
            episode
            for episode in self.rhythm_by_intervals.fibrillation
            for rows in [slice(*times_s.searchsorted((episode.start_s, episode.end_s)))]
            if sinus_beneath(times_s[rows], ventricular[rows])
            and not any(one.start_s < episode.end_s and episode.start_s < one.end_s for one in decided)
        ]

    @cached_property
    def rhythm(self) -> Rhythm:
        rhythm = self.rhythm_by_intervals
        if self.explained:
            lost = sum(one.length_s for one in self.explained) / sum(
                one.length_s for one in rhythm.fibrillation
            )
            burden = {**rhythm.burden, FIBRILLATION: rhythm.burden[FIBRILLATION] * (1 - lost)}
            episodes = tuple(one for one in rhythm.episodes if one not in self.explained)
            rhythm = replace(rhythm, episodes=episodes, burden=burden)
        spans_s = np.array([(one.start_s, one.end_s) for one in rhythm.pauses]).reshape(-1, 2).T
        spoilt = crosses_gap(spans_s[0], spans_s[1], self.artefacts)
        return replace(rhythm, pauses=tuple(compress(rhythm.pauses, ~spoilt)))

    @cached_property
    def artefacts(self) -> tuple[Gap, ...]:
        """A spoilt pressure pulse says nothing against the ECG beside it."""
        spoiling = [kind for kind in self.ranked if kind != PULSES or self.timeline.beat_source == "pressure"]
        marked = (one for kind in spoiling for one in self.ranked[kind].every if one.artefact)
        return merged(Gap(one.start_s, one.end_s, "marked as artefact") for one in marked)

    def kept(self, kind: str) -> list[Reading]:
        return self.ranked.get(kind, Readings()).kept
