"""A signal that the lab wrote is known as synthetic when it is read again."""

import io

import pytest

from signals.readers import read
from signals.storage import load_recording, save_recording
from signals.synthesis.export import FORMATS, export_files
from signals.synthesis.generator import Recipe, synthesise
from tests.signals.readers import made_up
from tests.signals.readers.made_up import save

SIGNAL = synthesise(recipe=Recipe(duration_s=10))


@pytest.mark.parametrize("file_format", FORMATS)
def test_the_signal_is_marked_and_stays_so_when_stored(tmp_path, file_format):
    signal_path, *_ = save(tmp_path, export_files(SIGNAL, file_format, "sweep"))
    recording, file = read(signal_path), io.BytesIO()
    save_recording(recording, file)
    file.seek(0)
    assert load_recording(file).synthetic and "synthetic" in recording.warnings[0]


def test_another_program_s_recipe_marks_nothing(tmp_path):
    signal_path, _ = save(tmp_path, {"a.csv": made_up.table("RR (ms)", made_up.RR_MS), "a.recipe.json": "{}"})
    assert not read(signal_path).synthetic
