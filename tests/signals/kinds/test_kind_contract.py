"""What every kind promises. A new name in `kinds.NAMES` is picked up here."""

from dataclasses import replace

import numpy as np
import pytest

from signals import kinds
from signals.errors import InputError
from signals.segment import SegmentOptions, empty_timeline, find_timeline
from tests.signals.segment.simulated import beat_times, bell, capnogram, ecg, pulse_wave, recording, wave

CUT_KINDS = [name for name in kinds.NAMES if name != kinds.VISIT]
BEATS_S = beat_times(63.0)
EVERYTHING = recording(
    wave("ecg", ecg(BEATS_S, duration_s=63), 250, unit="mV"),
    wave("co2", capnogram(25, 63), 25),
    wave("pressure", pulse_wave(BEATS_S, 125, 63), 125, unit="mmHg"),
    wave("icg", bell(np.arange(63 * 250)[:, None] / 250 - BEATS_S, 0.15, 0.04).sum(axis=1), 250),
)


@pytest.fixture(scope="module")
def timeline():
    return find_timeline(EVERYTHING)


@pytest.fixture(params=CUT_KINDS)
def kind(request):
    assert kinds.get(request.param).name == request.param
    return kinds.get(request.param)


def test_segments_are_ordered_finite_and_valid_cases(kind, timeline):
    assert kind.allows(EVERYTHING)
    segments = kind.cut(EVERYTHING, timeline).segments
    starts_s = [segment.start_s for segment in segments]
    assert starts_s and starts_s == sorted(starts_s)
    for segment in segments:
        kind.check(segment)
        assert 0 <= segment.start_s < segment.end_s <= 63
        assert segment.samples.ndim == 1 and segment.rate_hz > 0
        assert np.isfinite([*segment.context.values(), *segment.measures.values()]).all()
        assert set(segment.measures) <= set(kind.measures)


def test_cutting_is_repeatable_and_leaves_its_input_alone(kind, timeline):
    inputs = [*(channel.samples for channel in EVERYTHING.channels), timeline.beats_s, timeline.rate_bpm]
    before = [array.tobytes() for array in inputs]
    first, second = ([s.samples.tobytes() for s in kind.cut(EVERYTHING, timeline).segments] for _ in range(2))
    assert first == second
    assert [array.tobytes() for array in inputs] == before


@pytest.mark.parametrize("name", [name for name in CUT_KINDS if name != "generic"])
def test_nothing_is_cut_in_a_gap_or_outside_the_stretch(name):
    timeline = find_timeline(EVERYTHING, SegmentOptions(start_s=10, end_s=55, excluded_s=((28, 33),)))
    # The fixed window around an R wave may reach a little way past the last usable beat.
    for segment in kinds.get(name).cut(EVERYTHING, timeline).segments:
        start_s, end_s = segment.start_s + 0.3, segment.end_s - 0.4
        assert (start_s >= 10 and end_s <= 28) or (start_s >= 33 and end_s <= 55)


@pytest.mark.parametrize(
    "spoil",
    [lambda x: x[:0], lambda x: x[:1], lambda x: np.append(x[1:], np.nan)],
    ids=["empty", "one sample", "missing sample"],
)
def test_what_cannot_be_a_case_is_refused(kind, timeline, spoil):
    segment = kind.cut(EVERYTHING, timeline).segments[0]
    with pytest.raises(InputError):
        kind.check(replace(segment, samples=spoil(segment.samples)))


def test_only_generic_takes_a_recording_with_no_heart_signal(kind):
    assert kind.allows(recording(wave("other", [1, 3, 2, 5], 10))) == (kind.name == "generic")


def test_generic_takes_the_whole_first_channel():
    two = recording(wave("other", [1, 3, 2, 5], 10, "EEG", "µV"), wave("other", [0, 1], 1))
    cut = kinds.get("generic").cut(two, empty_timeline(two))
    (segment,) = cut.segments
    assert (segment.samples.tolist(), segment.rate_hz, segment.unit) == ([1, 3, 2, 5], 10, "µV")
    assert "'EEG'" in cut.warnings[0]


def test_generic_refuses_a_flat_sequence():
    flat = recording(wave("other", [2] * 9, 10))
    with pytest.raises(InputError, match="flat"):
        kinds.get("generic").cut(flat, empty_timeline(flat))


def test_an_unknown_kind_lists_the_known():
    with pytest.raises(InputError, match="rsa, ecg"):
        kinds.get("eeg")
