import numpy as np
import pytest
import pywt
from hypothesis import given
from hypothesis import strategies as st
from scipy.integrate import quad, simpson

from fixtures.lab_examples import spike_and_wave
from signals import spline_wavelet
from signals.errors import InputError
from signals.spline_wavelet import Pattern, stretches

WAVELET = spline_wavelet.from_sample(spike_and_wave(61))
TIMES_S = np.arange(4000) / 200
TONES = [np.sin(2 * np.pi * frequency_hz * TIMES_S + frequency_hz) for frequency_hz in (2, 7.3, 19)]


def error(found, wanted):
    return np.linalg.norm(found - wanted) / np.linalg.norm(wanted)


@given(
    st.integers(6, 400), st.sampled_from([1e-9, 1, 1e9]), st.floats(-1e6, 1e6), st.sampled_from([0, 0.3, 1])
)
def test_any_sample_gives_zero_integral_and_unit_energy(count, size, level, taper):
    sample = size * (level + np.random.default_rng(count).standard_normal(count).cumsum())
    wavelet = spline_wavelet.from_sample(sample, taper=taper)
    t = np.linspace(0, 1, 20 * (count - 1) + 1)
    assert abs(simpson(wavelet(t), x=t)) < 1e-10
    assert simpson(wavelet(t) ** 2, x=t) == pytest.approx(1, abs=1e-4)
    assert 0 < wavelet.admissibility < np.inf


def test_a_cubic_is_kept_exactly_and_is_zero_outside():
    wavelet, t = spline_wavelet.from_sample(np.linspace(0, 1, 7) ** 3), np.linspace(0, 1, 50)
    assert wavelet(t) == pytest.approx((t**3 - 1 / 4) / np.sqrt(1 / 7 - 1 / 16))
    assert wavelet([-0.01, 1.01]).tolist() == [0, 0]


def test_a_taper_brings_the_ends_to_zero():
    assert spline_wavelet.from_sample(np.arange(40) ** 2, taper=0.2)([0, 1]) == pytest.approx(0, abs=1e-12)


def test_a_sines_constants_are_those_of_its_known_spectrum():
    wavelet = spline_wavelet.from_sample(np.sin(np.linspace(0, 16 * np.pi, 400)))
    exact = quad(lambda f: (np.sinc(f - 8) - np.sinc(f + 8)) ** 2 / 2 / f, 0, 80, limit=400)[0]
    assert wavelet.admissibility == pytest.approx(exact, rel=1e-3)
    assert wavelet.centre_cycles == pytest.approx(8, abs=0.05)


@pytest.mark.parametrize("order", [1, 2, 3, 4])
def test_the_gaussian_wavelets_are_pywavelets(order):
    theirs, x = pywt.ContinuousWavelet(f"gaus{order}").wavefun(10)
    assert spline_wavelet.gaussian(order)(x / 8 + 0.5) / np.sqrt(8) == pytest.approx(theirs, abs=1e-3)


@pytest.mark.parametrize(
    ("sample", "reason"),
    [
        ([], "too short"),
        ([1, 5, 2, 4, 3], "too short, with 5"),
        ([7.3] * 50, "flat"),
        ([0] * 50, "flat"),
        ([1, 2, np.nan, 4, 2, 1], "missing"),
        (np.eye(8), "one row"),
        (list("abcdef"), "other than numbers"),
    ],
)
def test_a_sample_without_a_wave_is_refused(sample, reason):
    with pytest.raises(InputError, match=reason):
        spline_wavelet.from_sample(sample)


def test_every_averaged_sample_has_the_same_weight():
    t = np.linspace(0, 1, 200)
    one, two, three = (np.sin(2 * np.pi * cycles * t) for cycles in (1, 2, 3))
    pattern = Pattern(spline_wavelet.from_sample(one), 1).averaged_with([50 * two + 9, three])
    assert pattern.sample_count == 3
    assert pattern.wavelet(t) == pytest.approx((one + two + three) / np.sqrt(1.5), abs=1e-4)
    heavy = Pattern(spline_wavelet.from_sample(one), 1, sample_count=3).averaged_with([two])
    assert heavy.wavelet(t) == pytest.approx((3 * one + two) / np.sqrt(5), abs=1e-4)
    with pytest.raises(InputError, match="cancel"):
        Pattern(WAVELET, 1).averaged_with([-spike_and_wave(61)])


@pytest.mark.parametrize("scale", [24, 75.5, 300])
def test_a_coefficient_is_the_integral_that_defines_it(scale):
    def signal(n):
        return np.sin(n / 9) + np.cos(n / 31)

    found = spline_wavelet.cwt(signal(np.arange(1000)), WAVELET, [scale]).coefficients[0]
    t = np.linspace(0, 1, 2001)
    exact = [
        np.sqrt(scale) * simpson(signal(b + (t - 0.5) * scale) * WAVELET(t), x=t) for b in range(400, 600)
    ]
    assert error(found[400:600], exact) < 0.005


def test_the_transform_with_a_gaussian_is_pywavelets():
    y = np.sin(np.arange(3000) / 40) + np.sin(np.arange(3000) / 23)
    ours = spline_wavelet.cwt(y, spline_wavelet.gaussian(2), [8 * 20, 8 * 50]).coefficients
    theirs = pywt.cwt(y, [20, 50], "gaus2", method="fft")[0]
    # PyWavelets' coefficients lie up to half a sample off.
    assert error(ours[:, 500:-500], theirs[:, 500:-500]) < 0.03


def test_a_planted_wave_is_the_brightest_spot_on_its_own_channel():
    y, scales = np.zeros((2, 2000)), np.arange(60, 200, 10)
    y[0, 500:621], y[1, 1400:1481] = WAVELET(np.linspace(0, 1, 121)), WAVELET(np.linspace(0, 1, 81))
    channels = spline_wavelet.cwt(y, WAVELET, scales).coefficients
    spots = [np.unravel_index(channel.argmax(), channel.shape) for channel in channels]
    assert [(scales[row], column) for row, column in spots] == [(120, 560), (80, 1440)]


def test_detail_too_fine_for_a_small_scale_does_not_alias():
    t = np.linspace(0, 1, 1001)
    ripple = spline_wavelet.from_sample(np.hanning(1001) * np.sin(2 * np.pi * 36 * t))
    assert np.sum(ripple.kernel(400) ** 2) == pytest.approx(1, abs=0.05)
    assert np.sum(ripple.kernel(30) ** 2) < 1e-4


@pytest.mark.parametrize("sample", [spike_and_wave(61), np.arange(30.0), np.sin(np.arange(90) ** 1.3 / 20)])
def test_the_inverse_returns_a_band_limited_signal(sample):
    y, wavelet = 3 + sum(TONES), spline_wavelet.from_sample(sample)
    transform = spline_wavelet.cwt(y, wavelet, spline_wavelet.scale_range(3, 1000))
    assert error(spline_wavelet.inverse(transform) - 3, y - 3) < 0.01


def test_the_papers_inverse_holds_over_a_wide_range_of_scales():
    transform = spline_wavelet.cwt(TONES[0], spline_wavelet.gaussian(2), spline_wavelet.scale_range(8, 2000))
    assert error(spline_wavelet.inverse(transform, equalise=False), TONES[0]) < 0.02


def test_leaving_scales_out_filters_the_signal():
    found = stretches.restore(TONES[0] + TONES[2], 200, spline_wavelet.gaussian(2), (0.5, 2))
    assert error(found.values[200:-200], TONES[0][200:-200]) < 0.02


@pytest.mark.slow
def test_a_long_signal_is_restored_in_blocks_and_keeps_its_gap():
    y = 80 + np.sin(np.arange(70_000) / 5)
    y[1000:1100], shares = np.nan, []
    found = stretches.restore(y, 100, WAVELET, (0.1, 1.5), progress=shares.append)
    assert np.array_equal(np.isnan(found.values), np.isnan(y))
    assert found.values[2000:-500] == pytest.approx(y[2000:-500], abs=0.01)
    assert len(shares) == 3


def test_both_scalograms_show_a_tone_in_about_the_same_row():
    pattern = Pattern(spline_wavelet.from_sample(np.hanning(99) * np.sin(np.linspace(0, 8 * np.pi, 99))), 1.0)
    found = stretches.scalograms(TONES[0], 200, pattern, 8, 12)
    assert found.times_s[0] == 8
    for power in (found.own, found.gaussian):
        assert found.lengths_s[power.mean(axis=1).argmax()] == pytest.approx(2, rel=0.2)


@pytest.mark.parametrize(
    ("make", "reason"),
    [
        (lambda: spline_wavelet.cwt([1, np.nan, 3], WAVELET, [4]), "missing"),
        (lambda: spline_wavelet.cwt(TONES[0], WAVELET, [1]), "out of range"),
        (lambda: spline_wavelet.inverse(spline_wavelet.cwt(TONES[0], WAVELET, [9, 4])), "rising"),
        (lambda: stretches.restore(TONES[0], 200, WAVELET, (2, 1)), "rising"),
        (lambda: stretches.scalograms(TONES[0], 200, Pattern(WAVELET, 1), 30, 40), "no signal"),
    ],
)
def test_an_impossible_transform_is_refused(make, reason):
    with pytest.raises(InputError, match=reason):
        make()
