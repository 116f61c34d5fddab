"""Keeps a query to the cases that were recorded under its own protocol, for the kinds that have one."""

from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np

from cbr.engine.catalogue import Catalogue
from cbr.engine.matcher import Arrays
from cbr.engine.methods import Reasoner
from cbr.engine.results import Explanation, Retrieval
from signals import kinds
from signals.arrays import Bools, Floats, Ints, Progress
from signals.segment.types import Segment

FEWEST_ALIKE = 6
"""With fewer people under the query's protocol, the cases of every protocol are used."""


def by_protocol(reasoner: Reasoner, kind: str | None) -> Reasoner:
    """The reasoner, made to compare like with like if the kind has protocols."""
    protocol = kinds.get(kind).protocol if kind else None
    return _LikeWithLike(reasoner, protocol) if protocol else reasoner


@dataclass(frozen=True)
class _LikeWithLike:
    inner: Reasoner
    protocol: Callable[[Segment], int]

    @property
    def settings(self) -> Mapping[str, Any]:
        return self.inner.settings

    @property
    def arrays(self) -> Arrays:
        return self.inner.arrays

    @property
    def summary(self) -> dict[str, Any]:
        return self.inner.summary

    def most_queries(self, cases: int) -> int:
        return self.inner.most_queries(cases)

    def encode(self, cases: Sequence[Segment], labels: Ints, subjects: Ints, progress: Progress) -> Arrays:
        return {**self.inner.encode(cases, labels, subjects, progress), "protocols": self._protocols(cases)}

    def probabilities(
        self, queries: Sequence[Segment], blocks: Sequence[Arrays], catalogue: Catalogue
    ) -> Floats:
        shares = np.zeros((len(queries), len(catalogue.label_names)))
        found = self.retrieve(queries, blocks, catalogue, catalogue.gone, catalogue.classes, 1)
        for row, retrieval in zip(shares, found, strict=True):
            for ranked in retrieval.ranking:
                row[catalogue.label_names.index(ranked.label)] = ranked.probability
        return shares

    def retrieve(
        self,
        queries: Sequence[Segment],
        blocks: Sequence[Arrays],
        catalogue: Catalogue,
        hidden: Bools | None,
        offered: Ints,
        k: int,
        **of_the_method: Any,
    ) -> list[Retrieval]:
        stored, asked = np.concatenate([block["protocols"] for block in blocks]), self._protocols(queries)
        usable = np.ones(len(stored), bool) if hidden is None else ~hidden
        found: dict[int, Retrieval] = {}
        for protocol in np.unique(asked):
            alike = usable & (stored == protocol)
            used = alike if _people(catalogue.subjects[alike]) >= FEWEST_ALIKE else usable
            rows, present = np.flatnonzero(asked == protocol), np.isin(offered, catalogue.labels[used])
            batch = [queries[row] for row in rows.tolist()]
            answers = self.inner.retrieve(
                batch, blocks, catalogue, ~used, offered[present], k, **of_the_method
            )
            found.update(zip(rows.tolist(), answers, strict=True))
        return [found[row] for row in range(len(queries))]

    def explain(self, query: Segment, case: Segment) -> Explanation:
        return self.inner.explain(query, case)

    def embed(self, segments: Sequence[Segment]) -> Floats:
        return self.inner.embed(segments)

    def _protocols(self, segments: Sequence[Segment]) -> Ints:
        return np.array([int(self.protocol(one)) for one in segments], np.int32)


def _people(subjects: Ints) -> int:
    return len(np.unique(subjects[subjects >= 0])) + int((subjects < 0).sum())
