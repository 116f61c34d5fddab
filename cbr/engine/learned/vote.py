"""How much each case weighs in a query's vote."""

from dataclasses import dataclass

import numpy as np

from cbr.engine.learned.search import NEAREST, Shortlist, Votes
from cbr.engine.scan import first_of_each, stable_order
from signals.arrays import Floats, Ints

_TINY = 1e-10
# A case this much nearer than the run of the shortlist weighs as much as all the others together.
_TWIN_RATIO = 0.2
_TWIN_POWER = 3  # at twice that distance, its extra weight is a sixty-fourth
_HEAVIEST_TWIN = 1e3  # an exact copy would otherwise weigh without bound
# Voters are ordered by one whole number: the query's row, and below it −log(weight) in fixed point.
# That is at most 691 for a double, which takes 10 bits; 16 more tell weights 0.002% apart.
_FRACTION_BITS, _LIGHTNESS_BITS = 16, 26
_BUCKETS = 32  # a power of two
_FEWEST_TO_SIFT = 2000


@dataclass(frozen=True)
class Rule:
    """A case's weight is (forest_share · leaves + (1 − forest_share) · nearness + twin) · rarity ** balance."""

    metric: str
    sharpness: float = 4.0
    forest_share: float = 0.0
    balance: float = 0.0


def nearness(listed: Shortlist, sharpness: float) -> Floats:
    """Inverse powers of the squared distance, which need no scale and so suit any density. Each row sums to 1."""
    squares = listed.squares.astype(float) + _TINY
    weights = (squares[:, :1] / squares) ** sharpness
    return weights / weights.sum(axis=1, keepdims=True)


def twin_weights(listed: Shortlist) -> Floats:
    """Next to nothing, unless a case is far nearer than the rest, and in looks too. Then it carries the vote."""
    ratios = np.minimum(_nearer_than_usual(listed.squares), _nearer_than_usual(listed.looks))
    weights = (_TWIN_RATIO**2 * ratios) ** _TWIN_POWER
    # Equal twins stay equal, and the nearest stays the heaviest.
    return weights * (_HEAVIEST_TWIN / np.maximum(weights.max(axis=1, keepdims=True), _HEAVIEST_TWIN))


def _nearer_than_usual(squares: Floats) -> Floats:
    usual = np.minimum(np.isfinite(squares).sum(axis=1), NEAREST) // 2
    return np.sort(squares, axis=1)[np.arange(len(squares)), usual][:, None] / (squares.astype(float) + _TINY)


def rarity(class_sizes: Ints, group_of: Ints, balance: float) -> Floats:
    """Per class, by the size of its group. It stops at a hundred, or a stray case would outvote hundreds."""
    sizes = np.bincount(group_of, class_sizes)
    return (sizes.max() / np.maximum(sizes, sizes.max() / 100))[group_of] ** balance


def cast(
    rule: Rule, listed: Shortlist, by_leaf: Votes | None, labels: Ints, rarities: Floats, once: bool = False
) -> Votes:
    """With `once`, the votes of one case for one query are added up."""
    votes = listed.as_votes((1 - rule.forest_share) * nearness(listed, rule.sharpness) + twin_weights(listed))
    if by_leaf is not None:
        votes = votes.joined(by_leaf.scaled(rule.forest_share))
    votes = added_up(votes, len(labels)) if once else votes
    return votes.scaled(rarities.take(labels.take(votes.positions)))


def added_up(votes: Votes, cases: int) -> Votes:
    """One entry for each query and case, in their order."""
    case_bits, entry_bits = cases.bit_length(), len(votes.rows).bit_length()
    keys = votes.rows.astype(np.int64) << case_bits
    keys |= votes.positions
    keys <<= entry_bits
    keys |= np.arange(len(keys))
    keys.sort()
    weights = votes.weights.take(keys & (1 << entry_bits) - 1)
    keys >>= entry_bits
    new = np.concatenate([[True], keys[1:] != keys[:-1]])
    pairs = keys.take(np.flatnonzero(new))
    sums = np.bincount(new.cumsum(), weights)[1:].astype(float, copy=False)
    return Votes(pairs >> case_bits, pairs & (1 << case_bits) - 1, sums)


def contenders(voters: Votes, cells: Ints, subjects: Ints | None, shown: int, of_a_class: int) -> Votes:
    """Of the voters, a few that include each query's `shown` heaviest and the heaviest `of_a_class` in each cell.

    With `subjects`, the `shown` are of different subjects where possible. Sorting all would take far longer.
    """
    if len(cells) < _FEWEST_TO_SIFT or not 0 < shown <= _BUCKETS:
        return voters
    who = voters.positions
    if subjects is not None:
        who = np.where((own := subjects.take(who)) < 0, who, own)
    least = np.minimum(
        _least_among_heaviest(voters.weights, voters.rows, who, shown),
        _least_among_heaviest(voters.weights, cells, voters.positions, of_a_class),
    )
    return voters[np.flatnonzero(voters.weights >= least)]


def _least_among_heaviest(weights: Floats, groups: Ints, who: Ints, count: int) -> Floats:
    """For each entry, a weight that `count` entries of its group reach, each of another `who`; or else zero."""
    heaviest = np.zeros((int(groups.max()) + 1, _BUCKETS))
    np.maximum.at(heaviest.ravel(), groups * _BUCKETS + (who & _BUCKETS - 1), weights)
    # A little less, since voters are ordered by rounded weights.
    return (0.999 * np.sort(heaviest, axis=1)[:, -count]).take(groups)


def heaviest_voters(
    votes: Votes, subjects: Ints, queries: int, count: int, varied: bool, totals: Floats | None = None
) -> tuple[Votes, Votes]:
    """Every voter once, by query and heaviest first, with its share of the vote; and the `count` to show.

    With `varied`, a subject's second case is shown only when the other subjects have run out.
    `totals` are the weights of each query's whole vote, where `votes` are a part of it that is already added up.
    """
    once = added_up(votes, len(subjects)) if totals is None else votes
    rows = once.rows
    weights = once.weights / (np.bincount(rows, once.weights, queries) if totals is None else totals)[rows]
    lightness = (np.abs(np.log(weights + 1e-300)) * 2**_FRACTION_BITS).astype(np.int64)
    voters = Votes(rows, once.positions, weights)[stable_order(rows << _LIGHTNESS_BITS | lightness)]
    shown = _subjects_first(voters, subjects) if varied else voters
    place = np.arange(len(rows)) - np.searchsorted(rows, np.arange(queries))[rows]
    return voters, shown[np.flatnonzero(place < count)]


def _subjects_first(voters: Votes, subjects: Ints) -> Votes:
    own = subjects.take(voters.positions)
    repeated = own >= 0
    repeated[first_of_each(voters.rows * (int(own.max()) + 2) + own + 1)] = False
    return voters[stable_order(2 * voters.rows + repeated)]


def heaviest_of(classes: Ints, voters: Votes, labels: Ints, label_count: int, count: int = 1) -> Votes:
    """For each query, the `count` heaviest voters of each class in its row of `classes`, in that order."""
    place_of = np.full((len(classes), label_count), -1)
    place_of[np.arange(len(classes))[:, None], classes] = np.arange(classes.size).reshape(classes.shape)
    places = place_of[voters.rows, labels.take(voters.positions)]
    wanted = np.flatnonzero(places >= 0)
    wanted = wanted[stable_order(places[wanted])]
    places = places[wanted]
    return voters[wanted[np.arange(len(wanted)) - np.searchsorted(places, places) < count]]
