"""A recording knows the local time of day of its first sample wherever its file states one."""

import io
import json
import struct
from dataclasses import replace
from datetime import time

import numpy as np
import pytest

from signals.readers import ReadOptions, read
from signals.storage import load_recording, save_recording
from tests.signals.readers import devices, made_up
from tests.signals.readers import research_files as files
from tests.signals.readers.made_up import BEATS_S, RATES_BPM, RR_MS, save, stamps, table

LATE = time(23, 59, 31)
TIMES_S = made_up.times(2)
ECG = ("ECG", "mV", 250, made_up.ecg())
SERIAL_DATE = 45351 + 86371 / 86400


def rates(heading, times):
    return table(f"{heading},HR", times, RATES_BPM)


def zoned(zone):
    return rates("time", [stamp + zone for stamp in stamps(TIMES_S)])


def wfdb(base):
    record = made_up.wfdb_files()
    return record | {"rec.hea": record["rec.hea"].replace("\n", f" {base}\n", 1)}


def ishne(*start):
    content = files.ishne([made_up.ecg()], [6])
    return content[:150] + struct.pack("<3h", *start) + content[156:]


def labchart_matlab():
    places = {"datastart": 1.0, "dataend": 15000.0, "samplerate": 250.0, "titles": "ECG"}
    return files.matlab(places | {"data": made_up.ecg(), "blocktimes": 693960 + SERIAL_DATE})


STATED = {
    "EDF": lambda: made_up.edf(ECG, starttime=LATE),
    "WFDB": lambda: wfdb("23:59:31 29/02/2024"),
    "ISHNE": lambda: ishne(23, 59, 31),
    "Polar": lambda: devices.polar_hrm(238, RR_MS).replace("Version=106", "StartTime=23:59:31.0"),
    "LabChart text": devices.labchart,
    "LabChart MATLAB": labchart_matlab,
    "OpenSignals": lambda: devices.opensignals().replace('"sensor"', '"time": "23:59:31.0", "sensor"'),
    "Apple Watch": lambda: devices.apple_watch("250 hertz", table("", made_up.ecg())),
    "a wall clock beside the device's own": devices.WAVES["Polar Sensor Logger"],
    "times of day": lambda: rates("time", stamps(TIMES_S, "%H:%M:%S.%f")),
    "newest first": lambda: table("time,HR", stamps(TIMES_S)[::-1], RATES_BPM),
    "east of Greenwich": lambda: zoned("+05:30"),
    "west of Greenwich": lambda: zoned("-0800"),
    "serial dates": lambda: rates("time", SERIAL_DATE + TIMES_S / 86400),
    "a line above": lambda: "Start time: 29.02.2024 23:59:31\n" + table("RR (ms)", RR_MS),
    "JSON": lambda: json.dumps({"startTime": "2024-02-29T23:59:31+01:00", "rr_ms": RR_MS.tolist()}),
    "the beat before the first row": lambda: table("time,RR", stamps(BEATS_S[1:] - BEATS_S[0]), RR_MS),
}
UNKNOWN = {
    "anonymous EDF": lambda: made_up.edf(ECG),
    "anonymous WFDB": lambda: wfdb("0:0:0"),
    "ISHNE without one": lambda: ishne(-9, -9, -9),
    "UTC": lambda: zoned("Z"),
    "no offset": lambda: zoned("+00:00"),
    "UTC by its heading": lambda: rates("Time (UTC)", stamps(TIMES_S)),
    "Unix time": lambda: rates("time", 1_709_251_171 + TIMES_S),
    "a stopwatch": lambda: rates("time", [f"00:05:{second:04.1f}" for second in TIMES_S]),
    "a long stopwatch": lambda: rates("elapsed", [f"01:05:{second:04.1f}" for second in TIMES_S]),
    "seconds": lambda: rates("time", TIMES_S),
}


@pytest.mark.parametrize("name", [*STATED, *UNKNOWN])
def test_the_start_is_the_local_time_that_the_file_states(tmp_path, name):
    recording = read(save(tmp_path, (STATED | UNKNOWN)[name]()))
    assert recording.starts_at == (LATE if name in STATED else None)


def test_an_edf_start_has_its_fraction_of_a_second(tmp_path):
    start = time(8, 0, 1, 250_000)
    assert read(save(tmp_path, made_up.edf(ECG, starttime=start, annotations=[]))).starts_at == start


def test_joined_blocks_start_with_the_first_and_a_chosen_one_with_itself(tmp_path):
    paths = save(tmp_path, devices.labchart() + devices.labchart().replace("23:59:31", "07:10:00"))
    joined = read(paths)
    assert joined.starts_at == LATE and "first block only" in " ".join(joined.warnings)
    assert read(paths, ReadOptions(block=2)).starts_at == time(7, 10)


@pytest.mark.parametrize("start", [time(0, 0), time(23, 59, 31, 500_000), None])
def test_the_start_is_stored(tmp_path, start):
    file = io.BytesIO()
    save_recording(replace(read(save(tmp_path, table("", RR_MS))), starts_at=start), file)
    file.seek(0)
    assert load_recording(file).starts_at == start


def test_a_recording_that_was_stored_without_a_start_has_none():
    description = {"format": "EDF", "warnings": [], "markers": [], "channels": []}
    header = json.dumps({"content": "recording", "version": 1, "description": description})
    file = io.BytesIO()
    np.savez(file, header=np.frombuffer(header.encode(), np.uint8))
    file.seek(0)
    assert load_recording(file).starts_at is None
