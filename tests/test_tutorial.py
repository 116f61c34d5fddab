"""The manual's tutorial and Python example, run as they are printed."""

import re
import shlex

import pytest
from django.core.management import CommandError, call_command

from tests.processes import ROOT, Installation

NUMBER = r"[<>]?(\d+(?:,\d{3})*(?:\.\d+)?)"


def blocks(page, language):
    text = (ROOT / "docs" / page).read_text(encoding="utf-8")
    return "".join(re.findall(rf"```{language}\n(.*?)```", text, re.DOTALL))


def shows(output, printed):
    """Whether the pieces between `...` come in order, with the same words and with numbers within 3%."""
    rest = " ".join(output.split())
    for piece in printed.split("..."):
        parts = re.split(NUMBER, " ".join(piece.split()))
        expected = pytest.approx(numbers(parts[1::2]), rel=0.03)
        candidates = re.finditer(NUMBER.join(map(re.escape, parts[::2])), rest)
        found = next((one for one in candidates if numbers(one.groups()) == expected), None)
        if not found:
            return False
        rest = rest[found.end() :]
    return True


def numbers(texts):
    return [float(text.replace(",", "")) for text in texts]


@pytest.mark.parametrize(
    ("printed", "same"),
    [
        ("Breath 6 ... normal >99%", True),
        ("Breath 7 ... normal 98%", False),
        ("normal 80%", False),
        ("blunted 98%", False),
        ("normal ... Breath", False),
    ],
)
def test_the_comparison_forgives_only_rounding(printed, same):
    assert shows("Breath   6  at 1,051.9 s\n normal 98%", printed) == same


@pytest.mark.slow
def test_the_tutorial_prints_what_it_shows(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    installation = Installation(tmp_path / "home", sharing=True)
    steps = re.split(r"^\$ pulsecase ", blocks("tutorial.md", "console"), flags=re.MULTILINE)[1:]
    assert steps[-1].startswith("diagnose new-patient")
    for step in steps:
        command, printed = step.split("\n", 1)
        done = installation.run(*shlex.split(command))
        assert done.returncode == 0, done.stderr
        assert shows(done.stdout, printed), f"{command} printed:\n{done.stdout}"


@pytest.mark.slow
def test_the_python_example_runs(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    call_command("examples", ".")
    exec(blocks("python.md", "python"), names := {})
    assert len(names["frame"]) == 18
    assert names["found"].ranking[0].label in set(names["frame"]["label_1"])


def test_the_examples_replace_no_file_of_the_user(tmp_path):
    (tmp_path / "standing-up.edf").write_text("mine")
    with pytest.raises(CommandError, match="name another folder"):
        call_command("examples", str(tmp_path))
    assert [path.read_text() for path in tmp_path.iterdir()] == ["mine"]
