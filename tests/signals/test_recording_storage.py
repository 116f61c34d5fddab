"""Stored recordings and timelines come back whole."""

import io
from dataclasses import fields, replace

import numpy as np
import pytest

from signals import storage
from signals.errors import InputError
from signals.recording import Marker
from signals.segment import find_timeline
from tests.signals.segment import simulated

BEATS_S = simulated.beat_times(40)
RECORDING = replace(
    simulated.recording(
        simulated.listed(BEATS_S), simulated.wave("co2", [*simulated.capnogram(25, 30), *[np.nan] * 250], 25)
    ),
    warnings=("A warning.",),
    markers=(Marker(3.5, "aufstehen – jetzt"),),
)


def saved(save, value):
    file = io.BytesIO()
    save(value, file)
    return io.BytesIO(file.getvalue())


def assert_same(one, other):
    for field in fields(one):
        np.testing.assert_equal(getattr(one, field.name), getattr(other, field.name))


def test_a_recording_and_its_timeline_come_back_equal():
    loaded = storage.load_recording(saved(storage.save_recording, RECORDING))
    assert (loaded.format, loaded.warnings, loaded.markers) == ("test", RECORDING.warnings, RECORDING.markers)
    for pair in zip(loaded.channels, RECORDING.channels, strict=True):
        assert_same(*pair)
    timeline = find_timeline(RECORDING)
    assert timeline.breath_gaps
    assert_same(storage.load_timeline(saved(storage.save_timeline, timeline)), timeline)


@pytest.mark.parametrize("channel", RECORDING.channels, ids=lambda channel: channel.name)
@pytest.mark.parametrize(("start_s", "end_s"), [(10, 20), (-5, 500), (100, 200)])
def test_a_stretch_is_that_part_of_the_channel(channel, start_s, end_s):
    part = storage.load_stretch(saved(storage.save_recording, RECORDING), channel.name, start_s, end_s)
    inside = (channel.sample_times_s() >= start_s) & (channel.sample_times_s() < end_s)
    np.testing.assert_array_equal(part.samples, channel.samples[inside])
    np.testing.assert_array_equal(part.times_s, channel.sample_times_s()[inside])


def test_a_damaged_or_newer_file_says_so(monkeypatch):
    with pytest.raises(InputError, match="damaged"):
        storage.load_recording(io.BytesIO(saved(storage.save_recording, RECORDING).read()[:-100]))
    with monkeypatch.context() as patch:
        patch.setattr(storage, "VERSION", storage.VERSION + 1)
        newer = saved(storage.save_recording, RECORDING)
    with pytest.raises(InputError, match="newer"):
        storage.load_recording(newer)
