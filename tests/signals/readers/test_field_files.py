"""Layouts met in the field give the answers that come with them, or say what to export instead."""

import json

import numpy as np
import pytest
from pytest import approx

from signals.errors import InputError
from tests.signals.readers.made_up import inspected

REFUSED = {"aecg.xml": "aECG", "brainvision.vhdr": "BrainVision", "camera_ppg.csv": "no heartbeats"}
LAYOUTS = (
    "average_rrdata.csv", "ecg_packet_times_overlap.csv", "index_ecg_unixtime.txt", "rr_in_xml.sml",
    "rr_repeated_packets.csv", "rr_ticks_beside_ms.csv", "swim_hr_messages.fit",
)  # fmt: skip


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


@pytest.mark.parametrize("name", LAYOUTS)
def test_each_further_layout_gives_its_answer(shared_data, name):
    expected = json.loads((shared_data / "field-2" / "expected.json").read_text("utf-8"))[name]
    found = inspected(shared_data / "field-2" / name)
    assert len(found["beats_s"]) == expected["beats"] and not found["gaps"]
    assert found["mean_heart_rate_bpm"] == approx(expected["mean_heart_rate_bpm"], abs=0.2)
    if "rmssd_ms" in expected:
        rmssd_ms = 1000 * np.sqrt(np.mean(np.diff(found["beats_s"], 2) ** 2))
        assert rmssd_ms == approx(expected["rmssd_ms"], abs=0.6)
