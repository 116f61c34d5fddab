"""Layouts met in the field give the answers that come with them, or say what to export instead."""

import json

import pytest
from pytest import approx

from signals.errors import InputError
from tests.signals.readers.made_up import inspected

REFUSED = {"aecg.xml": "aECG", "brainvision.vhdr": "BrainVision", "camera_ppg.csv": "no heartbeats"}


def test_each_file_gives_its_answer(shared_data):
    folder = shared_data / "field"
    for name, expected in json.loads((folder / "expected.json").read_text("utf-8")).items():
        if name in REFUSED:
            with pytest.raises(InputError, match=REFUSED[name]):
                inspected(folder / name)
            continue
        found = inspected(folder / name)
        found |= {
            "beats": len(found["beats_s"]),
            "gaps": len(found["gaps"]),
            "channels": [channel["name"] for channel in found["channels"]],
            "breaths_per_min": 60
            * (len(found["breaths_s"]) - 1)
            / (found["breaths_s"][-1] - found["breaths_s"][0]),
        }
        for key in expected.keys() & found.keys():
            assert found[key] == approx(expected[key], abs=0.3), (name, key)
