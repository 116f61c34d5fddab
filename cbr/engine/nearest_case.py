"""Ranks classes by their most similar case, as the paper does."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np

from cbr.engine.catalogue import Catalogue
from cbr.engine.matcher import Arrays, Matcher
from cbr.engine.results import DIFFERENTIAL, Evidence, Explanation, Neighbour, Ranked, Retrieval
from cbr.engine.scan import highest, rows_at_once
from signals.arrays import Bools, Floats, Ints, Progress
from signals.segment.types import Segment

_HIDDEN = -1.0


@dataclass(frozen=True)
class NearestCase:
    """A class's "probability" is its best similarity as a share of all classes' best. It is not calibrated."""

    matcher: Matcher
    settings: Mapping[str, Any]

    @property
    def arrays(self) -> Arrays:
        return {}

    @property
    def summary(self) -> dict[str, Any]:
        note = "This method ranks classes by their most similar case; its shares are not probabilities."
        return {"settings": dict(self.settings), "calibrated": False, "note": note}

    def most_queries(self, cases: int) -> int:
        return rows_at_once(cases)

    def encode(self, cases: Sequence[Segment], labels: Ints, subjects: Ints, progress: Progress) -> Arrays:
        return self.matcher.encode(cases)

    def probabilities(
        self, queries: Sequence[Segment], blocks: Sequence[Arrays], catalogue: Catalogue
    ) -> Floats:
        scores = self._scores(queries, blocks, catalogue.gone)
        shares = np.zeros((len(queries), len(catalogue.label_names)))
        best = np.take_along_axis(scores, _best_cases(scores, catalogue, catalogue.classes), axis=1)
        shares[:, catalogue.classes] = _shares(best)
        return shares

    def retrieve(
        self,
        queries: Sequence[Segment],
        blocks: Sequence[Arrays],
        catalogue: Catalogue,
        hidden: Bools | None,
        offered: Ints,
        k: int,
    ) -> list[Retrieval]:
        scores = self._scores(queries, blocks, hidden)
        best_cases = _best_cases(scores, catalogue, offered)
        shares = _shares(np.take_along_axis(scores, best_cases, axis=1))
        rows = zip(scores, highest(scores, k), best_cases, shares, strict=True)
        return [_retrieval(*row, catalogue) for row in rows]

    def explain(self, query: Segment, case: Segment) -> Explanation:
        return self.matcher.explain(query, case)

    def embed(self, segments: Sequence[Segment]) -> Floats:
        return self.matcher.embed(segments)

    def _scores(self, queries: Sequence[Segment], blocks: Sequence[Arrays], hidden: Bools | None) -> Floats:
        parts = [self.matcher.score(queries, block) for block in blocks]
        scores = parts[0] if len(parts) == 1 else np.concatenate(parts, axis=1)
        return scores if hidden is None else np.where(hidden, _HIDDEN, scores)


def _best_cases(scores: Floats, catalogue: Catalogue, classes: Ints) -> Ints:
    """For each query and class, the position of the most similar case; the earliest, if several are."""
    members = [catalogue.members[code] for code in classes]
    return np.stack([part[scores.take(part, axis=1).argmax(axis=1)] for part in members], axis=1)


def _shares(best: Floats) -> Floats:
    raised = best.astype(float) + 1e-12
    return raised / raised.sum(axis=1, keepdims=True)


def _retrieval(
    scores: Floats, nearest: Ints, best_cases: Ints, shares: Floats, catalogue: Catalogue
) -> Retrieval:
    def neighbour(position: int) -> Neighbour:
        label = catalogue.label_names[catalogue.labels[position]]
        return Neighbour(int(catalogue.ids[position]), label, float(scores[position]))

    order = np.argsort(-shares, kind="stable")
    ranked_cases = best_cases[order].tolist()
    # Slots tie often. Among equals, the cases that decided the ranking come first.
    candidates = dict.fromkeys([*ranked_cases, *sorted(nearest.tolist())])
    shown = sorted(candidates, key=lambda position: -scores[position])[: len(nearest)]
    labels = [catalogue.label_names[code] for code in catalogue.labels[ranked_cases]]
    ranking = tuple(map(Ranked, labels, shares[order].tolist()))
    rivals = tuple(map(neighbour, ranked_cases[:DIFFERENTIAL]))
    return Retrieval(
        ranking=ranking,
        neighbours=tuple(neighbour(position) for position in shown if scores[position] > _HIDDEN),
        rivals=rivals,
        evidence=tuple(
            Evidence(one.label, one.probability, 1, (rival,))
            for one, rival in zip(ranking, rivals, strict=False)
        ),
    )
