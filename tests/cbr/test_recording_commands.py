"""`inspect` and `diagnose`, on synthetic files."""

import csv
import io
import json
import subprocess

import numpy as np
import pytest
from django.core.management import CommandError, call_command
from pytest import approx

from cbr.models import Case
from tests.processes import PULSECASE, Installation
from tests.signals.readers import made_up
from tests.signals.readers.made_up import BEATS_S, MEAN_BPM, RR_MS, save, table
from tests.world import breath, command


@pytest.fixture
def edf(tmp_path):
    content = made_up.edf(("ECG", "mV", 250, made_up.ecg()), ("Thorax", "a.u.", 25, made_up.belt(25)))
    return save(tmp_path, content, "rest.edf")[0]


def printed(*arguments):
    output, errors = io.StringIO(), io.StringIO()
    call_command(*map(str, arguments), stdout=output, stderr=errors)
    return output.getvalue(), errors.getvalue()


def test_inspect_gives_channels_beats_and_breaths(edf):
    found = command("inspect", edf)
    assert found["format"] == "EDF"
    assert found["channels"] == [
        {"name": "ECG", "role": "ecg", "unit": "mV", "rate_hz": 250, "count": 15_000},
        {"name": "Thorax", "role": "respiration", "unit": "a.u.", "rate_hz": 25, "count": 1500},
    ]
    assert found["beats_s"] == approx(BEATS_S, abs=0.01)
    assert [time_s for time_s in found["breaths_s"] if 3 < time_s < 57] == approx(range(6, 60, 6), abs=0.5)
    assert found["mean_heart_rate_bpm"] == approx(MEAN_BPM, abs=0.01)
    text, errors = printed("inspect", edf)
    assert "Mean heart rate: 70.1 bpm" in text and errors.splitlines() == found["warnings"]


def test_the_flags_reach_the_reader_and_the_detectors(tmp_path):
    (path,) = save(tmp_path, table("a,b", made_up.ecg(), made_up.belt()))
    flags = ["--rate-hz", 250, "--role", "a=ecg", "--unit", "a=mV", "--start-s", 10, "--end-s", 30]
    found = command("inspect", path, *flags, "--onsets-s", "12,18,24")
    assert (found["channels"][0]["unit"], found["breaths_s"]) == ("mV", [12, 18, 24])
    assert found["beats_s"] == approx(BEATS_S[(BEATS_S > 10) & (BEATS_S < 30)], abs=0.01)


def test_the_real_program_prints_only_json_or_only_one_sentence(tmp_path):
    def run(*flags):
        arguments, env = [*PULSECASE, "inspect", "-", "--json", *flags], Installation(tmp_path).env
        return subprocess.run(arguments, input="118 120 122", env=env, capture_output=True, text=True)

    asked, told = run(), run("--role", "heart_rate")
    assert (asked.returncode, asked.stdout, asked.stderr.count("\n")) == (1, "", 1)
    assert "--role heart_rate or --role pressure" in asked.stderr
    assert (told.returncode, json.loads(told.stdout)["mean_heart_rate_bpm"]) == (0, 120)
    assert "2 Hz" in told.stderr


def test_diagnose_ranks_each_breath_and_shows_its_cases(edf, library):
    result = command("diagnose", edf, "--library", library.name)
    library.refresh_from_db()
    assert (result["library"], result["revision"], result["method"]) == (
        "shapes",
        library.revision,
        "learned",
    )
    assert len(result["segments"]) >= 8 and "rise with inspiration" in result["warnings"][0]
    labels = {case.pk: case.case_class.name for case in Case.objects.all()}
    for segment in result["segments"]:
        assert segment["end_s"] - segment["start_s"] == approx(6, abs=0.5)
        assert segment["ranking"][0]["label"] == "normal" and isinstance(segment["unfamiliar"], bool)
        probabilities = [ranked["probability"] for ranked in segment["ranking"]]
        assert probabilities == sorted(probabilities, reverse=True) and sum(probabilities) == approx(
            1, abs=0.01
        )
        assert segment["neighbours"]
        assert all(
            labels[n["case_id"]] == n["label"] and 0 <= n["similarity"] <= 1 for n in segment["neighbours"]
        )


def test_the_plain_text_lists_the_voters_on_request(edf, library):
    asked = ("diagnose", edf, "--library", library.name)
    first = command(*asked)["segments"][0]["evidence"][0]
    line = printed(*asked, "--evidence")[0].splitlines()[2]
    assert line.startswith(f"    {first['label']}: ") and f"from {first['voters']} case" in line
    assert f"heaviest {first['cases'][0]['case_id']}" in line
    assert "heaviest" not in printed(*asked)[0]


def test_a_file_of_one_breath_is_one_breath_by_any_method(tmp_path, library):
    (path,) = save(tmp_path, table("", breath("no-rise", 3).samples))
    result = command("diagnose", path, "--library", library.name, "--method", "dtw")
    (segment,) = result["segments"]
    assert (result["method"], segment["ranking"][0]["label"]) == ("dtw", "no-rise")


@pytest.fixture
def study(tmp_path, edf):
    """Three recordings, one of two files, and a bad one that comes first."""
    files = {"a letter.txt": "Dear colleague", "=day 2/rr.txt": table("", RR_MS), "README.md": "Synthetic"}
    save(tmp_path, files | made_up.wfdb_files())
    return tmp_path


def test_a_folder_gives_one_csv_and_a_bad_file_stops_nothing(study, edf, library):
    arguments = ["diagnose", study, "--library", library.name]
    text, progress = printed(*arguments)
    rows = list(csv.DictReader(io.StringIO(text)))
    (failed,) = [row for row in rows if row["error"]]
    assert failed["file"] == "a letter.txt" and "no numbers" in failed["error"]
    assert {row["file"] for row in rows if row["label_1"]} == {"'=day 2/rr.txt", "rec.hea", "rest.edf"}
    assert "[4/4] rest.edf" in progress and "3 analysed, 1 failed" in progress

    alone = command("diagnose", edf, "--library", library.name)["segments"]
    np.testing.assert_allclose(
        [[float(row["start_s"]), float(row["probability_1"])] for row in rows if row["file"] == "rest.edf"],
        [[segment["start_s"], segment["ranking"][0]["probability"]] for segment in alone],
        atol=1e-4,
    )
    for _ in range(2):
        reports = command(*arguments, "--output", study / "all.csv")["files"]
        assert [bool(report["error"]) for report in reports] == [False, True, False, False]
        assert (study / "all.csv").read_bytes().decode() == text


@pytest.mark.parametrize(
    ("arguments", "cause"),
    [
        (["absent.edf"], "no file absent.edf"),
        (["empty"], "holds no recordings"),
        (["bad"], "None of the 2 recordings"),
        (["rest.edf", "--output", "rest.edf"], "overwrite"),
        ([".", "--output", "rest.edf"], "overwrite"),
        (["rest.edf", "--method", "guess"], "guess.*dtw"),
        (["rest.edf", "--library", "absent"], "absent"),
        (["rest.edf", "--role", "EEG=ecg"], "choose one of ECG, Thorax"),
        (["rest.edf", "--role", "ECG=other"], "no heart signal"),
    ],
)
def test_diagnose_names_the_cause(tmp_path, monkeypatch, edf, library, arguments, cause):
    monkeypatch.chdir(tmp_path)
    save(tmp_path, {"empty/.hidden": "", "bad/a.txt": "", "bad/b.txt": "hello"})
    before = edf.read_bytes()
    with pytest.raises(CommandError, match=cause):
        printed("diagnose", "--library", library.name, *arguments)
    assert edf.read_bytes() == before


def test_a_label_outside_the_terminals_code_page_is_printed_escaped(tmp_path):
    site = Installation(tmp_path / "home", sharing=True, PYTHONIOENCODING="ascii")
    (tmp_path / "cases.csv").write_text("élevé,66,70,78,74,67\nflat,71,71,72,71,71\n", encoding="utf-8")
    (tmp_path / "breath.txt").write_text("66 70 78 74 67")
    site.json("import_cases", tmp_path / "cases.csv", "--library", "own", "--kind", "rsa")
    done = site.run("diagnose", tmp_path / "breath.txt", "--library", "own")
    assert r"\xe9lev\xe9" in done.stdout, done.stderr
