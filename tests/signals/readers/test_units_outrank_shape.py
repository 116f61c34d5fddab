"""A stated unit decides what a channel is before its shape or its place in the table does."""

import json

import numpy as np
import pytest
from pytest import approx

from signals.readers import ReadOptions, read, read_text
from signals.segment import SegmentOptions, find_timeline
from tests.signals.readers import made_up
from tests.signals.readers.made_up import RR_MS, table

TICKS = np.rint(1.024 * RR_MS).astype(int)


def packets(values):
    return [packet.tolist() for packet in np.array_split(values, 2 * len(values) // 3)]


@pytest.mark.parametrize(("heading", "scale"), [("Finger (mmHg)", 1), ("Finger (kPa)", 7.5), ("V (mmHg)", 1)])
def test_a_pressure_with_pulses_as_sharp_as_an_ecg_is_a_pressure(heading, scale):
    sharp_mmhg = 70 + 40 * made_up.ecg()
    (channel,) = read_text(table(f"time (s),{heading}", made_up.times(), sharp_mmhg / scale)).channels
    assert (channel.role, channel.unit) == ("pressure", "mmHg")
    assert channel.samples == approx(sharp_mmhg, rel=1e-3)


def test_intervals_beside_an_ecg_are_not_taken_for_the_breathing_that_they_follow():
    text = table("time (s),ECG,ch2 (ms)", made_up.times(), made_up.ecg(), 850 + 50 * made_up.belt())
    assert [channel.role for channel in read_text(text).channels] == ["ecg", "other"]


@pytest.mark.parametrize(
    "text",
    [
        table("rrs,rrsMs", TICKS, RR_MS),
        table("rrs,ibi", TICKS, RR_MS),
        table("ibi;rr (s)", 2 * RR_MS, RR_MS / 1000, separator=";"),
        json.dumps([{"rrs": [int(a)], "rrsMs": [int(b)]} for a, b in zip(TICKS, RR_MS, strict=True)]),
        table("hr,rrs,rrsMs", *[[70] * len(RR_MS), packets(TICKS), packets(RR_MS)]),
    ],
    ids=["ticks and ms", "neither stated", "another clock", "json", "lists in cells"],
)
def test_the_beats_come_from_the_intervals_whose_unit_is_known(text):
    assert 1000 * np.diff(find_timeline(read_text(text), SegmentOptions()).beats_s) == approx(RR_MS, abs=0.01)


def test_ticks_that_are_asked_for_are_read_as_ticks():
    recording = read_text(table("rrs,rrsMs", TICKS, RR_MS), ReadOptions(beat_channel="rrs"))
    assert recording.named("rrs").samples == approx(RR_MS, abs=0.5)


def test_each_valsalva_recording_has_one_ecg_and_one_pressure(shared_data):
    for number in (1, 2, 4, 8):
        recording = read(shared_data / "valsalva" / f"Subject_{number}.mat")
        assert [channel.name for channel in recording.with_role("ecg", "pressure")] == ["EKG", "Blodtryk"]
        assert recording.named("Blodtryk").role == "pressure"
