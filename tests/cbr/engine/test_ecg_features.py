"""The hearts here come from plain formulas, not from the generator that the odds were fitted on."""

from dataclasses import replace

import numpy as np
import pytest

from cbr.engine import Retriever
from cbr.engine.features import ecg
from signals.segment.ecg.cutting import cut_beats
from signals.synthesis.ecg import Heart, beat_times, synthesize_ecg
from tests.signals.segment.simulated import wave

RELEASED_CONTEXT = """rr_unrest rr_after rr_pair rr_run_onset rr_run_end rr_local rr_upper rr_minutes rr_long_dip
rr_local_z rr_upper_z rr_minutes_z rr_dip_z rr_long_dip_z rr_whole_z rr_previous_z rr_recent_z rr_next_z qrs_fit
qrs_local_fit qrs_slope_fit qrs_distance qrs_z qrs_start_fit qrs_end_fit qrs_breadth qrs_broadening beat_fit beat_z
every_lead_z t_z t_discord t_concord t_fit p_z previous_fit next_fit previous_usual_fit qrs_moving_s qrs_brisk_s
qrs_steep_s qrs_travel_s qrs_raised_s qrs_late_height qrs_lean_s p_change p_local_change p_height p_steadiness p_repeats
p_relatives_early relatives_p_fit relatives_qrs_fit relatives_qrs_z relatives_distance relatives_early
relatives_pause"""


def strip(intervals_s, types=None, **settings):
    beats_s = np.cumsum(intervals_s)
    samples = synthesize_ecg(beats_s, 250, types=types, noise_mv=0.015, wander_mv=0.1, **settings)
    return cut_beats([wave("ecg", samples, 250)], beats_s)


def breathing(beats_a_breath, swing=0.16):
    return 0.95 * np.exp(swing * np.sin(2 * np.pi * np.arange(120) / beats_a_breath))


def fibrillating():
    return strip(np.random.default_rng(0).lognormal(np.log(0.7), 0.2, 150), p_waves=False)


def log_odds(segments):
    return ecg.describe(segments, 0)["prematurity"][:, 0]


@pytest.mark.parametrize("beats_a_breath", [5.3, 10.4])
def test_the_same_short_interval_is_premature_only_when_it_comes_at_once(beats_a_breath):
    swinging = breathing(beats_a_breath)
    steady = np.full(120, swinging.max())
    steady[60] = swinging.min()
    assert log_odds(strip(swinging)).max() < -1
    assert log_odds(strip(steady, "N" * 60 + "A" + "N" * 59))[60] > 2


def test_a_premature_beat_stands_out_from_large_sinus_arrhythmia():
    intervals_s = breathing(6.3)
    intervals_s[60] = 0.6 * intervals_s[59]
    assert np.flatnonzero(log_odds(strip(intervals_s, "N" * 60 + "A" + "N" * 59)) > 0).tolist() == [60]


def test_the_short_intervals_of_fibrillation_are_not_premature():
    assert np.mean(log_odds(fibrillating()) > 0) < 0.02


def test_an_early_beat_keeps_its_timing_if_its_complex_is_odd():
    beats = fibrillating()
    beat = sorted(beats, key=lambda one: one.context["rr_minutes"])[len(beats) // 10]
    odd = replace(beat, context=beat.context | {"qrs_local_fit": 0.3})
    usual_timing, odd_timing = ecg.describe([beat, odd], 0)["timing"][:, 0]
    assert odd_timing == pytest.approx(beat.context["rr_minutes"]) and odd_timing < 3 * usual_timing <= 0


def test_the_context_that_release_0_1_0_stored_gives_every_descriptor():
    beat = strip(breathing(6.3))[50]
    stored = replace(beat, context={name: beat.context[name] for name in RELEASED_CONTEXT.split()})
    now, then = np.hstack(list(ecg.describe([beat, stored], 0).values()))
    assert np.isfinite(then).all() and then == pytest.approx(now)


def test_without_context_the_odds_are_unknown():
    assert np.isnan(log_odds([replace(strip(breathing(6.3))[50], context={})])).all()


def test_a_library_of_steady_hearts_alone_leaves_young_and_fibrillating_ones_in_peace():
    rng, types = np.random.default_rng(0), "NNNNNNNANNNNV" * 4
    cases = []
    for seed in range(10):
        intervals_s = np.diff(beat_times(types, rng.uniform(0.7, 1.1), seed=seed), prepend=0)
        cases += strip(intervals_s, types, heart=Heart.random(rng), seed=seed)
    retriever = Retriever(kind="ecg", options={"with": []})
    retriever.fit(cases, list(types) * 10, np.repeat(range(10), len(types)))
    assert "".join(retriever.predict(strip(np.diff(beat_times(types, seed=77), prepend=0), types))) == types
    for beats in (strip(breathing(6.3)), fibrillating()):
        assert np.mean(retriever.predict(beats) == "A") < 0.03
