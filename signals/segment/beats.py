"""R waves in an ECG.

sleepecg's Pan-Tompkins detector proposes the beats. Around it: the lead is turned upright and freed of mains
hum; it runs on a minute at a time, because its time grows with the square of a noisy stretch; T waves and
the ripples that its search-back accepts in a pause are dropped; and stretches of noise become gaps.
"""

from dataclasses import dataclass
from functools import lru_cache

import numpy as np
import scipy

from signals.arrays import Bools, Floats, Ints
from signals.segment import waves
from signals.segment.types import Events

LOWEST_RATE_HZ = 50.0

_WORKING_RATE_HZ = 200.0
_PIECE_S = 60.0
_OVERLAP_S = 5.0
_REFRACTORY_S = 0.2
_QRS_BAND_HZ = (5.0, 30.0)
_SHARP_BAND_HZ = (15.0, 35.0)


@dataclass(frozen=True, eq=False)
class _Candidates:
    """Per proposed beat: its time, its size in both bands, and the two marks of quality."""

    times_s: Floats
    size: Floats
    sharp_size: Floats
    contrast: Floats
    likeness: Floats


def find_beats(ecg: Floats, rate_hz: float) -> Events:
    """The times of the R waves, finer than the sample period, in a lead of either polarity and any unit."""
    return waves.detect_where_live(ecg, rate_hz, _beats_in_live, bridge_s=0.02, flat_s=2.0, shortest_s=1.5)


def lead_clarity(ecg: Floats, rate_hz: float) -> float:
    """How far the beats stand out, from up to six excerpts of 20 s. Noise scores about 2, a clean lead over 10."""
    length = int(20 * rate_hz)
    scores = []
    for start in np.linspace(0, max(0, len(ecg) - length), min(6, len(ecg) // length + 1)).astype(int):
        excerpt = ecg[start : start + length]
        excerpt = excerpt[np.isfinite(excerpt)]
        score = 1.0
        if len(excerpt) >= 1.5 * rate_hz and np.ptp(excerpt) > 0:
            found = _candidates(excerpt, rate_hz)
            if len(found.times_s) > 1:
                score = float(np.percentile(found.contrast, 25) * np.median(found.likeness))
        scores.append(np.clip(score, 1.0, 20.0))
    return float(np.exp(np.mean(np.log(scores))))


def _beats_in_live(ecg: Floats, rate_hz: float) -> Events:
    found = _candidates(ecg, rate_hz)
    return waves.without_noise(found.times_s, _noisy(found), len(ecg) / rate_hz)


def _noisy(found: _Candidates) -> Bools:
    contrast = waves.running_percentile(found.contrast, 50, 9)
    likeness = waves.running_percentile(found.likeness, 50, 9)
    # Fast, broad complexes leave no quiet baseline to stand out from, but they repeat.
    clear = (contrast > 4.5) | ((contrast > 3.0) & (likeness > 0.8)) | ((contrast > 1.5) & (likeness > 0.93))
    return ~clear


def _candidates(ecg: Floats, rate_hz: float) -> _Candidates:
    piece, overlap = int(_PIECE_S * rate_hz), int(_OVERLAP_S * rate_hz)
    polarity = 0.0
    columns = []
    for start in range(0, max(1, len(ecg) - overlap), piece):
        stop = start + piece if start + piece < len(ecg) - overlap else len(ecg)
        first = max(0, start - overlap)
        lead, working_hz, delay_s = waves.near_rate(ecg[first : stop + overlap], rate_hz, _WORKING_RATE_HZ)
        lead = _without_hum(lead, working_hz)
        polarity = _polarity(lead, working_hz, polarity)
        table = _describe(polarity * lead, working_hz)
        table[0] += first / rate_hz + delay_s
        # The pieces share a margin, so a beat on the seam is found at least once; the double goes below.
        columns.append(table[:, (table[0] >= start / rate_hz - 0.05) & (table[0] < stop / rate_hz + 0.05)])
    table = np.concatenate(columns, axis=1)
    table = table[:, np.argsort(table[0])]
    return _Candidates(*table[:, np.diff(table[0], prepend=-np.inf) > _REFRACTORY_S / 2])


@lru_cache(maxsize=16)
def _notches(rate_hz: float) -> Floats:
    return np.array([np.concatenate(scipy.signal.iirnotch(hum_hz, 4, fs=rate_hz)) for hum_hz in (50, 60)])


def _without_hum(ecg: Floats, rate_hz: float) -> Floats:
    quiet: Floats = scipy.signal.sosfiltfilt(_notches(rate_hz), ecg - np.median(ecg[::7]))
    # The notches ring while they settle, which would pass for a beat.
    settling = int(0.06 * rate_hz)
    quiet[:settling], quiet[-settling:] = quiet[settling], quiet[-settling - 1]
    return quiet


def _polarity(ecg: Floats, rate_hz: float, so_far: float) -> float:
    """1 if the QRS points up, else -1. It changes only on clear evidence, so that R and S do not alternate."""
    qrs = waves.filtered(ecg, rate_hz, 8.0, 30.0)
    length = min(len(qrs), int(1.5 * rate_hz))
    blocks = qrs[: len(qrs) // length * length].reshape(-1, length)
    up, down = np.median(blocks.max(axis=1)), -np.median(blocks.min(axis=1))
    if so_far and max(up, down) < 1.5 * min(up, down):
        return so_far
    return 1.0 if up >= down else -1.0


def _describe(ecg: Floats, rate_hz: float) -> Floats:
    """The rows of `_Candidates` for one upright piece."""
    qrs = waves.filtered(ecg, rate_hz, *_QRS_BAND_HZ)
    sharp = waves.filtered(ecg, rate_hz, *_SHARP_BAND_HZ)
    reach = int(0.08 * rate_hz)
    peaks = _on_apex(qrs, _proposed(ecg, rate_hz), reach)
    size = np.ptp(waves.windows(qrs, peaks, reach, reach), axis=1)
    sharp_size = np.ptp(waves.windows(sharp, peaks, reach, reach), axis=1)
    keep = _true_beats(peaks / rate_hz, size, sharp_size)
    peaks, size, sharp_size = peaks[keep], size[keep], sharp_size[keep]
    return np.array(
        [
            waves.between_samples(qrs, peaks) / rate_hz,
            size,
            sharp_size,
            _contrast(qrs, peaks, rate_hz),
            waves.likeness_to_neighbours(waves.windows(qrs, peaks, 2 * reach, 2 * reach)),
        ]
    )


def _proposed(ecg: Floats, rate_hz: float) -> Ints:
    from sleepecg import detect_heartbeats  # slow to import

    if np.ptp(ecg) == 0:
        return np.empty(0, dtype=int)
    # The detector learns its thresholds from two whole seconds, and skips a flat start.
    padded = np.pad(ecg / np.ptp(ecg), (0, int(2.5 * rate_hz)), mode="edge")
    peaks: Ints = detect_heartbeats(padded, rate_hz)
    return peaks[peaks < len(ecg)]


def _on_apex(qrs: Floats, peaks: Ints, reach: int) -> Ints:
    """Move to the top of each complex, or to the bottom of one that clearly points the other way."""
    around = waves.windows(qrs, peaks, reach, reach)
    downward = -around.min(axis=1) > 1.6 * around.max(axis=1)
    apex = peaks - reach + np.where(downward, around.argmin(axis=1), around.argmax(axis=1))
    return np.unique(apex[(apex > 0) & (apex < len(qrs) - 1)])


def _true_beats(times_s: Floats, size: Floats, sharp_size: Floats) -> Bools:
    keep = size > 0.2 * waves.running_percentile(size, 70, 15)
    kept = np.flatnonzero(keep)
    earlier, later = kept[:-1], kept[1:]
    apart_s = times_s[later] - times_s[earlier]
    t_wave = (apart_s < 0.36) & (sharp_size[later] < 0.45 * sharp_size[earlier])
    p_wave = (
        (apart_s < 0.3) & (size[earlier] < 0.45 * size[later]) & (sharp_size[earlier] < sharp_size[later])
    )
    twice = (apart_s < _REFRACTORY_S) & ~t_wave & ~p_wave
    keep[later[t_wave]] = keep[earlier[p_wave]] = False
    keep[np.where(size[later] < size[earlier], later, earlier)[twice]] = False
    return keep


def _contrast(qrs: Floats, peaks: Ints, rate_hz: float) -> Floats:
    """The steepness of each complex over that of the quieter part of the two seconds around it."""
    steepness = scipy.ndimage.uniform_filter1d(np.abs(np.gradient(qrs)), int(0.08 * rate_hz))
    floor = waves.running_percentile(steepness, 35, int(2 * rate_hz), step=int(rate_hz / 25))
    contrast: Floats = steepness[peaks] / np.maximum(floor[peaks], 1e-3 * steepness[peaks] + 1e-300)
    return contrast
