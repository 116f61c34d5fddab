"""Standing up, the baroreflex, phases, patterns and rates, on synthetic signals whose truth is known."""

import re

import numpy as np
import pytest

from signals.errors import InputError
from signals.recording import Marker
from signals.segment import SegmentOptions, find_timeline
from signals.variability import Phase, normal_intervals, phases, reflexes
from signals.variability.patterns import find_patterns
from signals.variability.rates import Rates
from tests.hearts import rr_recording, sinus_ms


def standing_up():
    """Up after 100 s: 750 ms at the 15th beat, 900 ms at the 30th, and then 840 ms."""
    return normal_intervals(np.interp(np.arange(300), [99, 114, 129, 145], [1000, 750, 900, 840]))


def pulses_of(intervals, systolic_mmhg):
    return reflexes.Pressures(
        intervals.starts_s + 0.1, intervals.ends_s + 0.1, systolic_mmhg, systolic_mmhg / 2
    )


def test_the_30_15_ratio_is_the_longest_interval_over_the_shortest():
    assert reflexes.ratio_30_15(standing_up(), 100) == pytest.approx(900 / 750)
    assert reflexes.ratio_30_15(standing_up(), 250) is None


def test_a_lasting_rise_is_found_and_a_passing_one_is_not():
    found = phases.around_rise(standing_up(), 0, 265)
    assert [one.name for one in found] == ["Before the rise", "After the rise"]
    assert found[1].start_s == pytest.approx(101, abs=3)
    passing = normal_intervals(np.interp(np.arange(300), [99, 114, 129], [1000, 750, 1000]))
    assert phases.around_rise(passing, 0, 290) == []


def test_the_initial_fall_of_pressure_is_told_from_the_sustained():
    intervals = standing_up()
    systolic_mmhg = np.interp(intervals.starts_s, [100, 108, 114, 125], [130, 90, 90, 118])
    systolic_mmhg[200] = 60  # one poor pulse is no fall
    assert reflexes.pressure_falls(pulses_of(intervals, systolic_mmhg), 100, 300) == {
        "initial_systolic_fall_mmhg": 40,
        "initial_diastolic_fall_mmhg": 20,
        "sustained_systolic_fall_mmhg": 12,
        "sustained_diastolic_fall_mmhg": 6,
    }


@pytest.mark.parametrize("lag", [0, 1])
def test_sequences_give_the_gain_of_the_reflex_and_none_without_one(lag):
    swing_mmhg = 6 * np.sin(np.arange(300) * 2 * np.pi / 9.3)
    intervals = normal_intervals(900 + 12 * np.roll(swing_mmhg, lag))
    found = reflexes.sequence_sensitivity(pulses_of(intervals, 120 + swing_mmhg), intervals)
    assert found.ms_per_mmhg == pytest.approx(12) and found.sequences > 50
    assert (
        reflexes.sequence_sensitivity(pulses_of(intervals, 120 - swing_mmhg), intervals).ms_per_mmhg is None
    )


def test_patterns_equal_those_of_a_search_in_text():
    ectopic = np.random.default_rng(0).random(5000) < 0.35
    text = "".join("V" if one else "N" for one in ectopic)
    single = re.sub("V{2,}", lambda run: "X" * len(run[0]), text)
    found = find_patterns(np.arange(5000.0), ectopic)
    for rows, pattern, where in [
        (found.couplets, "(?<!V)VV(?!V)", text),
        (found.runs, "V{3,}", text),
        (found.bigeminy, "V(NV){2,}", single),
        (found.trigeminy, "V(NNV){2,}", single),
    ]:
        expected = [[match.start(), match.end() - 1] for match in re.finditer(pattern, where)]
        assert rows.tolist() == expected and expected


def test_no_pattern_reaches_across_lost_signal():
    assert len(find_patterns(np.array([0, 1, 9, 10.0]), np.array([False, True, True, False])).couplets) == 0
    assert len(find_patterns(np.arange(4.0), np.zeros(4, dtype=bool)).runs) == 0


def test_the_extremes_are_means_over_a_window_that_is_covered():
    bpm = np.r_[np.full(100, 60.0), np.full(30, 120.0), np.full(100, 50.0), 200]
    times_s = np.r_[np.cumsum(60 / bpm[:-1]), 900]
    lowest, highest = Rates(times_s, bpm, 60 / bpm).extremes(10)
    assert (lowest.bpm, highest.bpm) == pytest.approx((50, 120))
    assert 100 <= highest.start_s <= 105


def test_slow_breathing_is_a_block_with_the_rest_around_it():
    recording = rr_recording(sinus_ms(260))
    onsets_s = np.cumsum([0, *[4] * 15, 9, *[4] * 9, 10, 10, 5, 10, 10, 10, *[4] * 20], dtype=float)
    blocks = phases.slow_blocks(find_timeline(recording, SegmentOptions(onsets_s=tuple(onsets_s))))
    found = phases.around_blocks(blocks, 0, 260)
    assert [(one.start_s, one.end_s) for one in found] == [(0, 105), (105, 160), (160, 260)]
    assert found[1].name == "Slow breathing"


def test_markers_start_phases_unless_they_are_too_many():
    found = phases.from_markers(
        [Marker(0, "Supine"), Marker(100, "Stand up"), Marker(200, "End tilt")], 50, 300
    )
    assert [(one.start_s, one.at_rest, one.upright) for one in found] == [
        (50, True, False),
        (100, False, True),
        (200, False, False),
    ]
    assert phases.from_markers([Marker(11.0 * at, "tone") for at in range(25)], 0, 300) == []


@pytest.mark.parametrize(
    "phase", [Phase("", 0, 60), Phase("a", 60, 0), Phase("a", 295, 400), Phase("a", 0, np.nan)]
)
def test_a_phase_that_cannot_be_measured_is_refused(phase):
    with pytest.raises(InputError, match="phase"):
        phases.checked([phase], 0, 300)
