"""The lag between breathing and heart rate, on recordings into which a known lag was put."""

import io
from dataclasses import replace

import numpy as np
import pytest
from pytest import approx

from benchmarks.breaths.planted import Person, recording_of, shapes_with_plants, truth_of
from signals import kinds
from signals.errors import InputError
from signals.segment import SegmentOptions, find_timeline
from signals.segment.breathing.timing_words import lasting_shift
from signals.storage import load_timeline, save_timeline
from tests.signals.segment.simulated import beat_times, belt, listed, recording, rr_list, wave

NORMAL = ["normal"] * 60
# The first harmonic of a hump that peaks at 0.42 peaks near 0.46, and a rate is dated half a beat late.
OWN_LAG_S = 0.01 * 5 + 30 / 68


def made(shapes=NORMAL, seed=0, **person):
    return recording_of(Person(**person), shapes, np.random.default_rng(seed))[0]


def timing_of(signals, **options):
    return find_timeline(signals, SegmentOptions(**options)).timing


def cut(signals, **options):
    return kinds.get("rsa").cut(signals, find_timeline(signals, SegmentOptions(**options)))


def measured(breaths, name):
    return np.array([breath.measures[name] for breath in breaths])


@pytest.mark.parametrize(("late_s", "drift_s"), [(0, 0), (2, 0), (-2, -1.5), (1, -2), (4.5, 1)])
def test_offset_and_drift_are_those_put_in_despite_abnormal_breaths(late_s, drift_s):
    shapes = shapes_with_plants(60, np.random.default_rng(0))
    timing = timing_of(made(shapes, belt_late_s=late_s, drift_s=drift_s))
    assert timing.aligned and not timing.reversed
    assert timing.offset_s == approx(OWN_LAG_S - late_s - drift_s / 2, abs=0.15)
    assert timing.drift_s == approx(-drift_s, abs=0.25)
    assert timing.out_of_step == (abs(timing.offset_s) > 1.25)


def test_a_recording_in_step_draws_no_remark():
    assert cut(made()).warnings == ()


def test_a_lasting_shift_is_told_once_with_its_causes():
    (warning,) = cut(made(belt_late_s=2.5)).warnings
    assert "out of step" in warning and "2.0 s early" in warning
    assert "lagging or reversed sensor, or the patient" in warning


def test_measures_are_those_of_a_true_belt_and_times_those_of_the_recorded_one():
    lagging = made(belt_late_s=-2.5)
    true, aligned, recorded = (
        cut(made()).segments,
        cut(lagging).segments,
        cut(lagging, timing="recorded").segments,
    )
    assert [breath.start_s for breath in aligned] == [breath.start_s for breath in recorded]
    for name, within in (("peak_valley_ms", 3), ("ei_ratio", 0.005), ("peak_share", 0.02)):
        assert measured(aligned, name).mean() == approx(measured(true, name).mean(), abs=within)
        assert measured(recorded, name).mean() != approx(measured(true, name).mean(), abs=within)


@pytest.mark.parametrize("unevenness", [0, 0.05, 0.25])
@pytest.mark.parametrize("timing", [None, "recorded"])
def test_a_recording_inverted_throughout_is_out_of_step(unevenness, timing):
    found = timing_of(made(["inverted"] * 40, unevenness=unevenness, resting=False), timing=timing)
    assert (found.out_of_step, found.aligned) == (True, timing is None)
    assert "reversed sensor" in lasting_shift(found)


def test_a_reversed_belt_is_told_from_a_delay_when_the_breathing_varies():
    signals = made(NORMAL * 2, unevenness=0.3, breath_s=6)
    assert timing_of(signals, flip_breathing=True).reversed
    assert not timing_of(made(NORMAL * 2, unevenness=0.3, breath_s=6, belt_late_s=3)).reversed


def test_steady_pacing_takes_the_shortest_lag_and_says_that_it_is_ambiguous():
    timing = timing_of(made(unevenness=0, belt_late_s=4))
    assert timing.offset_s == approx(OWN_LAG_S - 4 + 5, abs=0.15)
    assert timing.ambiguous and "whole breath" in lasting_shift(timing)


@pytest.mark.parametrize("normal", [30, 40])
def test_a_sudden_inversion_is_not_explained_away_as_drift(normal):
    shapes = ["normal"] * normal + ["inverted"] * (60 - normal)
    signals, onsets_s = recording_of(Person(resting=False), shapes, np.random.default_rng(1))
    breaths = cut(signals).segments
    central = np.abs(measured(breaths, "peak_share") - 0.45) < 0.2
    assert central.tolist() == (truth_of(breaths, shapes, onsets_s) == "normal").tolist()


def test_two_clocks_are_followed_through_hours():
    timing = timing_of(made(NORMAL * 36, drift_s=-20))
    assert (timing.offset_s, timing.drift_s) == approx((OWN_LAG_S + 10, 20), abs=0.2)


@pytest.mark.parametrize(
    "stated", [{"breathing_delay_s": 0.5}, {"paced_per_min": 10}, {"onsets_s": (*range(0, 121, 6),)}]
)
def test_what_the_user_states_is_judged_as_recorded_unless_they_choose(stated):
    signals = recording(listed(beat_times(123.0)), wave("respiration", belt(25, 123), 25))
    assert not timing_of(signals, **stated).aligned
    assert "shift_s" not in cut(signals, **stated).segments[0].measures
    assert timing_of(signals, **stated, timing="usual").aligned


def test_few_breaths_are_judged_as_recorded_and_their_shift_is_still_told():
    signals = made(["inverted"] * 7, resting=False)
    timing = timing_of(signals)
    assert (timing.aligned, timing.out_of_step) == (False, True)
    assert "too few" in cut(signals).warnings[-1]
    assert timing_of(signals, timing="usual").aligned


@pytest.mark.parametrize("count", [100, 400, 1000])
def test_an_unrelated_heart_gets_no_usual_timing(count):
    for seed in range(5):
        intervals_ms = np.random.default_rng(seed).normal(800, 30, count)
        signals = recording(rr_list(intervals_ms), wave("respiration", belt(10, 0.8 * count, 4.3), 10))
        timing = timing_of(signals, timing="usual")
        assert (timing.aligned, timing.offset_s, timing.out_of_step) == (False, None, False)
    assert "too loosely" in cut(signals).warnings[-1]


def test_there_is_no_timing_without_a_breathing_signal():
    assert timing_of(recording(listed(beat_times(120.0))), timing="usual") is None
    assert timing_of(recording(wave("heart_rate", [60, 64, 70, 66, 61], 2))) is None


def test_no_heart_rate_is_read_across_a_gap_after_the_shift():
    breaths = cut(made(belt_late_s=-3), excluded_s=((100, 101), (200, 203))).segments
    read_s = np.array([(one.start_s, one.end_s) for one in breaths]) + measured(breaths, "shift_s")[:, None]
    assert len(breaths) > 50
    for first_s, last_s in ((100, 101), (200, 203)):
        assert not ((read_s[:, 0] < last_s) & (read_s[:, 1] > first_s)).any()


def test_an_unknown_timing_is_refused():
    with pytest.raises(InputError, match="usual or recorded"):
        timing_of(made(), timing="late")


def test_the_timing_is_stored_with_the_timeline():
    timeline, file = find_timeline(made(belt_late_s=2)), io.BytesIO()
    save_timeline(timeline, file)
    file.seek(0)
    loaded = load_timeline(file)
    assert loaded.timing == timeline.timing
    assert loaded.shifts_s.tolist() == timeline.shifts_s.tolist() != []


def test_options_stored_without_a_timing_stay_as_recorded():
    released = {name: value for name, value in vars(SegmentOptions()).items() if name != "timing"}
    assert SegmentOptions.from_dict(released) == replace(SegmentOptions(), timing="recorded")
    assert SegmentOptions.from_dict(vars(SegmentOptions())).timing is None
