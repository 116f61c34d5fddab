"""No such row shifts the clock, adds a beat or refuses the file."""

import numpy as np
import pytest
from pytest import approx

from signals.errors import AmbiguousInput
from signals.readers import ReadOptions, read_text
from tests.signals.readers import made_up
from tests.signals.readers.made_up import RR_MS, table

ENDS_S = np.cumsum(RR_MS) / 1000


def with_rows(text, rows, *above):
    lines = text.splitlines()
    for at in sorted(above, reverse=True):
        lines.insert(at, rows.format(ENDS_S[at - 2] + 0.1 if at > 1 else ENDS_S[0]))
    return "\n".join(lines)


def unharmed(text, rr_ms=RR_MS):
    recording = read_text(text)
    (channel,) = recording.with_role("rr")
    assert channel.samples == approx(rr_ms) and channel.times_s == approx(np.cumsum(rr_ms) / 1000)
    return recording


@pytest.mark.parametrize(
    ("text", "event"),
    [
        (table("Time (s),HR,RR (ms)", ENDS_S, 60_000 // RR_MS, RR_MS), "{:.3f},Cough"),
        (
            table("Time HR RR\n", ENDS_S, 60_000 // RR_MS, RR_MS, separator=" ").replace("\n\n", "\n"),
            "{:.3f} Cough",
        ),
        (table("Time (s),RR (ms),Event", ENDS_S, RR_MS, row="{},{},"), "{:.3f},,Cough"),
        (table("Time (s),RR (ms)", ENDS_S, RR_MS), "Cough"),
        (table("Time (s),Type,RR (ms)", ENDS_S, RR_MS, row="{},beat,{}"), "{:.3f},Cough,"),
        (table("RR (ms)", RR_MS), "[Cough]"),
    ],
    ids=range(6),
)
def test_event_rows_become_markers(text, event):
    recording = unharmed(with_rows(text, event, 21, 41))
    assert [marker.text.strip("[]") for marker in recording.markers] == ["Cough", "Cough"]
    assert [marker.time_s for marker in recording.markers] == approx(ENDS_S[[19, 39]], abs=0.11)
    assert any("markers: 2, the first at line 22" in warning for warning in recording.warnings)


def test_an_event_below_the_header_leaves_the_names():
    recording = unharmed(
        with_rows(table("Time;SV;IBI", ENDS_S, RR_MS // 10, RR_MS, separator=";"), "0;Go;", 1)
    )
    assert ([c.name for c in recording.channels], len(recording.markers)) == (["SV", "IBI"], 1)


def test_an_event_that_may_name_the_person_is_dropped():
    assert unharmed(with_rows(table("Time,RR", ENDS_S, RR_MS), "{},Patient: Doe", 9)).markers == ()


@pytest.mark.parametrize(
    ("text", "row"),
    [
        (table("Time,RR,Cuff", ENDS_S, RR_MS, row="{},{},"), "{:.3f},,120"),
        (table("Time,RR,SpO2", ENDS_S, RR_MS, row="{},{},97"), "{:.3f},0,97"),
        (table("RR,Cuff", RR_MS, row="{},"), ",120"),
    ],
    ids=range(3),
)
def test_rows_of_other_measures_are_counted_and_skipped(text, row):
    recording = unharmed(with_rows(text, row, 5, 20, 40))
    assert any(f"skipped: 3 of {len(RR_MS) + 3}" in warning for warning in recording.warnings)


def test_a_lost_interval_still_takes_its_time():
    (channel,) = read_text(
        table("Time,RR", ENDS_S, np.where(np.arange(len(RR_MS)) == 9, np.nan, RR_MS))
    ).channels
    assert channel.times_s == approx(ENDS_S) and np.isnan(channel.samples).sum() == 1


@pytest.mark.parametrize("value", [2**32 - 65_296, 2**16 - 1, -64_700])
def test_an_overflowing_counter_is_named(value):
    recording = unharmed(with_rows(table("RR (ms)", RR_MS), str(value), 30))
    assert "on line 31" in recording.warnings[0]


@pytest.mark.parametrize("scale", [0.55, 1, 1.3], ids=["fast", "usual", "slow"])
@pytest.mark.parametrize(
    ("row", "between"),
    [
        ("{},70,{}", " "),
        ("{},70,{}", ","),
        ('{},70,"{}"', ","),
        ("{},70,[{}]", ", "),
        ("{},{},70", ";"),
        ("{},{},70", "/"),
        ("{},{},70", " "),
    ],
)
def test_the_intervals_of_a_packet_in_one_cell(row, between, scale):
    rr_ms = np.rint(scale * RR_MS).astype(int)
    seconds = np.cumsum(rr_ms) // 1000
    rows = [
        row.format(s, between.join(map(str, rr_ms[seconds == s]))) for s in range(seconds[0], seconds[-1] + 1)
    ]
    unharmed("\n".join(["time,rr,hr" if row.endswith("70") else "time,hr,rr", *rows]), rr_ms)


@pytest.mark.parametrize("between", [" ", ","])
def test_two_intervals_on_one_line_of_a_list(between):
    unharmed(table("", RR_MS[:30]) + between.join(map(str, RR_MS[30:32])) + "\n" + table("", RR_MS[32:]))


def test_a_footer_is_no_event():
    assert unharmed(table("Time,RR", ENDS_S, RR_MS) + "Exported by Doe\n").markers == ()


def test_a_closing_bracket_is_no_interval():
    unharmed("[\n" + "".join(f" {rr},\n" for rr in RR_MS) + "]\n")


def test_a_wave_in_one_cell():
    ecg = made_up.ecg()
    row = '2024-03-05 10:30:30,ECG,250,60,"{}"\n'
    rows = [row.format(",".join(map(str, samples))) for samples in (ecg, -ecg)]
    text = "date,type,frequency,duration,signal\n" + "".join(rows)
    with pytest.raises(AmbiguousInput, match="--block 2"):
        read_text(text)
    (channel,) = read_text(text, ReadOptions(block=2)).channels
    assert (channel.role, channel.rate_hz) == ("ecg", 250) and np.array_equal(channel.samples, -ecg)


def test_a_wave_in_packets():
    packets = made_up.ecg().reshape(-1, 25)
    (channel,) = read_text(table("time (ms),ecg", 100 * np.arange(600), packets.tolist())).channels
    assert channel.rate_hz == 250 and np.array_equal(channel.samples, made_up.ecg())
