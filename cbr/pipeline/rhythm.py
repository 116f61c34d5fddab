"""What the rhythm of a whole recording adds up to: episodes, their burden, and pauses."""

from collections import defaultdict
from collections.abc import Mapping, Sequence
from dataclasses import asdict, dataclass, field, replace
from typing import Any, NamedTuple, Self

import numpy as np

from cbr.pipeline import rankers
from cbr.pipeline.episodes import Episode, Judged, covered_s, find_episodes
from cbr.pipeline.ranking import Ranker, Rankers
from signals.arrays import Bools, Floats
from signals.errors import InputError
from signals.kinds.rhythm import FIBRILLATION, KIND, stretches_of
from signals.segment.types import Pause, Timeline

__all__ = ["Episode", "FirstClass", "Rhythm", "check_rhythm", "rhythm_from"]

# A heart that has fibrillated once gets no benefit of the doubt. Chosen on MIT-BIH.
_SUSPECT = 0.2


class FirstClass(NamedTuple):
    start_s: float
    end_s: float
    label: str
    probability: float


@dataclass(frozen=True)
class Rhythm:
    """The rhythm of a recording.

    Attributes:
        episodes: Each with `label`, `start_s`, `end_s` and `length_s`, in order of time.
        burden: For each class that has episodes, their share of the judged time, from 0 to 1.
        shares: For each class, the share of the judged time in which it is ranked first.
        judged_s: The time in which there were beats enough to judge.
        pauses: Each with `start_s`, `end_s`, and whether an ECG has `confirmed` it.
        refusal: Why nothing was judged, or an empty string.
        suspect: In a recording with fibrillation, the stretches that may be more of it. They are not stored.
    """

    episodes: tuple[Episode, ...] = ()
    burden: Mapping[str, float] = field(default_factory=dict)
    shares: Mapping[str, float] = field(default_factory=dict)
    judged_s: float = 0.0
    pauses: tuple[Pause, ...] = ()
    refusal: str = ""
    suspect: tuple[Episode, ...] = field(default=(), compare=False, repr=False)

    @property
    def af_burden(self) -> float | None:
        """The burden of fibrillation, or None if nothing was judged."""
        return self.burden.get(FIBRILLATION, 0.0) if self.judged_s else None

    @property
    def fibrillation(self) -> list[Episode]:
        return [episode for episode in self.episodes if episode.label == FIBRILLATION]

    def fibrillation_shares(self, starts_s: Floats, ends_s: Floats) -> Floats:
        """How much of each span lies inside fibrillation or a suspect stretch, from 0 to 1."""
        inside_s = np.maximum(
            *(covered_s(one, starts_s, ends_s) for one in (self.fibrillation, self.suspect))
        )
        shares: Floats = inside_s / np.maximum(ends_s - starts_s, 1e-9)
        return shares

    def in_fibrillation(self, starts_s: Floats, ends_s: Floats) -> Bools:
        """Whether any of each span does."""
        return self.fibrillation_shares(starts_s, ends_s) > 1e-3

    def as_json(self) -> dict[str, Any]:
        return {
            "af_burden": self.af_burden,
            "episodes": [asdict(episode) for episode in self.episodes],
            "pauses": [pause.as_json() for pause in self.pauses],
            "burden": dict(self.burden),
            "shares": dict(self.shares),
            "judged_s": self.judged_s,
            "refusal": self.refusal or None,
        }

    @classmethod
    def from_json(cls, stored: Mapping[str, Any]) -> Self:
        return cls(
            tuple(Episode(**episode) for episode in stored["episodes"]),
            stored["burden"],
            stored["shares"],
            stored["judged_s"],
            tuple(Pause(one["start_s"], one["end_s"], one["confirmed"]) for one in stored["pauses"]),
            stored["refusal"] or "",
        )


def _starter(kind_name: str) -> Ranker:
    return rankers.from_starter(kind_name, "learned")


def check_rhythm(timeline: Timeline, ranker_of: Rankers = _starter) -> Rhythm:
    """Judge the rhythm, or say in `refusal` why these beats give none.

    The starter stands in for a library that cannot be trusted to know fibrillation.
    """
    try:
        stretches = stretches_of(timeline)
    except InputError as refusal:
        return Rhythm(pauses=timeline.pauses, refusal=str(refusal))
    ranker = _knowing_fibrillation(ranker_of)
    probabilities = ranker.retriever.predict_proba(stretches)
    names = [ranker.class_names.get(label, "") for label in ranker.retriever.classes_.tolist()]
    judged = [
        FirstClass(stretch.start_s, stretch.end_s, names[row.argmax()], float(row.max()))
        for stretch, row in zip(stretches, probabilities, strict=True)
    ]
    rhythm = rhythm_from(judged, timeline)
    if not rhythm.fibrillation:
        return rhythm
    chances = probabilities[:, names.index(FIBRILLATION)]
    spans_s = np.array([(one.start_s, one.end_s) for one in judged]).T
    doubted = (chances >= _SUSPECT) & ~rhythm.in_fibrillation(*spans_s)
    return replace(
        rhythm, suspect=tuple(Episode(FIBRILLATION, *span) for span in spans_s.T[doubted].tolist())
    )


def rhythm_from(stretches: Sequence[Judged], timeline: Timeline) -> Rhythm:
    """From ranked or decided stretches in order of time, each with `start_s`, `end_s`, `label` and `probability`."""
    starts_s, ends_s = np.array([(one.start_s, one.end_s) for one in stretches]).reshape(-1, 2).T
    judged_s = float((ends_s - starts_s).sum())
    episodes = find_episodes(stretches, timeline.beats_s)
    shares: dict[str, float] = defaultdict(float)
    for stretch in stretches:
        shares[stretch.label] += (stretch.end_s - stretch.start_s) / judged_s
    burden = {}
    for label in dict.fromkeys(episode.label for episode in episodes):
        own = [episode for episode in episodes if episode.label == label]
        burden[label] = min(1.0, float(covered_s(own, starts_s, ends_s).sum()) / judged_s)
    return Rhythm(episodes, burden, dict(shares), judged_s, timeline.pauses)


def _knowing_fibrillation(ranker_of: Rankers) -> Ranker:
    try:
        ranker = ranker_of(KIND.name)
    except InputError:
        return _starter(KIND.name)
    names = {ranker.class_names.get(label) for label in ranker.retriever.classes_.tolist()}
    trusted = ranker.retriever.method == "learned" and names > {FIBRILLATION}
    return ranker if trusted else _starter(KIND.name)
