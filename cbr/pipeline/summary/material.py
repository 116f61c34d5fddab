"""What a summary is made from: light records of the ranked segments, whether fresh or stored."""

from collections.abc import Collection, Mapping, Sequence
from dataclasses import dataclass, field, replace
from functools import cached_property
from itertools import compress
from typing import Any, NamedTuple

import numpy as np

from cbr.pipeline.rhythm import Rhythm, check_rhythm, rhythm_from
from signals.kinds.rhythm import FIBRILLATION
from signals.recording import Marker
from signals.segment.gaps import crosses_gap, merged
from signals.segment.types import Gap, Timeline
from signals.variability import Person, Phase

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

    @property
    def kept(self) -> list[Reading]:
        return [reading for reading in self.every if not reading.artefact]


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
    def rhythm(self) -> Rhythm:
        """A library with no class for fibrillation cannot rule it out, so there the starter judges."""
        stretches = self.ranked.get(STRETCHES, Readings())
        if FIBRILLATION in stretches.classes and stretches.kept:
            rhythm = rhythm_from(stretches.kept, self.timeline)
        else:
            rhythm = check_rhythm(self.timeline)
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
