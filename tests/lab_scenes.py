"""Synthetic recordings, wavelets and searches for the lab's tests."""

from functools import cache

import numpy as np
from scipy.io import wavfile

from cbr import jobs
from cbr.services.lab import bank, searches
from cbr.services.recordings import recordings
from fixtures import lab_examples
from signals.recording import Channel, ChannelRole, Recording
from signals.spline_wavelet import cut_pattern
from signals.synthesis.ecg import beat_times, synthesize_ecg

BEAT_TYPES = "NNNNNNNVNNNN" * 6


@cache
def ecg_with_ventricular_beats():
    """The recording, and the times of its six ventricular beats."""
    beats_s = beat_times(BEAT_TYPES)
    samples = synthesize_ecg(beats_s, 200, types=BEAT_TYPES, noise_mv=0.01)
    recording = Recording("synthetic", (Channel("II", ChannelRole.ECG, "mV", samples, 200.0),))
    return recording, beats_s[np.array(list(BEAT_TYPES)) == "V"]


def searched(user, stored, sample_s, name, channels):
    pattern = cut_pattern(recordings.signals_of(stored), channels[0], *sample_s)
    search = searches.start(user, bank.keep(user, name, pattern, stored), stored, channels)
    jobs.finish([search.job])
    return searches.get(user, search.pk)


def eeg_search(user, name="spike and wave", channels=("F3",)):
    return searched(user, searches.example(user), lab_examples.EEG_SAMPLE_S, name, channels)


def ventricular_search(user, subject=None):
    recording, ventricular_s = ecg_with_ventricular_beats()
    stored = recordings.store(user, "ectopy", recording, subject=subject, synthetic=True)
    return searched(user, stored, ventricular_s[0] + np.array([-0.1, 0.3]), "ventricular", ["II"])


def spectrum_text(falling=False):
    spectrum = lab_examples.spectrum()
    rows = [f"{x:.4f},{y:.3f}" for x, y in zip(spectrum.axis, spectrum.intensity, strict=True)]
    return "\n".join(["ppm,intensity", *(reversed(rows) if falling else rows)])


def pitch_hz(file):
    """Of a WAV file, by counting how often its wave rises to near its top."""
    rate_hz, audio = wavfile.read(file)
    steady = audio[len(audio) // 10 : -len(audio) // 10].astype(float)
    above = steady > 0.8 * steady.max()
    rises = np.flatnonzero(above[1:] & ~above[:-1])
    return rate_hz * (len(rises) - 1) / (rises[-1] - rises[0])
