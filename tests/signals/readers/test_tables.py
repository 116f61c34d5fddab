"""Pastes and tables: what is read, what is asked, and what is refused."""

import numpy as np
import pytest
from pytest import approx

from signals.errors import AmbiguousInput, InputError
from signals.readers import ReadOptions, read, read_text
from signals.readers.times import read_times_text
from tests.signals.readers import made_up
from tests.signals.readers.made_up import BEATS_S, RATES_BPM, RR_MS, save, table

BREATH = [68.5, 70, 73, 76, 75, 72]
TIMES_S = made_up.times(2)


def only_channel(text, **options):
    (channel,) = read_text(text, ReadOptions(**options)).channels
    return channel


@pytest.mark.parametrize(
    "text",
    [
        "68.5 70 73 76 75 72",
        "68.5,70,73,76,75,72,",
        "68,5; 70; 73; 76; 75; 72",
        "68,5\n70\n73\n76\n75\n72",
        "[68.5, 70, 73, 76, 75, 72]",
        "hr <- c(68.5, 70, 73, 76, 75, 72)",
        "Heart rate: 68.5 70 73 76 75 72",
        "68.5 bpm\n70 bpm\n73 bpm\n76 bpm\n75 bpm\n72 bpm",
        "68.5 70 73 76\n75 72",
        "Seen on 3 March 2024\n0 68.5\n0.5 70\n1 73\n1.5 76\n2 75\n2.5 72",
        "time\t0\t0.5\t1\t1.5\t2\t2.5\nHR\t68.5\t70\t73\t76\t75\t72",
        "６８．５\u00a070\u00a073\u00a076\u00a075\u00a072",
    ],
)
def test_one_breath_as_people_paste_it(text):
    channel = only_channel(text)
    assert (channel.role, channel.rate_hz, channel.samples.tolist()) == ("heart_rate", 2, BREATH)


@pytest.mark.parametrize(
    ("text", "cause"),
    [
        (" \n", "empty"),
        ("Dear colleague", "no numbers"),
        ("68 70 7e 76 75", "Position 3 has “7e”"),
        ("HR\n68\n70\nseventy\n75", "Line 4 has “seventy”"),
        ("x,y\nabout 0.5,68.5\n1.0,70.5\n1.5,72.5\n2.0,71.5", "Line 2 has “about 0.5"),
        ("3 4 5 4 3", "impossible"),
        ("HR\n680\n700\n720", "impossible"),
        ("RR\n0\n0\n0", "all zero"),
        ("HR\nNaN\nNaN", "missing"),
        ("time,HR\n0,68\n1,70\n0.5,72\n3,70", "backwards at line 4"),
        ("time,HR\n0,68\n1,70\n2,70,5\n3,70\n4,71", "Line 4 has more values"),
        (table("time,RR", BEATS_S, [""] * 60), "“RR” holds no numbers"),
        ("label,s1,s2,s3,s4\nnormal,68,70,72,70\nflat,70,70,70,70", "import it into a library"),
    ],
)
def test_bad_input_gets_its_cause(text, cause):
    with pytest.raises(InputError, match=cause):
        read_text(text)


def people():
    return table("RR,subject", [*RR_MS[:10], *RR_MS[10:30]], 10 * ["a"] + 20 * ["b"])


def two_belts():
    return table("time,ECG,ch1,ch2", made_up.times(50), made_up.ecg(50), made_up.belt(50), -made_up.belt(50))


@pytest.mark.parametrize(
    ("make", "option", "answer", "expected"),
    [
        (lambda: "72,75", "decimal", "point", [("heart_rate", 2)]),
        (lambda: "72,75\n73,25\n71,50", "decimal", "comma", [("heart_rate", 3)]),
        (lambda: "118 121 124 122", "role", "heart_rate", [("heart_rate", 4)]),
        (lambda: table("ECG", made_up.ecg(50)), "rate_hz", 50, [("ecg", 3000)]),
        (lambda: table("time,HR", TIMES_S / 86400, RATES_BPM), "time_unit", "day", [("heart_rate", 120)]),
        (people, "block", 2, [("rr", 20)]),
        (two_belts, "breath_channel", "ch2", [("ecg", 3000), ("other", 3000), ("respiration", 3000)]),
        (lambda: made_up.workbook(A=RR_MS[:9, None], B=RR_MS[:, None]), "sheet", "A", [("rr", 9)]),
        (lambda: made_up.zipped({"a.txt": "800\n810", "b.txt": "68"}), "record", "a.txt", [("rr", 2)]),
    ],
)
def test_an_ambiguous_file_names_the_option_that_settles_it(tmp_path, make, option, answer, expected):
    paths = save(tmp_path, make())
    with pytest.raises(AmbiguousInput, match=f"--{option.replace('_', '-')} ") as asked:
        read(paths)
    assert asked.value.option == option
    channels = read(paths, ReadOptions(**{option: answer})).channels
    assert [(channel.role, len(channel.samples)) for channel in channels] == expected


def test_a_bare_pulse_wave_in_counts_is_not_taken_for_intervals():
    with pytest.raises(AmbiguousInput, match="smoothness of a wave"):
        read_text(table("", np.rint(5 * made_up.pressure(100))))


def test_rows_lost_from_a_wave_leave_a_gap_and_shift_nothing():
    kept = np.r_[:400, 650:1500]
    channel = only_channel(table("time,ECG", made_up.times()[kept], made_up.ecg()[kept]))
    assert channel.rate_hz == 250 and np.isnan(channel.samples[400:650]).all()
    assert np.array_equal(channel.samples[kept], made_up.ecg()[kept])


def test_times_rounded_to_the_millisecond_give_the_true_rate():
    assert (
        only_channel(table("time,ECG", made_up.times(360).round(3)[:3600], made_up.ecg(360))).rate_hz == 360
    )


def test_the_newest_row_may_come_first():
    channel = only_channel(
        table("time,HR", made_up.stamps(TIMES_S, "%H:%M:%S.%f")[::-1], np.arange(180, 60, -1))
    )
    assert (channel.rate_hz, channel.samples.tolist()) == (2, list(range(61, 181)))


def test_a_rate_stated_above_the_header_is_used():
    assert only_channel(table("Sampling rate: 0,25 kHz\nECG", made_up.ecg()[:500])).rate_hz == 250


def test_intervals_sampled_at_4_hz_are_not_added_up():
    rr_ms = np.interp(made_up.times(4), BEATS_S[1:], RR_MS)
    channel = only_channel(table("time,RR (ms)", made_up.times(4), rr_ms))
    assert (channel.role, channel.duration_s) == ("heart_rate", approx(60, abs=0.3))
    assert channel.samples == approx(60_000 / rr_ms)


def test_grouped_thousands_among_intervals():
    assert only_channel('RR\n987\n"1,024"\n995\n"1,100"').samples.tolist() == [987, 1024, 995, 1100]


def test_a_row_for_each_signal():
    rows = "".join(f"{t},HR,{rate}\n{t},Resp,{t % 6}\n" for t, rate in zip(TIMES_S, RATES_BPM, strict=True))
    heart, breathing = read_text(f"time,signal,value\n{rows}").channels
    assert np.array_equal(heart.samples, RATES_BPM) and np.array_equal(breathing.samples, TIMES_S % 6)


def test_a_footer_is_left_out_with_a_warning():
    recording = read_text(table("time,HR", TIMES_S, RATES_BPM) + "Mean,70\n")
    assert np.array_equal(recording.channels[0].samples, RATES_BPM) and "line 122" in recording.warnings[0]


def test_the_users_word_overrules_the_file_and_that_is_said():
    options = ReadOptions(roles={"hr": "rr"}, units={"HR": "s"})
    assert read_text("HR\n0.8\n0.9", options).channels[0].samples.tolist() == [800, 900]
    recording = read_text(table("time,HR", TIMES_S, RATES_BPM), ReadOptions(rate_hz=4))
    assert recording.duration_s == 30 and "2 Hz; 4 Hz was used" in recording.warnings[0]


@pytest.mark.parametrize(
    "values", [{"rate_hz": "0"}, {"rate_hz": "fast"}, {"role": "eeg"}, {"encoding": "rot13"}, {"block": "x"}]
)
def test_an_impossible_option_is_named(values):
    with pytest.raises(InputError, match=next(iter(values.values()))):
        ReadOptions.from_dict(values)


@pytest.mark.parametrize("text", ["0 5.5 65", "0,5.5,65", "0; 5,5; 65", "[0:00, 0:05.5, 1:05]"])
def test_a_list_of_times(text):
    assert read_times_text(text) == (0, 5.5, 65)
