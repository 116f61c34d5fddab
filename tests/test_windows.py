"""What Windows does differently, as far as it can be emulated."""

import io
import re
from pathlib import Path

import pytest

import signals
from cbr.services.base.spreadsheets import csv_lines
from cbr.services.uploads import upload_files
from webui import cli, home


def test_redirected_csv_is_utf_8_with_single_carriage_returns(monkeypatch):
    monkeypatch.delenv("PYTHONIOENCODING", raising=False)
    pipe = io.TextIOWrapper(io.BytesIO(), "cp1252", newline="\r\n")
    cli._prepare_output(pipe)
    pipe.writelines(csv_lines(["label"], [["α₁"]]))
    pipe.flush()
    assert pipe.buffer.getvalue() == "label\r\nα₁\r\n".encode()


@pytest.mark.parametrize(
    ("given", "stored"),
    [
        ("aux.csv", "_aux.csv"),
        ("COM1", "_COM1"),
        ("nul .txt", "_nul .txt"),
        ("a?b*.edf", "a_b_.edf"),
        ("console.csv", "console.csv"),
    ],
)
def test_an_upload_is_never_named_as_a_device(monkeypatch, given, stored):
    monkeypatch.setattr("sys.platform", "win32")
    assert upload_files.named_files([(given, io.BytesIO())])[0][0] == stored


def test_the_secret_key_needs_no_hard_link(monkeypatch, tmp_path):
    monkeypatch.setattr("sys.platform", "win32")
    monkeypatch.delattr("os.link")
    assert home.secret_key(tmp_path) == home.secret_key(tmp_path) != ""
    assert [path.name for path in tmp_path.iterdir()] == ["secret-key"]


def test_nothing_forks_or_imports_a_unix_module_on_loading():
    unix = re.compile(
        r"^(import|from) (fcntl|resource|pwd|grp|termios)\b|os\.fork\(|[\"']fork[\"']|preexec_fn", re.M
    )
    root = Path(signals.__file__).parents[1]
    sources = [
        path for package in ("signals", "cbr", "webui", "fixtures") for path in (root / package).rglob("*.py")
    ]
    assert [path.name for path in sources if unix.search(path.read_text("utf-8"))] == []
