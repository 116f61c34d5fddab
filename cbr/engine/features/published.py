"""The D4, SBSA and Dynalet descriptors as columns, for a fit in which they pay or that asks for them."""

from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from cbr.engine.features.base import Columns
from cbr.engine.sequences import at_rate
from signals.segment.types import Segment

CAPTIONS = {"d4": "D4 wavelet details", "sbsa": "SBSA spectrum", "dynalet": "Dynalet fit"}


def comparable(segments: Sequence[Segment], rate_hz: float, scale_matters: bool) -> list[Segment]:
    """At the library's rate (0 if unknown), and at one height where scale does not matter.

    The transforms count in samples, seconds and units, so the same wave from other equipment would seem another.
    """

    def alike(segment: Segment) -> Segment:
        samples = (at_rate(segment, rate_hz) if rate_hz else segment).samples
        if not scale_matters:
            samples = (samples - np.median(samples)) / (np.ptp(samples) or 1)
        return replace(segment, samples=samples, rate_hz=rate_hz)

    return [alike(segment) for segment in segments]


def describe(segments: Sequence[Segment], names: Sequence[str], kind: str | None) -> Columns:
    if not names:
        return {}
    # Imported late: the transforms bring SciPy, which a plain query does without.
    from signals import descriptors

    return {name: descriptors.matrix(segments, kind, name)[1] for name in names}
