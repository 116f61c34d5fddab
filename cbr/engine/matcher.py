"""What a method that scores case by case must provide. Its classes rank by their most similar case.

The module named in `METHODS` has two functions:

    configure(name, segments, options, kind) -> settings   # JSON-plain; sees the library once, checks the options
    build(name, settings) -> Matcher                       # cheap; called after a fit and after a load

Blocks, later additions, removal, files and ranking are shared code.
"""

from collections.abc import Mapping, Sequence
from typing import Any, Protocol

from numpy.typing import NDArray

from cbr.engine.results import Explanation
from signals.arrays import Floats
from signals.segment.types import Segment

Arrays = Mapping[str, NDArray[Any]]
"""Numeric arrays of any shape, by names of letters, digits and underscores. Read-only once made."""


class Matcher(Protocol):
    def encode(self, cases: Sequence[Segment]) -> Arrays:
        """A block of one case or more, in whatever layout `score` scans fastest. It is never sliced."""

    def score(self, queries: Sequence[Segment], block: Arrays) -> Floats:
        """Similarities from 0 to 1: a row per query, a column per case in the order of `encode`."""

    def explain(self, query: Segment, case: Segment) -> Explanation: ...

    def embed(self, segments: Sequence[Segment]) -> Floats:
        """A row per segment, of a width that the settings fix, where near means similar."""
