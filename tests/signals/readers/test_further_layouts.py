"""Intervals in XML or under a joined name, a WAV file cut within a frame, and JSON in one long line."""

import json

import numpy as np
import pytest
from pytest import approx

from signals.errors import InputError
from signals.readers import limits, names, read
from tests.signals.readers import made_up
from tests.signals.readers import research_files as files
from tests.signals.readers.made_up import RR_MS, save, table

LISTED = " ".join(map(str, RR_MS))


@pytest.mark.parametrize(
    "content",
    [
        f'<?xml version="1.0"?>\n<log><Name>{files.PERSON}</Name><R-R><Data>{LISTED}</Data></R-R></log>',
        f'<log xmlns:a="x"><a:IBI>{LISTED.replace(" ", ",")}</a:IBI><HR>70 71</HR></log>'.encode("utf-16"),
        "<beats>" + "".join(f'<beat><rr unit="us">{1000 * rr}</rr></beat>' for rr in RR_MS) + "</beats>",
        table("Average,RRData", np.full(len(RR_MS), 70.5), RR_MS),
        table("Average,IBIValues", np.full(len(RR_MS), 70.5), RR_MS),
    ],
    ids=["one list", "commas in UTF-16", "an element each", "RRData", "IBIValues"],
)
def test_the_intervals_read_back_equal(tmp_path, content):
    (channel,) = read(save(tmp_path, content)).with_role("rr")
    assert channel.samples == approx(RR_MS)


@pytest.mark.parametrize(
    ("content", "message"),
    [
        (f"<log><RR>{LISTED}</RR>\n<RR>800", "faulty at line 2"),
        (f"<log><RR>800 lost {LISTED}</RR></log>", "Position 2"),
        (f"<log><Altitude>{LISTED}</Altitude></log>", "without a list of RR intervals"),
        (f'<!DOCTYPE log [<!ENTITY a "{LISTED}">]><log><RR>&a;</RR></log>', "without a list of RR intervals"),
    ],
    ids=["cut short", "text", "other numbers", "entities"],
)
def test_other_xml_is_refused_with_the_cause(tmp_path, content, message):
    with pytest.raises(InputError, match=message):
        read(save(tmp_path, content))


def test_an_abbreviation_is_known_with_a_word_joined_to_it():
    found = [
        names.role_by_name(name, "") for name in ("ECGraw", "RESPbelt", "PPGData", "HRValues", "HRVData")
    ]
    assert found == ["ecg", "respiration", "ppg", "heart_rate", None]


@pytest.mark.parametrize("cut", [1001, 1002, 1003])
def test_a_wav_file_that_ends_within_a_frame_is_read_up_to_it(tmp_path, cut):
    frames = np.int16(1000 * np.column_stack([made_up.ecg(), made_up.belt()]))
    recording = read(save(tmp_path, files.wav(frames, 250)[:-cut]))
    assert [channel.samples.tolist() for channel in recording.channels] == frames[:-251].T.tolist()
    assert "shorter than its header" in recording.warnings[0]


def test_json_may_be_one_line_of_any_length(tmp_path, monkeypatch):
    monkeypatch.setattr(limits, "MAX_LINE_CHARACTERS", 1000)
    ecg = np.tile(made_up.ecg(), 4)
    content = made_up.zipped({"ecg.json": json.dumps({"fs": 250, "ecg": ecg.tolist()}), "notes.txt": "none"})
    assert read(save(tmp_path, content)).channels[0].samples.tolist() == ecg.tolist()


def test_grouped_thousands_in_a_wave_are_no_decimals(tmp_path):
    ecg_uv = np.rint(1100 * made_up.ecg() / made_up.ecg().max()).astype(int)
    ecg_uv[np.argmax(ecg_uv)] = 1000
    cells = [f"{value:,}" for value in ecg_uv]
    recording = read(save(tmp_path, table("time (s);ECG (uV)", made_up.times(), cells, separator=";")))
    assert recording.channels[0].samples.tolist() == ecg_uv.tolist() and 1 in ecg_uv


@pytest.mark.parametrize(
    "text",
    [
        table("ts,rr_ms,", np.cumsum(RR_MS) // 2000 * 2, RR_MS, row="{},{},"),
        table("Average,RR\n-,-", np.full(len(RR_MS), 70.5), RR_MS),
    ],
    ids=["a comma after each row", "dashes for units"],
)
def test_what_a_spreadsheet_adds_changes_no_interval(tmp_path, text):
    assert read(save(tmp_path, text)).with_role("rr")[0].samples.tolist() == RR_MS.tolist()


def test_a_quoted_blank_line_may_part_a_title_from_the_header_of_one_column(tmp_path):
    content = 'Ward report\n""\nRR (ms)\n' + "\n".join(map(str, RR_MS))
    assert read(save(tmp_path, content)).channels[0].samples == approx(RR_MS)
