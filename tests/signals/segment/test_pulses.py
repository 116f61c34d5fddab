from dataclasses import replace

import numpy as np
import pytest

from signals.errors import InputError
from signals.readers import read
from signals.recording import Channel, ChannelRole
from signals.segment.pulse import pulses
from signals.segment.types import Gap
from signals.synthesis.pressure import synthesize_pressure
from tests.signals.segment.simulated import beat_times, recording, wave

BEATS_S = beat_times(60.0)


def pressure(rate_hz=125, beats_s=BEATS_S, **settings):
    samples = synthesize_pressure(beats_s, rate_hz, duration_s=60, noise_mmhg=0.2, **settings)
    return wave("pressure", samples, rate_hz, "ABP", "mmHg")


def overlapping(found, start_s, end_s):
    return [pulse for pulse in found.segments if pulse.start_s < end_s and pulse.end_s > start_s]


@pytest.mark.parametrize("rate_hz", [50, 125, 1000])
def test_every_pulse_runs_from_one_foot_to_the_next(rate_hz):
    found = pulses.find_pulses(pressure(rate_hz))
    assert not found.gaps and not found.warnings
    assert [pulse.start_s for pulse in found.segments] == pytest.approx(BEATS_S[:-1] + 0.015, abs=0.015)
    measures = {
        name: [pulse.measures[name] for pulse in found.segments] for name in found.segments[0].measures
    }
    assert measures["interval_ms"] == pytest.approx(1000 * np.diff(BEATS_S), abs=5)
    assert np.median(measures["systolic_mmhg"]) == pytest.approx(120, abs=1.5)
    assert np.median(measures["diastolic_mmhg"]) == pytest.approx(75, abs=1.5)


def test_uneven_sample_times_give_the_same_pulses():
    even = pressure(250)
    kept = np.arange(0, 15000, 3) + np.random.default_rng(0).integers(3, size=5000)
    uneven = Channel("ABP", ChannelRole.PRESSURE, "mmHg", even.samples[kept], times_s=kept / 250)
    starts_s = [[pulse.start_s for pulse in pulses.find_pulses(one).segments] for one in (even, uneven)]
    assert starts_s[1] == pytest.approx(starts_s[0], abs=0.006)


SPOILERS = {
    "calibration": lambda y: np.repeat([92.0, 104, 97], len(y) // 3),
    "flush": lambda y: np.full(len(y), 300.0),
    "zeroing": lambda y: 0 * y,
    "missing": lambda y: y * np.nan,
    "movement": lambda y: y + 45 * np.sin(np.arange(len(y)) / 5) * np.hanning(len(y)) ** 0.2,
    "clipping": lambda y: np.minimum(y, 100),
}


@pytest.mark.parametrize("fault", SPOILERS)
def test_a_spoilt_stretch_is_left_out_and_little_else(fault):
    channel = pressure()
    channel.samples[2500:2875] = SPOILERS[fault](channel.samples[2500:2875])
    found = pulses.find_pulses(channel)
    assert not overlapping(found, 20.6, 22.4)
    assert len(found.segments) >= len(BEATS_S) - 9
    assert "Left out" in found.warnings[0]
    if fault == "calibration":
        assert pulses.CALIBRATION in {gap.reason for gap in found.gaps}


def test_a_premature_beat_and_its_pause_are_findings_and_stay():
    beats_s, strengths = np.arange(0.5, 59.5, 0.9), np.ones(66)
    beats_s[30] -= 0.33
    strengths[30:32] = 0.65, 1.2
    found = pulses.find_pulses(pressure(beats_s=beats_s, strengths=strengths))
    intervals_ms = [pulse.measures["interval_ms"] for pulse in found.segments]
    assert intervals_ms == pytest.approx(1000 * np.diff(beats_s), abs=15)


def test_an_excluded_stretch_is_left_out_under_its_own_reason():
    found = pulses.find_pulses(pressure(), excluded=[Gap(30, 33, "cough")])
    assert not overlapping(found, 30, 33)
    assert [gap.reason for gap in found.gaps] == ["cough"]


def test_the_arterial_channel_is_chosen_over_a_venous_one():
    arterial = pressure()
    both = recording(replace(arterial, name="CVP", samples=arterial.samples / 15), arterial)
    assert pulses.pressure_channel(both) is arterial
    for name, cause in {"CVP": "no arterial pressure", "PAP": "choose from 'CVP', 'ABP'"}.items():
        with pytest.raises(InputError, match=cause):
            pulses.pressure_channel(both, name)


@pytest.mark.parametrize(
    ("channel", "cause"),
    [
        (lambda: pressure(10), "too few to show"),
        (lambda: wave("pressure", np.full(2000, 90), 125), "no whole, clean pulse"),
        (
            lambda: wave("pressure", np.random.default_rng(0).normal(90, 10, 5000), 125),
            "no whole, clean pulse",
        ),
        (lambda: wave("pressure", pressure().samples[:100], 125), "no whole, clean pulse"),
    ],
)
def test_what_holds_no_pulses_is_refused(channel, cause):
    with pytest.raises(InputError, match=cause):
        pulses.find_pulses(channel())


def test_a_real_cuff_loses_its_three_calibration_pauses_and_nothing_else(shared_data):
    found = pulses.find_pulses(pulses.pressure_channel(read(shared_data / "cves" / "sit-stand.edf")))
    assert [gap.reason for gap in found.gaps] == [pulses.CALIBRATION] * 3
    for gap, near_s in zip(found.gaps, (17, 172, 194), strict=True):
        assert gap.start_s < near_s < gap.end_s < gap.start_s + 7
