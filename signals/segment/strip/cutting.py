"""Cut a lead into strips of about ten seconds, whatever it shows."""

from collections.abc import Iterator, Sequence
from dataclasses import replace
from itertools import pairwise

import numpy as np

from signals.arrays import Floats
from signals.recording import Channel
from signals.segment.ecg.alignment import bridged
from signals.segment.gaps import without
from signals.segment.types import Gap, Segment

STRIP_S = 10.0
SHORTEST_STRIP_S = 5.0

_MOST_MISSING = 0.25


def cut_strips(lead: Channel, start_s: float, end_s: float, excluded: Sequence[Gap] = ()) -> list[Segment]:
    """The strips between two times and outside the excluded spans, in order.

    The last of each span takes what remains of it. A strip that is flat or lacks a quarter of its samples is left out.
    """
    free = without([Gap(start_s, min(end_s, lead.duration_s), "")], excluded)
    spans_s = (span for one in free for span in _tiles(one.start_s, one.end_s))
    return _with_sizes([strip for span in spans_s if (strip := _strip(lead, *span))])


def _tiles(start_s: float, end_s: float) -> Iterator[tuple[float, float]]:
    count = int((end_s - start_s + STRIP_S - SHORTEST_STRIP_S) // STRIP_S)
    return pairwise([*(start_s + STRIP_S * number for number in range(count)), end_s])


def _strip(lead: Channel, start_s: float, end_s: float) -> Segment | None:
    assert lead.rate_hz is not None
    samples = lead.samples[round(start_s * lead.rate_hz) : round(end_s * lead.rate_hz)]
    if not -1e30 < samples.min(initial=0) <= samples.max(initial=0) < 1e30:
        samples = samples.astype(float)
        missing = ~(np.abs(samples) < 1e30)
        if missing.mean() > _MOST_MISSING:
            return None
        samples = bridged(np.where(missing, np.nan, samples))
    if samples.min() == samples.max():
        return None
    return Segment(
        samples.astype(np.float32, copy=False), lead.rate_hz, lead.unit, round(start_s, 4), round(end_s, 4)
    )


def _with_sizes(strips: list[Segment]) -> list[Segment]:
    """The strips, each with the size of its quietest part as a percentage of the usual one.

    Descriptors ignore the size, yet only that tells a heart at a standstill from noise.
    """
    sizes = np.array([_quietest_swing(one.samples, one.rate_hz) for one in strips])
    usual = (np.median(sizes) if strips else 0.0) or 1.0
    return [
        replace(strip, measures={"size_percent": round(100 * float(size / usual), 1)})
        for strip, size in zip(strips, sizes, strict=True)
    ]


def _quietest_swing(samples: Floats, rate_hz: float) -> float:
    """The range of the changes over 30 ms, in the quietest part of about 2.5 s."""
    lag = max(1, round(0.03 * rate_hz))
    changes = samples[lag:] - samples[:-lag]
    parts = max(1, round(len(changes) / rate_hz / 2.5))
    return float(np.ptp(changes[: len(changes) // parts * parts].reshape(parts, -1), axis=1).min())
