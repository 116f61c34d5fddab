"""The descriptors that the learned method draws on, by kind."""

from collections.abc import Sequence

from cbr.engine.features import _visit, ecg, generic, rhythm, strip
from cbr.engine.features._visit import scaled as scaled_measures
from signals import kinds
from signals.segment.types import Segment

__all__ = ["FEATURE_SETS", "scaled_measures", "suited_to"]

FEATURE_SETS = {
    "generic": generic.FEATURES,
    "ecg": ecg.FEATURES,
    "rhythm": rhythm.FEATURES,
    "strip": strip.FEATURES,
    "visit": _visit.FEATURES,
}


def suited_to(cases: Sequence[Segment], kind: str | None) -> str:
    """The name of the feature set for these cases: their kind's own, or else the generic one.

    A kind's own set may rest on the context that its segments are cut with, which cases from a table lack.
    """
    own = kinds.get(kind or kinds.ANY).features
    in_context = sum(bool(case.context) for case in cases) >= len(cases) / 2
    return own if in_context or not FEATURE_SETS[own].needs_context else "generic"
