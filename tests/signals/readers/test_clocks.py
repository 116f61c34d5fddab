"""Wherever a file has both a clock and samples, each is checked against the other. All files are synthetic."""

from datetime import time
from itertools import pairwise

import numpy as np
import pytest
from pytest import approx

from signals.errors import InputError
from signals.readers import read, read_text
from tests.signals.readers import devices, made_up
from tests.signals.readers import research_files as files
from tests.signals.readers.made_up import RR_MS, inspected, save, table

ECG, TIMES_S = made_up.ecg(), made_up.times()
ROWS = np.arange(len(ECG))
FIT_START_S = 11_574 * 86400 + 7 * 3600
RECORD, EVENT, ACTIVITY, HRV, HR = 20, 21, 34, 78, 132


def intervals_ms(mean_ms, count=400, step_ms=1):
    wave = mean_ms * (1 + 0.04 * np.sin(np.arange(count)) + np.random.default_rng(1).normal(0, 0.01, count))
    return step_ms * np.rint(wave / step_ms).astype(int)


def said(recording):
    return " ".join(recording.warnings)


def assert_in_place(channel, kept, samples_off=0):
    """Each sample stands where it was taken, and the lost ones are missing."""
    present = np.flatnonzero(~np.isnan(channel.samples))
    assert channel.rate_hz == approx(250, abs=0.03)
    assert channel.samples[present] == approx(ECG[kept])
    assert np.abs(present - kept).max() <= samples_off
    assert np.array_equal(np.diff(present) > 1, np.diff(kept) > 1)


@pytest.mark.parametrize("jitter_s", [0, 0.002])
@pytest.mark.parametrize("lost", [0, 10, 60, 450, 2000])
def test_a_dropout_in_an_xdf_stream_is_a_gap(tmp_path, lost, jitter_s):
    kept = np.setdiff1d(ROWS, np.add.outer([2000, 6000, 11000], np.arange(lost)))
    stamps_s = 5000 + TIMES_S[kept] + np.random.default_rng(0).normal(0, jitter_s, len(kept))
    recording = read(save(tmp_path, files.xdf(("ECG", 250, "mV", stamps_s, ECG[kept]))))
    assert_in_place(recording.channels[0], kept)
    assert ("jump in 3 places" in said(recording)) == bool(lost)


def test_frequent_dropouts_in_an_xdf_stream_do_not_slow_the_heart(tmp_path):
    kept = ROWS[ROWS % 400 < 375]
    recording = read(save(tmp_path, files.xdf(("ECG", 250, "mV", 5000 + TIMES_S[kept], ECG[kept]))))
    assert_in_place(recording.channels[0], kept)


@pytest.mark.parametrize("lost", [0, 25, 500])
@pytest.mark.parametrize("stamping", ["on arrival", "worked back"])
def test_packets_that_come_late_are_not_lost_and_lost_ones_are_gaps(stamping, lost):
    kept = np.setdiff1d(ROWS, 7000 + np.arange(lost))
    delays_s = np.random.default_rng(0).uniform(0, 0.02, len(ROWS) // 25)
    if stamping == "on arrival":
        arrivals_s = TIMES_S[24::25] + delays_s
        arrivals_s[100:110] = arrivals_s[110]  # The radio stalls for a second.
        stamps_s = np.repeat(arrivals_s, 25)
    else:
        stamps_s = TIMES_S + np.repeat(delays_s, 25)
    text = table("", ROWS[kept], ECG[kept], 1_700_000_000 + stamps_s[kept], row="{},{},{:.6f}")
    assert_in_place(read_text(text).channels[0], kept, samples_off=2)


@pytest.mark.parametrize("repeated", [73, 5000])
def test_a_clock_that_steps_back_for_good_is_refused(repeated):
    rows = np.r_[ROWS[:7000], ROWS[7000 - repeated :]]
    with pytest.raises(InputError, match="backwards at line 7002"):
        read_text(table("time (s),ECG", TIMES_S[rows], ECG[rows]))


@pytest.mark.parametrize(
    "content",
    [
        lambda: "Sampling rate: 200 Hz\n" + table("time (s),ECG", TIMES_S, ECG),
        lambda: files.xdf(("ECG", 200, "mV", TIMES_S, ECG)),
        lambda: devices.labchart().replace("0,004 s", "0,005 s"),
        lambda: devices.WAVES["BIOPAC text"]().replace("4 msec", "5 msec"),
    ],
    ids=["table", "XDF", "LabChart", "BIOPAC"],
)
def test_a_stated_rate_that_the_times_contradict_is_named(tmp_path, content):
    assert "states 200 Hz, but its times give 250 Hz" in said(read(save(tmp_path, content())))


def test_an_edf_file_that_is_called_continuous_keeps_the_pause_that_its_records_show(tmp_path):
    content = made_up.edf(("ECG", "mV", 250, ECG), annotations=[])
    for second in range(59, 29, -1):
        content = content.replace(b"+%d\x14\x14" % second, b"+%d\x14\x14" % (second + 20))
    (channel,) = read(save(tmp_path, content)).channels
    assert np.flatnonzero(np.isnan(channel.samples)).tolist() == list(range(7500, 12500))


def packets_of(rr_ms):
    """The second in which each packet is sent, and its intervals."""
    seconds = np.ceil(np.cumsum(rr_ms) / 1000).astype(int)
    return [(second, rr_ms[seconds == second].tolist()) for second in np.unique(seconds)]


def logged(packets, heading="rr_ms"):
    return f"ts,{heading}\n" + "".join(f"{1_700_000_000 + at},{rr}\n" for at, some in packets for rr in some)


@pytest.mark.parametrize("mean_ms", [430, 780, 1000, 1300])
@pytest.mark.parametrize(("share", "later_s"), [(0.05, 0), (0.6, 0), (1, 0), (0.4, 0.3)])
def test_repeated_packets_are_no_beats_but_equal_beats_are(mean_ms, share, later_s):
    rr_ms, rng = intervals_ms(mean_ms, step_ms=8), np.random.default_rng(2)
    copies = (
        [(at, some), (at + later_s, some)][: 1 + (rng.random() < share)] for at, some in packets_of(rr_ms)
    )
    recording = read_text(logged(packet for sent in copies for packet in sent))
    assert (np.diff(rr_ms) == 0).any()
    assert len(recording.channels[0].samples) == approx(len(rr_ms), abs=2)
    assert recording.duration_s == approx(rr_ms.sum() / 1000, abs=2.5)
    assert "repeat earlier intervals" in said(recording)


def test_equal_intervals_that_fit_the_clock_are_all_kept():
    rr_ms = np.repeat(intervals_ms(450), 2)
    recording = read_text(logged(packets_of(rr_ms)))
    assert recording.channels[0].samples.tolist() == rr_ms.tolist() and not recording.warnings


@pytest.mark.parametrize(("scale", "cause"), [(1.1, "may be repeated"), (0.9, "may be missing")])
def test_intervals_that_do_not_add_up_to_the_clock_are_named(scale, cause):
    packets = [(at, np.rint(scale * np.array(some))) for at, some in packets_of(intervals_ms(800))]
    assert cause in said(read_text(logged(packets)))


def test_a_polar_file_whose_intervals_fall_short_of_its_length_says_so():
    text = devices.polar_hrm(238, RR_MS).replace("Version=106", "Length=00:01:30.0")
    assert "clock ran for 90 s" in said(read_text(text))


@pytest.mark.parametrize("ticks_per_ms", [1, 1.024])
def test_the_clock_tells_ticks_from_milliseconds(ticks_per_ms):
    rr_ms = intervals_ms(800)
    packets = [(at, np.rint(ticks_per_ms * np.array(some))) for at, some in packets_of(rr_ms)]
    assert read_text(logged(packets, "rr")).channels[0].samples == approx(rr_ms, abs=0.5)


def record(second, rate_bpm=70):
    return files.fit_message(RECORD, (253, "I", FIT_START_S + second), (3, "B", rate_bpm))


def sparse_seconds(end_s):
    seconds = np.cumsum(np.random.default_rng(3).choice([1, 1, 1, 2, 3, 9, 14], end_s)) - 1
    return [0, *seconds[(seconds > 0) & (seconds < end_s)].tolist(), end_s]


@pytest.mark.parametrize("pause_s", [0, 40])
@pytest.mark.parametrize("record_first", [True, False])
def test_sparse_fit_records_make_no_gaps_among_intervals(tmp_path, record_first, pause_s):
    rr_ms = intervals_ms(600, 800)
    ends_s = np.cumsum(rr_ms) / 1000
    seconds, body = sparse_seconds(int(ends_s[-1]) + 1), b""
    for first, last in pairwise(seconds):
        ended = rr_ms[(ends_s > first) & (ends_s <= last)]
        body += record((first if record_first else last) + pause_s * (first > 200))
        body += b"".join(files.fit_message(HRV, (0, "H", rr)) for rr in ended)
    found = inspected(save(tmp_path, files.fit_file(body)))
    lengths_s = [gap["end_s"] - gap["start_s"] for gap in found["gaps"] if gap["start_s"] > 0]
    assert lengths_s == approx([pause_s] if pause_s else [], abs=1.5)
    assert "clock" not in " ".join(found["warnings"])


def test_sparse_fit_rates_have_a_gap_only_where_the_timer_stood(tmp_path):
    restart = files.fit_message(EVENT, (253, "I", FIT_START_S + 320), (0, "B", 0), (1, "B", 0))
    body = b"".join(record(second, 100 + second // 10) for second in sparse_seconds(300))
    body += restart + b"".join(record(320 + second, 130) for second in sparse_seconds(100))
    gaps = inspected(save(tmp_path, files.fit_file(body)))["gaps"]
    assert [(gap["start_s"], gap["end_s"]) for gap in gaps] == [(300, 320)]


def stored_beats(ticks, counter_start=5000):
    """An anchor, and then eight beats to a message."""
    second, fraction = divmod(int(ticks[0]), 1024)
    counter = (ticks + counter_start).tolist()
    anchor = (253, "I", FIT_START_S + second), (0, "H", 32 * fraction), (9, "I", counter[0]), (6, "B", 100)
    body = files.fit_message(HR, *anchor)
    for at in range(1, len(counter), 8):
        some = counter[at : at + 8]
        packed = sum(value % 4096 << 12 * number for number, value in enumerate(some)).to_bytes(12, "little")
        body += files.fit_message(
            HR, (6, "B", [100] * len(some) + [255] * (8 - len(some))), (10, "s", packed)
        )
    return body


def test_the_beats_that_a_strap_stored_are_read_with_their_gap_and_their_local_time(tmp_path):
    ticks = np.cumsum(intervals_ms(614, 200))
    ticks -= ticks[0]
    zone = files.fit_message(ACTIVITY, (253, "I", FIT_START_S + 900), (5, "I", FIT_START_S + 900 + 7200))
    body = record(0) + record(1) + stored_beats(ticks[:100]) + stored_beats(ticks[130:], 77) + zone
    paths = save(tmp_path, files.fit_file(body))
    found = inspected(paths)
    assert found["beats_s"] == approx(np.r_[ticks[:100], ticks[130:]] / 1024, abs=1e-4)
    assert len(found["gaps"]) == 1 and read(paths).starts_at == time(9)


def test_rates_that_are_stored_at_even_steps_are_no_beats(tmp_path):
    (channel,) = read(save(tmp_path, files.fit_file(stored_beats(1024 * np.arange(60))))).channels
    assert channel.role == "heart_rate" and channel.samples.tolist() == [100] * 60


@pytest.mark.parametrize("packet", [1, 3, 100, 203, 204])
def test_a_packet_that_is_stamped_early_makes_no_gap(packet):
    stamps_s = TIMES_S - 0.08 * (packet == ROWS // 73)
    assert_in_place(read_text(table("time (s),ECG", stamps_s, ECG)).channels[0], ROWS)
