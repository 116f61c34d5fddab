"""Finding the places where a signal looks like a wavelet.

The paper reads them off the scalogram by eye. A raw coefficient rewards any large wave, so a match is scored
instead as W / √(E + Ē/8), with a wavelet of unit energy: E is the signal's energy under the wavelet, and Ē
the mean of that over the channel. This is the correlation, lowered for waves that do not stand out.
`threshold.set_apart` then lowers it for waves that lean towards the signal's usual one.
"""

from collections.abc import Sequence
from dataclasses import dataclass, replace

import numpy as np
from scipy.ndimage import maximum_filter1d, uniform_filter1d
from scipy.signal import find_peaks, oaconvolve

from signals.arrays import Floats, Progress, no_progress, part_of
from signals.errors import InputError
from signals.spline_wavelet.threshold import LOWEST_SCORE, set_apart, suggest_threshold
from signals.spline_wavelet.wavelet import FEWEST_SAMPLES, SplineWavelet, average, from_sample

BLOCK_SAMPLES = 2**18
USUAL_STRETCH = 1.25

_BACKGROUND_WEIGHT = 1 / 8
_SCALE_STEP = 1.12
_WAVE_POINTS = 48


@dataclass(frozen=True, slots=True)
class Event:
    """A match from `start_s` to `end_s`, with a score from 0 to 1."""

    start_s: float
    end_s: float
    score: float

    @property
    def middle_s(self) -> float:
        return (self.start_s + self.end_s) / 2


def search_scales(duration_s: float, rate_hz: float, stretch: float = USUAL_STRETCH) -> Floats:
    """Scales about 12% apart, for events from `stretch` times shorter to `stretch` times longer."""
    if not 1 <= stretch <= 4:
        raise InputError(f"The stretch is {stretch:g}; choose a factor from 1 to 4.")
    if not duration_s * rate_hz >= FEWEST_SAMPLES - 1.5:
        raise InputError(
            f"A wave of {duration_s:g} s is too short for a channel at {rate_hz:g} Hz; choose a longer wavelet."
        )
    steps = int(np.ceil(np.log(stretch) / np.log(_SCALE_STEP) - 1e-9))
    return np.maximum(duration_s * rate_hz * np.geomspace(1 / stretch, stretch, 2 * steps + 1), 3.0)


def find_candidates(
    y: Floats,
    rate_hz: float,
    wavelet: SplineWavelet,
    duration_s: float,
    *,
    stretch: float = USUAL_STRETCH,
    block_samples: int = BLOCK_SAMPLES,
    progress: Progress = no_progress,
) -> list[Event]:
    """Every best match within `duration_s` of itself that scores 0.3 or more, in order of time.

    `y` is read in blocks, so it may be a memory-mapped day; the result does not depend on their size.
    No event touches a missing value or an end of the signal.
    """
    scales = search_scales(duration_s, rate_hz, stretch)
    if len(y) <= scales[len(scales) // 2]:
        raise InputError(
            "The channel is no longer than the wavelet; choose a longer recording or a shorter wave."
        )
    kernels = [taps / np.linalg.norm(taps) for taps in map(wavelet.kernel, scales)]
    spacing = round(duration_s * rate_hz)
    blocks = _Blocks(y, block_samples, margin=len(kernels[-1]) + spacing)
    variance = _usual_variance(blocks, len(kernels[len(kernels) // 2]), part_of(progress, 0, 0.1))
    events: list[Event] = []
    waves, shares = [], np.linspace(0, 1, _WAVE_POINTS)
    for number, start in enumerate(blocks.starts if variance > 0 else ()):
        block = blocks.read(start)
        scores, best = _best_scores(block, kernels, variance)
        peaks = find_peaks(scores, height=LOWEST_SCORE)[0]
        peaks = peaks[scores[peaks] >= maximum_filter1d(scores, 2 * spacing - 1)[peaks]]
        peaks = peaks[(peaks >= blocks.margin) & (peaks < len(scores) - blocks.margin)]
        waves.append(_sampled(block, peaks[:, None] + (shares - 0.5) * duration_s * rate_hz))
        for peak in peaks:
            middle, half = start - blocks.margin + peak, scales[best[peak]] / 2
            start_s, end_s = max(middle - half, 0) / rate_hz, (middle + half) / rate_hz
            events.append(Event(float(start_s), float(end_s), float(scores[peak])))
        progress(0.1 + 0.9 * (number + 1) / len(blocks.starts))
    if not events:
        return []
    scores = np.array([event.score for event in events])
    scores = set_apart(scores, np.concatenate(waves), wavelet(shares), places(y, rate_hz, duration_s))
    lowered = (replace(event, score=score) for event, score in zip(events, scores.tolist(), strict=True))
    return [event for event in lowered if event.score >= LOWEST_SCORE]


def places(y: Floats, rate_hz: float, duration_s: float) -> float:
    """How many waves of `duration_s` fit end to end into the values that `y` has."""
    blocks = (y[start : start + BLOCK_SAMPLES] for start in range(0, len(y), BLOCK_SAMPLES))
    return sum(np.count_nonzero(np.isfinite(block)) for block in blocks) / rate_hz / duration_s


def _sampled(block: Floats, positions: Floats) -> Floats:
    present = np.flatnonzero(np.isfinite(block))
    return np.interp(positions, present, block[present]) if len(present) else positions


@dataclass(frozen=True)
class _Blocks:
    y: Floats
    size: int
    margin: int

    @property
    def starts(self) -> range:
        return range(0, len(self.y), self.size)

    def read(self, start: int) -> Floats:
        """A block with its margins, which are NaN beyond the signal's ends."""
        first, last = start - self.margin, min(start + self.size, len(self.y)) + self.margin
        inside = np.asarray(self.y[max(first, 0) : last], dtype=float)
        return np.pad(inside, (max(-first, 0), max(last - len(self.y), 0)), constant_values=np.nan)


def _centred(block: Floats) -> tuple[Floats, Floats]:
    """The block about its mean with zeros for what is missing, and ones where that is so."""
    present = np.isfinite(block)
    level = block[present].mean() if present.any() else 0.0
    return np.where(present, block - level, 0.0), (~present).astype(float)


def _local_variance(values: Floats, missing: Floats, width: int) -> Floats:
    """The variance in a sliding window, NaN where the window is not whole."""
    variance = uniform_filter1d(values**2, width) - uniform_filter1d(values, width) ** 2
    return np.where(uniform_filter1d(missing, width) > 0.5 / width, np.nan, np.maximum(variance, 0))


def _usual_variance(blocks: _Blocks, width: int, progress: Progress) -> float:
    total, count = 0.0, 0
    for number, start in enumerate(blocks.starts):
        variance = _local_variance(*_centred(blocks.read(start)), width)[blocks.margin : -blocks.margin]
        total, count = total + float(np.nansum(variance)), count + int(np.isfinite(variance).sum())
        progress((number + 1) / len(blocks.starts))
    return total / max(count, 1)


def _best_scores(
    block: Floats, kernels: Sequence[Floats], usual_variance: float
) -> tuple[Floats, np.ndarray]:
    """The best score at each sample, and which kernel gave it."""
    values, missing = _centred(block)
    scores, best = np.zeros(len(block)), np.zeros(len(block), dtype=int)
    for index, taps in enumerate(kernels):
        variance = _local_variance(values, missing, len(taps)) + _BACKGROUND_WEIGHT * usual_variance
        score = oaconvolve(values, taps[::-1], "same") / np.sqrt(len(taps) * variance)
        better = score > scores
        scores[better], best[better] = score[better], index
    return scores, best


def find_events(
    y: Floats,
    rate_hz: float,
    wavelet: SplineWavelet,
    duration_s: float,
    *,
    threshold: float | None = None,
    stretch: float = USUAL_STRETCH,
    progress: Progress = no_progress,
) -> list[Event]:
    """The candidates that reach `threshold`, or else the suggested one."""
    candidates = find_candidates(y, rate_hz, wavelet, duration_s, stretch=stretch, progress=progress)
    if threshold is None:
        threshold = suggest_threshold([event.score for event in candidates], places(y, rate_hz, duration_s))
    return [event for event in candidates if event.score >= threshold]


def fragment(y: Floats, rate_hz: float, start_s: float, end_s: float) -> Floats:
    """The samples from `start_s` to `end_s`, both included."""
    if not 0 <= start_s < end_s <= (len(y) + 0.5) / rate_hz:
        raise InputError(
            f"{start_s:g} to {end_s:g} s is not a stretch of this signal; choose one within 0 to "
            f"{len(y) / rate_hz:g} s."
        )
    return np.array(y[round(start_s * rate_hz) : round(end_s * rate_hz) + 1], dtype=float)


def refine(
    wavelet: SplineWavelet, fragments: Sequence[Floats], *, weight: int = 1, taper: float = 0.0
) -> SplineWavelet:
    """Average confirmed events into a wavelet that is already the mean of `weight` samples."""
    confirmed = [from_sample(samples, taper=taper) for samples in fragments]
    return average([wavelet, *confirmed], [weight] + [1] * len(confirmed))
