"""Visits from a folder and a subject table: importing, asking, updating, exporting and erasing."""

import io
import zipfile

import numpy as np
import pytest
from django.core.management import CommandError

from cbr.models import Case, Event, Library, Subject
from cbr.services.base.access import SYSTEM
from cbr.services.curation import case_edits, classes, exports, library_edits
from tests.visits import CONTROL, LOW, visit_library, write_cohort
from tests.world import MARKUP, command

pytestmark = pytest.mark.usefixtures("db", "small_starters")


@pytest.fixture
def cohort(tmp_path):
    return write_cohort(tmp_path, 4)


def imported(*paths, table, flags=()):
    return command(
        "import_cases", *paths, "--kind", "visit", "--library", "ward", "--subjects", table, *flags
    )


def counts(result):
    return [result[name] for name in ("added", "updated", "duplicates", "rejected")]


def visit_of(number):
    return Case.objects.active().get(subject__pseudonym=f"invented-{number:02}")


def test_each_recording_becomes_one_case_and_a_later_table_brings_the_outcome(cohort, capsys):
    folder, table = cohort
    rows = [
        f"invented-0{n}.txt,invented-0{n},{LOW},4{n},2024-03-1{n},biofeedback,,private" for n in (1, 2, 3)
    ]
    table.write_text("\n".join(["file,subject,label,age,date,Treatment,Outcome,Notes", *rows]))
    assert counts(imported(folder, table=table)) == [3, 0, 0, 0]
    said = capsys.readouterr().err
    assert "Files without a row: invented-04.txt" in said and "left out: Notes" in said
    first = visit_of(1)
    assert first.fields == {"Treatment": "biofeedback", "date": "2024-03-11"}
    assert first.context["age_years"] == 41 and first.descriptors["sbsa"]["eigenvalues"]

    case_edits.set_fields(SYSTEM, visit_of(2), {"outcome": "worse"}, seen=10**6)
    table.write_text(table.read_text().replace("11,biofeedback,,", "11,biofeedback,improved,"))
    assert counts(imported(folder, table=table)) == [0, 2, 1, 0]
    assert (visit_of(1).pk, visit_of(1).fields["Outcome"]) == (first.pk, "improved")
    assert visit_of(2).fields["outcome"] == "worse"

    table.write_text("file,outcome\ninvented-03,unchanged\ninvented-02,better\n")
    assert counts(imported(table=table)) == [0, 2, 0, 0]
    assert [visit_of(n).fields["outcome"] for n in (2, 3)] == ["better", "unchanged"]
    assert "unchanged" not in str(list(Event.objects.values_list("before", "after")))


def test_a_table_brought_again_keeps_one_case_a_visit_and_the_curator_s_work(cohort):
    folder, table = cohort
    imported(folder, table=table)
    library, old = Library.objects.get(name="ward"), visit_of(1)
    control = library.classes.get(name=CONTROL)
    classes.edit(SYSTEM, control, "healthy", "", "", seen=10**6)
    case_edits.relabel(SYSTEM, library, Case.objects.filter(pk=visit_of(3).pk), control.pk, seen=10**6)
    case_edits.retire(SYSTEM, library, Case.objects.filter(pk=visit_of(4).pk), seen=10**6)
    case_edits.set_fields(SYSTEM, old, {"score": "7"}, seen=10**6)
    original = table.read_text()
    header, *rows = (line.split(",") for line in original.splitlines())
    rows[0][3] = rows[3][3] = "99"
    table.write_text("\n".join(map(",".join, [header, *rows])))

    assert imported(folder, table=table)["added"] == 1
    assert (visit_of(1).context["age_years"], visit_of(1).fields["score"]) == (99, "7")
    assert [visit_of(n).case_class.name for n in (1, 2, 3)] == [LOW, "healthy", "healthy"]
    assert library.cases.active().count() == 3

    table.write_text(original.replace(f"invented-02,{CONTROL}", "invented-02,anxiety"))
    assert imported(folder, table=table)["added"] == 0
    assert (visit_of(1), visit_of(2).case_class.name) == (old, "anxiety")


def test_one_bad_recording_stops_the_whole_import(cohort, capsys):
    folder, table = cohort
    (folder / "invented-03.txt").write_text("RR (ms)\n" + "800\n810\n" * 6)
    with pytest.raises(CommandError, match="Nothing was imported"):
        imported(folder, table=table)
    assert "subjects.csv, line 4: invented-03.txt: A visit needs 30 s" in capsys.readouterr().err
    assert not Library.with_unfinished.filter(name="ward") and not Subject.objects.filter(
        pseudonym="invented-01"
    )
    assert counts(imported(folder, table=table, flags=["--skip-bad-rows"])) == [3, 0, 0, 1]


@pytest.mark.parametrize(
    ("arguments", "refusal"),
    [
        (["import_cases", "cohort", "--kind", "visit", "--library", "x"], "with --subjects"),
        (["import_cases", "--kind", "rsa", "--library", "x"], "Give the files"),
        (
            ["import_cases", "--kind", "visit", "--library", "x", "--subjects", "subjects.csv"],
            "add the recordings",
        ),
        (["diagnose", "new-patient.txt", "--age", "40"], "only with a library of visits"),
    ],
)
def test_what_is_missing_is_named(cohort, tmp_path, monkeypatch, arguments, refusal):
    monkeypatch.chdir(tmp_path)
    with pytest.raises(CommandError, match=refusal):
        command(*arguments)


def test_diagnose_and_audit_work_as_for_any_kind_and_own_visits_do_not_vote(cohort, tmp_path):
    folder, table = cohort
    library = visit_library(name="ward")
    imported(folder, table=table)
    assert command("audit", "--library", "ward")["top1"] > 0.9

    def voters(*arguments):
        found = command("diagnose", *arguments, "--library", "ward")
        (segment,) = found["segments"]
        assert segment["counted"] == segment["ranking"][0]["label"] == LOW
        return {case["case_id"] for one in segment["evidence"] for case in one["cases"]}

    nearest = library.cases.filter(pk__in=voters(tmp_path / "new-patient.txt")).first()
    assert nearest.pk not in voters(tmp_path / "new-patient.txt", "--subject", nearest.subject)
    assert visit_of(1).pk not in voters(folder / "invented-01.txt")
    files = command("diagnose", folder, "--library", "ward", "--subjects", table)["files"]
    assert [one["segments"][0]["measures"]["age_years"] for one in files] == [
        visit_of(n).context["age_years"] for n in (1, 2, 3, 4)
    ]


@pytest.mark.django_db(transaction=True)
def test_exports_and_copies_carry_the_fields_and_an_erasure_takes_them(tmp_path):
    library = visit_library(4)
    case = library.cases.get(subject__pseudonym="person-1")
    case_edits.set_fields(SYSTEM, case, {"outcome": "rare-outcome", MARKUP: "=1+1"}, seen=10**6)
    exports.export(SYSTEM, library, file := io.BytesIO())
    others = exports.import_library(SYSTEM, file, "again"), library_edits.copy(SYSTEM, library, "copy")
    for other in others:
        told = [list(one.cases.order_by("pk").values_list("fields", "context")) for one in (library, other)]
        assert told[0] == told[1]

    def backed_up(name):
        command("backup", tmp_path / name)
        with zipfile.ZipFile(tmp_path / name) as archive:
            return b"".join(map(archive.read, archive.namelist()))

    assert backed_up("before.zip").count(b"rare-outcome") == 3
    command("erase_subject", "person-1", "--yes")
    assert b"rare-outcome" not in backed_up("after.zip")
    assert Case.objects.count() == 9


def test_a_recording_without_usable_signal_is_kept_retired_and_gets_no_answer(cohort, capsys):
    folder, table = cohort
    missed_beats = np.random.default_rng(0).choice([1, 1, 1, 2], 150) * (860 + np.arange(150) % 7)
    np.savetxt(spoilt := folder / "invented-03.txt", missed_beats, "%d")
    assert imported(folder, table=table)["added"] == 4
    assert "retired from the start: invented-03.txt" in capsys.readouterr().err
    assert set(Case.objects.get(library__name="ward", retired=True).measures) == {"age_years", "female"}
    with pytest.raises(CommandError, match="None of the heart signal is usable"):
        command("diagnose", spoilt, "--library", "ward")


def test_labels_that_differ_only_in_capitals_are_one(cohort):
    folder, table = cohort
    table.write_text("file,label\ninvented-01,heart failure\ninvented-02,Heart Failure\n")
    imported(folder, table=table)
    assert [one.name for one in Library.objects.get(name="ward").classes.all()] == ["heart failure"]
