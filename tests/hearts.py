"""Synthetic beat intervals for the tests of variability and summaries. No person was recorded."""

import numpy as np

from signals.recording import Channel, ChannelRole, Recording
from signals.synthesis.ecg import beat_times, synthesize_ecg


def sinus_ms(duration_s, mean_ms=850, waves=None, noise_ms=4, seed=0):
    """Intervals that swing by `waves`, a map from a frequency in Hz to an amplitude in ms."""
    rng, rr_ms, now_s = np.random.default_rng(seed), [], 0.0
    waves = {0.1: 20, 0.22: 40} if waves is None else waves
    while now_s < duration_s:
        end_s = now_s
        for _ in range(6):  # an interval has the value of the waves at its own end
            end_s = (
                now_s
                + (mean_ms + sum(ms * np.sin(2 * np.pi * hz * end_s) for hz, ms in waves.items())) / 1000
            )
        rr_ms.append(1000 * (end_s - now_s) + rng.normal(0, noise_ms))
        now_s += rr_ms[-1] / 1000
    return np.array(rr_ms)


def fibrillation_ms(duration_s, seed=0):
    rr_ms = 350 + np.random.default_rng(seed).gamma(4, 80, int(2 * duration_s))
    return rr_ms[np.cumsum(rr_ms) < 1000 * duration_s]


def rr_recording(rr_ms, markers=()):
    channel = Channel(
        "RR", ChannelRole.RR, "ms", np.asarray(rr_ms, dtype=float), times_s=np.cumsum(rr_ms) / 1000
    )
    return Recording("synthetic", (channel,), markers=tuple(markers))


def ecg_recording(types):
    """One lead with a beat of each of these types, such as "NNVN"."""
    ecg = synthesize_ecg(beat_times(types), 250, types=types, noise_mv=0.01)
    return Recording("synthetic", (Channel("ECG", ChannelRole.ECG, "mV", ecg, 250),))


def fibrillation_waves(length_s):
    """Ventricular fibrillation at 250 Hz, as forty sine waves of about 5 Hz. The starter draws it another way."""
    rng, times_s = np.random.default_rng(1), np.arange(250 * length_s)[:, None] / 250
    return 0.08 * np.sin(2 * np.pi * (rng.normal(5, 0.5, 40) * times_s + rng.random(40))).sum(axis=1)


def arrest():
    """40 s of sinus rhythm, and then as much ventricular fibrillation."""
    (lead,) = ecg_recording("N" * 60).channels
    samples = np.r_[lead.samples[:10_000], fibrillation_waves(40)]
    return Recording("synthetic", (Channel("ECG", ChannelRole.ECG, "mV", samples, 250),))
