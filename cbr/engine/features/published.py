"""The D4, SBSA and Dynalet descriptors as columns, for a fit that asks for them."""

from collections.abc import Sequence

from cbr.engine.features.base import Columns
from signals.segment.types import Segment

CAPTIONS = {"d4": "D4 wavelet details", "sbsa": "SBSA spectrum", "dynalet": "Dynalet fit"}


def describe(segments: Sequence[Segment], names: Sequence[str], kind: str | None) -> Columns:
    if not names:
        return {}
    # Imported late: the transforms bring SciPy, which a plain query does without.
    from signals import descriptors

    return {name: descriptors.matrix(segments, kind, name)[1] for name in names}
