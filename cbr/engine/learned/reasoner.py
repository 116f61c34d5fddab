"""Answers queries with a fitted similarity. Needs NumPy only."""

from collections.abc import Mapping, Sequence
from copy import deepcopy
from dataclasses import dataclass, replace
from itertools import compress, islice
from operator import is_
from typing import Any

import numpy as np

from cbr.engine.catalogue import Catalogue
from cbr.engine.learned import _sharing
from cbr.engine.learned.calibration import Calibration
from cbr.engine.learned.describer import Described, Describer
from cbr.engine.learned.explanation import explain_match
from cbr.engine.learned.familiarity import Familiarity, strangeness
from cbr.engine.learned.forest import Forest, list_by_leaf
from cbr.engine.learned.kinship import favour_kin, has_kin, kinship, list_signatures
from cbr.engine.learned.metric import Metric
from cbr.engine.learned.search import NEAREST, Shortlist, Votes, lay_out, leaf_votes, shortlist, stored_points
from cbr.engine.learned.vote import Rule, added_up, cast, contenders, heaviest_of, heaviest_voters, rarity
from cbr.engine.matcher import Arrays
from cbr.engine.results import (
    CASES_A_CLASS,
    DIFFERENTIAL,
    NO_SHORTCUTS,
    Evidence,
    Explanation,
    Neighbour,
    Ranked,
    Retrieval,
    Shortcuts,
)
from cbr.engine.scan import rows_at_once
from signals.arrays import Bools, Floats, Ints, Progress
from signals.segment.types import Segment

_CASES_AT_ONCE = 8192
_POLLED_AT_ONCE = 512
_ALWAYS_PLAUSIBLE = 0.2
_BYSTANDER, _LIGHTEST_VOTE = 1e-200, 1e-150  # a case without a vote keeps just enough weight to be ordered
_IDENTICAL = 1e-8  # a squared distance that only rounding gives; two cases picked at random are about 2 apart
_DISTANT_KIN = 0.05  # up to this kinship, a case weighs at most a quarter more
_SAME_PATIENT = 0.5  # from this kinship on, a case weighs at least tenfold


def gathered(parts: Mapping[str, Arrays]) -> Arrays:
    return {f"{part}_{name}": array for part, arrays in parts.items() for name, array in arrays.items()}


def _part(arrays: Arrays, part: str) -> Arrays:
    return {name.removeprefix(f"{part}_"): one for name, one in arrays.items() if name.startswith(f"{part}_")}


@dataclass(frozen=True, eq=False)
class _Queries:
    """A batch of queries as the vote sees them, a row each."""

    table: Floats
    points: Floats
    signatures: Floats | None
    alien: Bools

    def __getitem__(self, rows: Ints) -> "_Queries":
        signatures = None if self.signatures is None else self.signatures[rows]
        return _Queries(self.table[rows], self.points[rows], signatures, self.alien[rows])


@dataclass(frozen=True, eq=False)
class _Electorate:
    """The cases, those among them that are `hidden`, and the codes of the classes that are `offered`."""

    blocks: Sequence[Arrays]
    catalogue: Catalogue
    hidden: Bools | None
    offered: Ints


@dataclass(frozen=True, eq=False)
class _Poll:
    """The vote on a batch of queries. `probabilities` has a column per offered class."""

    queries: _Queries
    among: _Electorate
    listed: Shortlist
    votes: Votes
    probabilities: Floats


class Learned:
    def __init__(
        self,
        settings: Mapping[str, Any],
        arrays: Arrays,
        studied: tuple[Sequence[Segment], Described] | None = None,
    ) -> None:
        """`studied` are cases that the fit has described, which spares the first `encode` doing so again."""
        self._studied = studied
        self.settings = settings
        self.arrays = arrays
        self._rule = Rule(**settings["rule"])
        self._calibration = Calibration(**settings["calibration"])
        self._describer = Describer(settings["describer"], _part(arrays, "describer"))
        self._metric = Metric(_part(arrays, "metric"))
        self._familiarity = Familiarity(_part(arrays, "familiarity"), self._describer.feature_set.foreign)
        self._forest = Forest(_part(arrays, "forest")) if self._rule.forest_share else None

    @property
    def summary(self) -> dict[str, Any]:
        return deepcopy(self.settings["summary"])

    def most_queries(self, cases: int) -> int:
        """Only the scan holds a score for every case, and takes its own steps. The vote is quicker in large ones."""
        return 8 * rows_at_once(cases)

    def encode(self, cases: Sequence[Segment], labels: Ints, subjects: Ints, progress: Progress) -> Arrays:
        points, leaves = [], []
        studied, known = self._studied or ((), None)
        self._studied = None
        if len(studied) != len(cases) or not all(map(is_, studied, cases)):
            known = None
        for start in range(0, len(cases), _CASES_AT_ONCE):
            part = slice(start, start + _CASES_AT_ONCE)
            described = self._describer.describe(cases[part]) if known is None else known[part]
            points.append(self._metric.place(described))
            if self._forest:
                leaves.append(self._forest.leaves(described.table))
            progress(0.9 * (start + len(described)) / len(cases))
        block = lay_out(np.concatenate(points), labels, subjects)
        if sign := self._describer.feature_set.signature:
            block = {**block, **list_signatures(sign(cases))}
        return {**block, **list_by_leaf(np.concatenate(leaves))} if leaves else block

    def probabilities(
        self, queries: Sequence[Segment], blocks: Sequence[Arrays], catalogue: Catalogue
    ) -> Floats:
        probabilities = np.zeros((len(queries), len(catalogue.label_names)))
        among = _Electorate(blocks, catalogue, catalogue.gone, catalogue.classes)
        poll = self._poll(self._described(queries), among)
        probabilities[:, catalogue.classes] = poll.probabilities
        return probabilities

    def retrieve(
        self,
        queries: Sequence[Segment],
        blocks: Sequence[Arrays],
        catalogue: Catalogue,
        hidden: Bools | None,
        offered: Ints,
        k: int,
        shortcuts: Shortcuts = NO_SHORTCUTS,
    ) -> list[Retrieval]:
        among, asked = _Electorate(blocks, catalogue, hidden, offered), self._described(queries)
        found = self._shared(asked, among, k, shortcuts) if shortcuts.sharing else {}
        rest = np.array([row for row in range(len(queries)) if row not in found], dtype=int)
        step = min(_POLLED_AT_ONCE, self.most_queries(len(catalogue)))
        for rows in (rest[start : start + step] for start in range(0, len(rest), step)):
            found.update(
                zip(
                    rows.tolist(), self._retrievals(self._poll(asked[rows], among), k, shortcuts), strict=True
                )
            )
        return [found[row] for row in range(len(queries))]

    def explain(self, query: Segment, case: Segment) -> Explanation:
        return explain_match(
            query, case, self._describer, self._metric, self._forest, self._rule.forest_share
        )

    def embed(self, segments: Sequence[Segment]) -> Floats:
        starts = range(0, len(segments), _CASES_AT_ONCE)
        parts = (self._describer.describe(segments[start : start + _CASES_AT_ONCE]) for start in starts)
        return np.concatenate([self._metric.place(described) for described in parts])

    def _described(self, queries: Sequence[Segment]) -> _Queries:
        described, sign = self._describer.describe(queries), self._describer.feature_set.signature
        signatures, alien = sign(queries) if sign else None, self._familiarity.alien(queries)
        return _Queries(described.table, self._metric.place(described), signatures, alien)

    def _poll(self, queries: _Queries, among: _Electorate) -> _Poll:
        blocks, catalogue, hidden = among.blocks, among.catalogue, among.hidden
        listed = shortlist(queries.points, self._metric.learnt_width, blocks, hidden)
        by_leaf = leaf_votes(self._forest.leaves(queries.table), blocks, hidden) if self._forest else None
        votes = cast(self._rule, listed, by_leaf, catalogue.labels, self._rarity(catalogue))
        if queries.signatures is not None:
            votes = favour_kin(votes, queries.signatures, blocks)
        tallies = votes.tally(catalogue.labels, len(queries.table), len(catalogue.label_names))
        return _Poll(
            queries, among, listed, votes, self._calibration.probabilities(tallies[:, among.offered])
        )

    def _retrievals(self, poll: _Poll, k: int, shortcuts: Shortcuts) -> list[Retrieval]:
        catalogue, count = poll.among.catalogue, len(poll.probabilities)
        order = np.argsort(-poll.probabilities, axis=1, kind="stable")
        ranked, chances = poll.among.offered[order], np.take_along_axis(poll.probabilities, order, axis=1)
        neighbours, evidence = (
            ([[]] * count, [()] * count)
            if shortcuts.votes_only
            else self._cases_behind(ranked[:, :DIFFERENTIAL], k, poll)
        )
        unfamiliar = self._familiarity.given(poll.queries.alien, poll.queries.table, poll.listed).tolist()
        plausible = self._plausible(ranked, chances, catalogue)
        names = catalogue.label_names
        if shortcuts.votes_only and shortcuts.first_only:
            ranked, chances = ranked[:, :1], chances[:, :1]
        return [
            Retrieval(
                ranking=tuple(map(Ranked, [names[code] for code in codes], chances[row].tolist())),
                neighbours=tuple(sorted(neighbours[row], key=lambda one: -one.similarity)),
                rivals=tuple(one.cases[0] for one in evidence[row]),
                plausible=plausible[row],
                unfamiliar=unfamiliar[row],
                calibrated=plausible[row] is not None,
                evidence=evidence[row],
            )
            for row, codes in enumerate(ranked.tolist())
        ]

    def _shared(
        self, queries: _Queries, among: _Electorate, k: int, shortcuts: Shortcuts
    ) -> dict[int, Retrieval]:
        """By row, the retrievals of some leaders and of the beats that follow them; see `_sharing`.

        A patient's own cases can outvote the trees for any one beat, so where there are some, nothing is shared.
        """
        catalogue, signatures = among.catalogue, queries.signatures
        if not self._forest or signatures is None or has_kin(signatures, among.blocks, _DISTANT_KIN):
            return {}
        leaves = self._forest.first(_sharing.TREES_ASKED).leaves(queries.table)
        votes = leaf_votes(leaves, among.blocks, among.hidden)
        tallies = votes.tally(catalogue.labels, len(leaves), len(catalogue.label_names))
        common = np.array([label in shortcuts.sharing for label in catalogue.label_names])
        classes = np.where(
            queries.alien, -1, _sharing.clear_classes(tallies * self._rarity(catalogue), common)
        )
        if not len(leaders := _sharing.leaders_among(classes)):
            return {}
        poll = self._poll(queries[leaders], among)
        own = self._retrievals(poll, k, shortcuts)
        sure = (poll.probabilities * (among.offered == classes[leaders, None])).sum(axis=1) >= _sharing.SURE
        leeway = self._familiarity.farthest - strangeness(poll.listed)
        places = _sharing.followed(queries.points, classes, leaders, sure, leeway, self._metric)
        copies = [replace(one, shared=True) for one in own]
        found = {row: copies[place] for row, place in enumerate(places.tolist()) if place >= 0}
        return found | dict(zip(leaders.tolist(), own, strict=True))

    def _rarity(self, catalogue: Catalogue) -> Floats:
        """A class newer than the fit is a group of its own."""
        known = self.settings["group_of"]
        group_of = np.concatenate([known, np.arange(len(known), len(catalogue.label_names))])
        return rarity(catalogue.class_sizes, group_of, self._rule.balance)

    def _with_bystanders(self, poll: _Poll, k: int) -> Votes:
        """Asked for more cases than vote, add the next nearest, without weight."""
        among = poll.among
        listed = shortlist(poll.queries.points, self._metric.learnt_width, among.blocks, among.hidden, k)
        return poll.votes.joined(listed.as_votes(_BYSTANDER / (1 + listed.squares.astype(float))))

    def _cases_behind(
        self, first: Ints, k: int, poll: _Poll
    ) -> tuple[list[list[Neighbour]], list[tuple[Evidence, ...]]]:
        """For each query, the `k` voters to show, and the evidence for each class in its row of `first`."""
        catalogue = poll.among.catalogue
        queries, classes, varied = len(first), len(catalogue.label_names), catalogue.subjects_add_to_labels
        votes = added_up(self._with_bystanders(poll, k) if k > NEAREST else poll.votes, len(catalogue))
        cells = votes.rows * classes + catalogue.labels.take(votes.positions)
        tallies = np.bincount(cells, votes.weights, queries * classes)
        totals = tallies.reshape(queries, classes).sum(axis=1)
        counted = cells
        if votes.weights.min() < _LIGHTEST_VOTE * totals.max():
            counted = cells[votes.weights >= _LIGHTEST_VOTE * totals[votes.rows]]
        wanted = np.arange(queries)[:, None] * classes + first
        shares = (tallies[wanted] / totals[:, None]).clip(max=1).tolist()
        counts = np.bincount(counted, minlength=queries * classes)[wanted].tolist()
        few = contenders(votes, cells, catalogue.subjects if varied else None, k, CASES_A_CLASS)
        voters, shown = heaviest_voters(few, catalogue.subjects, queries, k, varied, totals)
        if voters.weights.min() < _LIGHTEST_VOTE:
            voters = voters[np.flatnonzero(voters.weights >= _LIGHTEST_VOTE)]
        heaviest = heaviest_of(first, voters, catalogue.labels, classes, CASES_A_CLASS)
        # Both in one go, because the fixed cost of looking cases up is most of it.
        found = iter(self._neighbours(shown.joined(heaviest), poll))
        neighbours = [
            list(islice(found, count)) for count in np.bincount(shown.rows, minlength=queries).tolist()
        ]
        evidence = [
            tuple(
                Evidence(
                    catalogue.label_names[code], share, count, tuple(islice(found, min(count, CASES_A_CLASS)))
                )
                for code, share, count in zip(*row, strict=True)
            )
            for row in zip(first.tolist(), shares, counts, strict=True)
        ]
        return neighbours, evidence

    def _neighbours(self, votes: Votes, poll: _Poll) -> list[Neighbour]:
        blocks, catalogue, signatures = poll.among.blocks, poll.among.catalogue, poll.queries.signatures
        gaps = stored_points(votes.positions, blocks) - poll.queries.points[votes.rows]
        squares = np.einsum("nd,nd->n", gaps, gaps)
        same = np.full(len(squares), None)
        if signatures is not None:
            same[kinship(votes, signatures, blocks) >= _SAME_PATIENT] = "patient"
        same[squares < _IDENTICAL] = "segment"
        return list(
            map(
                Neighbour,
                catalogue.ids[votes.positions].tolist(),
                [catalogue.label_names[code] for code in catalogue.labels[votes.positions].tolist()],
                self._metric.similarity(squares).tolist(),
                votes.weights.tolist(),
                same.tolist(),
            )
        )

    def _plausible(self, ranked: Ints, chances: Floats, catalogue: Catalogue) -> list[tuple[Any, ...] | None]:
        """The first class is always in the set, and so is one newer than the fit or too likely to rule out."""
        if self.settings["thresholds"] is None:
            return [None] * len(ranked)
        thresholds = np.zeros(len(catalogue.label_names))
        thresholds[: len(self.settings["thresholds"])] = self.settings["thresholds"]
        inside = chances >= np.minimum(thresholds, _ALWAYS_PLAUSIBLE)[ranked]
        inside[:, 0] = True
        return [
            tuple([catalogue.label_names[code] for code in compress(codes, marks)])
            for codes, marks in zip(ranked.tolist(), inside.tolist(), strict=True)
        ]
