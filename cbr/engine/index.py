"""A fitted method with its cases, in blocks that never change once they are full."""

from collections.abc import Sequence
from dataclasses import dataclass, replace

from cbr.engine.catalogue import Catalogue
from cbr.engine.matcher import Arrays
from cbr.engine.methods import Reasoner
from signals.arrays import no_progress
from signals.segment.types import Segment

# Single additions join the last block until it is this large, so that they do not pile up as blocks.
_OPEN_BLOCK = 256


@dataclass(frozen=True, eq=False)
class Index:
    """`open_cases` are the cases of the last block, while it may still be made anew with more."""

    reasoner: Reasoner
    catalogue: Catalogue
    blocks: tuple[Arrays, ...] = ()
    open_cases: tuple[Segment, ...] = ()

    def extended(self, cases: Sequence[Segment], catalogue: Catalogue) -> "Index":
        closed = self.blocks[:-1] if self.open_cases else self.blocks
        joined = (*self.open_cases, *cases)
        labels, subjects = catalogue.labels[-len(joined) :], catalogue.subjects[-len(joined) :]
        block = self.reasoner.encode(joined, labels, subjects, no_progress)
        if len(joined) >= _OPEN_BLOCK:
            return Index(self.reasoner, catalogue, (*closed, block))
        kept = (replace(one, samples=one.samples.copy(), context=dict(one.context)) for one in cases)
        return Index(self.reasoner, catalogue, (*closed, block), (*self.open_cases, *kept))
