"""What a table states is used, what its names hint at is checked, and an implausible guess is a question."""

import re
import shlex

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from pytest import approx

from signals.errors import AmbiguousInput, InputError
from signals.readers import ReadOptions, names, read_text
from tests.signals.readers import made_up
from tests.signals.readers.made_up import BEATS_S, RATES_BPM, RR_MS, table

TIMES_S = made_up.times(2)
PULSE = np.rint(5 * made_up.pressure(100))
SECONDS = {
    "s": 1, "sec": 1, "ms": 1e-3, "in ms": 1e-3, "µs": 1e-6, "ns": 1e-9, "min": 60, "s/256": 1 / 256,
    "1/1024 s": 1 / 1024, "1/128s": 1 / 128, "ms/10": 1e-4, "10 ms": 0.01, "0.1 s": 0.1, "100ns": 1e-7,
    "1e-3 s": 1e-3, "ticks at 32768 Hz": 1 / 32768, "samples @ 250 Hz": 0.004, "1/100 sec": 0.01,
}  # fmt: skip


def channels(text, **options):
    return read_text(text, ReadOptions(**options)).channels


@settings(max_examples=60)
@given(
    st.sampled_from(list(SECONDS)),
    st.sampled_from(list(SECONDS)),
    st.sampled_from(["{} [{}]", "{} ({})", "{} [{}](/api/type/18/)", "row", "option"]),
)
@pytest.mark.slow
def test_any_unit_of_time_reads_back_equal(time_unit, rr_unit, form):
    options = {"time_unit": time_unit.removeprefix("in "), "unit": rr_unit.removeprefix("in ")}
    for name, values, unit in (("HR", RATES_BPM, "bpm"), ("RR", RR_MS / 1000 / SECONDS[rr_unit], rr_unit)):
        times_s = TIMES_S if name == "HR" else np.cumsum(RR_MS) / 1000
        header = {"row": f"time;{name}\n[{time_unit}];[{unit}]", "option": f"time;{name}"}.get(
            form, f"{form.format('time', time_unit)};{form.format(name, unit)}"
        )
        told = (options | {"unit": unit.removeprefix("in ")}) if form == "option" else {}
        (channel,) = channels(table(header, times_s / SECONDS[time_unit], values, separator=";"), **told)
        assert channel.samples == approx(RATES_BPM if name == "HR" else RR_MS)
        assert channel.sample_times_s() == approx(times_s, abs=1e-5)


@pytest.mark.parametrize("heading", ["timeMs", "ms_since_start", "Time (ms since start)", "Offset [ms]"])
def test_a_unit_anywhere_in_the_heading(heading):
    recording = read_text(table(f"HR,{heading}", RATES_BPM, 50 * np.arange(120)))
    assert (recording.duration_s, recording.warnings) == (6, ())


@pytest.mark.parametrize(("unit", "factor"), [("Hz", 1 / 60), ("0.1 bpm", 10), ("slag/min", 1), ("strap", 1)])
def test_units_of_heart_rate(unit, factor):
    assert channels(table(f"t (s),HR ({unit})", TIMES_S, RATES_BPM * factor))[0].samples == approx(RATES_BPM)


@pytest.mark.parametrize(
    ("text", "option", "answer"),
    [
        (table("time [jiffies],HR", 256 * TIMES_S, RATES_BPM), "time_unit", "s/256"),
        (table("time_ticks,HR", 256 * TIMES_S, RATES_BPM), "time_unit", "s/256"),
        (table("HR,RR [jiffies]", 60_000 / RR_MS, 0.256 * RR_MS), "unit", "s/256"),
        (table("RR (samples)", 0.36 * RR_MS), "rate_hz", 360),
        (table("t (s),HR (beats/6 s)", TIMES_S, RATES_BPM * 10), "unit", "bpm/10"),
        # The last guard.
        (table("", np.rint(0.3 * RR_MS)), "unit", "s/300"),
        (table("time,ECG", 2 * np.arange(7680), made_up.ecg(128)), "time_unit", "s/256"),
    ],
    ids=range(7),
)
def test_an_unknown_or_implausible_unit_is_asked_for(text, option, answer):
    with pytest.raises(AmbiguousInput) as asked:
        read_text(text)
    assert asked.value.option == option
    assert read_text(text, ReadOptions(**{option: answer})).duration_s == approx(59.5, abs=1.5)


def test_units_above_the_header_and_ticks_given_as_the_unit():
    assert channels(table("Unit: 1/1024 s\nRR", 1.024 * RR_MS))[0].samples == approx(RR_MS)
    assert channels(table("Time unit: s/256\ntime,HR", 256 * TIMES_S, RATES_BPM))[0].rate_hz == 2
    assert channels(table("time,HR", 256 * TIMES_S, RATES_BPM), unit="s/256")[0].rate_hz == 2


def test_an_untimed_pulse_wave_headed_hr_is_asked_about():
    with pytest.raises(AmbiguousInput, match="swings like a pulse wave"):
        read_text(table("hr", PULSE / 5))
    assert channels(table("hr", PULSE / 5), role="ppg", rate_hz=100)[0].role == "ppg"


def test_the_guard_asks_only_where_something_was_guessed():
    assert channels(table("RR (ms)", np.rint(0.3 * RR_MS)))[0].samples.mean() < 270
    rates = table("", RATES_BPM + 160)
    with pytest.raises(AmbiguousInput, match="keeps to 230 bpm"):
        read_text(rates)
    assert channels(rates, role="heart_rate")[0].samples.mean() == approx(230)


def test_a_spot_recording_is_not_stretched_over_hours():
    with pytest.raises(AmbiguousInput, match=r"8\.3 hours"):
        read_text(table("time,value", np.rint(np.arange(900) * 33.3), np.resize(RATES_BPM, 900)))
    assert read_text(table("time,HR", np.arange(900) * 60, np.resize(RATES_BPM, 900))).duration_s == approx(
        54_000
    )


@pytest.mark.parametrize(
    "above",
    ["Output rate:\t250\tSamples/sec.", "Notch frequency: 50 Hz\nFrequency: 250 Hz", "250 SPS", "dt = 4 ms"],
)
def test_a_rate_in_the_header_is_not_asked_for(above):
    assert channels(table(f"{above}\nECG", made_up.ecg()[:500]))[0].rate_hz == 250


@pytest.mark.parametrize(
    ("heading", "times", "rate_hz"),
    [
        ("Abscissa", TIMES_S / 2, 4),
        ("Date", 45_000.75 + TIMES_S / 86400, 2),
        ("Time", np.round(45_000.75 + 2 * TIMES_S / 86400, 8), 1),
        ("Time", 45_000 + TIMES_S / 2, 4),
        ("time (ms)", (60_000 + 1000 * TIMES_S) % 2**16, 2),
    ],
    ids=["any name", "serial dates", "rounded dates", "seconds since midnight", "overflowing"],
)
def test_an_even_time_column_gives_the_rate(heading, times, rate_hz):
    (channel,) = channels(table(f"{heading},HR", times, RATES_BPM))
    assert channel.rate_hz == approx(rate_hz, rel=1e-4)


@pytest.mark.parametrize(
    ("header", "row"),
    [
        ("Time\tTPR\tMCA v\tIBI\ns\tMU\tkHz\tms", "{:.3f}\t1.1\t40\t{}"),
        ("   Time  TPR    MCA v  IBI\n      s           kHz   ms", "{:7.3f}  1,1       40 {:4}"),
    ],
)
def test_a_row_of_units_does_not_replace_the_names(header, row):
    found = channels(table(header, BEATS_S, RR_MS, row=row).replace(".", ","))
    assert [(c.name, c.unit) for c in found[1:]] == [("MCA v", "kHz"), ("IBI", "ms")]


@pytest.mark.parametrize(
    ("name", "unit", "is_flow"),
    [
        *(
            (name, "", True)
            for name in ("Nasal Pressure", "NPress", "PTAF", "Cannula", "Pnasal", "CPAP Flow")
        ),
        *((name, "", True) for name in ("Airflow", "XFlow", "Nasendruck", "Pneumotach", "Nasal_P")),
        *((name, "", False) for name in ("Thorax", "ABDO RES", "Effort THO", "Ribcage", "RIP Sum", "Therm")),
        *((name, "", False) for name in ("Nasal thermistor", "Nasal temp", "Tidal volume", "Pneumotrace")),
        ("Nasal", "cmH2O", True),
        ("Resp", "L/s", True),
    ],
)
def test_the_nature_of_a_breathing_channel(name, unit, is_flow):
    assert (names.role_by_name(name, unit), names.is_flow(name, unit)) == ("respiration", is_flow)


def test_nasal_pressure_gives_the_breaths_of_the_belt(tmp_path):
    belt = made_up.belt(25)
    breaths_s = [
        made_up.inspected(made_up.save(tmp_path, made_up.edf(("ECG", "mV", 250, made_up.ecg()), channel)))[
            "breaths_s"
        ]
        for channel in (("Nasal Pressure", "cmH2O", 25, np.gradient(belt)), ("Thorax", "", 25, belt))
    ]
    assert len(breaths_s[0]) > 5 and breaths_s[0] == approx(breaths_s[1], abs=0.4)


@pytest.mark.parametrize("name", ["MCA flow", "Skin flow", "Mouth pressure", "Esophageal pressure", "tcCO2"])
def test_other_flows_and_pressures_are_neither_breathing_nor_arterial(name):
    assert names.role_by_name(name, "") == ("mouth_pressure" if name == "Mouth pressure" else "other")


@pytest.mark.parametrize("name", ["ETCO2", "PetCO2", "End-tidal CO2"])
def test_an_irregular_capnogram_is_told_from_end_tidal_values(name):
    rng = np.random.default_rng(0)
    wave = np.repeat(np.resize([38.0, 1], 60), rng.integers(20, 120, 60))[:1500] + rng.normal(0, 0.3, 1500)
    wave[300:600] = 0
    level = np.repeat(rng.normal(38, 2, 15), 100)
    found = (channels(table(f"t (s),{name}", made_up.times(25), values))[0].role for values in (wave, level))
    assert list(found) == ["co2", "other"]


@pytest.mark.parametrize(
    "text",
    [
        table("timer,hr", 10 * np.arange(6000), PULSE),
        table("time (s),RR", made_up.times(100), PULSE),
        table("time (s),hr", made_up.times(100), PULSE / 5),
        table("time,R,G,B", 10 * np.arange(6000), 245 - PULSE / 200, 0 * PULSE, 0 * PULSE),
    ],
    ids=["counts", "as RR", "in the range of rates", "camera"],
)
def test_a_pulse_wave_under_another_name(text):
    channel = channels(text)[0]
    assert (channel.role, channel.rate_hz) == ("ppg", 100)


def test_a_heart_rate_held_between_beats_is_no_pulse_wave():
    held = (60_000 / RR_MS)[np.minimum(np.searchsorted(BEATS_S[1:], made_up.times(100)), len(RR_MS) - 1)]
    assert channels(table("time,HR", made_up.times(100), held))[0].role == "heart_rate"


@pytest.mark.parametrize("rows", [120, 2000])
def test_a_summary_of_the_ecg_is_no_ecg(rows):
    amplitudes = np.random.default_rng(0).normal(0.002, 0.0001, rows)
    found = channels(table("Time,HR,ECGAmplitude", range(rows), np.resize(RATES_BPM, rows), amplitudes))
    assert [(c.role, c.rate_hz) for c in found] == [("heart_rate", 1), ("other", 1)]


@pytest.mark.parametrize(
    ("text", "role"),
    [
        (table("time,SpO2,ECG", TIMES_S, 0 * TIMES_S + 97, RATES_BPM), "heart_rate"),
        (table("time,Probe,ECG", BEATS_S[1:], 0 * RR_MS + 3, RR_MS), "rr"),
        (table("Probe,HR", 0 * RR_MS + 3, RR_MS), "rr"),
    ],
    ids=range(3),
)
def test_the_advice_in_an_error_leads_to_the_answer(text, role):
    with pytest.raises(InputError) as refusal:
        read_text(text)
    name, _, advised = shlex.split(re.search(r"--role ([^)]*)", str(refusal.value))[1])[0].rpartition("=")
    found = channels(text, **({"roles": {name: advised}} if name else {"role": advised}))
    assert [channel.role for channel in found] == ["other", role]
