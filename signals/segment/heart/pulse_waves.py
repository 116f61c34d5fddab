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
    return conditioning.detect_where_live(wave, rate_hz, detector, bridge_s=0.05, flat_s=1.5, shortest_s=2.0)


def _beats_in_live(wave: Floats, rate_hz: float, either_polarity: bool, weakest: float) -> Events:
    duration_s = len(wave) / rate_hz
    wave, rate_hz, delay_s = conditioning.near_rate(wave, rate_hz, _WORKING_RATE_HZ)
    slope = np.gradient(conditioning.filtered(wave, rate_hz, None, 8.0, order=3))
    if either_polarity and _falls_faster(slope, rate_hz):
        slope = -slope
    upstrokes = _upstrokes(slope, rate_hz, weakest)
    shapes = conditioning.windows(slope, upstrokes, int(0.25 * rate_hz), int(0.45 * rate_hz))
    likeness = conditioning.running_percentile(conditioning.likeness_to_neighbours(shapes), 50, 9)
    # What is left of mains hum repeats too, but is a tiny part of the signal.
    spread = np.ptp(conditioning.windows(wave, upstrokes, int(0.25 * rate_hz), int(0.25 * rate_hz)), axis=1)
    faint = slope[upstrokes] * rate_hz < 0.5 * spread
    times_s = conditioning.between_samples(slope, upstrokes) / rate_hz + delay_s
    found = conditioning.without_noise(times_s, (likeness < 0.85) | faint, duration_s)
    intervals_s = np.diff(found.times_s)
    skipped = intervals_s > 1.75 * conditioning.running_percentile(intervals_s, 60, 15)
    return conditioning.joined([found], gaps_between(found.times_s, skipped, "no pulse"))


def _falls_faster(slope: Floats, rate_hz: float) -> bool:
    length = min(len(slope), int(2 * rate_hz))
    blocks = slope[: len(slope) // length * length].reshape(-1, length)
    return bool(np.median(blocks.max(axis=1) + blocks.min(axis=1)) < 0)


def _upstrokes(slope: Floats, rate_hz: float, weakest: float) -> Ints:
    steepest = scipy.ndimage.maximum_filter1d(slope, int(2 * rate_hz))
    usual = conditioning.running_percentile(steepest, 50, int(10 * rate_hz), step=int(rate_hz / 4))
    peaks: Ints = scipy.signal.find_peaks(
        slope, height=np.maximum(weakest * usual, 1e-300), distance=int(0.25 * rate_hz)
    )[0]
    # The wave after the dicrotic notch comes soon after an upstroke and is much less steep.
    dicrotic = (np.diff(peaks) < 0.45 * rate_hz) & (slope[peaks[1:]] < 0.6 * slope[peaks[:-1]])
    return np.delete(peaks, np.flatnonzero(dicrotic) + 1)
