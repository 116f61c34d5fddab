"""Pauses are told from lost leads and noise, and a rate given beat by beat from a sampled one."""

import io

import numpy as np
import pytest
from numpy.testing import assert_allclose

from signals import kinds
from signals.readers import read
from signals.recording import Channel, ChannelRole
from signals.segment import SegmentOptions, find_timeline
from signals.storage import load_timeline, save_timeline
from tests.signals.segment.simulated import beat_times, capnogram, ecg, listed, recording, wave

BEATS_S = beat_times(120.0)
LOST = slice(43 * 250, 48 * 250)


def without(count):
    return np.delete(BEATS_S, range(50, 50 + count))


def timeline_of(*channels, **options):
    return find_timeline(recording(*channels), SegmentOptions(**options))


@pytest.mark.parametrize("missing", [3, 9, 30])
@pytest.mark.parametrize(("rate_hz", "gain"), [(128, 1.0), (500, -1000.0)])
def test_a_clean_baseline_is_a_pause_and_no_gap(missing, rate_hz, gain):
    timeline = timeline_of(wave("ecg", gain * ecg(without(missing), rate_hz), rate_hz))
    (pause,) = timeline.pauses
    assert_allclose([pause.start_s, pause.end_s], BEATS_S[[49, 50 + missing]], atol=0.02)
    assert (pause.title, timeline.gaps) == ("pause", ())
    assert np.flatnonzero(~timeline.usable).tolist() == [49]


@pytest.mark.parametrize(
    "instead",
    [
        lambda rng, count: np.zeros(count),
        lambda rng, count: np.full(count, np.nan),
        lambda rng, count: rng.normal(0, 0.001, count),
        lambda rng, count: rng.normal(0, 0.08, count),
        lambda rng, count: rng.normal(0, 0.5, count),
        lambda rng, count: 3 * np.exp(-np.arange(count) / 400) + rng.normal(0, 0.01, count),
    ],
    ids=["flat", "missing", "silent", "hiss", "noise", "blocked amplifier"],
)
def test_a_lost_lead_is_a_gap_and_no_pause(instead):
    lead = ecg(BEATS_S)
    lead[LOST] = lead[LOST.start] + instead(np.random.default_rng(0), len(lead[LOST]))
    timeline = timeline_of(wave("ecg", lead, 250))
    assert timeline.pauses == ()
    assert any(gap.start_s < 45 < gap.end_s for gap in timeline.gaps)


def test_beats_in_another_lead_rule_a_pause_out():
    first = wave("ecg", ecg(without(5)), 250, "I")
    assert timeline_of(first, wave("ecg", ecg(BEATS_S), 250, "II"), beat_channel="I").pauses == ()
    assert len(timeline_of(first, wave("ecg", ecg(without(5), seed=1), 250, "II")).pauses) == 1


def test_intervals_alone_cannot_confirm_a_pause():
    timeline = timeline_of(listed(without(4)))
    assert [pause.title for pause in timeline.pauses] == ["pause or missed beats"]
    assert [gap.reason for gap in timeline.gaps] == ["pause or missed beats"]
    assert timeline_of(listed(without(4)), excluded_s=((43, 44),)).pauses == ()
    assert timeline_of(listed(without(45))).pauses == ()


def test_a_pause_is_stored_is_part_of_the_rhythm_and_breaks_a_breath():
    both = recording(wave("ecg", ecg(without(4), duration_s=120), 250), wave("co2", capnogram(25, 120), 25))
    timeline, file = find_timeline(both), io.BytesIO()
    save_timeline(timeline, file)
    file.seek(0)
    (pause,) = load_timeline(file).pauses
    assert pause == timeline.pauses[0]
    longest_ms = max(one.samples.max() for one in kinds.get("rhythm").cut(both, timeline).segments)
    assert longest_ms == pytest.approx(1000 * pause.length_s)
    breaths = kinds.get("rsa").cut(both, timeline)
    assert not any(one.start_s < pause.end_s and one.end_s > pause.start_s for one in breaths.segments)
    assert "across a pause" in breaths.warnings[0]


@pytest.mark.parametrize(("record", "count"), [(201, 2), (116, 0)])
def test_real_pauses_and_blocked_amplifiers(shared_data, record, count):
    assert len(find_timeline(read(shared_data / f"mitdb/{record}.hea")).pauses) == count


@pytest.mark.parametrize("stamps_s", [BEATS_S[1:], BEATS_S[:-1]], ids=["ending beat", "starting beat"])
def test_a_rate_given_beat_by_beat_has_beats(stamps_s):
    rate = Channel("HR", ChannelRole.HEART_RATE, "bpm", np.round(60 / np.diff(BEATS_S), 1), times_s=stamps_s)
    assert_allclose(timeline_of(rate).beats_s[:130], BEATS_S[:130], atol=0.002)


def test_a_rate_near_60_sampled_each_second_has_none():
    rng = np.random.default_rng(0)
    stamps_s = np.arange(100) + rng.normal(0, 0.003, 100)
    rate = Channel("HR", ChannelRole.HEART_RATE, "bpm", 60 + rng.normal(0, 0.3, 100), times_s=stamps_s + 1)
    assert len(timeline_of(rate).beats_s) == 0
