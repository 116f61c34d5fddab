"""The paper's two Fourier methods. Both see magnitudes alone, so neither can tell when something happens."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np

from cbr.engine.matcher import Arrays
from cbr.engine.paper import scan
from cbr.engine.paper.settings import transformed
from cbr.engine.results import Explanation
from signals import d4
from signals.arrays import Floats
from signals.d4 import Slots
from signals.segment.types import Segment

POINTS = 128

_CASES_PER_STEP = 2**14
_OCTAVES = [slice(2**octave - 1, 2 ** (octave + 1) - 1) for octave in range(6)]
# A real sequence's spectrum is mirrored: every bin but the first and the last stands for two.
_MIRRORED = np.sqrt(np.r_[1, np.full(POINTS // 2 - 1, 2), 1])


def _spectrum(stack: Floats) -> Floats:
    """Magnitudes at 128 frequencies. Wrapping a longer sequence samples its spectrum without cutting it."""
    padded = np.pad(d4.centre(stack), [(0, 0), (0, -stack.shape[1] % POINTS)])
    return np.abs(np.fft.rfft(padded.reshape(len(stack), -1, POINTS).sum(axis=1)))


def magnitudes(stack: Floats) -> Floats:
    """65 numbers whose Euclidean distances are those of all 128 magnitudes."""
    return _spectrum(stack) * _MIRRORED


def octave_magnitudes(stack: Floats) -> Floats:
    """Bins 1 to 63, which make six whole octaves."""
    return _spectrum(stack)[:, 1:-1]


@dataclass(frozen=True)
class MagnitudeMatcher:
    """Euclidean distance between magnitudes, with the square that the paper's equation 12 lacks."""

    unit: float

    def encode(self, cases: Sequence[Segment]) -> Arrays:
        return {"magnitudes": self.embed(cases)}

    def score(self, queries: Sequence[Segment], block: Arrays) -> Floats:
        asked, stored = self.embed(queries).astype(float), block["magnitudes"]
        scores = np.empty((len(asked), len(stored)), np.float32)
        for start in range(0, len(stored), _CASES_PER_STEP):
            cases = np.asarray(stored[start : start + _CASES_PER_STEP], dtype=float)
            squared = np.sum(asked**2, axis=1)[:, None] + np.sum(cases**2, axis=1) - 2 * asked @ cases.T
            scores[:, start : start + len(cases)] = 1 / (1 + np.sqrt(np.maximum(squared, 0)))
        return scores

    def explain(self, query: Segment, case: Segment) -> Explanation:
        return _explanation(self.score([query], self.encode([case])), query, {"Frequency content": 1.0})

    def embed(self, segments: Sequence[Segment]) -> Floats:
        return transformed(segments, lambda stack: magnitudes(stack) / self.unit)


@dataclass(frozen=True)
class FourierSlotMatcher:
    """Our reading of D-HSᵀ, which the paper only sketches: slots on magnitudes, octave o weighing 2⁻ᵒ."""

    theta: int
    scale: float | None
    equal_weights: bool

    def encode(self, cases: Sequence[Segment]) -> Arrays:
        return {"slots": np.ascontiguousarray(transformed(cases, self._slots, np.int8).T)}

    def score(self, queries: Sequence[Segment], block: Arrays) -> Floats:
        asked, stored = (_octaves(side["slots"]) for side in (self.encode(queries), block))
        scores = np.empty((len(queries), stored[0].shape[1]), np.float32)
        scan.summed_weight(asked, stored, self._weights(), "best", scores)
        scores /= np.float32(self._bin_weights().sum())
        return scores

    def explain(self, query: Segment, case: Segment) -> Explanation:
        asked, stored = transformed([query, case], self._slots, np.int8)
        earned = (asked == stored) * self._bin_weights()
        slow = float(earned[: _OCTAVES[3].start].sum() / (earned.sum() or 1))
        weights = {"Slow rhythms": slow, "Fast rhythms": float(earned.any()) - slow}
        return _explanation(self.score([query], self.encode([case])), query, weights)

    def embed(self, segments: Sequence[Segment]) -> Floats:
        return transformed(segments, lambda stack: self._slots(stack) * np.sqrt(self._bin_weights()))

    def _slots(self, stack: Floats) -> Any:
        return d4.to_slots(d4.normalise(octave_magnitudes(stack), self.scale), self.theta)

    def _weights(self) -> list[float]:
        return [1.0 if self.equal_weights else 2.0**-octave for octave in range(len(_OCTAVES))]

    def _bin_weights(self) -> Floats:
        return np.repeat(self._weights(), 2 ** np.arange(len(_OCTAVES)))


def _octaves(slots: Slots) -> list[Slots]:
    return [np.asarray(slots[octave]) for octave in _OCTAVES]


def _explanation(score: Floats, query: Segment, weights: dict[str, float]) -> Explanation:
    """Magnitudes place nothing in time, so the disagreement is the same all along the query."""
    return Explanation(np.full(len(query.samples), 1 - float(score[0, 0])), weights)
