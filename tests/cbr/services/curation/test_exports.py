"""The library export: its round trip, its documented layout, and damaged files."""

import io
import json
import zipfile
from pathlib import Path

import numpy as np
import pytest
from django.core.management import CommandError

from cbr.models import Library, Subject
from cbr.pipeline import library_format
from cbr.services.curation import case_edits, classes, exports, library_edits
from cbr.services.library import cases
from signals.errors import InputError
from signals.segment.types import Segment
from tests.world import MARKUP, breath, command

STORED = Path(__file__).parents[3] / "stored" / "library-1.zip"
COLUMNS = (
    *("case_class__name", "subject__pseudonym", "external_id", "origin", "origin_note", "retired", "rate_hz"),
    *("unit", "start_s", "end_s", "context", "measures", "signal_hash", "import_key"),
)


def contents(library):
    library.refresh_from_db()
    return (
        (library.kind, library.description, library.synthetic),
        list(library.classes.values("name", "description", "group", "position")),
        [
            (bytes(samples), *rest)
            for samples, *rest in library.cases.order_by("pk").values_list("samples", *COLUMNS)
        ],
    )


def exported(actor, library):
    exports.export(actor, library, file := io.BytesIO())
    return file


def altered(about=None, case=None, **members):
    """The stored export with fields of library.json or of its last case, or whole members, replaced."""
    with zipfile.ZipFile(STORED) as archive:
        parts = {name: archive.read(name) for name in archive.namelist()}
    *lines, last = parts["cases.jsonl"].splitlines()
    parts["cases.jsonl"] = b"\n".join([*lines, json.dumps(json.loads(last) | (case or {})).encode()])
    parts["library.json"] = json.dumps(json.loads(parts["library.json"]) | (about or {}))
    parts |= {
        name.replace("_", "."): change(parts[name.replace("_", ".")]) for name, change in members.items()
    }
    with zipfile.ZipFile(file := io.BytesIO(), "w") as archive:
        for name, content in parts.items():
            if content is not None:
                archive.writestr(name, content)
    return file


def test_an_export_imports_again_whole(curator, library):
    library_edits.edit(curator, library, library.name, "Two lines,\nund Umlaute: äöü", seen=99)
    classes.add(curator, library, MARKUP, "Has no cases.", "other")
    odd = Segment(
        breath("normal").samples / 3 + 50, 2.5, "bpm", 1 / 3, 7.25, {"peak_share": 0.1}, {"swing_bpm": 1e-9}
    )
    cases.add(curator, library, [cases.NewCase("normal", odd, None, "=1+1", "public", "A data set")])
    case_edits.retire(curator, library, library.cases.filter(subject__pseudonym="shapes-1"), seen=99)

    again = exports.import_library(curator, exported(curator, library), "again")

    assert contents(again) == contents(library)


def test_an_export_is_of_one_revision_though_the_library_changes_meanwhile(curator, library, monkeypatch):
    write = library_format.write

    def interrupted(*arguments):
        monkeypatch.undo()
        count = write(*arguments)
        cases.add(curator, Library.objects.get(), [cases.NewCase("late", breath("normal", 99))])
        return count

    monkeypatch.setattr(library_format, "write", interrupted)
    assert exports.import_library(curator, exported(curator, library), "again").cases.count() == 33


def test_the_commands_export_and_import_and_add_nothing_twice(library, tmp_path):
    path = tmp_path / "shapes.zip"
    assert command("export_library", path, "--library", "shapes")["cases"] == 32
    with pytest.raises(CommandError, match="--overwrite"):
        command("export_library", path, "--library", "shapes")
    with pytest.raises(CommandError, match="holds rsa cases"):
        command("import_cases", path, "--library", "again", "--kind", "ecg")

    assert command("import_cases", path, "--library", "again", "--kind", "rsa")["added"] == 32
    twice = command("import_cases", path, "--library", "again", "--kind", "rsa")

    assert (twice["added"], twice["duplicates"]) == (0, 32)
    assert contents(Library.objects.get(name="again")) == contents(library)
    assert Library.objects.get(name="again").indexes.exists()


def test_an_export_joins_a_library_that_has_cases(curator, library):
    with STORED.open("rb") as file:
        assert len(exports.add_export(curator, library, file).case_ids) == 6
    positions = list(library.classes.values_list("name", "position"))
    assert positions[3:] == [("no-rise", 3), ("dip, später", 4)]


def test_the_stored_export_of_format_1_opens_whole(curator):
    with STORED.open("rb") as file:
        library = exports.import_library(curator, file)

    assert (library.name, library.kind, library.synthetic) == ("format 1", "rsa", True)
    assert library.description == "Synthetic cases that pin the first export format."
    assert list(library.classes.values_list("name", "group", "description")) == [
        ("normal", "usual", "Rises, then falls."),
        ("dip, später", "unusual", "Falls, then rises."),
        ("unused", "", ""),
    ]
    for number, case in enumerate(library.cases.order_by("pk")):
        sign = 1 if number < 3 else -1
        assert case.segment.samples.tolist() == [
            70 + number + sign * step / 3 for step in (0, 8, 20, 30, 21, 9, 1)
        ]
        assert case.case_class.name == ("normal" if number < 3 else "dip, später")
        assert (case.external_id, case.retired, case.origin) == (f"b{number}", number == 4, "synthetic")
        assert (case.subject and case.subject.pseudonym) == (f"s{number % 2}" if number else None)
        assert (case.rate_hz, case.unit, case.start_s, case.end_s) == (2, "bpm", 4 * number, 4 * number + 3.5)
        assert (case.context, case.measures) == ({"example": number / 2}, {"swing_bpm": 10})
        assert case.origin_note == "Written as a formula" + ("; labelled by curator" if number == 5 else "")
    assert number == 5


def test_the_reader_in_the_manual_reads_an_export(curator, library, tmp_path, monkeypatch):
    manual = (Path(__file__).parents[4] / "docs" / "library-format.md").read_text()
    (tmp_path / "library.zip").write_bytes(exported(curator, library).getvalue())
    monkeypatch.chdir(tmp_path)

    exec(manual.split("```python\n")[1].split("```")[0], found := {})

    for case, told, samples in zip(
        library.cases.order_by("pk"), found["cases"], found["signals"], strict=True
    ):
        assert told["label"] == case.case_class.name
        np.testing.assert_array_equal(samples, case.segment.samples)


@pytest.mark.parametrize(
    ("damage", "sentence"),
    [
        ({"about": {"version": 2}}, "format 2.*upgrade"),
        ({"about": {"format": "other"}}, "format is not"),
        ({"about": {"kind": "eeg"}}, "eeg"),
        ({"about": {"cases": 5}}, "more than the 5 cases"),
        ({"about": {"cases": 7}}, "Case 7"),
        ({"about": {"classes": [{"name": "a"}, {"name": " a"}]}}, "Class 2.*twice"),
        ({"about": {"classes": [None]}}, "Class 1"),
        ({"case": {"label": "other"}}, "Case 6.*not among the classes"),
        ({"case": {"rate_hz": 0}}, "Case 6"),
        ({"case": {"rate_hz": "2"}}, "Case 6.*rate_hz"),
        ({"case": {"start_s": 10**400}}, "Case 6.*start_s"),
        ({"case": {"context": {"a": float("nan")}}}, "Case 6"),
        ({"case": {"subject": "a\0b"}}, "Case 6.*subject"),
        ({"case": {"origin": "guessed"}}, "Case 6.*origin"),
        ({"case": {"samples": 8}}, "Case 6.*samples are missing"),
        (
            {"samples_bin": lambda packed: packed[:-8] + np.float64("inf").tobytes()},
            "Case 6.*missing samples",
        ),
        ({"samples_bin": lambda packed: None}, "no samples.bin"),
        ({"cases_jsonl": lambda lines: 6 * lines.splitlines(True)[0]}, "Case 2.*repeats case 1"),
        ({"cases_jsonl": lambda lines: b"[" * 5000}, "Case 1"),
    ],
)
def test_a_faulty_export_is_refused_and_leaves_nothing(curator, damage, sentence):
    with pytest.raises(InputError, match=sentence):
        exports.import_library(curator, altered(**damage))
    assert not Library.objects.exists()
    assert not Subject.objects.exists()


def test_no_changed_or_lost_byte_is_misread():
    def read(content):
        with library_format.opened(io.BytesIO(content)) as (about, found):
            return about, [(fields, samples.tolist()) for fields, samples in found]

    whole = STORED.read_bytes()
    expected, refused = read(whole), 0
    for place in range(len(whole)):
        for damaged in (whole[:place], whole[:place] + bytes([whole[place] ^ 0x5A]) + whole[place + 1 :]):
            try:
                assert read(damaged) == expected
            except InputError:
                refused += 1
    assert refused > 1.5 * len(whole)
