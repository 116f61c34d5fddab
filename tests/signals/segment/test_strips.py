"""Cutting an ECG into strips, and what their measures ignore and show."""

from dataclasses import replace

import numpy as np
import pytest
from scipy.signal import resample_poly

from signals.segment.gaps import covered_s, without
from signals.segment.strip.cutting import cut_strips
from signals.segment.strip.cycle import one_cycle
from signals.segment.strip.measures import strip_measures
from signals.segment.types import Gap, Segment
from signals.synthesis.ecg import synthesize_ecg
from tests.hearts import fibrillation_waves
from tests.signals.segment.simulated import wave

ECG = synthesize_ecg(np.arange(0.5, 64, 0.8), 250, noise_mv=0.01)
STRIP = Segment(ECG[:2500], 250.0)


def edges_s(samples, end_s, excluded=()):
    return [(one.start_s, one.end_s) for one in cut_strips(wave("ecg", samples, 250), 0.0, end_s, excluded)]


def test_strips_cover_all_that_is_not_excluded():
    assert edges_s(ECG, 24) == [(0, 10), (10, 24)] and edges_s(ECG, 26)[-1] == (20, 26)
    assert edges_s(ECG, 9) == [(0, 9)] and edges_s(ECG, 4) == []
    assert edges_s(ECG, 40, [Gap(12, 19, "")]) == [(0, 12), (19, 29), (29, 40)]


def test_a_short_hole_is_bridged_and_a_dead_lead_gives_no_strip():
    spoilt = ECG.copy()
    spoilt[100:200], spoilt[2500:4000], spoilt[5000:7500] = np.nan, np.nan, 0.3
    strips = cut_strips(wave("ecg", spoilt, 250), 0.0, 40.0)
    assert [one.start_s for one in strips] == [0, 30] and np.isfinite(strips[0].samples).all()


def test_measures_ignore_unit_polarity_rate_and_the_other_strips_of_the_batch():
    alone = strip_measures([STRIP])
    others = [replace(STRIP, samples=5000 - 1000 * STRIP.samples), Segment(fibrillation_waves(10), 250.0)]
    together = strip_measures([*others, Segment(resample_poly(STRIP.samples, 2, 1), 500.0)])
    for name, (value,) in alone.items():
        assert together[name][0] == pytest.approx(value, abs=0.02), name
    for name in ("rate_usual", "shape_width", "atria_near_likeness", "usual_centre_hz"):
        assert together[name][2] == pytest.approx(alone[name][0], abs=0.1), name
    assert np.exp(alone["rate_usual"][0]) == pytest.approx(0.8, abs=0.01)


@pytest.mark.parametrize("samples", [np.zeros(2500), np.eye(1, 2500, 900)[0], np.arange(2500.0), np.ones(3)])
def test_what_is_no_ecg_is_measured_without_an_error(samples):
    assert not np.isinf(list(strip_measures([Segment(samples, 250.0)]).values())).any()


def test_one_cycle_is_a_beat_or_a_wave_of_flutter():
    assert len(one_cycle(STRIP.samples, 250)) == pytest.approx(200, abs=2)
    assert len(one_cycle(np.sin(2 * np.pi * 5 * np.arange(2500) / 250), 250)) == 50


@pytest.mark.parametrize("seed", range(5))
def test_spans_less_holes_agree_with_counting_seconds(seed):
    rng = np.random.default_rng(seed)
    holes = [Gap(start, start + rng.integers(1, 15), "") for start in rng.integers(0, 100, 6).tolist()]
    free = {second for second in range(20, 80) if not any(one.start_s <= second < one.end_s for one in holes)}
    remains = without([Gap(20, 80, "")], holes)
    assert {second for one in remains for second in range(one.start_s, one.end_s)} == free
    assert covered_s(holes, np.array([20.0]), np.array([80.0]))[0] == pytest.approx(60 - len(free))
