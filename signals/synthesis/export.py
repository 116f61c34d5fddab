"""A synthetic signal and its truth as files."""

import io
import json
import re
from collections.abc import Sequence

import edfio
import numpy as np

from signals import _lab_files
from signals.arrays import Floats
from signals.errors import InputError
from signals.synthesis.fourier import FourierModel
from signals.synthesis.generator import CHANNEL_NAMES, Recipe, SyntheticSignal

FORMATS = ("csv", "edf")
_TRUTH_RATE_HZ = 25
_RECIPE_VERSION = 1


def export_files(signal: SyntheticSignal, file_format: str, stem: str = "synthetic") -> dict[str, bytes]:
    """File names and contents: the signal, its beat times, its harmonics' frequencies, and its recipe."""
    if file_format not in FORMATS:
        raise InputError(f"A signal cannot be written as {file_format!r}; choose csv or edf.")
    recipe = {
        "format": _lab_files.RECIPE_FORMAT,
        "version": _RECIPE_VERSION,
        "model": signal.model.as_dict(),
        "recipe": signal.recipe.as_dict(),
    }
    return {
        f"{stem}.{file_format}": _signal_csv(signal) if file_format == "csv" else _signal_edf(signal),
        stem + _lab_files.BEATS: _beats_csv(signal),
        stem + _lab_files.FREQUENCIES: _frequencies_csv(signal),
        stem + _lab_files.RECIPE: json.dumps(recipe, indent=1).encode(),
    }


def read_recipe(content: bytes) -> tuple[FourierModel, Recipe]:
    """What `synthesise` needs to make an exported signal again."""
    try:
        stored = json.loads(content)
        if stored["format"] != _lab_files.RECIPE_FORMAT or not isinstance(stored["recipe"]["seed"], int):
            raise ValueError(stored["format"])
        if stored["version"] > _RECIPE_VERSION:
            raise InputError("The recipe is from a newer PulseCase; upgrade to use it.")
        return FourierModel.from_dict(stored["model"]), Recipe.from_dict(stored["recipe"])
    except InputError:
        raise
    except (ValueError, KeyError, TypeError, RecursionError):
        raise InputError(
            "This is no recipe; give the .recipe.json that came with a synthetic signal."
        ) from None


def _table(names: Sequence[str], columns: Sequence[Floats]) -> bytes:
    table = io.BytesIO()
    np.savetxt(
        table, np.column_stack(columns), fmt="%.10g", delimiter=",", header=",".join(names), comments=""
    )
    return table.getvalue()


def _plain_unit(signal: SyntheticSignal) -> str:
    """The signal's unit in at most eight plain characters.

    The unit comes from a user's file, and must break neither a CSV header nor EDF's eight ASCII bytes.
    """
    spelled = re.sub("[µμ]", "u", re.sub("[ΩΩ]", "Ohm", signal.model.unit))
    return re.sub(r"[^A-Za-z0-9/%]", "", spelled)[:8]


def _signal_csv(signal: SyntheticSignal) -> bytes:
    name, unit = CHANNEL_NAMES[signal.model.role], _plain_unit(signal)
    return _table(["time_s", f"{name} ({unit})" if unit else name], [signal.times_s, signal.samples])


def _beats_csv(signal: SyntheticSignal) -> bytes:
    return _table(["onset_s", "peak_s"], [signal.onsets_s[: len(signal.beats_s)], signal.beats_s])


def _frequencies_csv(signal: SyntheticSignal) -> bytes:
    step = max(1, int(signal.recipe.rate_hz // _TRUTH_RATE_HZ))
    names = [f"harmonic_{number + 1}_hz" for number in range(signal.model.harmonics)]
    return _table(["time_s", *names], [signal.times_s[::step], *signal.harmonics_hz(step)])


def _signal_edf(signal: SyntheticSignal) -> bytes:
    recipe = signal.recipe
    if recipe.rate_hz % 1 or recipe.duration_s % 1:
        raise InputError(
            "EDF needs a whole number of seconds and of samples a second; round both, or choose CSV."
        )
    label = CHANNEL_NAMES[signal.model.role]
    channel = edfio.EdfSignal(
        np.asarray(signal.samples, np.float64),
        recipe.rate_hz,
        label=label,
        physical_dimension=_plain_unit(signal),
    )
    beats = [edfio.EdfAnnotation(round(float(time_s), 4), None, "beat") for time_s in signal.beats_s]
    written = io.BytesIO()
    origin = edfio.Recording(equipment_code=_lab_files.EDF_EQUIPMENT)
    edfio.Edf([channel], recording=origin, annotations=beats).write(written)
    return written.getvalue()
