"""Answers queries with a fitted similarity. Needs NumPy only."""

from collections.abc import Mapping, Sequence
from copy import deepcopy
from dataclasses import dataclass
from itertools import islice
from typing import Any

import numpy as np

from cbr.engine.catalogue import Catalogue
from cbr.engine.learned.calibration import Calibration
from cbr.engine.learned.describer import Describer
from cbr.engine.learned.explanation import explain_match
from cbr.engine.learned.familiarity import Familiarity
from cbr.engine.learned.forest import Forest, list_by_leaf
from cbr.engine.learned.kinship import favour_kin, kinship, list_signatures
from cbr.engine.learned.metric import Metric
from cbr.engine.learned.search import NEAREST, Shortlist, Votes, lay_out, leaf_votes, shortlist, stored_points
from cbr.engine.learned.vote import Rule, added_up, cast, contenders, heaviest_of, heaviest_voters, rarity
from cbr.engine.matcher import Arrays
from cbr.engine.results import (
    CASES_A_CLASS,
    DIFFERENTIAL,
    Evidence,
    Explanation,
    Neighbour,
    Ranked,
    Retrieval,
)
from cbr.engine.scan import rows_at_once
from signals.arrays import Bools, Floats, Ints, Progress
from signals.segment.types import Segment

_CASES_AT_ONCE = 8192
_ALWAYS_PLAUSIBLE = 0.2
_BYSTANDER, _LIGHTEST_VOTE = 1e-200, 1e-150  # a case without a vote keeps just enough weight to be ordered
_IDENTICAL = 1e-8  # a squared distance that only rounding gives; two cases picked at random are about 2 apart
_SAME_PATIENT = 0.5  # from this kinship on, a case weighs at least tenfold


def gathered(parts: Mapping[str, Arrays]) -> Arrays:
    return {f"{part}_{name}": array for part, arrays in parts.items() for name, array in arrays.items()}


def _part(arrays: Arrays, part: str) -> Arrays:
    return {name.removeprefix(f"{part}_"): one for name, one in arrays.items() if name.startswith(f"{part}_")}


@dataclass(frozen=True, eq=False)
class _Poll:
    """The vote on a batch of queries. `probabilities` has a column per offered class."""

    table: Floats
    points: Floats
    listed: Shortlist
    votes: Votes
    probabilities: Floats
    signatures: Floats | None


class Learned:
    def __init__(self, settings: Mapping[str, Any], arrays: Arrays) -> None:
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
        for start in range(0, len(cases), _CASES_AT_ONCE):
            described = self._describer.describe(cases[start : start + _CASES_AT_ONCE])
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
        poll = self._poll(queries, blocks, catalogue, catalogue.gone, catalogue.classes)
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
    ) -> list[Retrieval]:
        poll = self._poll(queries, blocks, catalogue, hidden, offered, once=True)
        order = np.argsort(-poll.probabilities, axis=1, kind="stable")
        ranked, chances = offered[order], np.take_along_axis(poll.probabilities, order, axis=1)
        neighbours, evidence = self._cases_behind(
            ranked[:, :DIFFERENTIAL], k, poll, blocks, catalogue, hidden
        )
        unfamiliar = self._familiarity.unfamiliar(queries, poll.table, poll.listed).tolist()
        plausible = self._plausible(ranked, chances, catalogue)
        names = catalogue.label_names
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

    def explain(self, query: Segment, case: Segment) -> Explanation:
        return explain_match(
            query, case, self._describer, self._metric, self._forest, self._rule.forest_share
        )

    def embed(self, segments: Sequence[Segment]) -> Floats:
        starts = range(0, len(segments), _CASES_AT_ONCE)
        parts = (self._describer.describe(segments[start : start + _CASES_AT_ONCE]) for start in starts)
        return np.concatenate([self._metric.place(described) for described in parts])

    def _poll(
        self,
        queries: Sequence[Segment],
        blocks: Sequence[Arrays],
        catalogue: Catalogue,
        hidden: Bools | None,
        offered: Ints,
        once: bool = False,
    ) -> _Poll:
        described = self._describer.describe(queries)
        points = self._metric.place(described)
        listed = shortlist(points, self._metric.learnt_width, blocks, hidden)
        by_leaf = leaf_votes(self._forest.leaves(described.table), blocks, hidden) if self._forest else None
        votes = cast(self._rule, listed, by_leaf, catalogue.labels, self._rarity(catalogue), once)
        sign = self._describer.feature_set.signature
        if (signatures := sign(queries) if sign else None) is not None:
            votes = favour_kin(votes, signatures, blocks)
        tallies = votes.tally(catalogue.labels, len(queries), len(catalogue.label_names))
        probabilities = self._calibration.probabilities(tallies[:, offered])
        return _Poll(described.table, points, listed, votes, probabilities, signatures)

    def _rarity(self, catalogue: Catalogue) -> Floats:
        """A class newer than the fit is a group of its own."""
        known = self.settings["group_of"]
        group_of = np.concatenate([known, np.arange(len(known), len(catalogue.label_names))])
        return rarity(catalogue.class_sizes, group_of, self._rule.balance)

    def _with_bystanders(self, poll: _Poll, blocks: Sequence[Arrays], hidden: Bools | None, k: int) -> Votes:
        """Asked for more cases than vote, add the next nearest, without weight."""
        listed = shortlist(poll.points, self._metric.learnt_width, blocks, hidden, k)
        return poll.votes.joined(listed.as_votes(_BYSTANDER / (1 + listed.squares.astype(float))))

    def _cases_behind(
        self,
        first: Ints,
        k: int,
        poll: _Poll,
        blocks: Sequence[Arrays],
        catalogue: Catalogue,
        hidden: Bools | None,
    ) -> tuple[list[list[Neighbour]], list[tuple[Evidence, ...]]]:
        """For each query, the `k` voters to show, and the evidence for each class in its row of `first`."""
        queries, classes, varied = len(first), len(catalogue.label_names), catalogue.subjects_add_to_labels
        votes = poll.votes
        if k > NEAREST:
            votes = added_up(self._with_bystanders(poll, blocks, hidden, k), len(catalogue))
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
        found = iter(self._neighbours(shown.joined(heaviest), poll, blocks, catalogue))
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

    def _neighbours(
        self, votes: Votes, poll: _Poll, blocks: Sequence[Arrays], catalogue: Catalogue
    ) -> list[Neighbour]:
        gaps = stored_points(votes.positions, blocks) - poll.points[votes.rows]
        squares = np.einsum("nd,nd->n", gaps, gaps)
        same = np.full(len(squares), None)
        if poll.signatures is not None:
            same[kinship(votes, poll.signatures, blocks) >= _SAME_PATIENT] = "patient"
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
            tuple(catalogue.label_names[code] for code in codes[marks].tolist())
            for codes, marks in zip(ranked, inside, strict=True)
        ]
