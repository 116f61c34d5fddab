import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from numpy.testing import assert_allclose

from signals import kinds
from signals.errors import InputError
from signals.recording import Channel, ChannelRole
from signals.segment import Gap, SegmentOptions, empty_timeline, find_timeline
from signals.segment.gaps import crosses_gap
from tests.signals.segment.simulated import (
    beat_times,
    belt,
    capnogram,
    ecg,
    listed,
    pulse_wave,
    recording,
    rr_list,
    wave,
)

BEATS_S = beat_times(63.0)
ECG = wave("ecg", ecg(BEATS_S, duration_s=63), 250)
CO2 = wave("co2", capnogram(25, 63), 25)
NOISE = np.random.default_rng(0).normal(size=63 * 250)
ONSETS_S = np.arange(6.0, 61, 6)


def timeline_of(*channels, **options):
    return find_timeline(recording(*channels), SegmentOptions(**options))


def says(timeline, words):
    return any(words in warning for warning in timeline.warnings)


def test_a_clean_recording():
    timeline = timeline_of(CO2, ECG)
    assert (timeline.beat_source, timeline.breath_source) == ("ecg", "co2")
    assert_allclose(timeline.beats_s, BEATS_S, atol=0.004)
    assert_allclose(timeline.breaths_s, [0, *ONSETS_S], atol=0.1)
    assert_allclose(timeline.expirations_s[1:10], ONSETS_S[:9] + 2.4, atol=0.15)
    assert timeline.mean_heart_rate_bpm == pytest.approx(60 / np.diff(BEATS_S).mean(), abs=0.01)
    assert timeline.usable.all()
    assert timeline.warnings == timeline.gaps == timeline.breath_gaps == ()


def test_the_clearest_lead_is_used_unless_one_is_named():
    leads = wave("ecg", 0 * NOISE, 250, "off"), wave("ecg", ECG.samples + 0.15 * NOISE, 250, "poor"), ECG
    assert timeline_of(*leads).beat_channel == "ecg"
    assert timeline_of(*leads, beat_channel="poor").beat_channel == "poor"


@pytest.mark.parametrize("role", ["pressure", "ppg", "icg"])
def test_a_pulse_wave_stands_in_for_a_useless_ecg_and_says_so(role):
    timeline = timeline_of(wave("ecg", NOISE, 250), wave(role, pulse_wave(BEATS_S, 100, 63), 100))
    assert timeline.beat_source == role
    assert timeline.mean_heart_rate_bpm == pytest.approx(70, abs=0.3)
    assert says(timeline, "pulse wave") and says(timeline, "mostly unusable")


def test_a_jump_in_the_time_of_a_waveform_is_a_gap():
    times_s = ECG.sample_times_s()
    times_s = np.where(times_s < 30, times_s, times_s + 1e5)
    timeline = timeline_of(Channel("ECG", ChannelRole.ECG, "mV", ECG.samples, times_s=times_s))
    assert_allclose(timeline.beats_s, np.where(BEATS_S < 30, BEATS_S, BEATS_S + 1e5), atol=0.004)
    assert [gap.reason for gap in timeline.gaps] == ["missing samples"]


def test_intervals_that_are_not_consecutive():
    timeline = timeline_of(rr_list([800, 900, 1000, 700, np.nan, 750], [10.8, 11.7, 20, 20.7, 21.5, 22.25]))
    assert_allclose(timeline.beats_s, [10, 10.8, 11.7, 19, 20, 20.7, 21.5, 22.25])
    assert timeline.usable.tolist() == [True, True, False, True, True, False, True]
    assert timeline.mean_heart_rate_bpm == pytest.approx(60_000 / 830)
    assert_allclose([(gap.start_s, gap.end_s) for gap in timeline.gaps], [(0, 10), (11.7, 19), (20.7, 21.5)])


def test_a_holter_offset_is_no_interval():
    timeline = timeline_of(rr_list([226_000, 800, 820, 780]))
    assert timeline.mean_heart_rate_bpm == pytest.approx(75)
    assert timeline.gaps == (Gap(0, 226, "no beat for over 3 s"),)


def test_listed_intervals_outrank_their_rounded_time_stamps():
    intervals_ms = 1000 * np.diff(BEATS_S)
    timeline = timeline_of(rr_list(intervals_ms, BEATS_S[1:].round(1)))
    assert_allclose(timeline.rate_bpm, 60_000 / intervals_ms)


def test_zeros_in_a_sampled_rate_are_no_reading():
    timeline = timeline_of(wave("heart_rate", [60, 64] * 10 + [0] * 5 + [60, 64] * 10, 1))
    assert timeline.mean_heart_rate_bpm == 62
    assert len(timeline.beats_s) == 0
    assert timeline.gaps == (Gap(19, 25, "missing samples"),)


def test_given_onsets_and_a_paced_rate_outrank_the_channel():
    assert timeline_of(ECG, CO2, onsets_s=(20, 5, 5, 99)).breaths_s.tolist() == [5, 20]
    paced = timeline_of(ECG, CO2, paced_per_min=6, paced_start_s=3, start_s=20)
    assert (paced.breath_source, paced.breaths_s.tolist()) == ("paced", [23, 33, 43, 53, 63])


def test_the_polarity_of_a_belt_is_stated_and_can_be_flipped():
    upside_down = wave("respiration", -belt(25, 63), 25)
    assert says(timeline_of(ECG, upside_down), "taken to rise with inspiration")
    flipped = timeline_of(ECG, upside_down, flip_breathing=True)
    assert_allclose(flipped.breaths_s, ONSETS_S, atol=0.05)
    assert says(flipped, "taken to fall with inspiration")


@pytest.mark.parametrize(
    ("name", "unit", "is_flow"), [("Nasal flow", "", None), ("A1", "L/min", None), ("A1", "V", True)]
)
def test_flow_is_known_by_name_unit_or_option(name, unit, is_flow):
    flow = wave("respiration", np.gradient(belt(25, 63)), 25, name, unit)
    assert_allclose(timeline_of(ECG, flow, breathing_is_flow=is_flow).breaths_s[-10:], ONSETS_S, atol=0.2)


def test_the_delay_of_a_capnograph_is_taken_off():
    assert_allclose(timeline_of(ECG, CO2, breathing_delay_s=2).breaths_s, ONSETS_S - 2, atol=0.1)


def test_a_dead_breathing_channel_gives_way_to_the_next_and_then_to_an_estimate():
    dead = wave("co2", np.zeros(630), 10)
    assert timeline_of(ECG, dead, wave("respiration", belt(25, 63), 25)).breath_source == "respiration"
    estimated = timeline_of(ECG, dead)
    assert estimated.breath_source == "estimated"
    assert says(estimated, "no whole breath") and says(estimated, "cannot show inverted")


def test_a_stretch_keeps_the_times_of_the_whole_recording():
    timeline = timeline_of(ECG, CO2, start_s=20, end_s=45)
    assert_allclose(timeline.beats_s, BEATS_S[(BEATS_S > 20) & (BEATS_S < 45)], atol=0.004)
    assert_allclose(timeline.breaths_s, [24, 30, 36, 42], atol=0.1)
    assert (timeline.start_s, timeline.end_s, timeline.gaps) == (20, 45, ())


def test_an_exclusion_spoils_exactly_the_intervals_it_touches():
    timeline = timeline_of(ECG, excluded_s=((20, 25),))
    assert timeline.usable.tolist() == ((BEATS_S[1:] < 20) | (BEATS_S[:-1] > 25)).tolist()
    assert [gap.reason for gap in timeline.gaps] == ["excluded by hand"]


def test_corrections_move_beats_and_onsets():
    timeline = timeline_of(
        listed(BEATS_S),
        CO2,
        removed_beats_s=(BEATS_S[10] + 0.1, 500),
        added_beats_s=(BEATS_S[10] - 0.15,),
        removed_onsets_s=(12.4,),
        added_onsets_s=(13, 18.2),
    )
    moved_s = BEATS_S - 0.15 * (np.arange(len(BEATS_S)) == 10)
    assert_allclose(timeline.beats_s, moved_s)
    assert_allclose(timeline.rate_bpm, 60 / np.diff(moved_s))
    assert_allclose(timeline.breaths_s[:5], [0, 6, 13, 18.2, 24], atol=0.1)


def test_added_beats_heal_a_pause():
    broken = listed(np.delete(BEATS_S, [20, 21, 22, 23]))
    assert len(timeline_of(broken).gaps) == 1
    assert timeline_of(broken, added_beats_s=tuple(BEATS_S[20:24])).gaps == ()


@pytest.mark.parametrize(
    ("channels", "options", "cause"),
    [
        ((), {}, "empty"),
        ((CO2, wave("other", NOISE, 250, "EEG")), {}, r"no heart signal.*co2.*EEG \(other\)"),
        ((wave("ecg", 0 * NOISE, 250),), {}, "flat"),
        ((wave("ecg", np.nan * NOISE, 250),), {}, "missing"),
        ((wave("ecg", NOISE, 250),), {}, "noise"),
        ((wave("ecg", ECG.samples[:200], 250),), {}, "too short"),
        ((wave("ecg", [70, 72, 75, 71] * 20, 2),), {}, "too few to show heartbeats"),
        ((rr_list([800]),), {}, "too short"),
        ((rr_list([80, 82, 79, 81]),), {}, "impossible"),
        ((wave("heart_rate", [700, 720, 750, 710], 2),), {}, "impossible"),
        ((wave("heart_rate", [-70, -72, -75, -71], 2),), {}, "impossible"),
        ((ECG,), {"beat_channel": "V5"}, "no channel 'V5'"),
        ((ECG, CO2), {"beat_channel": "co2"}, "gives no heartbeats"),
        ((ECG,), {"breath_channel": "ecg"}, "gives no breaths"),
        ((ECG,), {"start_s": 30, "end_s": 10}, "is empty"),
        ((ECG,), {"start_s": 300}, "outside the recording"),
        ((ECG,), {"excluded_s": ((0, 99),)}, "whole stretch is excluded"),
        ((ECG,), {"paced_per_min": 0}, "paced rate"),
        ((ECG,), {"paced_per_min": 6, "paced_start_s": 99}, "pacing starts"),
        ((ECG,), {"onsets_s": (5000, 10_000)}, "in seconds"),
    ],
)
def test_bad_input_names_its_cause(channels, options, cause):
    with pytest.raises(InputError, match=cause):
        timeline_of(*channels, **options)


def test_an_empty_timeline_needs_no_heart():
    timeline = empty_timeline(recording(CO2), SegmentOptions(start_s=5))
    assert (timeline.start_s, timeline.end_s, len(timeline.beats_s)) == (5, 63, 0)


ODD_VALUES = st.sampled_from([np.nan, np.inf, 0.0, -1.0, 1e300]) | st.floats(30, 1500)


@pytest.mark.filterwarnings("error")
@pytest.mark.parametrize("role", list(ChannelRole))
@given(
    values=st.lists(ODD_VALUES, min_size=1, max_size=40),
    repeats=st.sampled_from([1, 30]),
    rate_hz=st.sampled_from([0.2, 2, 60, None]),
)
@pytest.mark.slow
def test_odd_samples_give_sound_breaths_or_our_own_error(role, values, repeats, rate_hz):
    samples = np.tile(values, repeats)
    times_s = None if rate_hz else np.cumsum(np.clip(np.nan_to_num(samples), 0, 5000)) / 1000
    odd = Channel("odd", role, "", samples, rate_hz, times_s)
    both = (
        recording(odd, listed(BEATS_S))
        if role in (ChannelRole.CO2, ChannelRole.RESPIRATION)
        else recording(odd)
    )
    try:
        breaths = kinds.get("rsa").cut(both, find_timeline(both)).segments
    except InputError:
        return
    for breath in breaths:
        assert 20 <= breath.samples.min() <= breath.samples.max() <= 300.001
        assert np.isfinite(list(breath.measures.values())).all()


SPANS = st.lists(st.tuples(st.integers(0, 40), st.integers(1, 8)), max_size=8)


@given(SPANS, SPANS)
def test_crossing_a_gap_agrees_with_a_plain_loop(stretches, holes):
    starts_s, lengths_s = np.array(stretches, dtype=float).reshape(-1, 2).T
    gaps = [Gap(start, start + length, "") for start, length in holes]
    plain = [any(gap.start_s < a + n and a < gap.end_s for gap in gaps) for a, n in stretches]
    assert crosses_gap(starts_s, starts_s + lengths_s, gaps).tolist() == plain
