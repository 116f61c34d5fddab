import numpy as np
import pytest
from numpy.testing import assert_allclose
from scipy.interpolate import PchipInterpolator

from signals import kinds
from signals.errors import InputError
from signals.segment import Segment, SegmentOptions, find_timeline
from tests.signals.segment.simulated import beat_times, belt, capnogram, ecg, listed, recording, rr_list, wave

RSA = kinds.get("rsa")
BEATS_S = beat_times(63.0)
PASTED = [62.0, 63.1, 66.7, 71.3, 75.0, 74.2, 69.9, 64.4, 60.0, 61.5]


def cut(*channels, **options):
    both = recording(*channels)
    return RSA.cut(both, find_timeline(both, SegmentOptions(**options)))


def test_each_rate_belongs_to_the_beat_that_ends_its_interval():
    (breath,) = cut(listed(BEATS_S), onsets_s=(10.2, 15.9)).segments
    curve = PchipInterpolator(BEATS_S[1:], 60 / np.diff(BEATS_S))
    assert_allclose(breath.samples, curve(np.arange(10.2, 15.9, 0.5)))
    assert (breath.rate_hz, breath.unit, breath.start_s, breath.end_s) == (2, "bpm", 10.2, 15.9)


def test_an_ecg_and_a_capnogram_give_the_swing_that_was_put_in():
    breaths = cut(wave("ecg", ecg(BEATS_S), 250), wave("co2", capnogram(25, 63), 25)).segments
    assert len(breaths) == 10
    assert_allclose([breath.measures["swing_bpm"] for breath in breaths[1:]], 9.4, atol=0.2)
    assert_allclose([breath.measures["peak_share"] for breath in breaths], 0.57, atol=0.12)


def test_a_lagging_capnogram_is_suspected_until_its_delay_is_given():
    lagging = listed(BEATS_S), wave("co2", np.roll(capnogram(25, 66), 75)[: 63 * 25], 25)
    assert any("--breathing-delay-s" in warning for warning in cut(*lagging).warnings)
    assert not any(
        "--breathing-delay-s" in warning for warning in cut(*lagging, breathing_delay_s=3).warnings
    )


def test_a_pasted_breath_stays_exactly_as_given():
    result = cut(wave("heart_rate", PASTED, 2))
    (breath,) = result.segments
    assert breath.samples.tolist() == PASTED
    assert result.withheld == result.warnings == ()
    assert breath.measures == pytest.approx(
        {
            "swing_bpm": 15,
            "peak_valley_ms": 1000 - 800,
            "ei_ratio": 1000 / 800,
            "peak_share": 0.4,
            "duration_s": 5,
            "mean_bpm": np.mean(PASTED),
        }
    )


def test_forty_samples_are_one_breath_and_more_are_several():
    assert len(cut(wave("heart_rate", PASTED * 4, 2)).segments) == 1
    assert len(cut(wave("heart_rate", PASTED * 7, 2)).segments) >= 5


def test_a_short_rr_list_is_one_breath():
    (breath,) = cut(rr_list([1000, 900, 750, 800, 950, 1200])).segments
    assert (breath.start_s, breath.end_s, len(breath.samples)) == (0, 5.6, 12)
    assert breath.measures["peak_valley_ms"] == pytest.approx(450)
    assert breath.measures["ei_ratio"] == pytest.approx(1.6)


def test_peak_valley_follows_the_measured_phases():
    beats_s = beat_times(63.0, breath_s=15)
    channels = listed(beats_s), wave("respiration", np.gradient(belt(25, 63, 15)), 25)
    # The heart is fastest in mid-expiration of this belt; flipped, in mid-inspiration.
    against, along = (cut(*channels, flip_breathing=flip).segments[1].measures for flip in (False, True))
    assert along["peak_valley_ms"] == pytest.approx(60_000 / 65 - 60_000 / 75, abs=5)
    assert against["peak_valley_ms"] < along["peak_valley_ms"] / 2


def test_a_premature_beat_stays_in_without_overshoot():
    intervals_ms = [800, 810] * 5 + [500, 1100] + [800, 810] * 5
    (breath,) = cut(rr_list(intervals_ms), onsets_s=(6.05, 12)).segments
    assert breath.samples.max() == pytest.approx(120)
    assert 60 / 1.1 <= breath.samples.min() < 57


def test_nothing_is_cut_or_interpolated_across_a_gap():
    ends_s = np.concatenate([np.arange(1.0, 11), np.arange(20.5, 30.1, 0.5)])
    result = cut(rr_list([1000] * 10 + [500] * 20, ends_s), paced_per_min=12)
    assert [(breath.start_s, set(breath.samples)) for breath in result.segments] == [
        (0, {60}),
        (5, {60}),
        (20, {120}),
        (25, {120}),
    ]
    assert result.warnings == ("2 of 6 breaths are left out: 2 across a gap.",)


def test_breaths_of_impossible_length_are_counted_out():
    result = cut(listed(BEATS_S), onsets_s=(5, 6, 12, 50))
    assert [breath.start_s for breath in result.segments] == [6]
    assert "1 shorter than 2 s, 1 longer than 20 s" in result.warnings[0]


def test_estimated_breaths_withhold_the_classes_of_timing():
    assert cut(listed(BEATS_S)).withheld == ("inverted", "early-peak", "late-peak")
    assert cut(listed(BEATS_S), paced_per_min=10).withheld == ()


@pytest.mark.parametrize(
    ("channel", "cause"),
    [
        (wave("heart_rate", [70] * 12, 2), "flat"),
        (rr_list([800] * 300), "flat"),
        (wave("heart_rate", [70, 72, 71], 2), "too short"),
        (rr_list([1200, 1100]), "too short"),
        (wave("heart_rate", [70, 72, 750, 74, 71, 70], 2), "impossible"),
        (wave("heart_rate", [700, 72, 75, 74, 71, 70], 2), "impossible"),
        (wave("heart_rate", [70, 72, 75, 74, 71, np.nan], 2), "missing"),
        (wave("heart_rate", PASTED * 5, 0.2), "only every 5 s"),
        (wave("heart_rate", np.linspace(60, 61, 50), 2), "No whole breath"),
    ],
)
def test_what_cannot_be_cut_names_its_cause(channel, cause):
    with pytest.raises(InputError, match=cause):
        cut(channel)


@pytest.mark.parametrize(
    ("samples", "cause"),
    [
        ([70, 71], "too short"),
        ([70, 71] * 100, "too long"),
        ([800, 820, 790, 805], "impossible"),
    ],
)
def test_what_cannot_be_a_case_names_its_cause(samples, cause):
    with pytest.raises(InputError, match=cause):
        RSA.check(Segment(np.array(samples, dtype=float), 2.0))


def test_a_flat_breath_may_be_a_case():
    assert kinds.get("rsa").check(Segment(np.full(8, 70.0), 2.0)) is None


def test_a_breath_of_which_a_third_comes_before_the_first_rate_is_left_out():
    beats = recording(listed(BEATS_S[BEATS_S > 1.3]))
    found = RSA.cut(beats, find_timeline(beats, SegmentOptions(paced_per_min=10)))
    assert found.segments[0].start_s == 6
