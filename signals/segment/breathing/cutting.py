"""The heart rate through each breath at 2 Hz, and the measures that go with it."""

import math
from typing import TypeVar

import numpy as np
import scipy

from signals.arrays import Floats, Ints
from signals.segment.breathing.lag import USUAL_PEAK
from signals.segment.gaps import runs
from signals.segment.types import Segment, Timeline

RATE_HZ = 2.0

# The heart follows the breath with a delay, and an interval is known only when it ends.
_HEART_LAG_S = 1.0

_Each = TypeVar("_Each", float, Floats)


def cut_breaths(
    timeline: Timeline, starts_s: Floats, ends_s: Floats, shifts_s: Floats | None = None
) -> list[Segment]:
    """One segment for each stretch, sampled from its start. The stretches ascend and cross no gap.

    With `shifts_s` each stretch keeps its times, but its heart rate is read that much later.
    """
    if not len(starts_s):
        return []
    read_s = starts_s if shifts_s is None else starts_s + shifts_s
    counts = np.ceil((ends_s - starts_s) * RATE_HZ - 1e-6).astype(int)
    stops = np.cumsum(counts)
    times_s = (
        np.repeat(read_s, counts) + (np.arange(counts.sum()) - np.repeat(stops - counts, counts)) / RATE_HZ
    )
    # Shifted breaths may overlap a little.
    order, rate_bpm = np.argsort(times_s, kind="stable"), np.empty(len(times_s))
    rate_bpm[order] = heart_rate_at(timeline, times_s[order])
    lengths_s = ends_s - starts_s
    # Against the usual timing, inspiration ends where this heart usually peaks.
    turns_s = _expirations_s(timeline, starts_s) if shifts_s is None else read_s + USUAL_PEAK * lengths_s
    extremes_bpm = _extreme_beats_bpm(timeline, read_s, turns_s, read_s + lengths_s)
    firsts = stops - counts
    measures = _measures(rate_bpm, firsts, lengths_s, extremes_bpm)
    if shifts_s is not None:
        measures["shift_s"] = read_s - starts_s
    if timeline.end_tidal_unit is not None:
        measures["end_tidal"] = _end_tidal(timeline, (starts_s + ends_s) / 2)
    rows = np.column_stack(list(measures.values())).tolist()
    named = (dict(zip(measures, row, strict=True)) for row in rows)
    known = ({name: value for name, value in one.items() if not math.isnan(value)} for one in named)
    places = zip(firsts.tolist(), stops.tolist(), starts_s.tolist(), ends_s.tolist(), known, strict=True)
    return [
        Segment(rate_bpm[first:stop], RATE_HZ, "bpm", start_s, end_s, {}, own)
        for first, stop, start_s, end_s, own in places
    ]


def _end_tidal(timeline: Timeline, middles_s: Floats) -> Floats:
    """The end-tidal CO₂ of the capnogram's breath at each time, NaN where it has none."""
    starts_s, ends_s, values = timeline.end_tidal.T
    rows = np.minimum(ends_s.searchsorted(middles_s), len(values) - 1)
    return np.where((starts_s[rows] <= middles_s) & (middles_s <= ends_s[rows]), values[rows], np.nan)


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
    span_bpm = float(samples_bpm.max()), float(samples_bpm.min())
    peak_share = int(samples_bpm.argmax()) / len(samples_bpm)
    return _named(span_bpm, extremes_bpm or span_bpm, peak_share, duration_s, float(samples_bpm.mean()))


def _measures(rate_bpm: Floats, firsts: Ints, lengths_s: Floats, extremes_bpm: Floats) -> dict[str, Floats]:
    """The measures of breaths laid end to end, which begin at `firsts`.

    `extremes_bpm` has two rows, with NaN for unknown.
    """
    counts = np.diff(firsts, append=len(rate_bpm))
    span_bpm = np.maximum.reduceat(rate_bpm, firsts), np.minimum.reduceat(rate_bpm, firsts)
    fastest, slowest = np.where(np.isnan(extremes_bpm).any(axis=0), span_bpm, extremes_bpm)
    peaks = np.flatnonzero(~(rate_bpm < np.repeat(span_bpm[0], counts)))
    peak_shares = (peaks[peaks.searchsorted(firsts)] - firsts) / counts
    means_bpm = np.add.reduceat(rate_bpm, firsts) / counts
    return _named(span_bpm, (fastest, slowest), peak_shares, lengths_s, means_bpm)


def _named(
    span_bpm: tuple[_Each, _Each],
    extremes_bpm: tuple[_Each, _Each],
    peak_share: _Each,
    duration_s: _Each,
    mean_bpm: _Each,
) -> dict[str, _Each]:
    shortest_ms, longest_ms = 60_000 / extremes_bpm[0], 60_000 / extremes_bpm[1]
    return {
        "swing_bpm": span_bpm[0] - span_bpm[1],
        "peak_valley_ms": longest_ms - shortest_ms,
        "ei_ratio": longest_ms / shortest_ms,
        "peak_share": peak_share,
        "duration_s": duration_s,
        "mean_bpm": mean_bpm,
    }


def _expirations_s(timeline: Timeline, starts_s: Floats) -> Floats:
    following = timeline.expirations_s.searchsorted(starts_s, side="right")
    return np.append(timeline.expirations_s, np.inf)[following]


def _extreme_beats_bpm(timeline: Timeline, starts_s: Floats, turns_s: Floats, ends_s: Floats) -> Floats:
    """The fastest beat of each inspiration and the slowest of each expiration, or both of the whole breath."""
    turned = turns_s < ends_s
    inward = starts_s, np.where(turned, turns_s, ends_s) + _HEART_LAG_S
    outward = np.where(turned, turns_s, starts_s), ends_s + _HEART_LAG_S
    return np.array([_extremes(np.fmax, timeline, *inward), _extremes(np.fmin, timeline, *outward)])


def _extremes(pick: np.ufunc, timeline: Timeline, starts_s: Floats, ends_s: Floats) -> Floats:
    """The extreme rate that `pick` chooses in each span, NaN for one without a usable beat."""
    bounds = timeline.rate_times_s.searchsorted(np.column_stack([starts_s - 1e-6, ends_s + 1e-6]))
    picked = pick.reduceat(np.append(timeline.rate_bpm, np.nan), bounds.ravel())[::2]
    return np.where(bounds[:, 1] > bounds[:, 0], picked, np.nan)
