import io
import shlex
from pathlib import Path

import numpy as np
import pytest
from django.core.management import CommandError, call_command

from cbr.models import Library
from fixtures import lab_examples
from tests import lab_scenes
from tests.world import command

EEG = lab_examples.eeg()


@pytest.fixture(autouse=True)
def folder(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    Path("serum.csv").write_text(lab_scenes.spectrum_text(falling=True))


@pytest.fixture
def spike(db):
    columns = [np.arange(12_000) / 200, *(channel.samples for channel in EEG.channels), np.zeros(12_000)]
    np.savetxt("eeg.csv", np.column_stack(columns), "%.4f", ",", header="time_s,F3,C3,off", comments="")
    return run("wavelet make eeg.csv --wavelet spike --sample-s 2 2.4")["wavelets"][0]


def run(line):
    return command(*shlex.split(line))


def printed(line):
    output = io.StringIO()
    call_command(*shlex.split(line), stdout=output)
    return output.getvalue()


def table(path):
    return np.loadtxt(path, delimiter=",", skiprows=1).T


def test_synthesise_writes_a_signal_with_its_truth_and_can_repeat_it():
    found = run("synthesise --sweep linear --start-bpm 40 --end-bpm 80 --snr-db 20 --output a.csv --score")
    assert found["files"] == ["a.csv", "a.beats.csv", "a.frequencies.csv", "a.recipe.json"]
    assert (len(found["beats_s"]), found["snr_db"]) == (80, pytest.approx(20))
    assert table("a.frequencies.csv")[1, [0, -1]] == pytest.approx([40 / 60, 80 / 60], rel=1e-3)
    assert [score["error_hz"] < 0.02 for score in found["scores"].values()] == [True] * 3
    assert "80 synthetic beats in 80 s" in printed("synthesise --recipe a.recipe.json --output b.csv")
    assert Path("b.csv").read_bytes() == Path("a.csv").read_bytes()


def test_synthesise_models_a_file_and_feeds_a_library(db):
    made = run("synthesise --duration-s 40 --snr-db 30 --output rest.edf")
    found = run("synthesise rest.edf --duration-s 12 --snr-db 30 --library made --label steady")
    assert found["templates"]["correlation"] > 0.99
    ours, true = (np.hypot(one["model"]["a"], one["model"]["b"]) for one in (found, made))
    assert ours == pytest.approx(true, abs=0.03)
    library = Library.objects.get(name="made")
    assert (library.kind, library.synthetic, library.cases.count(), found["added"]) == ("icg", True, 10, 10)
    segments = run("diagnose rest.edf --library made")["segments"]
    assert {segment["ranking"][0]["label"] for segment in segments} == {"steady"}


def test_wavelet_finds_events_and_makes_cases_of_them(spike):
    assert (spike["duration_s"], spike["integral"]) == pytest.approx((0.4, 0), abs=1e-10)
    found = run("wavelet find eeg.csv --wavelet spike --channel F3 --channel C3 --library eeg --label spike")
    assert [event["start_s"] for event in found["events"]] == pytest.approx(
        lab_examples.EEG_EVENTS_S, abs=0.04
    )
    assert Library.objects.get(name="eeg").cases.count() == found["added"] == 12
    assert "0 events score 1.000" in printed("wavelet find eeg.csv --wavelet spike --threshold 1")


def test_wavelet_keeps_a_bank(spike):
    (averaged,) = run("wavelet average eeg.csv --wavelet spike --sample-s 5.3 5.7")["wavelets"]
    assert averaged["sample_count"] == 2
    run("wavelet export bank.json")
    run("wavelet export vectors.csv")
    assert table("vectors.csv").shape == (2, 256)
    assert run("wavelet import bank.json") == run("wavelet delete spike") == {"wavelets": []}
    assert run("wavelet import bank.json")["wavelets"] == [pytest.approx(averaged)]
    assert printed("wavelet list").startswith("spike: 0.4 s")


def test_wavelet_writes_the_transform_and_its_inverse(spike):
    run("wavelet scalogram eeg.csv --wavelet spike --between-s 0 4 --output both.npz")
    with np.load("both.npz") as both:
        row, column = np.unravel_index(both["own"].argmax(), both["gaussian"].shape)
        assert (both["lengths_s"][row], both["times_s"][column]) == pytest.approx((0.4, 2.2), abs=0.01)
    found = run("wavelet inverse eeg.csv --wavelet spike --lengths-s 0.01 30 --output back.csv")
    _, signal, restored = table("back.csv")
    assert signal == pytest.approx(EEG.channels[0].samples, abs=1e-3)
    assert np.std(restored - signal) / signal.std() == pytest.approx(found["difference"])
    assert found["difference"] < 0.05


def test_wavelet_refuses_bad_input_and_keeps_the_bank(spike):
    refusals = {
        "make eeg.csv --wavelet new --sample-s 2 2.01": "too short",
        "make eeg.csv --wavelet new --sample-s 2 3 --channel off": "flat",
        "make eeg.csv --wavelet new --sample-s 3 2": "not a stretch",
        "make eeg.csv --wavelet spike --sample-s 2 3": "already",
        "find eeg.csv --wavelet other": "choose one of spike",
        "find eeg.csv --wavelet spike --threshold 7": "0.3 to 1",
        "find eeg.csv --wavelet spike --threshold 1 --library eeg --label spike": "0 cases",
        "inverse eeg.csv --wavelet spike --output eeg.csv": "would replace",
        "import eeg.csv": "4 columns",
        "import missing.json": "missing.json",
    }
    for line, reason in refusals.items():
        with pytest.raises(CommandError, match=reason):
            run(f"wavelet {line}")
    assert run("wavelet list")["wavelets"] == [spike]


def test_stethoscope_writes_a_peak_at_the_pitch_asked_for():
    (peak,) = run("stethoscope serum.csv --at 3.2 --pitch-hz 523 --output peak.wav")["peaks"]
    assert peak["position"] == pytest.approx(3.22, abs=0.002)
    assert lab_scenes.pitch_hz("peak.wav") == pytest.approx(523, rel=1e-4)


def test_stethoscope_lists_the_peaks_and_feeds_a_library(db):
    _, *rows, last = printed("stethoscope serum.csv --library peaks --label serum").splitlines()
    centres = [line[0] for line in lab_examples.SPECTRUM_LINES]
    assert [float(row.split()[0]) for row in rows] == pytest.approx(centres, abs=0.002)
    assert last == "6 cases added, 0 already there."


@pytest.mark.parametrize(
    ("line", "reason"),
    [
        ("synthesise --end-bpm 90", "add --sweep"),
        ("synthesise --rate-hz 500", "--output-rate-hz"),
        ("synthesise --output-rate-hz 12", "alias"),
        ("synthesise --output a.wav", "csv or edf"),
        ("synthesise --output missing/a.csv", "cannot be used"),
        ("synthesise --recipe serum.csv", "no recipe"),
        ("synthesise serum.csv --output serum.csv", "would replace"),
        ("synthesise --library made --output a.csv", "both --library and --label"),
        ("stethoscope missing.csv", "missing.csv"),
        ("stethoscope serum.csv --output a.mp3", r"\.wav"),
        ("stethoscope serum.csv --at 9", "off the axis"),
        ("stethoscope serum.csv --pitch-hz 30000 --output a.wav", "20 to 8"),
        ("stethoscope serum.csv --components 0", "1 to 8"),
        ("stethoscope serum.csv --label serum --output a.wav", "both --library and --label"),
    ],
)
def test_bad_input_is_refused_before_anything_is_written(line, reason):
    with pytest.raises(CommandError, match=reason):
        run(line)
    assert [path.name for path in Path().iterdir()] == ["serum.csv"]
