"""The descriptors that the learned method draws on, by kind."""

from collections.abc import Sequence

from cbr.engine.features import ecg, generic
from signals import kinds
from signals.segment.types import Segment

FEATURE_SETS = {"generic": generic.FEATURES, "ecg": ecg.FEATURES}


def suited_to(cases: Sequence[Segment], kind: str | None) -> str:
    """A kind's own set rests on the context that its segments are cut with, which cases from a table lack."""
    in_context = sum(bool(case.context) for case in cases) >= len(cases) / 2
    return kinds.get(kind if kind and in_context else kinds.ANY).features
