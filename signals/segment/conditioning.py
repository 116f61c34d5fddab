"""What the detectors share: even sampling, dead stretches, filters and peak times."""

from collections.abc import Callable
from functools import lru_cache

import numpy as np
import scipy

from signals.arrays import Bools, Floats, Ints
from signals.recording import Channel
from signals.segment._products import passed_once
from signals.segment.gaps import merged, runs
from signals.segment.types import Events, Gap

MISSING = "missing samples"
FLAT = "flat signal"
NOISE = "noise"

_SAMPLES_AT_ONCE = 2**14
_SPIKE_S, _SPIKES_SHOW_HZ = 0.008, 120.0

Detector = Callable[[Floats, float], Events]


def typical_rate_hz(channel: Channel) -> float:
    if channel.rate_hz is not None:
        return channel.rate_hz
    steps_s = np.diff(channel.sample_times_s())
    steps_s = steps_s[steps_s > 0]
    return 1 / float(np.median(steps_s)) if len(steps_s) else 0.0


def detect_in(channel: Channel, detector: Detector, start_s: float, end_s: float) -> Events:
    """Run a detector on a stretch of a channel. Times count from the start of the recording."""
    rate_hz = typical_rate_hz(channel)
    if channel.times_s is not None:
        return _detect_in_uneven(channel, detector, rate_hz, start_s, end_s)
    first = max(0, int(start_s * rate_hz))
    samples = channel.samples[first : int(np.ceil(end_s * rate_hz))]
    ended = Gap((first + len(samples) + 1) / rate_hz, end_s, MISSING)
    return joined([shifted(detector(samples, rate_hz), first / rate_hz)], [ended])


def _detect_in_uneven(
    channel: Channel, detector: Detector, rate_hz: float, start_s: float, end_s: float
) -> Events:
    """Run a detector on an unevenly sampled channel.

    Each run without a jump in time is laid on a grid of its own, so a long jump costs no memory.
    """
    times_s = channel.sample_times_s()
    inside = (times_s >= start_s) & (times_s <= end_s)
    times_s, samples = times_s[inside], channel.samples[inside]
    found, gaps, reached_s = [], [], start_s
    for first, last in runs(np.diff(times_s) <= max(4 / rate_hz, 0.02)):
        grid_s = np.arange(times_s[first], times_s[last], 1 / rate_hz)
        even = np.interp(grid_s, times_s[first : last + 1], samples[first : last + 1])
        found.append(shifted(detector(even, rate_hz), float(times_s[first])))
        gaps.append(Gap(reached_s, float(times_s[first]), MISSING))
        reached_s = float(times_s[last])
    gaps.append(Gap(reached_s, end_s, MISSING))
    return joined(found, [gap for gap in gaps if gap.end_s - gap.start_s > 2 / rate_hz])


def shifted(events: Events, by_s: float) -> Events:
    gaps = tuple(Gap(gap.start_s + by_s, gap.end_s + by_s, gap.reason) for gap in events.gaps)
    return Events(events.times_s + by_s, gaps)


def joined(parts: list[Events], gaps: list[Gap]) -> Events:
    times_s = np.concatenate([np.empty(0), *(part.times_s for part in parts)])
    return Events(times_s, merged([*gaps, *(gap for part in parts for gap in part.gaps)]))


def detect_where_live(
    samples: Floats,
    rate_hz: float,
    detector: Detector,
    *,
    bridge_s: float,
    flat_s: float,
    shortest_s: float,
    widens: bool = False,
) -> Events:
    """Run a detector on each stretch that has a signal, and report the rest as gaps.

    Missing samples are bridged up to `bridge_s`. A value that stays for `flat_s` is a dead sensor. A detector that
    `widens` samples to double precision by itself may get them in single, which spares a day's copy.
    """
    samples = np.asarray(samples)
    if len(samples) and samples.min() > -1e30 and samples.max() < 1e30:
        samples = samples if widens and samples.dtype == np.float32 else samples.astype(float, copy=False)
        missing = np.zeros(len(samples), dtype=bool)
    else:
        samples = _bridged(samples.astype(float, copy=False), max(1, int(bridge_s * rate_hz)))
        missing = _missing(samples)
    flat = _flat(samples, max(2, int(flat_s * rate_hz)))
    if len(samples) >= shortest_s * rate_hz and not (missing.any() or flat.any()):
        return joined([detector(samples, rate_hz)], [])
    gaps = [
        Gap(start / rate_hz, stop / rate_hz, reason)
        for mask, reason in ((missing, MISSING), (flat, FLAT))
        for start, stop in runs(mask).tolist()
    ]
    found = []
    for start, stop in runs(~(missing | flat)).tolist():
        live = samples[start:stop]
        if len(live) < shortest_s * rate_hz:
            gaps.append(Gap(start / rate_hz, stop / rate_hz, "too short a stretch"))
        else:
            found.append(shifted(detector(live, rate_hz), start / rate_hz))
    return joined(found, gaps)


def _missing(samples: Floats) -> Bools:
    """Which samples are missing, allowing for programs that write the largest float for that."""
    return ~((samples > -1e30) & (samples < 1e30))


def _bridged(samples: Floats, longest: int) -> Floats:
    missing = _missing(samples)
    if not missing.any() or missing.all():
        return samples
    holes = runs(missing)
    lengths = holes[:, 1] - holes[:, 0]
    short = np.flatnonzero(missing)[np.repeat(lengths <= longest, lengths)]
    rims: Ints = np.unique(np.clip(holes - [1, 0], 0, len(samples) - 1)).astype(int)
    rims = rims[~missing[rims]]
    samples = samples.copy()
    samples[short] = np.interp(short, rims, samples[rims])
    return samples


def _flat(samples: Floats, shortest: int) -> Bools:
    flat = np.zeros(len(samples), dtype=bool)
    same = samples[1:] == samples[:-1]
    half = shortest // 2
    if len(same) > shortest and not same[: len(same) // half * half].reshape(-1, half).all(axis=1).any():
        return flat
    steady = runs(same)
    for start, stop in steady[steady[:, 1] - steady[:, 0] >= min(shortest, len(samples) - 1)]:
        flat[start : stop + 1] = True
    return flat


def without_spikes(samples: Floats, rate_hz: float) -> Floats:
    """An ECG without what rises and falls within about 8 ms: static, a bad sample or a pacemaker's stimulus.

    Under 120 Hz a QRS complex can be as brief, and nothing is removed.
    """
    block, reach = int(1.5 * rate_hz), max(1, int(_SPIKE_S * rate_hz))
    if rate_hz < _SPIKES_SHOW_HZ or len(samples) < block:
        return samples
    usual_size = float(
        row_medians(np.ptp(samples[: len(samples) // block * block].reshape(-1, block), axis=1))
    )
    # The faster the sampling, the less of its height a spike gains from one sample to the next.
    kinks = np.flatnonzero(_bent(samples, 0.4 * usual_size / max(reach / 2, 1))) + 1
    if not len(kinks):
        return samples
    around = windows(samples, kinks, 2 * reach, 2 * reach)
    medians = np.sort(np.lib.stride_tricks.sliding_window_view(around, 2 * reach + 1, axis=1))[..., reach]
    # An R wave leaves its flanks in the medians, and hum or noise is as restless all around.
    heights = np.abs(samples[kinks] - medians[:, reach])
    spiky = heights > (4.0 if reach == 1 else 1.5) * np.ptp(medians, axis=1)
    if not spiky.any():
        return samples
    steps, width = np.abs(np.diff(samples)), int(0.4 * rate_hz)
    mirrored = np.concatenate([steps[width - 1 :: -1], steps, steps[: -width - 1 : -1]])
    unrest = windows(mirrored, kinks[spiky] + width, width // 2, (width - 1) // 2).mean(axis=1)
    spiky[spiky] = heights[spiky] > 3 * reach * unrest
    if (
        not spiky.any() or not ((steps > 0) & (steps <= usual_size / 8)).any()
    ):  # or only the last bits flicker
        return samples
    mended = samples.copy()
    mended.put(kinks[spiky, None] + np.arange(-reach, reach + 1), medians[spiky], mode="clip")
    return mended


def _bent(samples: Floats, least: float) -> Bools:
    """Where the second difference is larger than that. A part at a time, which stays in the processor's cache."""
    parts = (
        samples[start : start + _SAMPLES_AT_ONCE + 2]
        for start in range(0, len(samples) - 2, _SAMPLES_AT_ONCE)
    )
    return np.concatenate([np.abs(np.diff(part, 2)) > least for part in parts])


def near_rate(samples: Floats, rate_hz: float, wanted_hz: float) -> tuple[Floats, float, float]:
    """The signal at `wanted_hz` or up to twice that: samples, their rate and the time of the first."""
    if rate_hz < wanted_hz:
        factor = int(np.ceil(wanted_hz / rate_hz))
        spline = scipy.interpolate.CubicSpline(np.arange(len(samples)), samples)
        return spline(np.arange((len(samples) - 1) * factor + 1) / factor), rate_hz * factor, 0.0
    factor = int(rate_hz // wanted_hz)
    if factor == 1:
        return samples, rate_hz, 0.0
    blocks = samples[: len(samples) // factor * factor].reshape(-1, factor)
    return blocks.mean(axis=1), rate_hz / factor, (factor - 1) / 2 / rate_hz


@lru_cache(maxsize=64)
def _butterworth(rate_hz: float, low_hz: float | None, high_hz: float, order: int) -> Floats:
    band, kind = (high_hz, "lowpass") if low_hz is None else ((low_hz, high_hz), "bandpass")
    sections: Floats = scipy.signal.butter(order, band, kind, fs=rate_hz, output="sos")
    return sections


def filtered(samples: Floats, rate_hz: float, low_hz: float | None, high_hz: float, order: int = 2) -> Floats:
    """A Butterworth band pass, or low pass, run both ways so that nothing is delayed."""
    padding = min(len(samples) - 1, int(rate_hz / (low_hz or high_hz)))
    return both_ways(_butterworth(rate_hz, low_hz, high_hz, order), samples, padding)


def both_ways(sections: Floats, samples: Floats, padding: int | None = None) -> Floats:
    """As SciPy's `sosfiltfilt`, which on a minute of signal spends half its time on the filter's resting state."""
    padding = 3 * (2 * len(sections) + 1) if padding is None else padding
    resting = _resting_state(sections.tobytes())
    before, after = samples[padding:0:-1], samples[-2 : -padding - 2 : -1]
    passed = np.concatenate([2 * samples[0] - before, samples, 2 * samples[-1] - after])
    for _ in range(2):
        passed = passed_once(sections, passed, resting * passed[0])[::-1]
    return passed[padding : len(passed) - padding]


@lru_cache(maxsize=64)
def _resting_state(sections: bytes) -> Floats:
    return scipy.signal.sosfilt_zi(np.frombuffer(sections).reshape(-1, 6))


def row_medians(rows: Floats) -> Floats:
    """The median along the last axis. For short rows, sorting is several times quicker than `np.median`."""
    ordered, count = np.sort(rows), rows.shape[-1]
    return (ordered[..., count // 2] + ordered[..., (count - 1) // 2]) / 2


def running_percentile(values: Floats, percent: float, width: int, step: int = 1) -> Floats:
    """A percentile over `width` values around each, worked out on every `step`-th value."""
    coarse = values[::step]
    size = max(1, width // step) | 1
    if size >= len(coarse):
        return np.full(len(values), np.percentile(values, percent) if len(values) else 0.0)
    level: Floats = scipy.ndimage.percentile_filter(coarse, percent, size=size, mode="reflect")
    if step == 1:
        return level
    slopes = np.append(level[1:], level[-1]) - level
    return (np.column_stack([level, slopes]) @ np.array([np.ones(step), np.arange(step) / step])).ravel()[
        : len(values)
    ]


def running_range(values: Floats, width: int) -> Floats:
    """The highest less the lowest of the `width` values around each, or of one more if that is even."""
    padded = np.concatenate([values[:1].repeat(width // 2), values, values[-1:].repeat(width // 2)])
    return running_extreme(np.maximum, padded, width | 1) - running_extreme(np.minimum, padded, width | 1)


def running_extreme(pick: np.ufunc, values: Floats, width: int) -> Floats:
    """The `np.maximum` or `np.minimum` of each `width` values in a row along the first axis, by doubling."""
    covered = 1
    while step := min(covered, width - covered):
        values, covered = pick(values[step:], values[:-step]), covered + step
    return values


def windows(samples: Floats, centres: Ints, before: int, after: int, step: int = 1) -> Floats:
    """One row for each centre, of every `step`-th sample; the ends of the signal repeat."""
    if not len(centres) or centres.min() < before or centres.max() + after >= len(samples):
        return samples.take(centres[:, None] + np.arange(-before, after + 1, step), mode="clip")
    first = centres.min() - before
    stretch = samples[first : centres.max() + after + 1]
    shape = len(stretch) - before - after, before + after + 1
    return np.lib.stride_tricks.as_strided(stretch, shape, stretch.strides * 2)[
        centres - before - first, ::step
    ]


def between_samples(samples: Floats, peaks: Ints) -> Floats:
    """The position of each peak or trough, from the parabola through it and its neighbours."""
    left, middle, right = windows(samples, peaks, 1, 1).T
    bend = left - 2 * middle + right
    shift = np.divide(left - right, 2 * bend, out=np.zeros(len(peaks)), where=bend != 0)
    return peaks + np.clip(shift, -0.5, 0.5)


def likeness_to_neighbours(shapes: Floats, reach: int = 3) -> Floats:
    """Each row's best correlation with one nearby. Beats repeat, even in bigeminy, and noise does not."""
    shapes = shapes - shapes.mean(axis=1, keepdims=True)
    shapes /= np.maximum(np.linalg.norm(shapes, axis=1, keepdims=True), np.finfo(float).tiny)
    best = np.zeros(len(shapes))
    for lag in range(1, min(reach + 1, len(shapes))):
        correlation = np.einsum("ij,ij->i", shapes[lag:], shapes[:-lag])
        best[lag:] = np.maximum(best[lag:], correlation)
        best[:-lag] = np.maximum(best[:-lag], correlation)
    return best


def without_noise(times_s: Floats, noisy: Bools, duration_s: float, shortest_run: int = 8) -> Events:
    """Drop the noisy events, and the few that pass by chance between them; each run becomes a gap."""
    if len(times_s) == 0:
        return Events(times_s, (Gap(0.0, duration_s, NOISE),))
    noisy = noisy.copy()
    if noisy.any():
        for start, stop in runs(~noisy):
            noisy[start:stop] = stop - start < shortest_run
    edges_s = np.concatenate([[0.0], times_s, [duration_s]])
    gaps = [Gap(float(edges_s[start]), float(edges_s[stop + 1]), NOISE) for start, stop in runs(noisy)]
    return Events(times_s[~noisy], tuple(gaps))
