"""How a few answers move the votes on the other segments of a recording.

The log odds of each vote are the prior mean of a Gaussian process over the points. An answer is an observation of
how far those odds are off at its place. Near answers that disagree cancel, and an agreeing one holds its
surroundings where they are. Three widths of similarity are averaged by how well each explains the answers, so that
answers reach far where they bear each other out, and not where classes mingle.

docs/corrections.md says on which records the constants were chosen.
"""

from dataclasses import dataclass
from functools import cached_property

import numpy as np

from cbr.engine.curation import grouping
from signals.arrays import Bools, Floats, Ints

_LEAST_CHANCE = 0.002
# The lead in log odds that an answer claims for its class. It grows as more answers limit each other's reach.
_FIRST_LEAD, _LEAD_AN_ANSWER, _GREATEST_LEAD = 4.0, 0.4, 11.0
_NOISE, _TAIL = 0.07, 0.7
_NARROWINGS = (0.3, 1.0, 4.0)
_PRIOR_ANSWERS, _PRIOR_SQUARES = 4, 12.0  # of the shifts, whose size is unknown too
_LEAST_SIMILARITY, _CLOSE = 0.55, 0.7
_SHARPNESS, _FLATTENING = 2.0, 2.0
_SURPRISE = 0.03  # the chance of any class in a shape that is far from every answer, however sure its vote
_SLIPS = 0.2  # the weight of checking an earlier answer
_CELLS_AT_ONCE = 2_000_000


@dataclass(frozen=True, eq=False)
class Beliefs:
    """The segments of one kind, with answers on some. Classes are numbered by the columns of `chances`.

    Attributes:
        points: A row for each segment, where near means similar.
        chances: Each segment's vote.
        families: The family of each class, numbered from 0. A segment's family is settled first, and then its class.
        current: The class that each segment has without any answer.
        rows, answers: The answered segments, and the class that each was given.
    """

    points: Floats
    chances: Floats
    families: Ints
    current: Ints
    rows: Ints
    answers: Ints

    def followers(self, classless: Ints) -> tuple[Ints, Ints]:
        """The class of each segment now, and the row of the answer that it follows, or -1 if it follows none.

        The `classless` rows count as nothing so far, so they also follow a close answer that agrees with their vote.
        """
        classes, sources = self.current.copy(), np.full(len(self.current), -1)
        step = _CELLS_AT_ONCE // max(len(self.rows), 1)
        for start in range(0, len(classes) if len(self.rows) else 0, step):
            some = np.arange(start, min(start + step, len(classes)))
            classes[some], sources[some] = self._following(some)
        if len(self.rows) and len(rows := classless[sources[classless] < 0]):
            similarity = self._similarity(rows, self.rows) * (self.answers == classes[rows, None])
            sources[rows] = np.where(
                similarity.max(axis=1) > _CLOSE, self.rows[similarity.argmax(axis=1)], -1
            )
        return classes, sources

    def worth(self, rows: Ints, sizes: Ints) -> Floats:
        """How many segments an answer on each row is expected to put right. Each row stands for `sizes` of them."""
        between, to_answers = self._similarity(rows, rows), self._similarity(rows, self.rows)
        covariance = between - to_answers @ np.linalg.solve(_with_noise(self._among_answers), to_answers.T)
        odds = self._odds(rows, self._squares(rows, self.rows))[0]
        variance = np.diag(covariance).clip(0)
        likelihoods = np.exp(_SHARPNESS * _behind(odds) / np.sqrt(1 + _FLATTENING * variance)[:, None])
        likelihoods += _SURPRISE * variance[:, None] ** 2
        reach = covariance / (variance + _NOISE)
        gain = grouping.settling(
            -_behind(odds), likelihoods / likelihoods.sum(axis=1, keepdims=True), reach, sizes, _GREATEST_LEAD
        )
        return gain + self._worth_as_a_check(rows, sizes, to_answers, odds.argmax(axis=1))

    def _worth_as_a_check(self, rows: Ints, sizes: Ints, to_answers: Floats, leading: Ints) -> Floats:
        """How much a slip would cost that an answer on each row could show up. `leading` has each row's family now.

        At stake are the segments around an answer, as far as their votes go against it and no other bears it out.
        """
        if not len(self.rows):
            return np.zeros(len(rows))
        agreeing = to_answers * (self.families[self.answers] == leading[:, None])
        nearest = agreeing.argmax(axis=1)
        second, first = np.sort(np.c_[np.zeros(len(rows)), agreeing], axis=1)[:, -2:].T
        against = (1 - np.exp(self._family_odds(rows)[np.arange(len(rows)), leading])).clip(0)
        at_stake = np.bincount(nearest, sizes * against * (first - second), len(self.rows))
        return _SLIPS * at_stake[nearest] * (first - second)

    def _following(self, rows: Ints) -> tuple[Ints, Ints]:
        """A segment keeps its class, or takes one that a similar segment was given."""
        squares, current = self._squares(rows, self.rows), self.current[rows]
        similarity, (by_family, by_class) = _similarity(squares), self._odds(rows, squares)
        allowed = np.zeros((len(rows), len(self.families)), dtype=bool)
        for answer in np.unique(self.answers):
            allowed[:, answer] = similarity[:, self.answers == answer].max(axis=1) > _LEAST_SIMILARITY
        allowed[np.arange(len(rows)), current] = True
        family = self.families[np.where(allowed, by_family[:, self.families], -np.inf).argmax(axis=1)]
        classes = np.where(allowed & (self.families == family[:, None]), by_class, -np.inf).argmax(axis=1)
        moved, sources = np.flatnonzero(classes != current), np.full(len(rows), -1)
        sources[moved] = self.rows[
            (similarity[moved] * (self.answers == classes[moved, None])).argmax(axis=1)
        ]
        return classes, sources

    def _odds(self, rows: Ints, squares: Floats) -> tuple[Floats, Floats]:
        """The log odds of each family and of each class after the answers, which lie at these squared distances."""
        by_family, by_class = self._family_odds(rows), self._class_odds(rows)
        for narrowing, family_weights, class_weights in self._weights:
            similarity = _similarity(narrowing * squares)
            by_family += similarity @ family_weights
            by_class += similarity @ class_weights
        return by_family, by_class

    @cached_property
    def _weights(self) -> list[tuple[float, Floats, Floats]]:
        """For each width, what each answer adds to the odds of the families and of the classes around it."""
        if not len(self.rows):
            return []
        lead = min(_FIRST_LEAD + _LEAD_AN_ANSWER * len(self.rows), _GREATEST_LEAD)
        families, squares = self.families[self.answers], self._squares(self.rows, self.rows).astype(float)
        by_family = _shifts(self._family_odds(self.rows), families, lead, np.True_)
        by_class = _shifts(
            self._class_odds(self.rows), self.answers, lead, self.families == families[:, None]
        )
        among = np.array([_with_noise(_similarity(narrowing * squares)) for narrowing in _NARROWINGS])
        return list(zip(_NARROWINGS, _averaged(among, by_family), _averaged(among, by_class), strict=True))

    @cached_property
    def _among_answers(self) -> Floats:
        return self._similarity(self.rows, self.rows)

    def _similarity(self, rows: Ints, others: Ints) -> Floats:
        return _similarity(self._squares(rows, others))

    def _squares(self, rows: Ints, others: Ints) -> Floats:
        return grouping.squared_distances(self.points[rows], self.points[others])

    def _family_odds(self, rows: Ints) -> Floats:
        members = self.families[:, None] == np.arange(self.families.max() + 1)
        return _log_odds(self.chances[rows] @ members, self.families[self.current[rows]])

    def _class_odds(self, rows: Ints) -> Floats:
        return _log_odds(self.chances[rows], self.current[rows])


def _similarity(squares: Floats) -> Floats:
    return (1 + squares / _TAIL) ** -_TAIL


def _with_noise(similarity: Floats) -> Floats:
    return similarity + _NOISE * np.eye(len(similarity))


def _averaged(among: Floats, shifts: Floats) -> Floats:
    """The weights that explain the shifts under each covariance in `among`, times that one's share of the evidence."""
    weights = np.linalg.inv(among) @ shifts
    misfit = (weights * shifts).sum(axis=(1, 2)) / 2 + _PRIOR_SQUARES
    evidence = -((len(shifts) + _PRIOR_ANSWERS) * np.log(misfit) + np.linalg.slogdet(among)[1]) / 2
    shares = np.exp(evidence - evidence.max())
    return (weights * (shares / shares.sum())[:, None, None]).astype(np.float32)


def _log_odds(chances: Floats, current: Ints) -> Floats:
    """Where a rule has overruled the vote, the class that counts is given just over half of it."""
    overruled, chances = np.flatnonzero(chances.argmax(axis=1) != current), chances.copy()
    chances[overruled] *= 0.49
    chances[overruled, current[overruled]] += 0.51
    return np.log(chances + _LEAST_CHANCE)


def _shifts(odds: Floats, answers: Ints, lead: float, rivals: Bools | np.bool_) -> Floats:
    """How far the odds of each answered segment must move for its answer to lead all its rivals."""
    own = answers[:, None] == np.arange(odds.shape[1])
    shortfall = np.logaddexp(0, odds - odds[own][:, None] + lead) * (rivals & ~own)
    return (own * shortfall.max(axis=1, keepdims=True) - shortfall) / 2


def _behind(odds: Floats) -> Floats:
    return odds - odds.max(axis=1, keepdims=True)
