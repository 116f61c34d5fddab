"""The starts of inspiration in a capnogram, a volume or flow signal, or the heart rate itself."""

from collections.abc import Callable
from functools import partial

import numpy as np
import scipy

from signals.arrays import Bools, Floats, Ints
from signals.segment import conditioning
from signals.segment.gaps import crosses_gap, runs
from signals.segment.types import Events, Gap

LOWEST_RATE_HZ = 0.9

_WORKING_RATE_HZ = 20.0
_WINDOW_S = 30.0
_NO_BREATHING = "no breathing signal"

# From a smoothed signal and its rate: the onsets in samples, and where there is no breathing.
_Rule = Callable[[Floats, float], Floats]
_Mask = Callable[[Floats, float], Bools]


def onsets_from_co2(co2: Floats, rate_hz: float) -> Events:
    """Where CO₂ falls: a threshold with hysteresis between its running 5th and 90th percentiles."""
    return _find(co2, rate_hz, _falls, _no_exhalation, smoothing_hz=3.0)


def onsets_from_volume(volume: Floats, rate_hz: float) -> Events:
    """The troughs of a belt or thermistor that rises with inspiration."""
    return _find(volume, rate_hz, _troughs, _faded, smoothing_hz=1.2)


def onsets_from_flow(flow: Floats, rate_hz: float) -> Events:
    """The upward zero crossings of a flow that is positive in inspiration."""
    return _find(flow, rate_hz, _zero_crossings, _faded, smoothing_hz=2.0)


def onsets_from_heart_rate(times_s: Floats, rate_bpm: Floats) -> Floats:
    """The troughs of the heart rate between about 5 and 30 cycles a minute. NaN separates runs."""
    grid_hz = 4.0
    found = [np.empty(0)]
    for start, stop in runs(np.isfinite(rate_bpm)):
        run_s, run_bpm = times_s[start:stop], rate_bpm[start:stop]
        if len(run_s) < 4 or run_s[-1] - run_s[0] < 5 or np.ptp(run_bpm) < 1e-6:
            continue
        grid_s = np.arange(run_s[0], run_s[-1], 1 / grid_hz)
        even = scipy.interpolate.PchipInterpolator(run_s, _without_spikes(run_bpm))(grid_s)
        swing = conditioning.filtered(even, grid_hz, 0.075, 0.5)
        troughs = _prominent(-swing, grid_hz, share=0.15)
        found.append(run_s[0] + conditioning.between_samples(swing, troughs) / grid_hz)
    return np.concatenate(found)


def _without_spikes(rate_bpm: Floats) -> Floats:
    """An ectopic beat must not pass for a breath. It stays in the heart rate that is classified."""
    usual = conditioning.running_percentile(rate_bpm, 50, 5)
    return np.where(np.abs(rate_bpm - usual) > 0.2 * usual, usual, rate_bpm)


def _find(samples: Floats, rate_hz: float, rule: _Rule, lost: _Mask, smoothing_hz: float) -> Events:
    detector = partial(_onsets_in_live, rule=rule, lost=lost, smoothing_hz=smoothing_hz)
    return conditioning.detect_where_live(
        samples, rate_hz, detector, bridge_s=0.3, flat_s=12.0, shortest_s=4.0
    )


def _onsets_in_live(samples: Floats, rate_hz: float, rule: _Rule, lost: _Mask, smoothing_hz: float) -> Events:
    raw, rate_hz, delay_s = conditioning.near_rate(samples, rate_hz, _WORKING_RATE_HZ)
    smooth = conditioning.filtered(raw, rate_hz, None, smoothing_hz)
    times_s = rule(smooth, rate_hz) / rate_hz + delay_s
    gaps = tuple(
        Gap(start / rate_hz, stop / rate_hz, reason)
        for mask, reason in (
            (lost(smooth, rate_hz), _NO_BREATHING),
            (_noisy(raw, rate_hz), conditioning.NOISE),
        )
        for start, stop in runs(mask).tolist()
    )
    return Events(times_s[~crosses_gap(times_s, times_s, gaps)], gaps)


def _level(signal: Floats, rate_hz: float, percent: float) -> Floats:
    return conditioning.running_percentile(
        signal, percent, int(_WINDOW_S * rate_hz), step=int(rate_hz / 5) or 1
    )


def _faded(signal: Floats, rate_hz: float) -> Bools:
    """Ten seconds or more with next to no excursion: a sensor come off, or an apnoea."""
    width = int(10 * rate_hz) | 1
    excursion = conditioning.running_range(signal, width)
    usual = conditioning.running_percentile(excursion, 50, int(600 * rate_hz), step=int(rate_hz))
    faded: Bools = scipy.ndimage.maximum_filter1d(excursion < 0.1 * usual, width)
    return faded


def _noisy(signal: Floats, rate_hz: float) -> Bools:
    """Where more of the signal lies above the rates of breathing than among them."""
    slow = conditioning.filtered(signal, rate_hz, None, 2.0)
    width = int(_WINDOW_S * rate_hz)
    mean = partial(scipy.ndimage.uniform_filter1d, size=width)
    noisy: Bools = mean((signal - slow) ** 2) > mean((slow - mean(slow)) ** 2)
    return noisy


def _switches(armed: Bools, fired: Bools) -> Ints:
    """The first sample that fires after each that arms."""
    decided = np.flatnonzero(armed | fired)
    state = fired[decided]
    return decided[1:][state[1:] & ~state[:-1]]


def _last_crossing(signal: Floats, before: Ints) -> Floats:
    """Where the signal last rose through zero before each position."""
    rises = np.flatnonzero((signal[:-1] <= 0) & (signal[1:] > 0))
    which = np.searchsorted(rises, before) - 1
    last = rises[np.unique(which[which >= 0])]
    return last + signal[last] / (signal[last] - signal[last + 1])


def _falls(co2: Floats, rate_hz: float) -> Floats:
    share = _share_of_plateau(co2, rate_hz)
    halfway = _last_crossing(0.55 - share, _switches(share > 0.55, share < 0.3))
    # Inspiration starts at the shoulder: follow the tangent of the fall back up to the plateau.
    at = halfway.astype(int)
    plateau = conditioning.windows(share, at, int(0.8 * rate_hz), 0).max(axis=1)
    steepest = -conditioning.windows(np.gradient(share), at, int(0.3 * rate_hz), 1).min(axis=1)
    shoulders: Floats = halfway - np.minimum((plateau - 0.55) / np.maximum(steepest, 1e-9), 0.6 * rate_hz)
    return np.sort(shoulders[shoulders >= 0])


def _share_of_plateau(co2: Floats, rate_hz: float) -> Floats:
    low, high = _level(co2, rate_hz, 5), _level(co2, rate_hz, 90)
    return np.clip((co2 - low) / np.maximum(high - low, 1e-12 * np.ptp(co2) + 1e-300), -1, 2)


def _no_exhalation(co2: Floats, rate_hz: float) -> Bools:
    """CO₂ at the level of room air for longer than an inspiration lasts: the line is off, or an apnoea."""
    lows = runs(_share_of_plateau(co2, rate_hz) < 0.5)
    lengths = (lows[:, 1] - lows[:, 0]).astype(float)
    lost = _faded(co2, rate_hz)
    for start, stop in lows[
        (lengths > 7 * rate_hz) & (lengths > 2.5 * conditioning.running_percentile(lengths, 50, 9))
    ]:
        # The fall into it is no inspiration either.
        lost[max(0, start - int(rate_hz)) : stop] = True
    return lost


def _zero_crossings(flow: Floats, rate_hz: float) -> Floats:
    # As much air leaves as enters, so the mean is zero flow whatever the sensor's offset.
    mean = partial(scipy.ndimage.uniform_filter1d, size=int(_WINDOW_S * rate_hz))
    flow = flow - mean(mean(flow))
    inward, outward = _level(flow, rate_hz, 95), _level(flow, rate_hz, 5)
    breaths = _switches(flow < 0.2 * outward, flow > 0.3 * inward)
    # Just above zero, so that a pause after expiration stays with the breath before.
    return _last_crossing(flow - 0.08 * inward, breaths)


def _prominent(signal: Floats, rate_hz: float, share: float) -> Ints:
    """Peaks that reach a share of the usual excursion. A median keeps one sigh from hiding its neighbours."""
    steady = signal - scipy.ndimage.uniform_filter1d(signal, int(20 * rate_hz))
    excursion = conditioning.running_range(steady, int(10 * rate_hz))
    usual = conditioning.running_percentile(excursion, 50, int(40 * rate_hz), step=int(rate_hz))
    peaks: Ints = scipy.signal.find_peaks(
        steady, prominence=np.maximum(share * usual, 1e-300), wlen=int(_WINDOW_S * rate_hz)
    )[0]
    return peaks


def _troughs(volume: Floats, rate_hz: float) -> Floats:
    # A last inspiration that the recording cuts off still has its onset.
    peaks = _prominent(np.append(volume, volume.min()), rate_hz, share=0.25)
    troughs = [
        start + _foot(volume[start : peak + 1]) for start, peak in zip([0, *peaks], peaks, strict=False)
    ]
    return conditioning.between_samples(volume, np.array([at for at in troughs if at > 0], dtype=int))


def _foot(rise: Floats) -> int:
    """The lowest point before a peak; after a pause, the lowest point near the end of the pause."""
    lowest, height = rise.min(), rise[-1] - rise.min()
    low, half, high = (np.flatnonzero(rise <= lowest + share * height)[-1] for share in (0.3, 0.5, 0.7))
    # A sine's trough lies 1.9 times as far before half its rise as the way from 30% to 70% takes.
    earliest = max(0, int(half - 2.6 * (high - low)) - 2)
    return earliest + int(rise[earliest : low + 1].argmin())
