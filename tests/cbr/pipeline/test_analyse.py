"""`analyse`, on synthetic recordings."""

import doctest
import subprocess
import sys

import numpy as np
import pytest
from pytest import approx

from cbr import analyse
from cbr.engine import Retriever
from cbr.pipeline import notebook
from cbr.services.base.access import SYSTEM
from cbr.services.curation import exports
from signals.errors import InputError
from tests.signals.readers import made_up
from tests.world import MARKUP, SHAPES, breath, command, paced_recording

RR_MS = paced_recording().channels[0].samples


@pytest.fixture(scope="module")
def retriever():
    cases = [(breath(label, seed), label) for label in SHAPES for seed in range(8)]
    return Retriever(kind="rsa").fit(*zip(*cases, strict=True))


def test_intervals_give_a_table_of_breaths(retriever):
    result = analyse(rr_ms=RR_MS, paced_per_min=10, library=retriever)
    frame = result.breaths.to_frame()
    assert frame["start_s"].tolist() == approx(list(range(0, 120, 6)))
    assert set(frame["label_1"]) == {"normal"}
    assert frame["swing_bpm"].median() == approx(9, abs=1)
    assert (frame["probability_1"] >= frame["probability_2"]).all()
    assert "20 normal" in repr(result)


def test_arrays_give_what_their_file_gives(retriever, tmp_path):
    ecg, belt = made_up.ecg(), made_up.belt(25)
    (tmp_path / "rest.edf").write_bytes(made_up.edf(("ECG", "mV", 250, ecg), ("Resp", "V", 25, belt)))
    from_file = analyse(tmp_path / "rest.edf", library=retriever)
    from_arrays = analyse(
        ecg=ecg, respiration=belt, rate_hz={"ecg": 250, "respiration": 25}, library=retriever
    )
    assert from_arrays.timeline.beats_s == approx(from_file.timeline.beats_s, abs=0.004)
    assert from_arrays.to_frame()["swing_bpm"].tolist() == approx(
        from_file.to_frame()["swing_bpm"].tolist(), abs=0.3
    )


def test_leads_may_be_rows_or_columns(retriever):
    leads = np.array([made_up.ecg(), -0.5 * made_up.ecg()])
    for ecg in (leads, leads.T):
        channels = analyse(ecg=ecg, rate_hz=250, library=retriever).recording.channels
        assert [one.samples.tolist() for one in channels] == leads.tolist()


def test_an_export_ranks_as_its_library_does(library, tmp_path):
    with (tmp_path / "shapes.zip").open("wb") as file:
        exports.export(SYSTEM, library, file)
    np.savetxt(tmp_path / "rr.txt", RR_MS)
    stored = command("diagnose", tmp_path / "rr.txt", "--library", library.name, "--paced-per-min", 10)
    found = analyse(tmp_path / "rr.txt", library=tmp_path / "shapes.zip", paced_per_min=10).breaths
    assert [one.ranking for one in found] == [one["ranking"] for one in stored["segments"]]
    assert found.warnings == stored["warnings"]


def test_the_figure_names_classes_as_text():
    retriever = Retriever("dtw", "rsa").fit([breath("normal"), breath("no-rise")], [MARKUP, "other"])
    (trace,) = analyse(rr_ms=RR_MS, paced_per_min=10, library=retriever).figure().data
    assert trace.name.startswith("&lt;img") and "<" not in trace.name
    assert np.nanmax(trace.x) == approx(120)


@pytest.mark.parametrize(
    ("given", "cause"),
    [
        ({}, "either a file or arrays"),
        ({"source": "a.edf", "rr_ms": RR_MS}, "either a file or arrays"),
        ({"source": RR_MS}, "must be named"),
        ({"ecg": np.zeros(5000)}, "sampling rate"),
        ({"rr_ms": ["a", "b"]}, "numbers only"),
        ({"rr_ms": []}, "shape"),
        ({"rr_ms": RR_MS, "library": "nowhere.zip"}, "no library export"),
        ({"rr_ms": RR_MS, "kind": "ecg"}, "cannot give beats"),
    ],
)
def test_bad_input_names_its_cause(given, cause):
    with pytest.raises(InputError, match=cause):
        analyse(**given)


def test_a_misspelt_keyword_is_not_ignored():
    with pytest.raises(TypeError, match="'paced'"):
        analyse(rr_ms=RR_MS, paced=10)


def test_the_documented_example_runs_on_the_starter_without_django():
    assert doctest.DocTestFinder().find(notebook.analyse)[0].examples
    program = (
        "import doctest, sys; from cbr.pipeline import notebook; "
        "sys.exit(doctest.testmod(notebook).failed or 'django' in sys.modules)"
    )
    subprocess.run([sys.executable, "-c", program], check=True)
