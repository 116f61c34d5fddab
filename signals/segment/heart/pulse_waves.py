"""Beats in a pulse wave: arterial pressure, a photoplethysmogram or an impedance cardiogram."""

from functools import partial

import numpy as np
import scipy

from signals.arrays import Floats, Ints
from signals.segment import conditioning
from signals.segment.gaps import gaps_between
from signals.segment.types import Events

LOWEST_RATE_HZ = 15.0

_WORKING_RATE_HZ = 100.0


def find_pulse_beats(
    wave: Floats, rate_hz: float, *, either_polarity: bool = False, weakest: float = 0.3
) -> Events:
    """The time of the steepest point of each upstroke; the foot of the pulse lies shortly before it.

    Noise, dead stretches and intervals that lack a pulse (a cuff's calibration) are gaps.
    `either_polarity` is for optical sensors, some of which record the pulse upside down.
    An upstroke counts from `weakest` times the usual steepness.
    """
    detector = partial(_beats_in_live, either_polarity=either_polarity, weakest=weakest)
    return _where_live(wave, rate_hz, detector)


def find_impedance_beats(wave: Floats, rate_hz: float) -> Events:
    """The time of each beat's highest point in −dZ/dt, its C point. Gaps are as for `find_pulse_beats`.

    The wave is a slope already, and its upstroke often has two steep parts between which a mark would jump.
    """
    return _where_live(wave, rate_hz, _peaks_in_live)


def _where_live(wave: Floats, rate_hz: float, detector: conditioning.Detector) -> Events:
    return conditioning.detect_where_live(wave, rate_hz, detector, bridge_s=0.05, flat_s=1.5, shortest_s=2.0)


def _beats_in_live(wave: Floats, rate_hz: float, either_polarity: bool, weakest: float) -> Events:
    duration_s = len(wave) / rate_hz
    wave, rate_hz, delay_s = conditioning.near_rate(wave, rate_hz, _WORKING_RATE_HZ)
    slope = np.gradient(conditioning.filtered(wave, rate_hz, None, 8.0, order=3))
    if either_polarity and _falls_faster(slope, rate_hz):
        slope = -slope
    upstrokes = _upstrokes(slope, rate_hz, weakest)
    rise = slope * 0.1 * rate_hz  # In a tenth of a second, so that it compares with the wave's own size.
    return _without_doubtful(wave, rise, rate_hz, upstrokes, delay_s, duration_s)


def _peaks_in_live(wave: Floats, rate_hz: float) -> Events:
    duration_s = len(wave) / rate_hz
    wave, rate_hz, delay_s = conditioning.near_rate(wave, rate_hz, _WORKING_RATE_HZ)
    smooth = conditioning.filtered(wave, rate_hz, 0.5, 6.0, order=2)
    peaks = _systolic_peaks(smooth, rate_hz)
    return _without_doubtful(wave, smooth, rate_hz, peaks, delay_s, duration_s)


def _systolic_peaks(smooth: Floats, rate_hz: float) -> Ints:
    usual = _usual_top(smooth, rate_hz)
    least = np.maximum(0.4 * usual, 1e-300)
    peaks: Ints = scipy.signal.find_peaks(
        smooth, height=least, prominence=least, wlen=int(2 * rate_hz), distance=int(0.25 * rate_hz)
    )[0]
    # The waves of the atria and of early filling lie close to a beat's own peak and are much lower.
    close, ratios = np.diff(peaks) < 0.5 * rate_hz, smooth[peaks[1:]] / smooth[peaks[:-1]]
    return np.delete(
        peaks, np.r_[np.flatnonzero(close & (ratios < 0.65)) + 1, np.flatnonzero(close & (ratios > 1 / 0.65))]
    )


def _without_doubtful(
    wave: Floats, marked: Floats, rate_hz: float, marks: Ints, delay_s: float, duration_s: float
) -> Events:
    """The peaks `marks` of `marked`, which was derived from `wave`, with gaps for noise and skipped pulses."""
    shapes = conditioning.windows(marked, marks, int(0.25 * rate_hz), int(0.45 * rate_hz))
    likeness = conditioning.running_percentile(conditioning.likeness_to_neighbours(shapes), 50, 9)
    # What is left of mains hum repeats too, but is a tiny part of the signal.
    spread = np.ptp(conditioning.windows(wave, marks, int(0.25 * rate_hz), int(0.25 * rate_hz)), axis=1)
    faint = marked[marks] < 0.05 * spread
    times_s = conditioning.between_samples(marked, marks) / rate_hz + delay_s
    found = conditioning.without_noise(times_s, (likeness < 0.85) | faint, duration_s)
    intervals_s = np.diff(found.times_s)
    skipped = intervals_s > 1.75 * conditioning.running_percentile(intervals_s, 60, 15)
    return conditioning.joined([found], gaps_between(found.times_s, skipped, "no pulse"))


def _falls_faster(slope: Floats, rate_hz: float) -> bool:
    length = min(len(slope), int(2 * rate_hz))
    blocks = slope[: len(slope) // length * length].reshape(-1, length)
    return bool(np.median(blocks.max(axis=1) + blocks.min(axis=1)) < 0)


def _usual_top(wave: Floats, rate_hz: float) -> Floats:
    """How high the wave usually gets in a beat, at each sample."""
    highest = scipy.ndimage.maximum_filter1d(wave, int(2 * rate_hz))
    return conditioning.running_percentile(highest, 50, int(10 * rate_hz), step=int(rate_hz / 4))


def _upstrokes(slope: Floats, rate_hz: float, weakest: float) -> Ints:
    usual = _usual_top(slope, rate_hz)
    peaks: Ints = scipy.signal.find_peaks(
        slope, height=np.maximum(weakest * usual, 1e-300), distance=int(0.25 * rate_hz)
    )[0]
    # The wave after the dicrotic notch comes soon after an upstroke and is much less steep.
    dicrotic = (np.diff(peaks) < 0.45 * rate_hz) & (slope[peaks[1:]] < 0.6 * slope[peaks[:-1]])
    return np.delete(peaks, np.flatnonzero(dicrotic) + 1)
