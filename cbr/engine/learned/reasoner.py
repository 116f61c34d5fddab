"""Answers queries with a fitted similarity. Needs NumPy only."""

from collections.abc import Mapping, Sequence
from copy import deepcopy
from dataclasses import dataclass
from typing import Any

import numpy as np

from cbr.engine.catalogue import Catalogue
from cbr.engine.learned.calibration import Calibration
from cbr.engine.learned.describer import Describer
from cbr.engine.learned.explanation import explain_match
from cbr.engine.learned.familiarity import Familiarity
from cbr.engine.learned.forest import Forest, list_by_leaf
from cbr.engine.learned.kinship import favour_kin, list_signatures
from cbr.engine.learned.metric import Metric
from cbr.engine.learned.search import NEAREST, Shortlist, Votes, lay_out, leaf_votes, shortlist, stored_points
from cbr.engine.learned.vote import Rule, cast, heaviest_of, heaviest_voters, rarity
from cbr.engine.matcher import Arrays
from cbr.engine.results import DIFFERENTIAL, Explanation, Neighbour, Ranked, Retrieval
from signals.arrays import Bools, Floats, Ints, Progress
from signals.segment.types import Segment

_CASES_AT_ONCE = 8192
_ALWAYS_PLAUSIBLE = 0.2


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
        poll = self._poll(queries, blocks, catalogue, hidden, offered)
        order = np.argsort(-poll.probabilities, axis=1, kind="stable")
        ranked, chances = offered[order], np.take_along_axis(poll.probabilities, order, axis=1)
        votes = poll.votes if k <= NEAREST else self._with_bystanders(poll, blocks, hidden, k)
        voters, shown = heaviest_voters(
            votes, catalogue.subjects, len(queries), k, catalogue.subjects_add_to_labels
        )
        neighbours = self._neighbours(shown, poll, blocks, catalogue)
        rivals = self._neighbours(
            heaviest_of(ranked[:, :DIFFERENTIAL], voters, catalogue.labels, len(catalogue.label_names)),
            poll,
            blocks,
            catalogue,
        )
        unfamiliar = self._familiarity.unfamiliar(queries, poll.table, poll.listed).tolist()
        plausible = self._plausible(ranked, chances, catalogue)
        names = catalogue.label_names
        return [
            Retrieval(
                ranking=tuple(map(Ranked, [names[code] for code in codes], chances[row].tolist())),
                neighbours=tuple(sorted(neighbours[row], key=lambda one: -one.similarity)),
                rivals=tuple(rivals[row]),
                plausible=plausible[row],
                unfamiliar=unfamiliar[row],
                calibrated=plausible[row] is not None,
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
    ) -> _Poll:
        described = self._describer.describe(queries)
        points = self._metric.place(described)
        listed = shortlist(points, self._metric.learnt_width, blocks, hidden)
        by_leaf = leaf_votes(self._forest.leaves(described.table), blocks, hidden) if self._forest else None
        votes = cast(self._rule, listed, by_leaf, catalogue.labels, self._rarity(catalogue))
        if sign := self._describer.feature_set.signature:
            votes = favour_kin(votes, sign(queries), blocks)
        tallies = votes.tally(catalogue.labels, len(queries), len(catalogue.label_names))
        return _Poll(
            described.table, points, listed, votes, self._calibration.probabilities(tallies[:, offered])
        )

    def _rarity(self, catalogue: Catalogue) -> Floats:
        """A class newer than the fit is a group of its own."""
        known = self.settings["group_of"]
        group_of = np.concatenate([known, np.arange(len(known), len(catalogue.label_names))])
        return rarity(catalogue.class_sizes, group_of, self._rule.balance)

    def _with_bystanders(self, poll: _Poll, blocks: Sequence[Arrays], hidden: Bools | None, k: int) -> Votes:
        """Asked for more cases than vote, add the next nearest, without weight."""
        listed = shortlist(poll.points, self._metric.learnt_width, blocks, hidden, k)
        return poll.votes.joined(listed.as_votes(1e-200 / (1 + listed.squares.astype(float))))

    def _neighbours(
        self, votes: Votes, poll: _Poll, blocks: Sequence[Arrays], catalogue: Catalogue
    ) -> list[list[Neighbour]]:
        gaps = stored_points(votes.positions, blocks) - poll.points[votes.rows]
        similarities = self._metric.similarity(np.einsum("nd,nd->n", gaps, gaps))
        columns = (
            votes.rows,
            catalogue.ids[votes.positions],
            catalogue.labels[votes.positions],
            similarities,
            votes.weights,
        )
        found: list[list[Neighbour]] = [[] for _ in poll.points]
        for row, case_id, code, similarity, weight in zip(*(one.tolist() for one in columns), strict=True):
            found[row].append(Neighbour(case_id, catalogue.label_names[code], similarity, weight))
        return found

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
