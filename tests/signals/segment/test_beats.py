from dataclasses import replace

import numpy as np
import pytest
from numpy.testing import assert_allclose

from benchmarks.breaths.data import f1, mitdb_labels, mitdb_recording, tally
from signals.segment import find_timeline
from signals.segment.gaps import crosses_gap, total_s
from signals.segment.heart.pulse_waves import find_pulse_beats
from signals.segment.heart.r_waves import find_beats
from signals.synthesis.ecg import Heart
from tests.signals.segment.simulated import beat_times, ecg, pulse_wave

BEATS_S = beat_times(130.0)


def assert_finds(found, true_s, within_s=0.004):
    assert found.gaps == ()
    assert_allclose(found.times_s, true_s, atol=within_s)


@pytest.mark.parametrize("rate_hz", [64, 100, 128, 250, 513.625, 999.99, 4000])
@pytest.mark.parametrize("gain", [1, -1, 1e-6, -3e4])
def test_any_rate_polarity_and_unit(rate_hz, gain):
    assert_finds(find_beats(gain * (ecg(BEATS_S[:40], rate_hz) + 5), rate_hz), BEATS_S[:40], 0.008)


def test_intervals_are_far_finer_than_the_sample_period_across_the_seams():
    found = find_beats(ecg(BEATS_S, 128), 128)
    assert np.abs(np.diff(found.times_s) - np.diff(BEATS_S)).max() < 0.2 / 128


@pytest.mark.parametrize("mean_bpm", [30, 45, 120, 180, 210])
def test_slow_and_fast_hearts(mean_bpm):
    beats_s = beat_times(mean_bpm=mean_bpm, swing_bpm=4)
    assert_finds(find_beats(ecg(beats_s), 250), beats_s, 0.01)


@pytest.mark.parametrize(
    "t_wave", [(0.26, 0.045, 2.2), (0.3, 0.03, 1.6), (0.26, 0.04, -2.5), (0.38, 0.04, 3.0)]
)
@pytest.mark.parametrize("sign", [1, -1])
def test_a_t_wave_taller_than_the_r(t_wave, sign):
    assert_finds(find_beats(sign * ecg(BEATS_S, heart=replace(Heart(), t=t_wave)), 250), BEATS_S)


@pytest.mark.parametrize(("hum_hz", "rate_hz"), [(50, 250), (60, 250), (60, 128), (49.8, 500), (60, 100)])
def test_mains_hum_as_tall_as_the_r(hum_hz, rate_hz):
    clean = ecg(BEATS_S, rate_hz)
    hum = np.sin(2 * np.pi * hum_hz * np.arange(len(clean)) / rate_hz + 1)
    assert_finds(find_beats(clean + hum, rate_hz), BEATS_S, 0.006)


def test_ectopic_beats_bigeminy_and_fibrillation_are_not_gaps():
    rng = np.random.default_rng(0)
    types = "N" * 10 + "V" + "N" * 10 + "NV" * 15 + "N" * 40
    intervals_s = [
        0.5 if this == "V" else 1.1 if last == "V" else 0.8
        for last, this in zip("N" + types, types[:51], strict=False)
    ]
    beats_s = np.cumsum([*intervals_s, *rng.uniform(0.35, 1.2, 40)])
    assert_finds(find_beats(ecg(beats_s, types=types), 250), beats_s, 0.03)


def test_no_beat_is_invented_in_a_pause():
    beats_s = np.delete(BEATS_S, [30, 31, 70])
    assert_finds(find_beats(ecg(beats_s), 250), beats_s)


def test_one_missing_sample_is_bridged():
    lead = ecg(BEATS_S)
    lead[[0, round(BEATS_S[20] * 250) + 4]] = np.nan
    assert_finds(find_beats(lead, 250), BEATS_S)


@pytest.mark.parametrize(
    ("start_s", "end_s", "filling", "reason"),
    [
        (0, 20, 0.0, "flat signal"),
        (50, 70, 4.0, "flat signal"),
        (50, 53, np.nan, "missing samples"),
        (50, 70, None, "noise"),
    ],
)
def test_a_spoilt_stretch_is_a_gap_and_the_rest_is_read(start_s, end_s, filling, reason):
    lead = ecg(BEATS_S)
    noise = np.random.default_rng(0).normal(0, 1, (end_s - start_s) * 250)
    lead[start_s * 250 : end_s * 250] = noise if filling is None else filling
    found = find_beats(lead, 250)
    (gap,) = found.gaps
    assert gap.reason == reason
    assert_allclose((gap.start_s, gap.end_s), (start_s, end_s), atol=2.0)
    clear = ~crosses_gap(BEATS_S - 0.1, BEATS_S + 0.1, found.gaps)
    assert tally(found.times_s, BEATS_S[clear], 0.01)[2] == 0
    assert tally(found.times_s, BEATS_S, 0.01)[1] == 0


def nonsense(name, rate_hz, duration_s):
    times_s = np.arange(duration_s * rate_hz) / rate_hz
    white = np.random.default_rng(1).normal(size=len(times_s))
    hum = np.sin(2 * np.pi * 50 * times_s)
    return {
        "white": white,
        "brown": np.cumsum(white),
        "hum": hum,
        "hum off pitch": np.sin(2 * np.pi * 59.9 * times_s),
        "noisy hum": hum + 0.02 * white,
        "one bit": np.round(0.4 * white),
    }[name]


@pytest.mark.parametrize("detector", [find_beats, find_pulse_beats])
@pytest.mark.parametrize("name", ["white", "brown", "hum", "hum off pitch", "noisy hum", "one bit"])
def test_noise_and_hum_give_no_beats(detector, name):
    found = detector(nonsense(name, 250, 600), 250)
    assert len(found.times_s) == 0
    assert total_s(found.gaps) == pytest.approx(600, abs=0.1)


@pytest.mark.parametrize("rate_hz", [25, 50, 125, 1000])
def test_pulse_beats_are_the_steepest_points(rate_hz):
    beats_s = beat_times(40.0)
    assert_finds(find_pulse_beats(pulse_wave(beats_s, rate_hz, 41), rate_hz), beats_s + 0.15, 0.01)


def test_an_optical_pulse_may_be_upside_down():
    beats_s = beat_times(40.0)
    pulse = pulse_wave(beats_s, 100, 41)
    upright, inverted = (find_pulse_beats(sign * pulse, 100, either_polarity=True) for sign in (1, -1))
    assert_allclose(inverted.times_s, upright.times_s)


def test_a_calibration_pause_is_a_gap():
    beats_s = np.delete(beat_times(40.0), [20, 21])
    (gap,) = find_pulse_beats(pulse_wave(beats_s, 100, 41), 100).gaps
    assert_allclose((gap.start_s, gap.end_s), beats_s[19:21] + 0.15, atol=0.02)


@pytest.mark.parametrize("number", [106, 119, 201])
def test_real_arrhythmia_against_the_cardiologists(shared_data, number):
    found_s = find_timeline(mitdb_recording(number)).beats_s
    assert f1(tally(found_s, mitdb_labels(number)[0], 0.15)) > 0.99


def test_broad_beats_in_couplets_are_found(shared_data):
    """Record 208 opens with ventricular beats so frequent that missing them leaves no long interval."""
    lead, true_s = mitdb_recording(208).channels[0].samples[: 360 * 30], mitdb_labels(208)[0]
    assert f1(tally(find_beats(lead, 360).times_s, true_s[true_s < 30], 0.15)) > 0.97


@pytest.mark.parametrize("rate_hz", [130, 250, 1000])
def test_single_sample_spikes_are_no_beats(rate_hz):
    samples = ecg(BEATS_S[:60], rate_hz)
    between = np.rint((BEATS_S[3:55:4] + 0.45) * rate_hz).astype(int)
    samples[between] += np.ptp(samples) * np.resize([3, -2, 6], len(between))
    assert_finds(find_beats(samples, rate_hz), BEATS_S[:60], 0.008)


@pytest.mark.parametrize(("start_s", "end_s"), [(0, 12), (0, 35), (0.2, 0.8), (20, 26)])
def test_loud_noise_does_not_cost_the_clean_beats_after_it(start_s, end_s):
    samples, loud = ecg(BEATS_S, 250), slice(int(250 * start_s), int(250 * end_s))
    noise = np.convolve(np.random.default_rng(0).normal(size=len(samples)), np.hanning(9), "same")
    samples[loud] += 8 * np.ptp(samples) * noise[loud]
    found_s, true_s = find_beats(samples, 250).times_s, BEATS_S[end_s + 4 < BEATS_S]
    assert_allclose(found_s[found_s > true_s[0] - 0.1], true_s, atol=0.008)
