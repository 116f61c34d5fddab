import numpy as np
import pytest
from numpy.testing import assert_allclose

from benchmarks.breaths.data import edf_recording, f1, labelled_times, tally
from signals.segment import find_timeline
from signals.segment.breathing.onsets import (
    onsets_from_co2,
    onsets_from_flow,
    onsets_from_heart_rate,
    onsets_from_volume,
)
from tests.signals.segment.simulated import beat_times, belt, capnogram


def assert_every(found_s, breath_s, within_s, duration_s=121):
    inner_s = found_s[(found_s > 1) & (found_s < duration_s - 4)]
    assert_allclose(inner_s, np.arange(breath_s, duration_s - 4, breath_s), atol=within_s)


@pytest.mark.parametrize("breath_s", [2.5, 6, 15])
@pytest.mark.parametrize("rate_hz", [12.5, 300])
def test_inspiration_starts_where_co2_falls(breath_s, rate_hz):
    found = onsets_from_co2(capnogram(rate_hz, 121, breath_s), rate_hz)
    assert found.gaps == ()
    assert_every(found.times_s, breath_s, 0.12)


def test_a_co2_line_that_comes_off_is_a_gap():
    co2 = capnogram(50, 121)
    co2[46 * 50 : 63 * 50] = np.random.default_rng(0).normal(0, 0.1, 17 * 50)
    found = onsets_from_co2(co2, 50)
    (gap,) = found.gaps
    assert_allclose((gap.start_s, gap.end_s), (45, 63), atol=0.5)
    assert not np.any((found.times_s > 43) & (found.times_s < 65))


@pytest.mark.parametrize("breath_s", [4, 10, 15])
@pytest.mark.parametrize("rate_hz", [1, 3.90625, 50])
def test_a_drifting_belt_starts_at_its_troughs(breath_s, rate_hz):
    volume = belt(rate_hz, 121, breath_s)
    found = onsets_from_volume(volume + np.linspace(0, 2, len(volume)), rate_hz)
    assert found.gaps == ()
    assert_every(found.times_s, breath_s, 0.2)


def test_a_pause_after_expiration_belongs_to_the_breath_before():
    into_s = np.arange(0, 121, 0.02) % 8
    volume = np.where(into_s < 4, 1 - np.cos(np.pi * into_s / 2), 0.01 * (into_s - 4))
    assert_every(onsets_from_volume(volume, 50).times_s, 8, 0.5)


def test_a_sigh_hides_no_breath():
    volume = belt(25, 121, 4) + 1
    volume[60 * 25 : 64 * 25] *= 6
    assert_every(onsets_from_volume(volume, 25).times_s, 4, 0.25)


def test_flow_starts_at_the_zero_crossing_whatever_its_offset():
    assert_every(onsets_from_flow(np.gradient(belt(50, 121)) * 50 + 3, 50).times_s, 6, 0.2)


@pytest.mark.parametrize("detector", [onsets_from_co2, onsets_from_volume, onsets_from_flow])
def test_noise_gives_no_breaths(detector):
    assert len(detector(np.random.default_rng(0).normal(size=30_000), 100).times_s) == 0


@pytest.mark.parametrize("breath_s", [4, 10, 12])
def test_estimated_breaths_are_not_split_by_an_ectopic_beat(breath_s):
    beats_s = beat_times(121, breath_s=breath_s)
    beats_s[np.searchsorted(beats_s, 60 + breath_s / 2)] -= 0.3
    # Each rate is dated at the end of its interval, half a beat late.
    assert_every(onsets_from_heart_rate(beats_s[1:], 60 / np.diff(beats_s)) - 0.46, breath_s, 0.6)


def test_a_real_capnogram_against_its_rater(shared_data):
    path = shared_data / "capnobase" / "0009.edf"
    found_s = find_timeline(edf_recording(path)).breaths_s
    assert f1(tally(found_s, labelled_times(path, "inspiration"), 0.5)) > 0.98


def test_a_real_thermistor_has_one_onset_between_two_ends_of_inspiration(shared_data):
    path = shared_data / "marsh" / "0037.edf"
    found_s = find_timeline(edf_recording(path)).breaths_s
    assert np.mean(np.diff(np.searchsorted(found_s, labelled_times(path, "expiration"))) == 1) > 0.98


def test_the_real_co2_dropout_is_a_gap(shared_data):
    (gap,) = find_timeline(edf_recording(shared_data / "cves" / "sit-stand.edf")).breath_gaps
    assert_allclose((gap.start_s, gap.end_s), (152, 167), atol=2)
