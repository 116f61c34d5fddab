import csv
import io

import numpy as np
import pytest
import scipy
from django.core.management import CommandError, call_command

from fixtures.standing_up import RATE_HZ
from tests.pressure_world import recording
from tests.world import command

STRETCHES = ["--stretch", "sitting", 0, 88, "--stretch", "standing", 100, 180]


@pytest.fixture(scope="module")
def folder(tmp_path_factory):
    folder = tmp_path_factory.mktemp("pressures")
    for seed in range(3):
        samples = recording(seed).named("ABP").samples
        table = np.column_stack([np.arange(len(samples)) / RATE_HZ, samples])[::2]
        np.savetxt(folder / f"s{seed}.csv", table, "%.3f", ",", header="time (s),ABP (mmHg)", comments="")
    (folder / "intervals.csv").write_text("RR (ms)\n" + "800\n850\n" * 30)
    return folder


def printed(*arguments):
    output = io.StringIO()
    call_command("pressure", *map(str, arguments), stdout=output)
    return output.getvalue()


def test_one_recording_gives_its_pulses_as_json_and_as_csv(folder, tmp_path):
    flags = [*STRETCHES, "--chi", 20, "--excluded-s", 50, 55, "--output", tmp_path / "out.csv"]
    (found,) = command("pressure", folder / "s0.csv", *flags)["recordings"]
    assert [gap["start_s"] // 10 for gap in found["gaps"]] == [1, 4]
    assert {pulse["chi"] for pulse in found["pulses"]} == {20}
    with (tmp_path / "out.csv").open(encoding="utf-8-sig") as file:
        assert [float(row["lambda1"]) for row in csv.DictReader(file)] == [
            one["lambda1"] for one in found["pulses"]
        ]
    sitting, standing = (row["median"] for row in found["comparison"] if row["index"] == "interval_ms")
    assert standing < 0.9 * sitting
    assert f"{standing:,.0f}" in printed(folder / "s0.csv", *STRETCHES)


def test_a_folder_gives_the_table_over_subjects_and_names_what_it_leaves_out(folder):
    answer = command("pressure", folder, *STRETCHES, "--stretch", "s1=standing", 120, 170)
    assert list(answer["failures"]) == ["intervals.csv"]
    rows = [[row for row in one["comparison"] if row["index"] == "invs1"] for one in answer["recordings"]]
    assert [standing["start_s"] for _, standing in rows] == [100, 120, 100]
    first, second = np.array([[row["mean"] for row in pair] for pair in rows]).T
    found = next(row for row in answer["study"] if row["index"] == "invs1")
    assert (found["first_mean"], found["p"]) == pytest.approx(
        (first.mean(), scipy.stats.wilcoxon(first, second).pvalue)
    )
    assert "Wilcoxon's p" in printed(folder / "s0.csv", folder / "s1.csv", *STRETCHES)


def test_a_table_is_printed_when_there_is_no_output(folder):
    rows = list(csv.DictReader(io.StringIO(printed(folder / "s0.csv", "--table", "solitons", "--pulse", 3))))
    measured, rebuilt = (
        [float(row[f"{name}_mmhg"]) for row in rows] for name in ("pressure", "reconstruction")
    )
    assert rebuilt == pytest.approx(measured, rel=0.15)


@pytest.mark.parametrize(
    ("flags", "cause"),
    [
        (STRETCHES[:4], "two named conditions"),
        ([*STRETCHES, "--stretch", "sitting", 5, 50], "two sets of times"),
        ([*STRETCHES, "--stretch", "s9=sitting", 5, 50], "names 0 of the files"),
        (["--stretch", "sitting", "1:00", 88], "not numbers"),
        (["--excluded-s", 9, 3], "later end"),
        (["--table", "comparison"], "give --stretch"),
        (["--table", "study", *STRETCHES], "at least two"),
        (["--table", "solitons", "--pulse", 0], "no pulse 0"),
        (["--channel", "CVP"], "choose from"),
    ],
)
def test_bad_flags_are_refused_with_their_cause(folder, flags, cause):
    with pytest.raises(CommandError, match=cause):
        printed(folder / "s0.csv", *flags)


def test_the_output_never_replaces_a_recording(folder):
    with pytest.raises(CommandError, match="overwrite"):
        printed(folder, "--output", folder / "s1.csv")
