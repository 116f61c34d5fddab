"""Dynamic time warping: no window, squared differences, on sequences less their means."""

from collections import defaultdict
from collections.abc import Iterator, Sequence
from dataclasses import dataclass

import numpy as np

from cbr.engine.matcher import Arrays
from cbr.engine.paper.scan import tiles
from cbr.engine.paper.settings import transformed
from cbr.engine.results import Explanation
from signals import d4
from signals.arrays import Floats, Ints
from signals.segment.types import Segment

# Four diagonals of this many cells fit the processor's cache.
_CELLS_PER_STEP = 2**16
_MIN_PAIRS = 64
_EMBEDDED_POINTS = 32


@dataclass(frozen=True)
class WarpingMatcher:
    """A block holds, for each length L, `samples_L` with a column per case and those cases' `positions_L`."""

    unit: float

    def encode(self, cases: Sequence[Segment]) -> Arrays:
        parts: dict[str, list[np.ndarray]] = defaultdict(list)
        for positions, samples in self._columns(cases):
            parts[f"positions_{len(samples)}"].append(positions)
            parts[f"samples_{len(samples)}"].append(samples)
        return {name: np.concatenate(arrays, axis=-1) for name, arrays in parts.items()}

    def score(self, queries: Sequence[Segment], block: Arrays) -> Floats:
        lengths = [name.removeprefix("samples_") for name in block if name.startswith("samples_")]
        groups = [(np.asarray(block[f"positions_{n}"]), np.asarray(block[f"samples_{n}"])) for n in lengths]
        scores = np.empty((len(queries), sum(len(positions) for positions, _ in groups)), np.float32)
        for rows, asked in self._columns(queries):
            pairs = max(_MIN_PAIRS, _CELLS_PER_STEP // len(asked))
            for positions, stored in groups:
                for down, across in tiles(len(rows), len(positions), pairs):
                    cost = _final_cost(asked[:, down], stored[:, across])
                    scores[np.ix_(rows[down], positions[across])] = 1 / (1 + np.sqrt(cost))
        return scores

    def explain(self, query: Segment, case: Segment) -> Explanation:
        asked, stored = d4.centre(query.samples), d4.centre(case.samples)
        gaps = np.zeros(len(asked))
        for i, j in _best_path(asked, stored):
            gaps[i] = max(gaps[i], abs(asked[i] - stored[j]))
        swing = max(np.ptp(asked), np.ptp(stored)) or 1.0
        return Explanation(np.minimum(gaps / swing, 1), {"Shape, stretched in time to fit": 1.0})

    def embed(self, segments: Sequence[Segment]) -> Floats:
        """Warping has no coordinates, so this is its unwarped relative: the curve at evenly spaced points."""
        return transformed(segments, lambda stack: _resampled(d4.centre(stack)) / self.unit)

    def _columns(self, segments: Sequence[Segment]) -> Iterator[tuple[Ints, Floats]]:
        for positions, stack in d4.stacks([segment.samples for segment in segments]):
            yield positions, np.ascontiguousarray((d4.centre(stack) / self.unit).T, dtype=np.float32)


def _resampled(stack: Floats) -> Floats:
    places = np.linspace(0, stack.shape[1] - 1, _EMBEDDED_POINTS)
    below, above = stack[:, np.floor(places).astype(int)], stack[:, np.ceil(places).astype(int)]
    return below + (above - below) * (places % 1)


def _diagonals(left: Floats, right: Floats) -> Iterator[Floats]:
    """The least summed cost on each anti-diagonal, for a pair of sequences per column.

    The cells of one anti-diagonal do not depend on each other. Row i + 1 of diagonal d is cell (i, d − i).
    A yielded array is overwritten three steps later.
    """
    n, m = len(left), len(right)
    older, last, current = np.full((3, n + 1, left.shape[1]), np.inf, left.dtype)
    costs, backwards = np.empty_like(left), np.ascontiguousarray(right[::-1])
    for diagonal in range(n + m - 1):
        low, high = max(0, diagonal - m + 1), min(n, diagonal + 1)
        cost, best = costs[: high - low], current[low + 1 : high + 1]
        np.subtract(left[low:high], backwards[m - 1 - diagonal + low : m - 1 - diagonal + high], out=cost)
        np.square(cost, out=cost)
        np.minimum(last[low:high], last[low + 1 : high + 1], out=best)
        np.minimum(best, older[low:high], out=best)
        np.add(best if diagonal else 0, cost, out=best)
        yield current
        older, last, current = last, current, older


def _final_cost(queries: Floats, cases: Floats) -> Floats:
    height, width = queries.shape[1], cases.shape[1]
    *_, last = _diagonals(np.repeat(queries, width, axis=1), np.tile(cases, height))
    return last[-1].reshape(height, width)


def _best_path(query: Floats, case: Floats) -> Iterator[tuple[int, int]]:
    sides = (side[:, None].astype(np.float32) for side in (query, case))
    costs = [diagonal[1:, 0].copy() for diagonal in _diagonals(*sides)]
    i, j = len(query) - 1, len(case) - 1
    yield i, j
    while i or j:
        steps = [(a, b) for a, b in ((i - 1, j - 1), (i - 1, j), (i, j - 1)) if a >= 0 and b >= 0]
        i, j = min(steps, key=lambda cell: costs[sum(cell)][cell[0]])
        yield i, j
