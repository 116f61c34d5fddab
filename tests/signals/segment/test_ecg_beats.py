from dataclasses import replace

import numpy as np
import pytest

from cbr.engine.features.ecg import SIGNATURE
from signals.errors import InputError
from signals.segment.ecg import cutting, likeness, prematurity
from signals.segment.ecg.alignment import Traces
from signals.segment.ecg.cutting import AFTER_S, BEFORE_S, cut_beats, ecg_leads
from signals.segment.types import Gap
from signals.synthesis.ecg import beat_times, synthesize_ecg
from tests.signals.segment.simulated import recording, wave

TYPES = "NNNNNNVNNNNNNANNNNNN" * 3
BEATS_S = beat_times(TYPES)
NORMAL, ATRIAL, VENTRICULAR = (np.array(list(TYPES)) == letter for letter in "NAV")


def lead(beats_s=BEATS_S, types=TYPES, rate_hz=250):
    samples = synthesize_ecg(beats_s, rate_hz, types=types, noise_mv=0.01, wander_mv=0.2)
    return wave("ecg", samples, rate_hz, unit="mV")


def column(segments, name):
    return np.array([one.context[name] for one in segments])


def table(segments):
    return np.array([column(segments, name) for name in segments[0].context if name not in SIGNATURE])


@pytest.fixture(scope="module")
def segments():
    return cut_beats([lead()], BEATS_S)


def test_a_beat_keeps_the_recorded_samples_around_its_r_wave(segments):
    samples = lead().samples
    for segment, beat_s in zip(segments, BEATS_S, strict=True):
        first = round(segment.start_s * 250)
        assert segment.samples == pytest.approx(samples[first : first + 175], abs=1e-6)
        assert (segment.start_s, segment.end_s) == pytest.approx(
            (beat_s - BEFORE_S, beat_s + AFTER_S), abs=0.04
        )


def test_measures_give_the_true_intervals_and_leave_out_the_unknown(segments):
    assert [one.measures["rr_before_ms"] for one in segments[1:]] == pytest.approx(1000 * np.diff(BEATS_S))
    assert [one.measures["rr_after_ms"] for one in segments[:-1]] == pytest.approx(1000 * np.diff(BEATS_S))
    assert not {"rr_before_ms", "prematurity_percent"} & set(segments[0].measures)
    assert "rr_after_ms" not in segments[-1].measures
    assert segments[13].measures["prematurity_percent"] == pytest.approx(
        100 * (1 - np.diff(BEATS_S)[12] / 0.85), abs=3
    )


def test_premature_beats_are_early_and_only_ventricular_ones_are_unlike(segments):
    early, fit = column(segments, "rr_local"), column(segments, "qrs_fit")
    assert early[~NORMAL].max() < -0.1 < early[NORMAL].min()
    assert fit[VENTRICULAR].max() < 0.9 and fit[~VENTRICULAR].min() > 0.98
    assert column(segments, "p_change")[ATRIAL].max() < -0.5
    assert column(segments, "qrs_broadening")[VENTRICULAR].min() > 0.4


def test_a_ventricular_beat_has_a_full_pause_and_an_atrial_one_has_not(segments):
    pair = column(segments, "rr_pair")
    assert np.abs(pair[VENTRICULAR]).max() < 0.04 < -pair[ATRIAL].max()


@pytest.mark.parametrize("block", "LR")
def test_a_bundle_branch_block_lasts_longer_even_when_it_is_the_usual_beat(segments, block):
    blocked = cut_beats([lead(types=block * len(TYPES))], BEATS_S)
    assert column(blocked, "qrs_fit").min() > 0.98
    assert column(blocked, "qrs_brisk_s").min() > column(segments, "qrs_brisk_s")[NORMAL].max() + 0.02


@pytest.mark.parametrize("gain", [1000.0, -1.0, 1e-3])
def test_context_ignores_unit_polarity_and_offset(segments, gain):
    changed = replace(lead(), samples=gain * (lead().samples + 3))
    assert table(cut_beats([changed], BEATS_S)) == pytest.approx(table(segments), abs=0.02)


@pytest.mark.parametrize("rate_hz", [128, 360, 1000, 257.3])
def test_context_is_alike_at_any_rate(segments, rate_hz):
    other = cut_beats([lead(rate_hz=rate_hz)], BEATS_S)
    for name in ("rr_local", "qrs_fit", "qrs_broadening", "qrs_breadth"):
        assert column(other, name) == pytest.approx(column(segments, name), abs=0.08)


def test_context_is_alike_wherever_in_the_complex_the_beat_was_marked(segments):
    marks_s = BEATS_S + np.random.default_rng(0).uniform(-0.04, 0.04, len(BEATS_S))
    other = cut_beats([lead()], marks_s)
    assert column(other, "rr_local") == pytest.approx(column(segments, "rr_local"), abs=0.02)
    # A ventricular beat has no template to align with, so it may sit one sample off.
    apart = np.abs(column(other, "qrs_fit") - column(segments, "qrs_fit"))
    assert apart[~VENTRICULAR].max() < 0.02 and apart.max() < 0.05


def test_beats_are_aligned_to_the_sample():
    traces = Traces.around([lead()], BEATS_S)
    true = traces.positions(BEATS_S[NORMAL])
    usual = np.median(traces.beats(true), axis=0)
    shifted = true + np.random.default_rng(0).integers(-12, 13, len(true))
    assert np.abs(traces.aligned(shifted, usual) - true).max() <= 1


@pytest.mark.parametrize("pattern", ["NV", "NVV"])
def test_the_usual_beat_is_the_normal_one_even_when_it_is_not_the_commonest(pattern):
    types = pattern * 25
    beats_s = beat_times(types)
    fit = column(cut_beats([lead(beats_s, types)], beats_s), "qrs_fit")
    assert [letter == "N" for letter in types] == (fit > 0.95).tolist()


@pytest.mark.parametrize("size", [0.0, 0.5, np.nan], ids=["flat", "noise", "missing"])
@pytest.mark.parametrize("order", [1, -1], ids=["second", "first"])
def test_a_useless_lead_changes_little(segments, size, order):
    useless = replace(lead(), samples=size * np.random.default_rng(1).normal(size=len(lead().samples)))
    both = cut_beats([lead(), useless][::order], BEATS_S)
    assert column(both, "qrs_fit") == pytest.approx(column(segments, "qrs_fit"), abs=0.06)


@pytest.mark.parametrize(
    "beats_s", [[], [5.0], [5.0, 5.9], [0.0, 0.8, 1.6], [3.0, 3.0, 4.0], [1.0, 40.0]], ids=str
)
@pytest.mark.parametrize("gain", [1.0, 0.0, np.nan])
def test_any_beats_in_any_signal_give_finite_cases(beats_s, gain):
    found = cut_beats([replace(lead(), samples=gain * lead().samples)], beats_s)
    assert len(found) == len(beats_s)
    assert all(
        np.isfinite([*one.samples, *one.context.values(), *one.measures.values()]).all() for one in found
    )


def test_an_interval_across_a_gap_is_no_pause():
    beats_s = np.delete(BEATS_S, [22, 23])
    found = cut_beats([lead()], beats_s, [Gap(beats_s[21] + 0.2, beats_s[22] - 0.2, "noise")])
    assert "rr_after_ms" not in found[21].measures and "rr_before_ms" not in found[22].measures
    assert abs(found[22].context["rr_local"]) < 0.1
    assert cut_beats([lead()], beats_s)[22].context["rr_local"] > 0.8


def test_a_long_recording_gives_each_beat_once(monkeypatch, segments):
    monkeypatch.setattr(cutting, "_BLOCK_S", 20.0)
    monkeypatch.setattr(cutting, "_OVERLAP_S", 5.0)
    in_blocks = cut_beats([lead()], BEATS_S)
    assert [one.measures["beat_s"] for one in in_blocks] == pytest.approx(BEATS_S, abs=1e-3)
    assert column(in_blocks, "rr_local") == pytest.approx(column(segments, "rr_local"), abs=0.05)


@pytest.mark.parametrize("beats_s", [[2.0, 1.0], [-1.0, 1.0], [1.0, 1e4], [1.0, np.nan]], ids=str)
def test_beats_that_do_not_belong_to_the_ecg_are_refused(beats_s):
    with pytest.raises(InputError, match="out of order or outside"):
        cut_beats([lead()], beats_s)


def test_lead_ii_comes_first_and_a_lead_that_is_asked_for_is_among_the_three():
    names_and_rates = (("V5", 360), ("slow", 25), ("MLII", 360), ("V1", 360), ("V2", 360))
    leads = recording(*(wave("ecg", [0, 1], rate_hz, name) for name, rate_hz in names_and_rates))
    for asked, names in ((None, "MLII V5 V1"), ("V5", "MLII V5 V1"), ("V2", "MLII V5 V2")):
        assert [one.name for one in ecg_leads(leads, asked)] == names.split()


def test_the_context_is_the_same_whichever_lead_is_shown():
    leads = [lead(), replace(lead(), samples=-lead().samples)]
    first, second = (cut_beats(leads, BEATS_S, shown=shown)[5] for shown in (0, 1))
    assert first.context == second.context
    assert first.samples == pytest.approx(-second.samples)


def rhythm(intervals_s):
    return prematurity.rhythm_context(np.asarray(intervals_s), np.ones(len(intervals_s) - 1, dtype=bool))


def test_a_sudden_run_is_marked_throughout_and_a_gradual_one_is_not():
    sudden = rhythm([0.8] * 40 + [0.4] * 30 + [0.8] * 41)
    gradual = rhythm(np.interp(range(111), [20, 45, 65, 90], [0.8, 0.4, 0.4, 0.8]))
    for name in ("rr_run_onset", "rr_run_end"):
        assert sudden[name] == pytest.approx([0] * 40 + [np.log(0.5)] * 30 + [0] * 40)
        assert not gradual[name].any()


def test_the_same_early_beat_is_remarkable_only_in_a_steady_rhythm():
    steady, fibrillating = np.full(81, 0.8), 0.8 * np.random.default_rng(0).lognormal(0, 0.2, 81)
    steady[40] = fibrillating[40] = 0.55
    assert rhythm(steady)["rr_local_z"][40] < -15 < -5 < rhythm(fibrillating)["rr_local_z"][40]


def test_the_beats_after_a_sigh_are_no_run():
    sigh = rhythm([0.75] * 40 + [1.0, 1.35, 1.35, 0.95] + [0.75] * 41)
    assert not sigh["rr_run_onset"].any() and not sigh["rr_run_end"].any()


@pytest.mark.parametrize("count", [1, 2, 7, 100])
def test_running_quantiles_are_numpys_over_a_mirrored_window(count):
    values = np.random.default_rng(0).normal(size=count)
    padded = np.pad(values, 15, mode="reflect")
    expected = [np.quantile(padded[start : start + 31], 0.85) for start in range(count)]
    assert prematurity.running_quantile(values, 15, 0.85) == pytest.approx(expected)


def test_relatives_are_the_same_however_many_beats_are_compared_at_once(monkeypatch, segments):
    monkeypatch.setattr(likeness, "_ROWS_AT_ONCE", 7)
    assert table(cut_beats([lead()], BEATS_S)) == pytest.approx(table(segments), abs=1e-3)


def cut_at(intervals_s, types=None, missed=()):
    beats_s = np.cumsum([0.5, *intervals_s])
    return cut_beats([lead(beats_s, types or "N" * len(beats_s))], np.delete(beats_s, list(missed)))


def after_dropped(segments):
    return [at for at, one in enumerate(segments) if "dropped_before" in one.measures]


def test_a_second_degree_block_keeps_the_sinus_cycle():
    intervals_s = np.array([1.7] * 6 + [0.85] * 30 + [1.7, 0.85] * 5 + [1.65] * 20 + [0.85] * 30)
    segments = cut_at(intervals_s)
    assert after_dropped(segments) == (np.flatnonzero(intervals_s > 1) + 1).tolist()
    assert np.abs(column(segments, "rr_upper")).max() < 0.05


def test_a_beat_that_the_detector_missed_is_not_called_dropped_and_makes_no_other_early():
    segments = cut_at([0.8] * 60, missed=[20, 22, 40])
    assert after_dropped(segments) == [] and np.abs(column(segments, "rr_next_z")).max() < 1


@pytest.mark.parametrize(
    ("intervals_s", "types"),
    [
        ([0.9] * 20 + [0.45] * 20, "N" * 41),
        ([1.4] * 20 + [0.7] * 6 + [1.4] * 20, "N" * 21 + "A" * 6 + "N" * 20),
        ([0.9] * 20 + [0.6, 1.2] * 10, "N" * 21 + "VN" * 10),
    ],
    ids=["tachycardia", "atrial run", "bigeminy"],
)
def test_other_halvings_are_no_block(intervals_s, types):
    segments = cut_at(intervals_s, types)
    assert after_dropped(segments) == [] and column(segments, "rr_previous_z").min() < -5
