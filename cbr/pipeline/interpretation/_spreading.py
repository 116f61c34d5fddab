"""Letting similar segments follow a decision, and finding the segment that is most worth deciding."""

from collections.abc import Collection
from dataclasses import replace
from typing import NamedTuple

import numpy as np

from cbr.engine.curation import Beliefs
from cbr.pipeline.interpretation._grave import GraveFindings
from cbr.pipeline.interpretation._interpretation import Interpretation
from cbr.pipeline.interpretation._spans import ARTEFACT, beneath
from cbr.pipeline.interpretation._spread import Follower, Spread
from cbr.pipeline.interpretation._votes import BEATS, BREATHS, STRETCHES, STRIPS, Vote, Votes
from signals.arrays import Bools, Ints
from signals.kinds.base import IN_FIBRILLATION

SPREADING = (BEATS, STRIPS, STRETCHES, BREATHS)
"""The kinds whose decisions spread."""

_MOST_SOURCES = 400
_FIRM = 0.85  # enough to count, and too little to make a lone follower an episode
_LITTLE = 0.1  # segments that an answer is expected to put right
_RIM_PERCENTILE = 75
_ORDINARY = "a change too sweeping for so few answers"


class Question(NamedTuple):
    """The segment whose answer would settle most. `settled` says that even this answer would change little."""

    number: int
    settled: bool


def with_followers(unspread: Interpretation) -> Interpretation:
    """The interpretation in which similar undecided segments follow each decision that spreads."""
    asked = [kind for kind in SPREADING if any(one.spreads for one in unspread.decided(kind).every)]
    asked = [kind for kind in asked if unspread.decided(kind).likeness]
    if not asked:
        return unspread
    grave = GraveFindings(unspread)
    spreads = {kind: _Field(unspread, kind).spread(grave) for kind in asked}
    followed = {kind: _after(unspread.decided(kind), one) for kind, one in spreads.items() if one.followers}
    return replace(
        unspread,
        ranked={**unspread.ranked, **followed},
        spreads=spreads,
        unspread=unspread if followed else None,
    )


def changed_by(found: Interpretation, kind_name: str, number: int) -> int:
    """How many other segments count as a decided one does, and would not if it were undecided."""
    unspread, row = found.unspread or found, number - 1
    ranked = unspread.decided(kind_name)
    undecided = ranked.changed({row: found.voted[kind_name].every[row]}, ranked.stand_in)
    without = with_followers(replace(unspread, ranked={**unspread.ranked, kind_name: undecided}, spreads={}))
    counts = found.counts(kind_name)
    pairs = enumerate(zip(counts, without.counts(kind_name), strict=True))
    return sum(now.counted == counts[row].counted != other.counted for at, (now, other) in pairs if at != row)


def question_of(found: Interpretation, kind_name: str, skipped: Collection[int] = ()) -> Question | None:
    """The undecided segment of a kind to ask about next, apart from the `skipped` numbers; None if there is none."""
    if kind_name not in SPREADING or not found.decided(kind_name).likeness:
        return None
    return _Field(found.unspread or found, kind_name).question(skipped)


class _Field:
    """The segments of one kind as arrays. Its classes are `labels`, whose last is None for an artefact."""

    def __init__(self, unspread: Interpretation, kind_name: str) -> None:
        self.kind_name, self.votes = kind_name, unspread.decided(kind_name)
        assert self.votes.likeness
        self.likeness, every, counts = self.votes.likeness(), self.votes.every, unspread.counts(kind_name)
        marked = [
            one for one in unspread.marked if one.reason == ARTEFACT or kind_name in (STRIPS, STRETCHES)
        ]
        by_hand = {one.number for one, _ in beneath(self.votes, marked)}
        decided = [row for row, one in enumerate(every) if one.decided]
        sources = [row for row in decided if every[row].spreads and every[row].number not in by_hand]
        sources.sort(key=lambda row: counts[row].reason is None)  # overrides before mere agreement
        sources = sources[:_MOST_SOURCES]

        self.open: Bools = unspread.of(kind_name).is_kept.copy()
        self.open[[*decided, *self.votes.rows_of(by_hand)]] = False
        if kind_name == BREATHS:
            self.open &= [IN_FIBRILLATION not in one.measures for one in every]
        self.uncounted = [row for row, one in enumerate(counts) if one.unfamiliar]

        answers = [None if every[row].artefact else every[row].label for row in sources]
        current = [one.counted or one.voted for one in counts]
        for row in decided:
            current[row] = counts[row].voted
        named = [
            one for one in dict.fromkeys([*self.likeness.labels, *answers, *sorted(set(current))]) if one
        ]
        self.labels: list[str | None] = [*named, None]
        code_of = {label: code for code, label in enumerate(self.labels)}
        chances = self.likeness.chances_of([*named, ""])
        if kind_name == BREATHS and self.uncounted:
            chances[self.uncounted] = (chances[self.uncounted] + 1 / len(named)) / 2
        self.beliefs = Beliefs(
            self.likeness.points,
            chances,
            np.unique([*map(self._family_of, named), ""], return_inverse=True)[1],
            np.array([code_of[label] for label in current]),
            np.array(sources, dtype=int),
            np.array([code_of[label] for label in answers], dtype=int),
        )

    def _family_of(self, label: str) -> str:
        group = self.kind_name == BEATS and self.votes.group_of(label)
        return group or f"class {label}"

    def spread(self, grave: GraveFindings) -> Spread:
        """The segments that take another class, and those that are held back from it."""
        classes, sources = self.beliefs.followers(np.array(self.uncounted, dtype=int))
        every, found = self.votes.every, list[Follower]()
        moving = self.open & (sources >= 0)
        for code in np.unique(classes[moving]).tolist():
            rows = np.flatnonzero(moving & (classes == code))
            held = self._held_back(rows, code, grave)
            found += [
                Follower(every[row].number, every[source].number, self.labels[code], why)
                for row, source, why in zip(rows.tolist(), sources[rows].tolist(), held, strict=True)
            ]
        found.sort()
        return Spread(tuple(one for one in found if not one.held), tuple(one for one in found if one.held))

    def _held_back(self, rows: Ints, code: int, grave: GraveFindings) -> list[str]:
        """Why each of these segments may not take a class, or an empty string where it may."""
        label, own = self.labels[code], [self.votes.every[row] for row in rows.tolist()]
        held = grave.against(self.kind_name, label, *np.array([one[1:3] for one in own]).T)
        if self.kind_name == BEATS and label is not None:
            ventricular = {name for name in self.labels if name and self.votes.group_of(name) in ("V", "F")}
            held = [why * (one.label in ventricular) for one, why in zip(own, held, strict=True)]
        return [why or _ORDINARY for why in held] if self._sweeping(rows, code) else held

    def _sweeping(self, rows: Ints, code: int) -> bool:
        """Whether an artefact would take ordinary segments, or too few answers make a third of the beats unusual.

        Enough are two that lie among those beats, and not at their rim.
        """
        beliefs, total = self.beliefs, len(self.votes.every)
        if self.labels[code] is None:
            unusual = np.linalg.norm(beliefs.points, axis=1)
            return bool(2 * len(rows) > self.open.sum() or np.median(unusual[rows]) <= np.median(unusual))
        family, families = beliefs.families[code], beliefs.families[beliefs.current]
        usual = np.bincount(families).argmax()
        moved = beliefs.points[rows[families[rows] == usual]]
        if self.kind_name != BEATS or family == usual or 3 * len(moved) <= total:
            return False
        agreeing = beliefs.points[beliefs.rows[beliefs.families[beliefs.answers] == family]]
        own, answered = (np.linalg.norm(one - moved.mean(axis=0), axis=1) for one in (moved, agreeing))
        return bool((answered <= np.percentile(own, _RIM_PERCENTILE)).sum() < 2)

    def question(self, skipped: Collection[int]) -> Question | None:
        """Each group of like segments is asked about by its most central open member."""
        askable = self.open.copy()
        askable[self.votes.rows_of(skipped)] = False
        groups = [own for rows in self.likeness.groups if len(own := rows[askable[rows]])]
        if not groups:
            return None
        rows = np.array([own[0] for own in groups])
        worth = self.beliefs.worth(rows, np.array([len(own) for own in groups]))
        return Question(self.votes.every[rows[worth.argmax()]].number, bool(worth.max() < _LITTLE))


def _after(votes: Votes, spread: Spread) -> Votes:
    rows = votes.rows_of([one.number for one in spread.followers])
    pairs = zip(rows, spread.followers, strict=True)
    return votes.changed({row: _following(votes.every[row], one) for row, one in pairs}, votes.stand_in)


def _following(vote: Vote, follower: Follower) -> Vote:
    if follower.label is None:
        return vote._replace(artefact=True, follows=follower.source)
    chances = {label: (1 - _FIRM) * chance for label, chance in vote.chances.items()}
    if chances:
        chances[follower.label] = chances.get(follower.label, 0.0) + _FIRM
    place = vote.number, vote.start_s, vote.end_s
    return Vote(*place, follower.label, _FIRM, False, vote.measures, chances=chances, follows=follower.source)
