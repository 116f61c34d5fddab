"""The runs of one rhythm among the strips, and how strips, stretches and beats bear each other out."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from functools import cached_property
from itertools import groupby

import numpy as np

from cbr.pipeline.interpretation._episodes import Episode, Run
from cbr.pipeline.interpretation._noise import overruled
from cbr.pipeline.interpretation._rules import Rules
from cbr.pipeline.interpretation._votes import RULED_OUT, SUSPECT, Votes
from signals.arrays import Bools, Floats
from signals.kinds.ecg import PACED as PACED_BEATS
from signals.kinds.rhythm import BACKGROUND, FIBRILLATION, NOISE, TACHYARRHYTHMIA
from signals.kinds.strip import FLUTTER, OTHER, PACED, VF, VT
from signals.segment.gaps import covered_s
from signals.variability.patterns import sinus_beneath

VENTRICULAR, ATRIAL = (VT, VF), (FIBRILLATION, FLUTTER)
SHOWN_BY_INTERVALS = (*ATRIAL, TACHYARRHYTHMIA)
"""The only rhythms on which a decided stretch outranks the votes of its strips."""

_LIKELY, _FIRM, _SURE = 0.5, 0.8, 0.9
_SUSTAINED_S = {VT: 29.0, VF: 19.0}
_ENOUGH_S = 15.0


@dataclass(frozen=True)
class Witnesses:
    """What the three kinds say of one recording of `length_s`. A run's `rows` count among the kept segments."""

    strips: Votes
    stretches: Votes
    beats: Votes
    length_s: float
    rules: Rules

    def weighed(self, run: Run) -> Run:
        """A run of stretches, which strips that show P waves put in doubt, and strips of fibrillation confirm."""
        if run.episode.label != FIBRILLATION or self.stretches.decided[run.rows].any():
            return run
        support = _mean_over(self.strips, readable_chance(self.strips, *ATRIAL), run.episode)
        if run.rule == "brief_episode" and support >= _LIKELY:
            return run._replace(rule="")
        if not run.rule and support < SUSPECT and self.rules.one_witness:
            return run._replace(rule="one_witness")
        return run

    def explained(self, run: Run, of: Votes) -> Run:
        """A run `of` strips or stretches, whose seeming fibrillation the ventricular beats may show to be none."""
        if run.rule or run.episode.label != FIBRILLATION or of.decided[run.rows].any():
            return run
        rows = self._beats_in(run.episode)
        steady = sinus_beneath(self.beats.times_s[rows], np.isin(self.beats.groups[rows], ("V", "F")))
        return run._replace(rule="sinus_beneath") if steady and self.rules.sinus_beneath else run

    def ventricular(self) -> list[Run]:
        """The runs of strips that suggest ventricular tachycardia or fibrillation.

        A run makes episodes once its firm strips add up to a sustained arrhythmia, or are all that there is.
        """
        chances, found = self.strips.chance_of(*VENTRICULAR), []
        labels = np.where(self.strips.chance_of(VF) >= self.strips.chance_of(VT), VF, VT)
        for rows in self._neighbours(chances >= SUSPECT):
            firm = self.strips.lengths_s[rows] * (chances[rows] >= _SURE)
            sustained = firm.sum() >= min(_SUSTAINED_S[VT], 0.9 * self.length_s)
            sustained |= firm[labels[rows] == VF].sum() >= _SUSTAINED_S[VF]
            rule = self._unless(sustained, "few_strips", rows)
            for label, own in groupby(rows, labels.__getitem__):
                found.append(self._run(list(own), str(label), rule))
        return found

    def others(self, known: Sequence[Episode]) -> Iterator[Run]:
        """The runs of every other class that makes episodes, outside the `known` episodes."""
        spans = [one.as_gap() for one in known]
        free = (covered_s(spans, *self.strips.spans_s) < self.strips.lengths_s / 2) | self.strips.decided
        unopposed = free & ~overruled(self.strips, self.stretches)
        for rows in self._neighbours(unopposed & (self.strips.chance_of(*ATRIAL) >= _LIKELY)):
            yield from (self._atrial(part, label) for label, part in self._as_decided(rows))
        own = dict.fromkeys(self.strips.meaning_of(one.label) for one in self.strips.kept)
        for label in (one for one in own if one not in (*BACKGROUND, *VENTRICULAR, *ATRIAL, OTHER)):
            chances = self.strips.chance_of(label)
            for rows in self._neighbours(
                (unopposed if label in SHOWN_BY_INTERVALS else free) & (chances > _LIKELY)
            ):
                run = self._run(rows, label, self._unless(self._enough(chances, rows), "few_strips", rows))
                alone = self._unless(self._borne_out(run.episode), "one_witness", rows)
                yield run._replace(rule=alone or run.rule)

    def notable(self, run: Run) -> bool:
        """Whether a run that makes no episode is still possible. A day has many a lone, doubtful strip."""
        label = run.episode.label
        family = next((one for one in (VENTRICULAR, ATRIAL) if label in one), (label,))
        chances = self.strips.chance_of(*family)[run.rows]
        if family == VENTRICULAR:
            return bool(chances.max() >= _LIKELY)
        if label == TACHYARRHYTHMIA and not np.isnan(self._by_stretches(run.episode, label)):
            return False  # only the intervals can tell it from exercise
        weighty = run.episode.length_s >= self.length_s / 4 and run.rule != "one_witness"
        return bool(chances.max() >= _FIRM or len(chances) > 1 or weighty)

    def _as_decided(self, rows: list[int]) -> list[tuple[str, list[int]]]:
        """A run in parts, each with the meaning of the nearest decided strip. Without any, that is empty."""
        decided = [row for row in rows if self.strips.decided[row]]

        def meaning(row: int) -> str:
            nearest = min(decided, key=lambda other: abs(other - row))
            return self.strips.meaning_of(self.strips.kept[nearest].label)

        return [(label, list(part)) for label, part in groupby(rows, meaning)] if decided else [("", rows)]

    def _atrial(self, rows: list[int], label: str) -> Run:
        flutter, fibrillation = (self.strips.chance_of(one)[rows].sum() for one in (FLUTTER, FIBRILLATION))
        enough = self._enough(self.strips.chance_of(*ATRIAL), rows)
        run = self._run(
            rows,
            label or (FLUTTER if flutter > fibrillation else FIBRILLATION),
            self._unless(enough, "few_strips", rows),
        )
        # In a long recording some run of strips will look like it by chance, so the stretches must say more there.
        least = RULED_OUT if run.episode.length_s >= self.length_s / 2 else SUSPECT
        denied = self._by_stretches(run.episode, *ATRIAL) < least
        return run._replace(rule=self._unless(not denied, "one_witness", rows) or run.rule)

    def _borne_out(self, episode: Episode) -> bool:
        """Whether an episode of strips has the further evidence that its class needs.

        Pacing needs paced beats, and a steady fast rhythm a sudden onset, which is for the stretches to find.
        """
        if episode.label != PACED:
            return episode.label != TACHYARRHYTHMIA
        paced = self._paced_beats[self._beats_in(episode)]
        return bool(len(paced) and paced.mean() >= SUSPECT)

    def _beats_in(self, episode: Episode) -> slice:
        return slice(*self.beats.times_s.searchsorted((episode.start_s, episode.end_s)))

    def _by_stretches(self, episode: Episode, *meanings: str) -> float:
        if not self.stretches.can_tell(*meanings):
            return np.nan
        return _mean_over(self.stretches, self.stretches.chance_of(*meanings), episode)

    def _enough(self, chances: Floats, rows: list[int]) -> bool:
        """Whether the votes add up to one and a half sure strips, or to most of all that is no noise."""
        readable_s = float(self.strips.lengths_s @ (self.strips.chance_of(NOISE) < _FIRM))
        return bool(self.strips.lengths_s[rows] @ chances[rows] >= min(_ENOUGH_S, 0.75 * readable_s))

    def _unless(self, met: object, rule: str, rows: list[int]) -> str:
        """The name of a rule that is in force and not met, unless a strip of the run is decided."""
        return "" if met or self.strips.decided[rows].any() or not getattr(self.rules, rule) else rule

    def _run(self, rows: list[int], label: str, rule: str) -> Run:
        return Run(
            rows, Episode(label, self.strips.kept[rows[0]].start_s, self.strips.kept[rows[-1]].end_s), rule
        )

    def _neighbours(self, marked: Bools) -> list[list[int]]:
        """The marked strips in runs."""
        found: list[list[int]] = []
        starts_s, ends_s = self.strips.spans_s
        for row in np.flatnonzero(marked).tolist():
            if found and starts_s[row] - ends_s[found[-1][-1]] < 1e-3:
                found[-1].append(row)
            else:
                found.append([row])
        return found

    @cached_property
    def _paced_beats(self) -> Bools:
        return self.beats.meaning(*PACED_BEATS)


def readable_chance(strips: Votes, *meanings: str) -> Floats:
    """Each strip's chance of these meanings if it is no noise; NaN if it is, or if the library cannot tell."""
    readable = 1 - strips.chance_of(NOISE)
    chances = strips.chance_of(*meanings) / np.where(readable >= _LIKELY, readable, np.nan)
    return np.where(strips.decided | strips.can_tell(*meanings), chances, np.nan)


def means_over(votes: Votes, values: Floats, starts_s: Floats, ends_s: Floats) -> Floats:
    """For each span, the mean through time of the segments' values; NaN where they cover under half of it."""
    known = ~np.isnan(values)
    if not known.any():
        return np.full(len(starts_s), np.nan)
    edges_s, lengths_s = votes.spans_s.T[known].ravel(), votes.lengths_s[known]
    sums = (np.c_[0 * one, one].cumsum() for one in (lengths_s, lengths_s * values[known]))
    seen_s, total = (np.interp(ends_s, edges_s, one) - np.interp(starts_s, edges_s, one) for one in sums)
    means: Floats = total / np.where(seen_s >= (ends_s - starts_s) / 2, seen_s, np.nan)
    return means


def _mean_over(votes: Votes, values: Floats, episode: Episode) -> float:
    return float(means_over(votes, values, np.array([episode.start_s]), np.array([episode.end_s]))[0])
