import numpy as np
import pytest
from sleepecg import detect_heartbeats

from signals.errors import InputError
from signals.synthesis.ecg import beat_times, synthesize_ecg


def test_an_independent_detector_finds_the_beats_where_they_were_put():
    types = "NNNANNVNNFNN" * 3
    beats_s = beat_times(types)
    ecg = synthesize_ecg(beats_s, 360, types=types, noise_mv=0.01, wander_mv=0.2)
    assert detect_heartbeats(ecg, 360) / 360 == pytest.approx(beats_s, abs=0.03)


def test_only_an_atrial_beat_resets_the_sinus_node():
    steady = 0.5 + 0.8 * np.arange(5)
    ventricular, atrial = (beat_times(types, 0.8, variability=0) for types in ("NNVNN", "NNANN"))
    assert ventricular[2] < steady[2] and ventricular[3:] == pytest.approx(steady[3:])
    assert (atrial[2:] < steady[2:]).all()


@pytest.mark.parametrize(
    ("beats_s", "settings"),
    [([1, 2], {"types": "N"}), ([1], {"types": "X"}), ([2, 1], {}), ([1], {"rate_hz": 0})],
)
def test_impossible_requests_are_refused(beats_s, settings):
    with pytest.raises(InputError):
        synthesize_ecg(beats_s, **settings)
