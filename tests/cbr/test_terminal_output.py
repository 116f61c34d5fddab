"""Text from files and their names cannot steer the terminal."""

import json

import pytest
from django.core.management import call_command

from cbr.management.base import PulseCommand
from signals.errors import InputError

MARKER = "rest\x1b[2J\x9b1m\x07\rå"
SHOWN = r"rest\u001b[2J\u009b1m\u0007\u000då"


class Quoting(PulseCommand):
    needs_database = False

    def run(self, **options):
        self.note(MARKER)
        with self.progress_bar(MARKER):
            self.answer({"marker": MARKER}, [MARKER, "a\tb"])
        if not self.as_json:
            self.stdout.writelines([f"{MARKER},1\r\n"])
            raise InputError(MARKER)


def test_every_way_of_printing_spells_out_control_characters(capsys, monkeypatch):
    monkeypatch.setenv("COLUMNS", "200")
    with pytest.raises(SystemExit):
        Quoting().run_from_argv(["pulsecase", "quoting"])
    out, err = capsys.readouterr()
    assert out == f"{SHOWN}\na\tb\n{SHOWN},1\r\n"
    assert err.count(SHOWN) == 3


def test_an_argument_that_is_refused_is_spelt_out_too(capsys):
    with pytest.raises(SystemExit):
        Quoting().run_from_argv(["pulsecase", "quoting", MARKER])
    assert SHOWN in capsys.readouterr().err


def test_json_still_holds_the_text_itself(capsys):
    call_command(Quoting(), "--json")
    assert json.loads(capsys.readouterr().out) == {"marker": MARKER}
