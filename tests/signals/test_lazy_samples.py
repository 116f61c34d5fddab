"""Samples that stay in their file must be those that an ordinary reading gives. All files are synthetic."""

import pickle
import struct
import zipfile
from types import SimpleNamespace

import numpy as np
import pytest
import wfdb
from edfio import Edf, EdfAnnotation, EdfSignal

from signals import kinds, lazy_samples
from signals.errors import InputError
from signals.lazy_samples import LazySamples
from signals.readers import read
from signals.recording import Channel, ChannelRole, Recording
from signals.segment import find_timeline
from signals.storage import load_recording, save_recording
from signals.synthesis.ecg import synthesize_ecg

RATE_HZ = 250
ECG = synthesize_ecg(np.arange(0.5, 39.5, 0.8), RATE_HZ, duration_s=40, noise_mv=0.02)
LEADS = np.column_stack([ECG, -0.5 * ECG, np.roll(ECG, 1)])


def edf(folder):
    leads = [EdfSignal(lead.copy(), RATE_HZ, label=f"ECG {n}") for n, lead in enumerate(LEADS.T)]
    slow = EdfSignal(np.sin(np.arange(400) / 7), 10, label="Resp")
    Edf([slow, *leads], annotations=[EdfAnnotation(3, None, "Stand")]).write(folder / "holter.edf")
    return folder / "holter.edf"


def zipped_edf(folder):
    with zipfile.ZipFile(folder / "holter.zip", "w") as archive:
        archive.write(edf(folder), "holter.edf")
    return folder / "holter.zip"


def wfdb_record(folder):
    holed = LEADS + 0.3
    holed[700:705, 1] = np.nan
    wfdb.wrsamp(
        "holter", RATE_HZ, ["mV"] * 3, ["I", "II", "V1"], holed, fmt=["16"] * 3, write_dir=str(folder)
    )
    return folder / "holter.hea"


def ishne(folder):
    fields = struct.pack("<14xi4xi130xh12h24x12h42xH", len(ECG), 522, 3, *range(5, 17), *[1000] * 12, RATE_HZ)
    content = (b"ISHNE1.0" + fields[8:]).ljust(522, b"\0") + (1000 * LEADS).astype("<i2").tobytes()
    (folder / "holter.ecg").write_bytes(content)
    return folder / "holter.ecg"


@pytest.fixture
def make_lazy(monkeypatch):
    monkeypatch.setattr(lazy_samples, "_BYTES_AT_ONCE", 4000)
    return lambda: monkeypatch.setattr(lazy_samples, "_FEWEST_LEFT_IN_FILE", 1)


def stored(recording, path):
    with path.open("wb") as file:
        save_recording(recording, file)
    with path.open("rb") as file:
        return load_recording(file, lazily=True)


@pytest.mark.parametrize("write", [edf, zipped_edf, wfdb_record, ishne])
@pytest.mark.slow
def test_every_sample_survives_reading_and_storing(write, tmp_path, make_lazy):
    whole = read(path := write(tmp_path))
    make_lazy()
    lazy = read(path)
    path.unlink()
    for recording in (lazy, stored(lazy, tmp_path / "stored.npz")):
        assert (recording.markers, recording.warnings) == (whole.markers, whole.warnings)
        for channel, expected in zip(recording.channels, whole.channels, strict=True):
            assert isinstance(channel.samples, LazySamples)
            assert channel.facts() == expected.facts()
            np.testing.assert_array_equal(np.asarray(channel.samples), expected.samples)
    cuts = [kinds.get("ecg").cut(one, find_timeline(one)).segments for one in (lazy, whole)]
    assert [beat.context for beat in cuts[0]] == [beat.context for beat in cuts[1]]


def test_it_answers_as_an_array_does(tmp_path, make_lazy):
    whole = read(edf(tmp_path)).channels[2].samples
    make_lazy()
    lazy, places = read(edf(tmp_path)).channels[2].samples, np.array([[-5, 3], [777, 10**6]])
    for use in (
        *(
            lambda row, part=part: row[part]
            for part in np.s_[3:4001, -7:, 5::333, 9:2, ::-2, -1, 251, [4, 2]]
        ),
        lambda row: row.take(places, mode="clip"),
        lambda row: row.take(places[1] + 10**6, mode="clip"),
        lambda row: (2 * row + 1)[np.isfinite(row) & (row > 0)],
        lambda row: (row.mean(), np.median(row), *row.shape),
        lambda row: pickle.loads(pickle.dumps(row)),
    ):
        np.testing.assert_array_equal(use(lazy), use(whole))


def test_a_file_that_changes_is_refused(tmp_path, make_lazy):
    make_lazy()
    recording = read(path := edf(tmp_path))
    path.write_bytes(bytes(path.stat().st_size + 1))
    with pytest.raises(InputError, match="changed while it was in use"):
        recording.channels[1].samples[:10]


def test_on_windows_a_copy_is_held(tmp_path, make_lazy, monkeypatch):
    whole = read(path := edf(tmp_path))
    make_lazy()
    monkeypatch.setattr(lazy_samples, "os", SimpleNamespace(name="nt", fstat=lazy_samples.os.fstat))
    recording = read(path)
    path.write_bytes(b"")
    np.testing.assert_array_equal(recording.channels[1].samples[:], whole.channels[1].samples)


def test_a_damaged_stored_lead_is_noticed_and_intervals_are_plain_arrays(tmp_path, make_lazy):
    make_lazy()
    rr = Channel("RR", ChannelRole.RR, "ms", np.full(9, 800.0), times_s=0.8 * np.arange(1, 10))
    stored(
        Recording("made", (Channel("ECG", ChannelRole.ECG, "mV", ECG, 250.0), rr)),
        path := tmp_path / "kept.npz",
    )
    path.write_bytes(path.read_bytes().replace(ECG[5000:5002].tobytes(), bytes(16)))
    with path.open("rb") as file:
        lead, intervals = load_recording(file, lazily=True).channels
    assert intervals.samples.tolist() == rr.samples.tolist()
    assert type(intervals.samples) is type(intervals.times_s) is np.ndarray
    with pytest.raises(InputError, match="damaged"):
        np.asarray(lead.samples)
