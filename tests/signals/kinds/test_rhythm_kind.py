"""Cutting beats into stretches, and what cannot give a rhythm."""

import numpy as np
import pytest
from numpy.testing import assert_allclose

from signals import kinds
from signals.errors import InputError
from signals.segment import find_timeline
from signals.segment.rhythm.patterns import patterns_of
from tests.signals.segment.simulated import beat_times, listed, recording, rr_list, wave

KIND = kinds.get("rhythm")


def cut(channel):
    return KIND.cut(recording(channel), find_timeline(recording(channel)))


@pytest.mark.parametrize(("duration_s", "count"), [(29, 1), (44, 2), (100, 3), (600, 20)])
def test_every_interval_is_in_one_stretch(duration_s, count):
    beats_s = beat_times(duration_s)
    stretches = cut(listed(beats_s)).segments
    assert len(stretches) == count
    assert_allclose(np.concatenate([one.samples for one in stretches]), 1000 * np.diff(beats_s))
    assert stretches[0].measures["mean_bpm"] == pytest.approx(70, abs=1)


def test_it_says_what_intervals_cannot_show():
    (warning,) = cut(listed(beat_times())).warnings
    assert "flutter" in warning and "where an ectopic beat arises" in warning


@pytest.mark.parametrize(
    ("channel", "cause"),
    [
        (wave("heart_rate", 70 + 5 * np.sin(np.arange(200)), 1), "sampled heart rate"),
        (rr_list(np.round(60_000 / np.repeat([70, 72, 75, 71, 68, 66, 69], 9))), "smoothed"),
        (rr_list(800 + 60 * np.sin(np.arange(200) / 12)), "smoothed"),
        (listed(beat_times(15)), "too short"),
    ],
)
def test_what_gives_no_rhythm(channel, cause):
    with pytest.raises(InputError, match=cause):
        cut(channel)


def test_a_steady_heart_on_a_coarse_clock_is_not_taken_for_smoothed():
    beats_s = np.cumsum(np.random.default_rng(0).normal(0.8, 0.004, 200))
    assert len(cut(listed(np.round(beats_s * 128) / 128)).segments) == 5


def test_bare_intervals_may_be_in_seconds_but_are_no_rates():
    stretch = KIND.bare(np.tile([0.6, 1.0], 19), 1.0, "s")
    assert (stretch.end_s, stretch.measures["mean_bpm"]) == pytest.approx((30.4, 75))
    assert stretch.measures["step_percent"] == pytest.approx(50)
    with pytest.raises(InputError, match="impossible"):
        KIND.check(KIND.bare(np.tile([70.0, 72.0], 19), 1.0, "ms"))
    with pytest.raises(InputError, match="ms or s"):
        KIND.bare(np.tile([70.0, 72.0], 19), 1.0, "bpm")


def test_patterns_of_known_sequences():
    noise = np.random.default_rng(0).lognormal(np.log(800), 0.2, 40)
    sine = 800 * np.exp(0.2 * np.sin(1.3 * np.arange(40)))
    found = patterns_of([np.tile([500.0, 1000.0], 20), np.tile([800.0, 500.0, 1100.0], 13), sine, noise])
    assert found["steps_1_usual"][0] == pytest.approx(np.log(np.log(2) + 0.01), abs=1e-5)
    assert (found["early_second"][:2] > 0).tolist() == [True, False]
    assert (found["early_third"][:2] > 0).tolist() == [False, True]
    unexplained = np.exp(found["waves_unexplained_2"])
    assert unexplained[2] < 0.05 and unexplained[3] > 0.8
    assert found["recurrence_3_near"].argmax() == 3


def test_patterns_do_not_depend_on_the_batch_and_are_finite_for_anything():
    rng = np.random.default_rng(0)
    odd = [np.full(30, 800.0), np.array([700.0]), np.array([0.0, -5.0]), *rng.uniform(300, 2000, (3, 30))]
    together = patterns_of(odd)
    for position, one in enumerate(odd):
        alone = [values[0] for values in patterns_of([one]).values()]
        assert np.isfinite(alone).all()
        assert_allclose(alone, [values[position] for values in together.values()], atol=1e-4)


def test_a_recording_stored_before_the_kind_existed_allows_it():
    assert "rhythm" in kinds.allowed(["rsa", "generic"])
    assert kinds.allowed(["generic"]) == ["generic"]
