"""`summarise --subjects`, and the settings of the spectrum from the command and from Python."""

import csv

import pytest
from django.core.management import CommandError

from cbr import analyse
from signals.variability import RESTING_RMSSD, Person
from tests.subject_world import rr_text
from tests.world import command

pytestmark = [pytest.mark.django_db, pytest.mark.usefixtures("small_starters")]


@pytest.fixture
def folder(tmp_path):
    for name, swing_ms in {"007.txt": 30, "008.txt": 10, "spare.txt": 20}.items():
        (tmp_path / name).write_text(rr_text(swing_ms, 300))
    (tmp_path / "people.csv").write_text(
        "id;group;age;sex;drug;rmssd_ms\n007;well;30;F;=1+1;9\n008;ill;70;M;;\n009;ill;;;;\n"
    )
    return tmp_path


def test_each_recording_and_phase_gets_a_row_with_its_centile_and_the_table_s_columns(folder):
    phases = ["--phase", "Rest", 0, 150, "--phase", "Task", 150, 290]
    answer = command(
        "summarise", folder, "--subjects", folder / "people.csv", "-o", folder / "out.csv", *phases
    )
    rows = {
        (row["file"], row["phase"]): row
        for row in csv.DictReader((folder / "out.csv").read_text().splitlines())
    }
    assert list(rows) == [
        (f, p) for f in ("007.txt", "008.txt", "spare.txt") for p in ("whole", "Rest", "Task")
    ]
    assert (answer["unmatched_rows"], answer["unmatched_files"]) == (["009"], ["spare.txt"])
    assert answer["files"][0]["fields"] == {"drug": "=1+1", "rmssd_ms": "9"}
    rest = rows["007.txt", "Rest"]
    assert [rest[name] for name in ("subject", "label", "sex", "drug", "table_rmssd_ms")] == [
        "007",
        "well",
        "female",
        "'=1+1",
        "9",
    ]
    for file, person in {"007.txt": Person(30, "female"), "008.txt": Person(70, "male")}.items():
        centile = pytest.approx(
            RESTING_RMSSD.centile(float(rows[file, "Rest"]["rmssd_ms"]), person), abs=0.01
        )
        assert (
            float(rows[file, "whole"]["rmssd_centile"])
            == float(rows[file, "Rest"]["rmssd_centile"])
            == centile
        )
    assert not rows["007.txt", "Task"]["rmssd_centile"] and not rows["spare.txt", "whole"]["rmssd_centile"]


def test_the_bands_move_the_power_and_are_recorded_alike_by_the_command_and_by_python(folder):
    flags = ["--lf-hz", 0.04, 0.3, "--hf-hz", 0.3, 0.5, "--detrend", "smoothness", "-o", folder / "out.csv"]
    summary = command("summarise", folder / "007.txt", "--subjects", folder / "people.csv", *flags)
    assert summary["hrv"]["lf_ms2"] == pytest.approx(30**2 / 2, rel=0.05) and summary["subject"] == "007"
    row = next(csv.DictReader((folder / "out.csv").read_text().splitlines()))
    assert [row[name] for name in ("lf_high_hz", "detrend", "smoothing")] == ["0.3", "smoothness", "500.0"]
    in_python = analyse(folder / "007.txt", age=30, sex="female", **summary["hrv"]["spectral"]).summary["hrv"]
    assert (in_python["lf_ms2"], in_python["spectral"]) == (
        pytest.approx(summary["hrv"]["lf_ms2"]),
        summary["hrv"]["spectral"],
    )


def test_a_table_that_fits_nothing_or_would_be_overwritten_is_refused(folder):
    with pytest.raises(CommandError, match="No row of the subject table fits"):
        command("summarise", folder / "spare.txt", "--subjects", folder / "people.csv")
    with pytest.raises(CommandError, match="overwrite the subject table"):
        command(
            "summarise", folder / "007.txt", "--subjects", folder / "people.csv", "-o", folder / "people.csv"
        )
