"""The one rhythm of a recording: episodes, their burden, and pauses."""

from collections import defaultdict
from collections.abc import Mapping, Sequence
from dataclasses import asdict, dataclass, field, replace
from typing import Any, Self

import numpy as np

from cbr.pipeline.interpretation._episodes import Episode, Run, Stretch, covered_s, find_runs
from cbr.pipeline.interpretation._rules import Rules
from cbr.pipeline.interpretation._votes import Vote, Votes
from signals.arrays import Bools, Floats
from signals.kinds.rhythm import FIBRILLATION
from signals.segment.types import Pause
from signals.variability.patterns import sinus_beneath

# From this probability on, a class is not ruled out in a stretch. Chosen on MIT-BIH.
_SUSPECT = 0.2


@dataclass(frozen=True)
class Rhythm:
    """The rhythm of a recording.

    Attributes:
        episodes: Each with `label`, `start_s`, `end_s` and `length_s`, in order of time.
        burden: For each class that has episodes, their share of the judged time, from 0 to 1.
        shares: For each class, the share of the judged time in which it is ranked first or decided.
        judged_s: The time in which there were beats enough to judge.
        pauses: Each with `start_s`, `end_s`, and whether an ECG has `confirmed` it.
        refusal: Why nothing was judged, or an empty string.
        suspect: In a recording with fibrillation, the stretches that may be more of it.
        doubtful: The runs that a rule keeps from being episodes, each after the name of that rule.
        knows_fibrillation: Whether the library could tell fibrillation from other rhythms.
    """

    episodes: tuple[Episode, ...] = ()
    burden: Mapping[str, float] = field(default_factory=dict)
    shares: Mapping[str, float] = field(default_factory=dict)
    judged_s: float = 0.0
    pauses: tuple[Pause, ...] = ()
    refusal: str = ""
    suspect: tuple[Episode, ...] = field(default=(), compare=False, repr=False)
    doubtful: tuple[tuple[str, Episode], ...] = field(default=(), compare=False, repr=False)
    knows_fibrillation: bool = True

    @property
    def af_burden(self) -> float | None:
        """The burden of fibrillation, or None if it was not judged."""
        return self.burden.get(FIBRILLATION, 0.0 if self.judged_s and self.knows_fibrillation else None)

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
            knows_fibrillation=stored["af_burden"] is not None or not stored["judged_s"],
        )


def runs_of(stretches: Votes, beats: Votes, beats_s: Floats, rules: Rules) -> list[Run]:
    """The runs among the kept stretches. The beats of an ECG can show that seeming fibrillation is none."""
    kept = stretches.kept
    judged = [
        Stretch(one.start_s, one.end_s, stretches.meaning_of(one.label), one.probability, one.decided)
        for one in kept
    ]

    def explained(run: Run) -> bool:
        if run.rule or run.episode.label != FIBRILLATION or any(kept[row].decided for row in run.rows):
            return False
        rows = slice(*beats.times_s.searchsorted((run.episode.start_s, run.episode.end_s)))
        return sinus_beneath(beats.times_s[rows], np.isin(beats.groups[rows], ("V", "F")))

    return [
        run._replace(rule="sinus_beneath") if rules.sinus_beneath and explained(run) else run
        for run in find_runs(judged, beats_s, rules)
    ]


def rhythm_of(stretches: Votes, runs: Sequence[Run], pauses: tuple[Pause, ...]) -> Rhythm:
    """What the runs of these stretches add up to."""
    if not stretches.kept:
        unranked = "Every stretch is marked as artefact." if stretches.every else "The rhythm was not ranked."
        return Rhythm(pauses=pauses, refusal=stretches.refusal or unranked)
    starts_s, ends_s = stretches.spans_s
    judged_s = float((ends_s - starts_s).sum())
    episodes = tuple(run.episode for run in runs if not run.rule)
    shares: dict[str, float] = defaultdict(float)
    for stretch in stretches.kept:
        shares[stretches.meaning_of(stretch.label)] += (stretch.end_s - stretch.start_s) / judged_s
    burden = {}
    for label in dict.fromkeys(episode.label for episode in episodes):
        own = [episode for episode in episodes if episode.label == label]
        burden[label] = min(1.0, float(covered_s(own, starts_s, ends_s).sum()) / judged_s)
    doubtful = tuple((run.rule, run.episode) for run in runs if run.rule)
    knows = stretches.can_tell(FIBRILLATION)
    rhythm = Rhythm(episodes, burden, dict(shares), judged_s, pauses, "", (), doubtful, knows)
    return replace(rhythm, suspect=_suspect(rhythm, stretches)) if rhythm.fibrillation else rhythm


def with_fibrillation(rhythm: Rhythm, stand_in: Rhythm) -> Rhythm:
    """A rhythm whose library cannot tell fibrillation, with what the starter finds of it. That rules none out."""
    return replace(
        rhythm,
        episodes=tuple(sorted((*rhythm.episodes, *stand_in.fibrillation), key=lambda one: one.start_s)),
        burden={**rhythm.burden, **({FIBRILLATION: stand_in.af_burden} if stand_in.af_burden else {})},
        suspect=stand_in.suspect,
        doubtful=(*rhythm.doubtful, *(pair for pair in stand_in.doubtful if pair[1].label == FIBRILLATION)),
    )


def _suspect(rhythm: Rhythm, stretches: Votes) -> tuple[Episode, ...]:
    """The stretches outside the episodes in which fibrillation is not ruled out."""
    inside = rhythm.in_fibrillation(*stretches.spans_s)
    return tuple(
        Episode(FIBRILLATION, one.start_s, one.end_s)
        for one, counted in zip(stretches.kept, inside, strict=True)
        if not counted and may_be(stretches, one, FIBRILLATION)
    )


def may_be(stretches: Votes, stretch: Vote, meaning: str) -> bool:
    """Whether the classes of this meaning hold too much of a stretch's vote to be ruled out."""
    chances = stretch.chances or {stretch.label: 1.0}
    return (
        sum(chance for label, chance in chances.items() if stretches.meaning_of(label) == meaning) >= _SUSPECT
    )
