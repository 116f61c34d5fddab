"""The methods `sbsa` and `dynalet`: the nearest case by one family of descriptors alone."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np

from cbr.engine.features import FEATURE_SETS, published, suited_to
from cbr.engine.matcher import Arrays
from cbr.engine.paper.settings import refuse_unknown
from cbr.engine.results import Explanation
from signals import descriptors
from signals.arrays import Floats
from signals.segment.types import Segment

_SCALE_SAMPLE = 500
_CASES_PER_STEP = 2**14
# In standard deviations: one wild logarithm must not outweigh all the other descriptors.
_FARTHEST = 4.0


@dataclass(frozen=True)
class FamilyMatcher:
    """The root mean square difference of the standardised descriptors that both segments have.

    A segment for which the family is undefined, such as a flat one, resembles nothing.
    """

    family: str
    kind: str | None
    rate_hz: float
    scale_matters: bool
    centre: Sequence[float] = ()
    spread: Sequence[float] = ()

    def encode(self, cases: Sequence[Segment]) -> Arrays:
        return {"descriptors": self._standardised(cases).astype(np.float32)}

    def score(self, queries: Sequence[Segment], block: Arrays) -> Floats:
        asked, stored = self.encode(queries)["descriptors"], block["descriptors"]
        steps = range(0, len(stored), _CASES_PER_STEP)
        return np.hstack([_similarities(asked, stored[at : at + _CASES_PER_STEP]) for at in steps])

    def explain(self, query: Segment, case: Segment) -> Explanation:
        """Descriptors place nothing in time, so the disagreement is the same all along the query."""
        similarity = float(self.score([query], self.encode([case]))[0, 0])
        return Explanation(
            np.full(len(query.samples), 1 - similarity), {published.CAPTIONS[self.family]: 1.0}
        )

    def embed(self, segments: Sequence[Segment]) -> Floats:
        return np.nan_to_num(self._standardised(segments))

    def describe(self, segments: Sequence[Segment]) -> Floats:
        alike = published.comparable(segments, self.rate_hz, self.scale_matters)
        return descriptors.matrix(alike, self.kind, self.family)[1]

    def _standardised(self, segments: Sequence[Segment]) -> Floats:
        return np.clip((self.describe(segments) - self.centre) / self.spread, -_FARTHEST, _FARTHEST)


def configure(
    name: str, segments: Sequence[Segment], options: Mapping[str, Any], kind: str | None = None
) -> dict[str, Any]:
    """The library's rate, and each descriptor's mean and standard deviation over a sample of its cases."""
    refuse_unknown(name, options, allowed=())
    sample = [segments[at] for at in range(0, len(segments), -(-len(segments) // _SCALE_SAMPLE))]
    rates_hz = [one.rate_hz for one in sample if one.rate_hz > 0]
    settings: dict[str, Any] = {
        "kind": kind,
        "rate_hz": float(np.median(rates_hz)) if rates_hz else 0.0,
        "scale_matters": FEATURE_SETS[suited_to(sample, kind)].scale_matters,
    }
    known = np.ma.masked_invalid(build(name, settings).describe(sample))
    spread = known.std(axis=0).filled(0)
    return settings | {
        "centre": known.mean(axis=0).filled(0).tolist(),
        "spread": np.where(spread > 1e-9, spread, 1).tolist(),
    }


def build(name: str, settings: Mapping[str, Any]) -> FamilyMatcher:
    return FamilyMatcher(name, **settings)


def _similarities(asked: Floats, stored: Floats) -> Floats:
    has, theirs_has = (np.isfinite(side).astype(float) for side in (asked, stored))
    own, theirs = (np.nan_to_num(np.asarray(side, dtype=float)) for side in (asked, stored))
    squared = own**2 @ theirs_has.T + has @ (theirs**2).T - 2 * own @ theirs.T
    shared = has @ theirs_has.T
    distance = np.sqrt(np.maximum(squared, 0) / np.maximum(shared, 1))
    return np.where(shared > 0, 1 / (1 + distance), 0).astype(np.float32)
