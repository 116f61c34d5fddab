"""Beats in an impedance cardiogram, against the generator's truth and against the ECG beside a real one."""

from dataclasses import replace

import numpy as np
import pytest
from pytest import approx

from signals.readers import read
from signals.segment import find_timeline
from signals.segment.heart.pulse_waves import find_impedance_beats
from signals.synthesis.generator import SHOWPIECE, Recipe, synthesise
from signals.synthesis.rhythm import Rhythm

RECIPES = {
    "the lab's sweep": Recipe(Rhythm(40, 80, "linear"), snr_db=20),
    "showpiece": SHOWPIECE,
    "noisy": Recipe(snr_db=10),
    "slow": Recipe(Rhythm(30), snr_db=20),
    "fast": Recipe(Rhythm(90, 180, "linear"), snr_db=20),
    "irregular": Recipe(Rhythm(90, variation="random", spread=0.4), snr_db=15),
}


@pytest.mark.parametrize("name", RECIPES)
def test_each_beat_is_marked_at_its_peak(name):
    signal = synthesise(recipe=RECIPES[name])
    timeline = find_timeline(signal.as_recording())
    assert timeline.beats_s == approx(signal.beats_s, abs=0.02) and not timeline.gaps


@pytest.mark.parametrize("hum", [0, 100])
def test_noise_and_hum_have_no_beats(hum):
    times_s = np.arange(30_000) / 250
    wave = np.random.default_rng(0).normal(size=len(times_s)) + hum * np.sin(2 * np.pi * 50 * times_s)
    assert len(find_impedance_beats(wave, 250).times_s) < 5


@pytest.mark.parametrize("subject", [2, 3, 9])
def test_a_real_one_has_the_beats_of_its_ecg(shared_data, subject):
    recording = read(shared_data / "icg" / f"subject-{subject}.edf")
    alone = find_timeline(replace(recording, channels=tuple(recording.with_role("icg"))))
    assert len(alone.beats_s) == approx(len(find_timeline(recording).beats_s), abs=1)
