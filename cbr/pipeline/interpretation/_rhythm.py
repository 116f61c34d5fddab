"""The one rhythm of a recording: episodes, their burden, and pauses."""

from collections import defaultdict
from collections.abc import Iterable, Mapping, Sequence
from dataclasses import asdict, dataclass, field, replace
from typing import Any, NamedTuple, Self

import numpy as np

from cbr.pipeline.interpretation._episodes import Episode, Run, Stretch, find_runs
from cbr.pipeline.interpretation._noise import spans_of
from cbr.pipeline.interpretation._spans import ARTEFACT, episodes_of, outside
from cbr.pipeline.interpretation._strips import ATRIAL, VENTRICULAR, Witnesses, means_over, readable_chance
from cbr.pipeline.interpretation._votes import SUSPECT, Votes
from signals.arrays import Bools, Floats
from signals.kinds.rhythm import BACKGROUND, FIBRILLATION, NOISE
from signals.segment.gaps import covered_s, total_s, without
from signals.segment.strip.cutting import STRIP_S
from signals.segment.types import Gap, Pause

# An edge that was moved to the beat leaves less than this of an episode beside a decided strip.
_SHORTEST_REMNANT_S = 3.0
_UNLIKELY = 0.15
_PATTERNS_OF_ECTOPY = ("bigeminy", "trigeminy")


@dataclass(frozen=True)
class Rhythm:
    """The rhythm of a recording.

    Attributes:
        episodes: Each with `label`, `start_s`, `end_s` and `length_s`, in order of time.
        burden: For each class that has episodes, their share of the judged time, from 0 to 1.
        shares: For each class, the share of the judged time in which it is ranked first or decided.
        judged_s: The time in which there were beats enough to judge, or strips that are no noise.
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
            *(covered_s(_spans(one), starts_s, ends_s) for one in (self.fibrillation, self.suspect))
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
            "possible": [asdict(episode) | {"rule": rule} for rule, episode in self.doubtful],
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
            doubtful=tuple(
                (one["rule"], Episode(one["label"], one["start_s"], one["end_s"]))
                for one in stored.get("possible", ())
            ),
            knows_fibrillation=stored["af_burden"] is not None or not stored["judged_s"],
        )


class Runs(NamedTuple):
    """The runs of each kind, whether or not they are episodes. Those of `ventricular` and `strips` are of strips."""

    stretches: list[Run]
    ventricular: list[Run]
    strips: list[Run]


def runs_of(seen: Witnesses, beats_s: Floats) -> Runs:
    """The runs among the stretches and the strips.

    Strips speak first on the ventricles, and on the rest only where the stretches have no episode.
    """
    stretches, ventricular = _among_stretches(seen, beats_s), seen.ventricular()
    known = [run.episode for run in (*ventricular, *stretches) if not run.rule]
    return Runs(stretches, ventricular, [seen.explained(run, seen.strips) for run in seen.others(known)])


def _among_stretches(seen: Witnesses, beats_s: Floats) -> list[Run]:
    stretches = seen.stretches
    judged = [
        Stretch(one.start_s, one.end_s, stretches.meaning_of(one.label), one.probability, one.decided)
        for one in stretches.kept
    ]
    return [seen.explained(seen.weighed(run), stretches) for run in find_runs(judged, beats_s, seen.rules)]


def rhythm_of(seen: Witnesses, runs: Runs, pauses: tuple[Pause, ...], marked: Sequence[Gap] = ()) -> Rhythm:
    """What the runs add up to, under the spans that are `marked` by hand."""
    stretches, strips = seen.stretches, seen.strips
    episodes, doubtful = _episodes(seen, runs)
    judged = _judged(seen, episodes)
    if marked:
        episodes = _joined(
            [*(part for one in episodes for part in outside(one, marked)), *episodes_of(marked)], 1e-6
        )
        doubtful = tuple((rule, part) for rule, one in doubtful for part in outside(one, marked))
        judged = [*without(judged, marked), *(one for one in marked if one.reason != ARTEFACT)]
    if not judged:
        return Rhythm(pauses=pauses, refusal=_refusal(seen), doubtful=doubtful)
    judged_s, shares, burden = total_s(judged), defaultdict[str, float](float), defaultdict[str, float](float)
    for span in judged:
        shares[span.reason] += (span.end_s - span.start_s) / judged_s
    edges_s = np.array([(one.start_s, one.end_s) for one in episodes]).reshape(-1, 2).T
    for episode, inside_s in zip(episodes, covered_s(judged, *edges_s).tolist(), strict=True):
        burden[episode.label] = min(1.0, burden[episode.label] + inside_s / judged_s)
    knows = any(votes.kept and votes.can_tell(FIBRILLATION) for votes in (stretches, strips))
    rhythm = Rhythm(episodes, dict(burden), dict(shares), judged_s, pauses, "", (), doubtful, knows)
    suspect = _suspect(rhythm, seen) if rhythm.fibrillation else ()
    return replace(rhythm, suspect=tuple(part for one in suspect for part in outside(one, marked)))


def _episodes(seen: Witnesses, runs: Runs) -> tuple[tuple[Episode, ...], tuple[tuple[str, Episode], ...]]:
    """The episodes and the doubtful runs in order of time. Where two overlap, the one that comes first here stays."""
    strips, stretches = seen.strips, seen.stretches
    decided = [
        Gap(one.start_s, one.end_s, strips.meaning_of(one.label)) for one in strips.among(strips.decided)
    ]

    def remains(run: Run, taken: Iterable[Episode]) -> list[Episode]:
        label = run.episode.label
        agreeing = (label, "ectopy") if label in _PATTERNS_OF_ECTOPY else (label,)
        # Accepted ordinary strips do not undo a stretch that was decided to be this rhythm.
        upheld = spans_of(stretches.among(stretches.decided & stretches.meaning(label)), "")
        against = [one for one in decided if one.reason not in agreeing]
        ordinary = without((one for one in against if one.reason in BACKGROUND), upheld)
        others = [one for one in against if one.reason not in BACKGROUND]
        parts = without([run.episode.as_gap()], [*_spans(taken), *ordinary, *others])
        shortest_s = min(_SHORTEST_REMNANT_S, run.episode.length_s)
        return [
            Episode(label, one.start_s, one.end_s) for one in parts if one.end_s - one.start_s >= shortest_s
        ]

    episodes: list[Episode] = []
    for group in (runs.ventricular, runs.stretches, *([run] for run in runs.strips if not run.rule)):
        episodes += [part for run in group if not run.rule for part in remains(run, episodes)]
    doubted = [run for run in (*runs.ventricular, *runs.strips) if run.rule and seen.notable(run)]
    doubtful = [
        (run.rule, part)
        for run in (*(run for run in runs.stretches if run.rule), *doubted)
        for part in remains(run, [one for one in episodes if one.label == run.episode.label])
    ]
    return _joined(episodes), tuple(sorted(doubtful, key=lambda pair: pair[1].start_s))


def _joined(episodes: list[Episode], within_s: float = _SHORTEST_REMNANT_S) -> tuple[Episode, ...]:
    """The episodes in order of time, with those of one class joined where they nearly touch."""
    joined: list[Episode] = []
    for one in sorted(episodes, key=lambda one: one.start_s):
        if joined and joined[-1].label == one.label and one.start_s - joined[-1].end_s < within_s:
            joined[-1] = replace(joined[-1], end_s=one.end_s)
        else:
            joined.append(one)
    return tuple(joined)


def _judged(seen: Witnesses, episodes: Sequence[Episode]) -> list[Gap]:
    """The judged time, with the meaning of each span's class as its reason. Strips fill in between the stretches."""
    strips = seen.strips
    in_episode = covered_s(_spans(one for one in episodes if one.label in VENTRICULAR), *strips.spans_s) > 0
    by_stretch, by_strip = (
        [Gap(one.start_s, one.end_s, votes.meaning_of(one.label)) for one in kept]
        for votes, kept in (
            (seen.stretches, seen.stretches.kept),
            (strips, strips.among(~strips.meaning(NOISE) | in_episode)),
        )
    )
    return [*by_stretch, *without(by_strip, by_stretch)]


def _refusal(seen: Witnesses) -> str:
    if seen.strips.kept:
        return "Every strip of the ECG is noise."
    if seen.stretches.every:
        return "Every stretch is marked as artefact or has wrongly detected beats."
    return seen.stretches.refusal or "The rhythm was not ranked."


def _spans(episodes: Iterable[Episode]) -> list[Gap]:
    return [one.as_gap() for one in episodes]


def with_fibrillation(rhythm: Rhythm, stand_in: Rhythm) -> Rhythm:
    """A rhythm whose library cannot tell fibrillation, with what the starter finds of it. That rules none out."""
    return replace(
        rhythm,
        episodes=tuple(sorted((*rhythm.episodes, *stand_in.fibrillation), key=lambda one: one.start_s)),
        burden={**rhythm.burden, **({FIBRILLATION: stand_in.af_burden} if stand_in.af_burden else {})},
        suspect=stand_in.suspect,
        doubtful=(*rhythm.doubtful, *(pair for pair in stand_in.doubtful if pair[1].label == FIBRILLATION)),
    )


def _suspect(rhythm: Rhythm, seen: Witnesses) -> tuple[Episode, ...]:
    """The stretches outside the episodes in which fibrillation is not ruled out, less the decided strips."""
    stretches, strips = seen.stretches, seen.strips
    open_still = ~rhythm.in_fibrillation(*stretches.spans_s) & (stretches.chance_of(FIBRILLATION) >= SUSPECT)
    spans = without(spans_of(stretches.among(open_still), ""), spans_of(strips.among(strips.decided), ""))
    return tuple(Episode(FIBRILLATION, one.start_s, one.end_s) for one in spans)


def settled_s(strips: Votes, stretches: Votes, meaning: str) -> float:
    """The time in which the votes say firmly whether the rhythm has this meaning.

    An undecided strip is taken together with its two neighbours, and then with its stretch.
    """
    by_stretch = np.where(
        ~stretches.unfamiliar & stretches.can_tell(meaning), stretches.chance_of(meaning), np.nan
    )
    if not strips.kept:
        return float(stretches.lengths_s @ ((by_stretch < SUSPECT) | stretches.meaning(meaning)))
    family = ATRIAL if meaning in ATRIAL else (meaning,)
    by_strip = np.where(
        ~strips.unfamiliar & strips.can_tell(meaning), readable_chance(strips, *family), np.nan
    )
    around = means_over(strips, by_strip, *(strips.spans_s + np.array([[-STRIP_S], [STRIP_S]])))
    by_strip = np.where(strips.decided | np.isnan(around + by_strip), by_strip, around)
    beside = np.where(strips.decided, np.nan, means_over(stretches, by_stretch, *strips.spans_s))
    chances = (np.fmin(by_strip, beside) + np.fmax(by_strip, beside)) / 2
    firm = (chances < _UNLIKELY) | (chances > 1 - SUSPECT)
    return float(strips.lengths_s @ (firm & ~strips.meaning(*VENTRICULAR)))
