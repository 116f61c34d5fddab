"""The heart rate through each breath at 2 Hz, and the measures that go with it."""

import math

import numpy as np
import scipy

from signals.arrays import Floats
from signals.segment.breathing.lag import USUAL_PEAK
from signals.segment.gaps import runs
from signals.segment.types import Segment, Timeline

RATE_HZ = 2.0

# The heart follows the breath with a delay, and an interval is known only when it ends.
_HEART_LAG_S = 1.0


def cut_breaths(
    timeline: Timeline, starts_s: Floats, ends_s: Floats, shifts_s: Floats | None = None
) -> list[Segment]:
    """One segment for each stretch, sampled from its start. The stretches ascend and cross no gap.

    With `shifts_s` each stretch keeps its times, but its heart rate is read that much later.
    """
    read_s = starts_s if shifts_s is None else starts_s + shifts_s
    counts = np.ceil((ends_s - starts_s) * RATE_HZ - 1e-6).astype(int)
    stops = np.cumsum(counts)
    times_s = (
        np.repeat(read_s, counts) + (np.arange(counts.sum()) - np.repeat(stops - counts, counts)) / RATE_HZ
    )
    # Shifted breaths may overlap a little.
    order, rate_bpm = np.argsort(times_s, kind="stable"), np.empty(len(times_s))
    rate_bpm[order] = heart_rate_at(timeline, times_s[order])
    segments = []
    for start_s, end_s, first_s, samples in zip(
        starts_s.tolist(), ends_s.tolist(), read_s.tolist(), np.split(rate_bpm, stops), strict=False
    ):
        length_s = end_s - start_s
        # Against the usual timing, inspiration ends where this heart usually peaks.
        turn_s = _expiration_s(timeline, start_s) if shifts_s is None else first_s + USUAL_PEAK * length_s
        extremes_bpm = _extreme_beats_bpm(timeline, first_s, turn_s, first_s + length_s)
        measures = measure_breath(samples, length_s, extremes_bpm)
        if shifts_s is not None:
            measures["shift_s"] = first_s - start_s
        segments.append(Segment(samples, RATE_HZ, "bpm", start_s, end_s, measures=measures))
    return segments


def heart_rate_at(timeline: Timeline, times_s: Floats) -> Floats:
    """The heart rate at ascending times, by PCHIP within each run of usable beats.

    Beyond the ends of a run its first or last value holds, so nothing leaks across a gap.
    """
    knots_s, knots_bpm = timeline.rate_times_s, timeline.rate_bpm
    usable = runs(np.isfinite(knots_bpm))
    # A run takes over at the last unusable beat before it, which is where its first interval starts.
    takeovers = np.searchsorted(times_s, knots_s[usable[1:, 0] - 1] - 1e-6)
    rate_bpm = np.empty(len(times_s))
    for (start, stop), low, high in zip(usable, [0, *takeovers], [*takeovers, len(times_s)], strict=True):
        if high > low:
            rate_bpm[low:high] = _interpolated(knots_s[start:stop], knots_bpm[start:stop], times_s[low:high])
    return rate_bpm


def _interpolated(knots_s: Floats, knots_bpm: Floats, times_s: Floats) -> Floats:
    times_s = np.clip(times_s, knots_s[0], knots_s[-1])
    nearest = np.minimum(np.searchsorted(knots_s, times_s - 1e-9), len(knots_s) - 1)
    if np.allclose(knots_s[nearest], times_s, rtol=0, atol=1e-9):
        # Rates given on this very grid stay exactly as given.
        return knots_bpm[nearest]
    rate_bpm: Floats = scipy.interpolate.PchipInterpolator(knots_s, knots_bpm)(times_s)
    return rate_bpm


def measure_breath(
    samples_bpm: Floats, duration_s: float, extremes_bpm: tuple[float, float] | None = None
) -> dict[str, float]:
    """What a clinician reads with a breath.

    `extremes_bpm` are the fastest inspiratory and the slowest expiratory beat, for peak-valley RSA and the
    E:I ratio. Without them the highest and the lowest sample stand in.
    """
    highest, lowest = float(samples_bpm.max()), float(samples_bpm.min())
    shortest_ms, longest_ms = (60_000 / rate_bpm for rate_bpm in extremes_bpm or (highest, lowest))
    return {
        "swing_bpm": highest - lowest,
        "peak_valley_ms": longest_ms - shortest_ms,
        "ei_ratio": longest_ms / shortest_ms,
        "peak_share": int(samples_bpm.argmax()) / len(samples_bpm),
        "duration_s": duration_s,
        "mean_bpm": float(samples_bpm.mean()),
    }


def _expiration_s(timeline: Timeline, start_s: float) -> float:
    following = timeline.expirations_s.searchsorted(start_s, side="right")
    return float(timeline.expirations_s[following]) if following < len(timeline.expirations_s) else math.inf


def _extreme_beats_bpm(
    timeline: Timeline, start_s: float, turn_s: float, end_s: float
) -> tuple[float, float] | None:
    """The fastest beat of inspiration and the slowest of expiration, or both of the whole breath."""
    if turn_s < end_s:
        inward = _rates_between(timeline, start_s, turn_s + _HEART_LAG_S)
        outward = _rates_between(timeline, turn_s, end_s + _HEART_LAG_S)
    else:
        inward = outward = _rates_between(timeline, start_s, end_s + _HEART_LAG_S)
    return (max(inward), min(outward)) if inward and outward else None


def _rates_between(timeline: Timeline, start_s: float, end_s: float) -> list[float]:
    low, high = timeline.rate_times_s.searchsorted((start_s - 1e-6, end_s + 1e-6))
    return [rate_bpm for rate_bpm in timeline.rate_bpm[low:high].tolist() if math.isfinite(rate_bpm)]
