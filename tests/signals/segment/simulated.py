"""Signals whose beats and breaths are known exactly."""

import numpy as np

from signals.recording import Channel, ChannelRole, Recording
from signals.synthesis.ecg import synthesize_ecg


def beat_times(duration_s=60.0, mean_bpm=70.0, swing_bpm=10.0, breath_s=6.0):
    """The rate is lowest at the multiples of `breath_s`."""
    times_s = np.arange(0, duration_s - 0.4, 0.01)
    count = np.cumsum(mean_bpm - swing_bpm / 2 * np.cos(2 * np.pi * times_s / breath_s)) / 6000
    return np.interp(np.arange(0.6, count[-1]), count, times_s)


def ecg(beats_s, rate_hz=250.0, **settings):
    return synthesize_ecg(beats_s, rate_hz, **{"noise_mv": 0.01, "wander_mv": 0.1} | settings)


def pulse_wave(beats_s, rate_hz, duration_s):
    """Steepest 0.15 s after each beat, with a dicrotic wave."""
    lag_s = np.arange(0, duration_s, 1 / rate_hz)[:, None] - beats_s
    return 75 + (45 * bell(lag_s, 0.22, 0.07) + 14 * bell(lag_s, 0.5, 0.06)).sum(axis=1)


def bell(times_s, centre_s, width_s):
    return np.exp(-0.5 * ((times_s - centre_s) / width_s) ** 2)


def capnogram(rate_hz, duration_s, breath_s=6.0):
    """Starts to fall at the multiples of `breath_s`."""
    into_s = np.arange(0, duration_s, 1 / rate_hz) % breath_s
    return np.interp(into_s, [0, 0.3, 0.4 * breath_s, 0.4 * breath_s + 0.4, breath_s], [38, 0, 0, 34, 38])


def belt(rate_hz, duration_s, breath_s=6.0):
    return -np.cos(2 * np.pi * np.arange(0, duration_s, 1 / rate_hz) / breath_s)


def wave(role, samples, rate_hz, name=None, unit=""):
    return Channel(name or role, ChannelRole(role), unit, np.asarray(samples, dtype=float), rate_hz)


def rr_list(intervals_ms, times_s=None):
    intervals_ms = np.asarray(intervals_ms, dtype=float)
    times_s = np.cumsum(intervals_ms) / 1000 if times_s is None else np.asarray(times_s, dtype=float)
    return Channel("RR", ChannelRole.RR, "ms", intervals_ms, times_s=times_s)


def listed(beats_s):
    return rr_list(1000 * np.diff(beats_s), beats_s[1:])


def recording(*channels):
    return Recording("test", channels)
