from dataclasses import replace

import numpy as np
import pytest
from scipy.signal import ShortTimeFFT
from scipy.signal.windows import hann

from signals import time_frequency
from signals.errors import InputError
from signals.synthesis.fourier import PAPER_MODEL
from signals.synthesis.generator import Recipe, synthesise
from signals.synthesis.rhythm import Rhythm

RATE_HZ = 40
TIMES_S = np.arange(60 * RATE_HZ) / RATE_HZ
AT, GRID_HZ = np.array([600, 1200, 1800]), np.arange(1, 400) / 50


def test_the_spectrogram_is_scipys():
    y = np.random.default_rng(0).standard_normal(len(TIMES_S))
    theirs = ShortTimeFFT(hann(81), 600, RATE_HZ)
    ours = time_frequency.spectrogram(y, RATE_HZ, AT, theirs.f, window_s=2)
    assert ours == pytest.approx(theirs.spectrogram(y, p0=1, p1=4))


@pytest.mark.parametrize(
    ("transform", "settings"),
    [
        (time_frequency.spectrogram, [4]),
        (time_frequency.morlet_scalogram, [20]),
        (time_frequency.smoothed_wigner_ville, [4, 1]),
    ],
)
def test_each_distribution_follows_a_chirp(transform, settings):
    chirp = np.cos(2 * np.pi * (2 * TIMES_S + TIMES_S**2 / 30))
    power = transform(chirp, RATE_HZ, AT, GRID_HZ, *settings)
    assert GRID_HZ[power.argmax(axis=0)] == pytest.approx([3, 4, 5], abs=0.021)


def test_smoothing_in_time_removes_the_cross_term_of_two_tones():
    y = np.cos(2 * np.pi * 3 * TIMES_S) + np.cos(2 * np.pi * 5 * TIMES_S)
    raw, smoothed = (
        time_frequency.smoothed_wigner_ville(y, RATE_HZ, AT, np.array([3, 4]), 6, smoothing_s)[:, 1]
        for smoothing_s in (0, 2.5)
    )
    assert raw[1] / raw[0] == pytest.approx(2, abs=0.05)
    assert abs(smoothed[1] / smoothed[0]) < 0.02


def test_a_score_measures_ridges_that_were_placed_by_hand():
    power = np.zeros((len(GRID_HZ), 3))
    power[np.isclose(GRID_HZ, 2.04)], power[np.isclose(GRID_HZ, 4.5)] = 3, 1
    score = time_frequency.score(power, GRID_HZ, np.full(3, 2.0), np.array([1, 2]))
    assert score.harmonic_errors_hz == pytest.approx((0.04, 0.5))
    assert (score.error_hz, score.found, score.concentration) == pytest.approx((0.27, 0.5, 0.75))


def test_all_three_find_a_sweep_and_none_finds_it_in_noise():
    sweep = synthesise(PAPER_MODEL, Recipe(Rhythm(50, 70, "linear"), duration_s=60, snr_db=20))
    noise = replace(sweep, samples=sweep.noise)
    comparison = time_frequency.compare(sweep)
    assert comparison.truth_hz[0] == pytest.approx((50 + comparison.times_s / 3) / 60)
    assert [one.name for one in comparison.distributions] == ["spectrogram", "wavelet", "wigner-ville"]
    for found, chance in zip(
        comparison.distributions, time_frequency.compare(noise).distributions, strict=True
    ):
        assert found.score.error_hz < 0.02
        assert found.score.found > 0.98
        assert (chance.score.found, chance.score.concentration) == pytest.approx((0.2, 0.2), abs=0.07)


def test_a_signal_shorter_than_two_windows_is_refused():
    with pytest.raises(InputError, match="12 s or more"):
        time_frequency.compare(synthesise(PAPER_MODEL, Recipe(duration_s=10)))
