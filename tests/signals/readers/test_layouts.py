"""The layouts of apps and devices, filled with the synthetic minute."""

import json

import numpy as np
import pytest
from pytest import approx

from signals.errors import InputError
from signals.readers import read
from tests.signals.readers import made_up
from tests.signals.readers.devices import (
    ARRIVALS_S,
    BIRTH,
    INTERVALS,
    NAME,
    WAVES,
    apple_watch,
    finapres,
    hrv_logger,
    labchart,
    opensignals,
    polar_hrm,
)
from tests.signals.readers.made_up import BEATS_S, MEAN_BPM, RATES_BPM, RR_MS, inspected, save, table


@pytest.mark.parametrize("layout", INTERVALS)
def test_each_layout_of_intervals_gives_the_beats(tmp_path, layout):
    format_name, content = INTERVALS[layout]
    found = inspected(save(tmp_path, content))
    assert (found["format"], found["beat_source"], found["gaps"]) == (format_name, "rr", [])
    assert found["beats_s"] == approx(BEATS_S - BEATS_S[0], abs=1e-3)
    assert found["mean_heart_rate_bpm"] == approx(MEAN_BPM)
    assert NAME not in json.dumps(found)


def test_intervals_lost_on_the_way_to_the_phone_leave_a_gap(tmp_path):
    kept = np.r_[:30, 42 : len(RR_MS)]
    (gap,) = inspected(save(tmp_path, hrv_logger(ARRIVALS_S[kept], RR_MS[kept])))["gaps"]
    assert gap["end_s"] - gap["start_s"] == approx(RR_MS[30:42].sum() / 1000, abs=1)


def test_the_features_file_of_hrv_logger_says_that_it_holds_no_beats(tmp_path):
    content = "timestamp, heart_rate, avnn, sdnn, rmssd, pnn50, lf, hf, lfhf\n\n1709251171000,70,850,40,30,9,1,1,1\n"
    with pytest.raises(InputError, match=r"no beats; use the …_RR\.csv"):
        read(save(tmp_path, content))


def test_a_polar_file_with_another_interval_holds_sampled_rates(tmp_path):
    rates_bpm = RATES_BPM.astype(int)
    (channel,) = read(save(tmp_path, polar_hrm(5, [f"{rate}\t120\t85" for rate in rates_bpm]))).channels
    assert (channel.role, channel.rate_hz, channel.samples.tolist()) == (
        "heart_rate",
        0.2,
        rates_bpm.tolist(),
    )


def test_a_zero_in_a_finapres_table_is_a_missing_beat(tmp_path):
    lines = finapres().splitlines()
    lines[-20] = lines[-20].partition(";")[0] + ";0" * 8 + ";;"
    found = inspected(save(tmp_path, "\n".join(lines)))
    (gap,) = found["gaps"]
    assert (gap["start_s"], gap["end_s"]) == approx(BEATS_S[-21:-19] - BEATS_S[0], abs=1e-3)
    assert found["mean_heart_rate_bpm"] == approx(60_000 / np.delete(RR_MS, -20).mean())
    assert "pressure" not in {channel["role"] for channel in found["channels"]}


@pytest.mark.parametrize(
    ("rate", "rate_hz", "written", "keys"),
    [
        ("513.625 hertz", 513.625, "{0}.{1}", ()),
        ("511,68 hertz", 511.68, "{0},{1}", ()),
        ('"512,25 Hertz"', 512.25, '"{0},{1}"', ("Messrate", "Einheit")),
    ],
)
@pytest.mark.slow
def test_apple_watch_in_each_locale(tmp_path, rate, rate_hz, written, keys):
    samples = [f"{value:.3f}" for value in 1000.7 * made_up.ecg(rate_hz)]
    paths = save(
        tmp_path, apple_watch(rate, "\n".join(written.format(*s.split(".")) for s in samples), *keys)
    )
    (channel,) = read(paths).channels
    assert (channel.role, channel.unit, channel.rate_hz) == ("ecg", "µV", rate_hz)
    assert channel.samples.tolist() == list(map(float, samples))
    found = inspected(paths)
    assert found["beats_s"] == approx(BEATS_S, abs=0.01)
    assert NAME not in json.dumps(found) and BIRTH not in json.dumps(found)


@pytest.mark.parametrize("format_name", WAVES)
@pytest.mark.slow
def test_each_layout_of_an_ecg_gives_the_beats(tmp_path, format_name):
    found = inspected(save(tmp_path, WAVES[format_name]()))
    assert (found["format"], found["beat_source"], found["gaps"]) == (format_name, "ecg", [])
    assert found["beats_s"] == approx(BEATS_S, abs=0.01)


@pytest.mark.parametrize("separator", ["\t", ";"])
def test_a_labchart_comment_becomes_a_marker(tmp_path, separator):
    (marker,) = read(save(tmp_path, labchart().replace("\t", separator))).markers
    assert (marker.time_s, marker.text) == (10, "stand up")


def test_samples_that_a_bitalino_lost_do_not_shift_later_beats(tmp_path):
    found = inspected(save(tmp_path, opensignals(np.r_[:5000, 5012:15_000])))
    assert found["beats_s"][-20:] == approx(BEATS_S[-20:], abs=0.01)
    assert "lost samples" in found["warnings"][0]


@pytest.mark.parametrize(
    ("content", "source"),
    [
        (lambda: made_up.edf(("ABP", "mmHg", 250, made_up.pressure())), "pressure"),
        (lambda: table("1709251171.000000\n64.000000", made_up.pressure(64) - 90), "ppg"),
    ],
)
def test_a_pulse_wave_supplies_the_beats_and_the_result_says_so(tmp_path, content, source):
    found = inspected(save(tmp_path, content()))
    assert (found["beat_source"], found["mean_heart_rate_bpm"]) == (source, approx(MEAN_BPM, abs=0.2))
    assert any("pulse wave" in warning and "not from an ECG" in warning for warning in found["warnings"])


def test_the_patient_of_an_edf_file_is_not_carried_over(tmp_path):
    from edfio import EdfAnnotation, Patient

    notes = [EdfAnnotation(1, None, f"Patient: {NAME}"), EdfAnnotation(30, None, "stand up")]
    patient = Patient(name=NAME.replace(" ", "_"))
    found = inspected(
        save(tmp_path, made_up.edf(("ECG", "mV", 250, made_up.ecg()), annotations=notes, patient=patient))
    )
    assert found["markers"] == [{"time_s": 30, "text": "stand up"}]
    assert "Placeholder" not in json.dumps(found)


def test_bids_inherits_the_sidecar_at_the_root_of_its_data_set(tmp_path):
    table_name, sidecar_name = files = WAVES["BIDS physio"]()
    save(tmp_path, files[sidecar_name], sidecar_name)
    inside = save(tmp_path, files[table_name], f"sub-01/ses-1/func/{table_name}")
    assert [channel.name for channel in read(inside).channels] == ["cardiac", "respiratory"]
    with pytest.raises(InputError, match="sidecar"):
        read(save(tmp_path, files[table_name], f"elsewhere/{table_name}"))


def test_only_whole_words_of_the_patient_cost_an_edf_marker_and_a_warning_says_so(tmp_path):
    from edfio import EdfAnnotation, Patient

    kept = ["Standing", "Asleep", "Tilt test", "Cuff at 120"]
    private = ["stan", "Mr LEE's consent", "StanLee", "STANLEE", "MRN1204"]
    notes = [EdfAnnotation(second, None, text) for second, text in enumerate(kept + private)]
    patient = Patient(code="1204", name="Stan_Lee", additional=["test"])
    content = made_up.edf(("ECG", "mV", 250, made_up.ecg()), annotations=notes, patient=patient)
    recording = read(save(tmp_path, content))
    assert [marker.text for marker in recording.markers] == kept
    assert "were left out: 5" in recording.warnings[0]
