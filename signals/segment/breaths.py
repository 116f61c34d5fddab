"""The heart rate through each breath at 2 Hz, and the measures that go with it."""

import numpy as np
import scipy

from signals.arrays import Floats
from signals.segment.gaps import runs
from signals.segment.types import Segment, Timeline

RATE_HZ = 2.0


def cut_breaths(timeline: Timeline, starts_s: Floats, ends_s: Floats) -> list[Segment]:
    """One segment for each stretch, sampled from its start. The stretches ascend and cross no gap."""
    counts = np.ceil((ends_s - starts_s) * RATE_HZ - 1e-6).astype(int)
    firsts = np.cumsum(counts) - counts
    steps = np.arange(counts.sum()) - np.repeat(firsts, counts)
    rate_bpm = heart_rate_at(timeline, np.repeat(starts_s, counts) + steps / RATE_HZ)
    # The beat just after a breath's end closes an interval that began in it, but belongs to the next.
    lows = np.searchsorted(timeline.rate_times_s, starts_s - 1e-6)
    highs = np.searchsorted(timeline.rate_times_s, ends_s + 1e-6)
    segments = []
    for start_s, end_s, first, count, low, high in zip(
        starts_s.tolist(), ends_s.tolist(), firsts, counts, lows, highs, strict=True
    ):
        samples = rate_bpm[first : first + count]
        measures = measure_breath(samples, end_s - start_s, timeline.rate_bpm[low:high])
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
    samples_bpm: Floats, duration_s: float, beats_bpm: Floats | None = None
) -> dict[str, float]:
    """What a clinician reads with a breath.

    Peak-valley RSA and the E:I ratio compare the shortest interval with the longest, from `beats_bpm` where
    there are beats. The shortest counts as inspiratory if it comes before the longest that follows it.
    """
    rates = samples_bpm if beats_bpm is None else beats_bpm[np.isfinite(beats_bpm)]
    if len(rates) < 2:
        rates = samples_bpm
    shortest_ms, longest_ms = 60_000 / float(rates.max()), 60_000 / float(rates.min())
    return {
        "swing_bpm": float(samples_bpm.max() - samples_bpm.min()),
        "peak_valley_ms": longest_ms - shortest_ms,
        "ei_ratio": longest_ms / shortest_ms,
        "peak_share": int(samples_bpm.argmax()) / RATE_HZ / duration_s,
        "duration_s": duration_s,
        "mean_bpm": float(samples_bpm.mean()),
    }
