"""R waves in an ECG.

sleepecg's Pan-Tompkins detector proposes the beats. Around it: the lead is turned upright and freed of spikes,
mains hum and loud noise; it runs on a minute at a time, because its time grows with the square of a noisy
stretch; T waves and the ripples that its search-back accepts in a pause are dropped; broad beats that it passes
over are added; and stretches of noise become gaps.
"""

from collections.abc import Iterator
from dataclasses import dataclass
from functools import lru_cache
from typing import Any, NamedTuple

import numpy as np
import scipy

from signals._processes import in_processes, warm_up
from signals.arrays import Bools, Floats, Ints
from signals.segment import conditioning
from signals.segment.types import Events

LOWEST_RATE_HZ = 50.0

_WORKING_RATE_HZ = 200.0
_PIECE_S = 60.0
_OVERLAP_S = 5.0
_PIECES_AT_ONCE = 20
_FEWEST_PIECES_TO_SHARE = 180
_REFRACTORY_S = 0.2
_QRS_BAND_HZ = (5.0, 30.0)
_SHARP_BAND_HZ = (15.0, 35.0)
# Blocks of 1.5 s show beats where their peak is so many times their median, which that of noise is not.
_CLEAR_PEAK, _FEWEST_CLEAR = 8.0, 4
_TRANSIENT = 8.0  # times the usual peak


@dataclass(frozen=True, eq=False)
class _Candidates:
    """Per beat: its time and the marks of quality."""

    times_s: Floats
    contrast: Floats
    likeness: Floats
    recurrence: Floats


class _Lead(NamedTuple):
    """A piece at the working rate, without hum, and its QRS band. It answers for the beats within `own_s`."""

    samples: Floats
    qrs: Floats
    rate_hz: float
    start_s: float
    own_s: tuple[float, float]


class _Batch(NamedTuple):
    """The samples from `first` on, the start and the stop of each piece in them, and the polarity before them."""

    samples: Floats
    rate_hz: float
    first: int
    pieces: list[tuple[int, int]]
    polarity: float


class _Found(NamedTuple):
    """The rows of `_Candidates` for a batch, its last polarity, and the earlier polarity if it rests on that."""

    table: Floats
    polarity: float
    presumed: float | None


class _Piece:
    """About a minute of ECG, and what is known around each of its samples.

    `size` is the excursion of the QRS band, and `sharp_size` that of a higher band, which a T wave lacks.
    `contrast` is the steepness over that of the quieter part of the two seconds around.
    """

    def __init__(self, ecg: Floats, qrs: Floats, rate_hz: float) -> None:
        self.rate_hz = rate_hz
        self.reach = int(0.07 * rate_hz)
        self._usual_sizes: dict[bytes, Floats] = {}
        self.qrs = qrs
        self.size = conditioning.running_range(self.qrs, 2 * self.reach)
        self.sharp_size = conditioning.running_range(
            conditioning.filtered(ecg, rate_hz, *_SHARP_BAND_HZ), 2 * self.reach
        )
        steepness = scipy.ndimage.uniform_filter1d(np.abs(np.gradient(self.qrs)), int(0.08 * rate_hz))
        floor = conditioning.running_percentile(steepness, 35, int(2 * rate_hz), step=int(rate_hz / 25))
        self.contrast = steepness / np.maximum(floor, 1e-3 * np.abs(steepness) + 1e-300)

    def usual_size(self, peaks: Ints) -> Floats:
        if (key := peaks.tobytes()) not in self._usual_sizes:
            nearby = conditioning.running_percentile(self.size[peaks], 70, 15)
            # In a long pause all the nearby peaks are ripples.
            least = _percentile(self.size[peaks], 80) / 2 if len(peaks) else 0.0
            self._usual_sizes[key] = np.maximum(nearby, least)
        return self._usual_sizes[key]

    def likeness(self, peaks: Ints) -> Floats:
        half = int(0.16 * self.rate_hz)
        return conditioning.likeness_to_neighbours(conditioning.windows(self.qrs, peaks, half, half))

    def recurrence(self, peaks: Ints) -> Floats:
        """Each complex's second best correlation with any other: an ectopic focus repeats itself."""
        if len(peaks) < 3:
            return np.zeros(len(peaks))
        half = int(0.16 * self.rate_hz)
        shapes = conditioning.windows(self.qrs, peaks, half, half)
        shapes = shapes / np.maximum(np.linalg.norm(shapes, axis=1, keepdims=True), np.finfo(float).tiny)
        return np.partition(shapes @ shapes.T, -3)[:, -3]


def _percentile(values: Floats, percent: float) -> float:
    """As NumPy's, which on a minute's beats spends nearly all its time on preparations."""
    return float(np.interp(percent / 100 * (len(values) - 1), np.arange(len(values)), np.sort(values)))


def find_beats(ecg: Floats, rate_hz: float) -> Events:
    """The times of the R waves, finer than the sample period, in a lead of either polarity and any unit."""
    return conditioning.detect_where_live(
        ecg, rate_hz, _beats_in_live, bridge_s=0.02, flat_s=2.0, shortest_s=1.5, widens=True
    )


def lead_clarity(ecg: Floats, rate_hz: float) -> float:
    """How far the beats stand out in up to six excerpts of 20 s: about 2 for noise, 20 at best."""
    if len(ecg) >= _FEWEST_PIECES_TO_SHARE * _PIECE_S * rate_hz:
        warm_up(__name__, "sleepecg")  # the search of the whole lead comes next
    length = int(20 * rate_hz)
    scores = []
    for start in np.linspace(0, max(0, len(ecg) - length), min(6, len(ecg) // length + 1)).astype(int):
        excerpt = ecg[start : start + length]
        excerpt = excerpt[np.abs(excerpt) < 1e30]
        score = 1.0
        if len(excerpt) >= 1.5 * rate_hz and np.ptp(excerpt) > 0:
            found = _candidates(excerpt, rate_hz)
            if len(found.times_s) > 1:
                score = float(np.percentile(found.contrast, 25) * np.median(found.likeness))
        scores.append(np.clip(score, 1.0, 20.0))
    return float(np.exp(np.mean(np.log(scores))))


def _beats_in_live(ecg: Floats, rate_hz: float) -> Events:
    found = _candidates(ecg, rate_hz)
    duration_s = len(ecg) / rate_hz
    # At the very ends the filters ring, and only what looks like the other beats counts.
    whole = (np.minimum(found.times_s, duration_s - found.times_s) > 0.15) | (found.likeness > 0.3)
    return conditioning.without_noise(found.times_s[whole], _noisy(found)[whole], duration_s)


def _noisy(found: _Candidates) -> Bools:
    contrast = conditioning.running_percentile(found.contrast, 50, 9)
    likeness = conditioning.running_percentile(found.likeness, 50, 9)
    # Fast, broad complexes leave no quiet baseline to stand out from, but they repeat.
    clear = (contrast > 4.5) | ((contrast > 3.0) & (likeness > 0.8)) | ((contrast > 1.5) & (likeness > 0.93))
    # Electrode motion leaves the true beats clear and adds odd, faint ones, which would pass for ectopy.
    unique = found.recurrence < 0.94
    odd = unique & (found.likeness < 0.9) & (found.contrast < 7)
    noisy = ~clear | (scipy.ndimage.uniform_filter1d(odd.astype(float), 9, mode="constant") > 0.4)
    # These tests are slow at the rim of a noisy stretch, where each unlike beat belongs to the noise.
    rim: Bools = scipy.ndimage.maximum_filter1d(noisy, 7) & unique & (found.likeness < 0.85)
    return noisy | rim


def _candidates(ecg: Floats, rate_hz: float) -> _Candidates:
    piece, overlap = int(_PIECE_S * rate_hz), int(_OVERLAP_S * rate_hz)
    starts = range(0, max(1, len(ecg) - overlap), piece)
    pieces = list(zip(starts, [*starts[1:], len(ecg)], strict=True))
    numbers, polarity = range(0, len(pieces), _PIECES_AT_ONCE), 0.0

    def batch(number: int) -> _Batch:
        some = pieces[number : number + _PIECES_AT_ONCE]
        first = max(0, some[0][0] - overlap)
        return _Batch(ecg[first : some[-1][1] + overlap], rate_hz, first, some, polarity)

    columns: list[Any] = []
    outcomes = in_processes(_search, map(batch, numbers), worthwhile=len(pieces) >= _FEWEST_PIECES_TO_SHARE)
    for number, found in zip(numbers, outcomes, strict=True):
        # A batch that was begun before the last had ended may have presumed the wrong polarity.
        table, polarity, _ = found if found.presumed in (None, polarity) else _search(batch(number))
        columns.append(table)
    table = np.concatenate(columns, axis=1)
    table = table[:, np.argsort(table[0])]
    return _Candidates(*table[:, np.diff(table[0], prepend=-np.inf) > _REFRACTORY_S / 2])


def _search(batch: _Batch) -> _Found:
    columns: list[Floats] = []
    polarity, presumed = batch.polarity, None
    for lead in _prepared(batch):
        reach = _reach(lead.samples, lead.rate_hz)
        if not columns and _polarity(*reach, 1.0) != _polarity(*reach, -1.0):
            presumed = polarity
        polarity = _polarity(*reach, polarity)
        columns.append(_own_beats(lead, polarity))
    return _Found(np.concatenate(columns, axis=1), polarity, presumed)


def _prepared(batch: _Batch) -> Iterator[_Lead]:
    rate_hz, overlap = batch.rate_hz, int(_OVERLAP_S * batch.rate_hz)
    for start, stop in batch.pieces:
        first = max(0, start - overlap)
        lead = batch.samples[first - batch.first : stop + overlap - batch.first].astype(float, copy=False)
        lead = conditioning.without_spikes(lead, rate_hz)
        lead, working_hz, delay_s = conditioning.near_rate(lead, rate_hz, _WORKING_RATE_HZ)
        lead = _without_hum(lead, working_hz, rate_hz)
        qrs = conditioning.filtered(lead, working_hz, *_QRS_BAND_HZ)
        if (quieter := _hushed(lead, qrs, working_hz)) is not lead:
            lead, qrs = quieter, conditioning.filtered(quieter, working_hz, *_QRS_BAND_HZ)
        # The pieces share a margin, so a beat on the seam is found at least once; the double goes later.
        own_s = start / rate_hz - 0.05, stop / rate_hz + 0.05
        yield _Lead(lead, qrs, working_hz, first / rate_hz + delay_s, own_s)


@lru_cache(maxsize=16)
def _notches(rate_hz: float, recorded_hz: float) -> Floats:
    """Notch filters for 50 and 60 Hz, or for where a low sampling rate folds them, unless that is among the QRS."""
    folded_hz = [min(hum_hz, abs(recorded_hz - hum_hz)) for hum_hz in (50.0, 60.0)]
    hums_hz = [folded if folded > 35 else hum for folded, hum in zip(folded_hz, (50.0, 60.0), strict=True)]
    return np.array([np.concatenate(scipy.signal.iirnotch(hum_hz, 4, fs=rate_hz)) for hum_hz in hums_hz])


def _without_hum(ecg: Floats, rate_hz: float, recorded_hz: float) -> Floats:
    quiet: Floats = conditioning.both_ways(
        _notches(rate_hz, recorded_hz), ecg - conditioning.row_medians(ecg[::7])
    )
    # The notches ring while they settle, which would pass for a beat.
    settling = int(0.06 * rate_hz)
    quiet[:settling], quiet[-settling:] = quiet[settling], quiet[-settling - 1]
    return quiet


def _hushed(ecg: Floats, qrs: Floats, rate_hz: float) -> Floats:
    """The piece with its loud noise turned down to the size of its beats, or the detector stays deaf after it."""
    length = int(1.5 * rate_hz)
    sizes = np.abs(qrs)
    blocks = sizes[: len(sizes) // length * length].reshape(-1, length)
    peaks, floors = blocks.max(axis=1), conditioning.row_medians(blocks)
    clear = peaks > _CLEAR_PEAK * floors
    if clear.sum() < _FEWEST_CLEAR:
        return ecg
    usual = conditioning.row_medians(peaks[clear])
    # In a long standstill P waves are the usual peaks, and the beats around it must not count as loud.
    transient = (peaks > _TRANSIENT * usual) & ((peaks > _TRANSIENT * usual)[clear].sum() <= 2)
    loud = (floors > usual / 2) | transient
    if not loud.any():
        return ecg
    near = np.repeat(scipy.ndimage.maximum_filter1d(loud, 3), length)
    near = np.pad(near, (0, len(ecg) - len(near)), mode="edge")
    envelope = scipy.ndimage.maximum_filter1d(sizes * near, int(0.4 * rate_hz))
    gain = usual / scipy.ndimage.uniform_filter1d(envelope.clip(usual), int(0.2 * rate_hz))
    baseline = conditioning.running_percentile(ecg, 50, int(rate_hz), step=int(rate_hz / 25))
    return gain * (ecg - baseline)


def _own_beats(lead: _Lead, polarity: float) -> Floats:
    table = _describe(polarity * lead.samples, polarity * lead.qrs, lead.rate_hz)
    table[0] += lead.start_s
    return table[:, (table[0] >= lead.own_s[0]) & (table[0] < lead.own_s[1])]


def _reach(ecg: Floats, rate_hz: float) -> tuple[float, float]:
    """How far the QRS usually goes up and down."""
    qrs = conditioning.filtered(ecg, rate_hz, 8.0, 30.0)
    length = min(len(qrs), int(1.5 * rate_hz))
    blocks = qrs[: len(qrs) // length * length].reshape(-1, length)
    up, down = conditioning.row_medians(np.array([blocks.max(axis=1), -blocks.min(axis=1)])).tolist()
    return up, down


def _polarity(up: float, down: float, so_far: float) -> float:
    """1 if the QRS points up, else -1. It changes only on clear evidence, so that R and S do not alternate."""
    if so_far and max(up, down) < 1.5 * min(up, down):
        return so_far
    return 1.0 if up >= down else -1.0


def _describe(ecg: Floats, qrs: Floats, rate_hz: float) -> Floats:
    """The rows of `_Candidates` for one upright piece."""
    piece = _Piece(ecg, qrs, rate_hz)
    peaks = _true_beats(piece, _on_apex(piece, _on_largest(piece, _proposed(ecg, rate_hz))))
    overlooked = _overlooked(piece, peaks)
    peaks = _true_beats(piece, np.union1d(peaks, _on_apex(piece, overlooked)) if len(overlooked) else peaks)
    for _ in range(3):
        if not len(bold := _bold_complexes(piece, peaks)):
            break
        peaks = _true_beats(piece, np.union1d(peaks, _on_apex(piece, bold)))
    peaks = peaks[~_interlopers(piece, peaks)]
    times_s = conditioning.between_samples(piece.qrs, peaks) / rate_hz
    return np.array([times_s, piece.contrast[peaks], piece.likeness(peaks), piece.recurrence(peaks)])


def _proposed(ecg: Floats, rate_hz: float) -> Ints:
    from sleepecg import detect_heartbeats  # slow to import

    if np.ptp(ecg) == 0:
        return np.empty(0, dtype=int)
    # The detector learns its thresholds from two whole seconds, and skips a flat start.
    padded = np.pad(ecg / np.ptp(ecg), (0, int(2.5 * rate_hz)), mode="edge")
    peaks: Ints = detect_heartbeats(padded, rate_hz)
    return peaks[peaks < len(ecg)]


def _on_largest(piece: _Piece, peaks: Ints) -> Ints:
    """Move each peak on to a clearly larger one just after it.

    When the detector takes a P wave, its refractory time hides the QRS: move on to that.
    """
    ahead = conditioning.windows(piece.size, peaks, 0, int(0.22 * piece.rate_hz))
    largest = np.minimum(peaks + ahead.argmax(axis=1), len(piece.size) - 1)
    larger = (piece.size[largest] > 1.2 * piece.size[peaks]) & (
        piece.sharp_size[largest] > piece.sharp_size[peaks]
    )
    return np.where(larger, largest, peaks)


def _on_apex(piece: _Piece, peaks: Ints) -> Ints:
    """Move to the top of each complex, or to the bottom of one that clearly points the other way."""
    # The first move centres the window on the complex, so that the second sees all of it.
    for contrary in (1.0, 1.6):
        around = conditioning.windows(piece.qrs, peaks, piece.reach, piece.reach)
        downward = -around.min(axis=1) > contrary * around.max(axis=1)
        peaks = peaks - piece.reach + np.where(downward, around.argmin(axis=1), around.argmax(axis=1))
    return np.unique(peaks[(peaks > 0) & (peaks < len(piece.qrs) - 1)])


def _true_beats(piece: _Piece, peaks: Ints) -> Ints:
    """Drop ripples, T waves, P waves and the lesser of two detections of one complex."""
    peaks = peaks[piece.size[peaks] > 0.15 * piece.usual_size(peaks)]
    apart_s = np.diff(peaks) / piece.rate_hz
    size, sharp_size = piece.size[peaks], piece.sharp_size[peaks]
    t_wave = (apart_s < 0.36) & (sharp_size[1:] < 0.45 * sharp_size[:-1])
    # A later one can only be told from a premature beat by having no edge at all.
    t_wave |= (
        (apart_s < 0.46) & (sharp_size[1:] < 0.25 * sharp_size[:-1]) & (sharp_size[1:] < 0.055 * size[1:])
    )
    p_wave = (apart_s < 0.3) & (size[:-1] < 0.6 * size[1:]) & (sharp_size[:-1] < sharp_size[1:])
    twice = (apart_s < _REFRACTORY_S) & ~t_wave & ~p_wave
    false = np.zeros(len(peaks), dtype=bool)
    false[1:] |= t_wave | (twice & (size[1:] < size[:-1]))
    false[:-1] |= p_wave | (twice & (size[1:] >= size[:-1]))
    return peaks[~false]


def _overlooked(piece: _Piece, peaks: Ints) -> Ints:
    """The best complex in each long interval, if it stands out: an ectopic beat can be small in this lead."""
    intervals = np.diff(peaks)
    usual_size = piece.usual_size(peaks)
    found = []
    for before in np.flatnonzero(intervals > 1.4 * conditioning.running_percentile(intervals, 40, 15)):
        first, last = peaks[before] + int(0.42 * piece.rate_hz), peaks[before + 1] - int(0.38 * piece.rate_hz)
        if last > first:
            best = first + int(piece.size[first:last].argmax())
            clear = piece.contrast[max(first, best - piece.reach) : best + piece.reach].max() > 4
            sharp = piece.sharp_size[best] > 0.15 * piece.size[best]
            if clear and sharp and piece.size[best] > 0.2 * usual_size[before]:
                found.append(best)
    return np.array(found, dtype=int)


def _bold_complexes(piece: _Piece, peaks: Ints) -> Ints:
    """The largest complex in each interval, if it is plainly a beat.

    The detector goes by slope and can miss broad beats again and again, and then no interval looks long.
    """
    firsts, stops = peaks[:-1] + int(0.38 * piece.rate_hz), peaks[1:] - int(0.34 * piece.rate_hz)
    roomy = np.flatnonzero(stops > firsts)
    spans = zip(firsts[roomy].tolist(), stops[roomy].tolist(), strict=True)
    best = np.array([first + piece.size[first:stop].argmax() for first, stop in spans], dtype=int)
    large = piece.size[best] > 0.45 * piece.usual_size(peaks)[roomy]
    sharp = piece.sharp_size[best] > 0.25 * piece.size[best]
    clear = conditioning.windows(piece.contrast, best, piece.reach, piece.reach).max(axis=1) > 4
    return best[large & sharp & clear]


def _interlopers(piece: _Piece, peaks: Ints) -> Bools:
    """Small, odd deflections that split an ordinary interval in two. A premature beat shifts the rhythm."""
    splits = np.zeros(len(peaks), dtype=bool)
    splits[1:-1] = peaks[2:] - peaks[:-2] < 1.2 * conditioning.running_percentile(np.diff(peaks), 70, 15)[1:]
    splits &= piece.size[peaks] < 0.6 * piece.usual_size(peaks)
    return splits & (piece.likeness(peaks) < 0.9) if splits.any() else splits
