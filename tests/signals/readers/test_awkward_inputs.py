"""Inputs that break other tools give a right result, or a message that names the cause."""

import numpy as np
import pytest
from pytest import approx

from signals.errors import AmbiguousInput, InputError
from signals.readers import read
from signals.readers.wfdb_annotations import read_annotated
from signals.synthesis.ecg import Heart
from tests.signals.readers import made_up
from tests.signals.readers.made_up import BEATS_S, MEAN_BPM, RATES_BPM, RR_MS, inspected, save, table
from tests.signals.segment import simulated

TIMES_S = made_up.times()


@pytest.fixture
def inspect(tmp_path):
    return lambda content, **options: inspected(save(tmp_path, content), **options)


def ecg_table(samples, rate_hz=250):
    return table("time,ECG", np.round(np.arange(len(samples)) / rate_hz, 6), np.round(samples, 3))


def blanked(value, start_s, end_s):
    return np.where((start_s <= TIMES_S) & (end_s > TIMES_S), value, made_up.ecg())


@pytest.mark.parametrize(
    "samples",
    [
        pytest.param(lambda: -made_up.ecg(), id="inverted"),
        pytest.param(lambda: simulated.ecg(BEATS_S, heart=Heart(t=(0.26, 0.048, 1.6))), id="T taller than R"),
        pytest.param(lambda: blanked(np.nan, 20, 20.003), id="one NaN"),
    ],
)
@pytest.mark.slow
def test_every_beat_is_found(inspect, samples):
    found = inspect(ecg_table(samples()))
    assert found["beats_s"] == approx(BEATS_S, abs=0.01)
    assert found["gaps"] == []


@pytest.mark.parametrize(
    ("value", "start_s", "end_s", "reason"), [(0, 0, 15, "flat"), (np.nan, 20, 30, "missing")]
)
def test_a_flat_start_or_a_run_of_nan_is_a_gap(inspect, value, start_s, end_s, reason):
    found = inspect(ecg_table(blanked(value, start_s, end_s)))
    (gap,) = found["gaps"]
    assert reason in gap["reason"] and (gap["start_s"], gap["end_s"]) == approx((start_s, end_s), abs=1.2)
    outside = BEATS_S[(gap["start_s"] + 0.01 > BEATS_S) | (gap["end_s"] - 0.01 < BEATS_S)]
    assert found["beats_s"] == approx(outside, abs=0.01)
    assert found["mean_heart_rate_bpm"] == approx(MEAN_BPM, abs=0.7)


@pytest.mark.parametrize(
    ("samples", "cause"),
    [
        (np.zeros(len(TIMES_S)), "is flat"),
        (np.sin(2 * np.pi * 50 * TIMES_S), "mains hum"),
        (
            np.sin(2 * np.pi * 60 * TIMES_S) + np.random.default_rng(0).normal(0, 0.02, len(TIMES_S)),
            "mains hum",
        ),
        (np.full(len(TIMES_S), np.nan), "“ECG” holds no numbers"),
    ],
)
@pytest.mark.slow
def test_a_lead_without_beats_says_why(inspect, samples, cause):
    with pytest.raises(InputError, match=cause):
        inspect(ecg_table(samples))


@pytest.mark.slow
def test_hours_of_noise_end_with_a_message(inspect):
    noise = np.random.default_rng(0).normal(0, 1, 2 * 3600 * 125)
    with pytest.raises(InputError, match="only noise"):
        inspect(made_up.edf(("ECG", "mV", 125, noise)))


def test_three_beats_are_three_beats(inspect):
    found = inspect(ecg_table(simulated.ecg(BEATS_S[:3])))
    assert found["beats_s"] == approx(BEATS_S[:3], abs=0.01)
    assert inspect("800\n850\n")["mean_heart_rate_bpm"] == approx(60_000 / 825)


def test_one_breath_is_one_breath(inspect):
    found = inspect("68 70 73 76 75 72 69 67")
    assert (found["breath_source"], found["mean_heart_rate_bpm"]) == ("single", 71.25)


def test_constant_intervals_give_their_rate_and_no_invented_breaths(inspect):
    found = inspect("800\n" * 200)
    assert (found["mean_heart_rate_bpm"], len(found["beats_s"]), found["breaths_s"]) == (approx(75), 201, [])


def test_a_rate_of_999_99_hz_is_not_rounded(inspect):
    found = inspect(ecg_table(made_up.ecg(999.99)[:20_000], 999.99))
    assert found["channels"][0]["rate_hz"] == 999.99
    assert found["beats_s"] == approx(BEATS_S[BEATS_S < 20], abs=0.003)


def test_intervals_in_seconds_are_converted_and_that_is_said(inspect):
    found = inspect(table("RR", RR_MS / 1000))
    assert found["mean_heart_rate_bpm"] == approx(MEAN_BPM) and "in seconds" in found["warnings"][0]


def test_intervals_in_seconds_under_a_header_that_says_ms_are_refused(inspect):
    with pytest.raises(InputError, match=r"impossible.*--unit s"):
        inspect(table("RR (ms)", RR_MS / 1000))


@pytest.mark.parametrize("header", ["", "time,value", "time,HR"])
def test_a_heart_rate_at_2_hz_is_no_wave(inspect, header):
    found = inspect(table(header, made_up.times(2), RATES_BPM))
    assert [(c["role"], c["rate_hz"]) for c in found["channels"]] == [("heart_rate", 2)]
    assert found["mean_heart_rate_bpm"] == approx(RATES_BPM.mean())


def test_a_heart_rate_headed_ecg_is_refused(inspect):
    with pytest.raises(InputError, match="looks like a heart rate"):
        inspect(table("time,ECG", made_up.times(2), RATES_BPM))


@pytest.mark.parametrize("header", ["", "sample,ECG", "time,ECG", "Time (s),ECG", "'sample #','MLII'"])
@pytest.mark.slow
def test_sample_numbers_are_no_times(inspect, header):
    content = table(header, range(len(TIMES_S)), made_up.ecg())
    with pytest.raises(AmbiguousInput, match="--rate-hz"):
        inspect(content)
    assert inspect(content, rate_hz=250)["beats_s"] == approx(BEATS_S, abs=0.01)


def test_the_sample_numbers_of_beats_are_no_milliseconds(inspect):
    content = table("", np.rint(360 * BEATS_S).astype(int))
    with pytest.raises(AmbiguousInput, match="sample numbers"):
        inspect(content)
    assert inspect(content, rate_hz=360)["mean_heart_rate_bpm"] == approx(MEAN_BPM, abs=0.01)


@pytest.mark.filterwarnings("ignore:The inplace keyword")
def test_rhythm_annotations_are_no_beats(tmp_path, inspect):
    import wfdb

    marks = sorted(
        [*((time_s, "N", "") for time_s in BEATS_S), (0.1, "+", "(N"), (20.1, "~", ""), (30.2, "+", "(AFIB")]
    )
    times_s, symbols, notes = map(list, zip(*marks, strict=True))
    samples = np.rint(250 * np.array(times_s)).astype(int)
    wfdb.wrann("rec", "atr", samples, symbols, aux_note=notes, write_dir=str(tmp_path))
    record = read_annotated(save(tmp_path, made_up.wfdb_files())[0])
    assert record.beats_s == approx(BEATS_S, abs=0.003)
    assert record.rhythms == [(0.1, "N"), (30.2, "AFIB")]
    assert inspect(table("time,symbol", times_s, symbols))["mean_heart_rate_bpm"] == approx(MEAN_BPM)


def test_a_signal_file_shorter_than_its_header(inspect):
    files = made_up.wfdb_files()
    found = inspect(files | {"rec.dat": files["rec.dat"][:15_001]})
    assert "30.0 s of 60.0 s" in found["warnings"][0]
    assert found["beats_s"] == approx(BEATS_S[BEATS_S < 30], abs=0.01)
    with pytest.raises(InputError, match="shorter than its header"):
        inspect(files | {"rec.dat": b""})


def test_a_header_without_its_signal_file_names_it(inspect):
    with pytest.raises(InputError, match=r"lacks its file rec\.dat"):
        inspect({"rec.hea": made_up.wfdb_files()["rec.hea"]})


def test_an_edf_file_cut_short(inspect):
    found = inspect(made_up.edf(("ECG", "mV", 250, made_up.ecg()))[:-15_100])
    assert "29 s of 60 s" in found["warnings"][0]
    assert found["beats_s"] == approx(BEATS_S[BEATS_S < 29], abs=0.01)


def test_the_parts_of_a_discontinuous_edf_keep_their_times(inspect):
    content = made_up.edf(("ECG", "mV", 250, made_up.ecg()), annotations=[]).replace(b"EDF+C", b"EDF+D")
    for second in reversed(range(30, 60)):
        content = content.replace(b"+%d\x14\x14" % second, b"+%d\x14\x14" % (second + 25))
    found = inspect(content)
    assert found["beats_s"] == approx(BEATS_S + 25 * (BEATS_S > 30), abs=0.01)
    assert len(found["gaps"]) == 1 and "discontinuous" in found["warnings"][0]
    assert found["mean_heart_rate_bpm"] == approx(MEAN_BPM, abs=0.2)


@pytest.mark.parametrize(
    ("position", "field"),
    [
        pytest.param(176, b"12.00.61", id="61 seconds"),
        pytest.param(168, b"00.00.00", id="no date"),
        pytest.param(236, b"-1      ", id="unknown length"),
        pytest.param(236, b"        ", id="blank length"),
        pytest.param(244, b"1,0\0\0\0\0\0", id="decimal comma and NUL"),
        pytest.param(496, b"-32768.0", id="fraction in a whole number"),
        pytest.param(448, "µV     ".encode(), id="UTF-8"),
    ],
)
def test_a_careless_edf_header_does_no_harm(tmp_path, position, field):
    content = made_up.edf(("ECG", "uV", 250, made_up.ecg()), annotations=[])
    (channel,) = read(save(tmp_path, content[:position] + field + content[position + 8 :])).channels
    assert (channel.unit, channel.rate_hz) == ("µV", 250)
    np.testing.assert_allclose(channel.samples, made_up.ecg(), atol=1e-4)
