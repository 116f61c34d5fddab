"""Straps, children, pacemakers and heart block, in synthetic recordings that no starter's generator made."""

import numpy as np
import pytest

from cbr import analyse
from cbr.pipeline.interpretation import BEATS, Vote, Votes, interpret
from cbr.pipeline.summary import summary_of
from signals.segment import find_timeline
from signals.segment.rhythm.onsets import comes_suddenly
from signals.synthesis.ecg import synthesize_ecg
from signals.variability.normal import normal_intervals
from tests.hearts import rr_recording, sinus_ms

RATE_HZ = 500


def texts(summary):
    return {one["code"]: one["text"] for one in summary["findings"]}


def of_beats(labels, rr_ms=None, probability=0.95):
    """The summary of beats with these votes. An interval of over 1.5 s has a dropped beat."""
    rr_ms = np.full(len(labels), 800.0) if rr_ms is None else np.array(rr_ms, dtype=float)
    every = [
        Vote(at + 1, time_s - 0.3, time_s + 0.4, label, probability, False, {"beat_s": time_s} | dropped)
        for at, (label, time_s, ms) in enumerate(zip(labels, np.cumsum(rr_ms) / 1000, rr_ms, strict=True))
        for dropped in [{"dropped_before": 1.0} if ms > 1500 else {}]
    ]
    votes = Votes(every, classes=dict.fromkeys("NLVFj/", ("", "")))
    return summary_of(interpret(find_timeline(rr_recording(rr_ms)), {BEATS: votes})).summary


def strap_ms(fault):
    rng = np.random.default_rng(1)
    beats_s = np.cumsum(sinus_ms(300, 520, {0.4: 3}, noise_ms=2)) / 1000
    if fault == "missed":
        return 1000 * np.diff(beats_s[(beats_s > 120) | (rng.random(len(beats_s)) > 0.45)])
    triggers_s = [0.0]
    for time_s in np.sort(np.r_[beats_s, rng.uniform(0, 120, 130)]):
        if time_s - triggers_s[-1] > 0.25:
            triggers_s.append(time_s)
    return 1000 * np.diff(triggers_s)


@pytest.mark.parametrize("fault", ["missed", "false"])
def test_a_straps_faults_are_voted_noise_and_make_no_episode(fault):
    found = analyse(rr_ms=strap_ms(fault)).interpretation
    stretches = found.voted["rhythm"].every
    assert sum(one.label == "noise" for one in stretches[:4]) >= 3
    assert {one.label for one in stretches if one.start_s > 125} == {"sinus"}
    assert not found.rhythm.episodes


def test_missed_beats_do_not_make_exercise_sudden_but_a_real_jump_is():
    ramp_s = np.r_[np.linspace(0.6, 0.38, 200), np.full(200, 0.38), np.linspace(0.38, 0.6, 200)]
    missed = np.delete(np.cumsum(ramp_s), np.arange(160, 180, 2))
    assert not comes_suddenly(missed, 98, 174)
    assert comes_suddenly(np.cumsum(np.r_[[0.6] * 163, [0.38] * 200, [0.6] * 200]), 98, 174)


@pytest.mark.parametrize(
    ("age", "bpm", "state"), [(0.1, 166, "not_seen"), (30, 166, "found"), (0.1, 230, "found")]
)
def test_a_tachyarrhythmia_is_judged_for_the_age(age, bpm, state):
    result = analyse(rr_ms=sinus_ms(150, 60_000 / bpm, {0.6: 3}, noise_ms=2), age=age)
    summary, count = result.summary, result.stretches.counts[1]
    assert summary["rhythm"] == result.rhythm.as_json()
    assert (count.counted == "sinus") == bool(count.reason) == (state == "not_seen")
    assert summary["checks"]["tachyarrhythmia"]["state"] == state
    assert ("fast for" in texts(summary)["heart_rate"]) == (state == "found")
    assert ("breathing" in texts(summary)) == (state == "not_seen")


def test_an_adults_rate_is_slow_for_an_infant():
    findings = analyse(rr_ms=sinus_ms(60), age=0.5).summary["findings"]
    assert any(one["attention"] and "slow for a child of this age" in one["text"] for one in findings)


def paced_ecg(with_stimulus):
    """Broad complexes that follow the sinus node, so that the heart rate swings with the breath."""
    beats_s = np.cumsum(sinus_ms(130)) / 1000
    ecg = synthesize_ecg(beats_s, RATE_HZ, types="L" * len(beats_s), noise_mv=0.01)
    ecg[np.rint((beats_s - 0.08) * RATE_HZ).astype(int)] += 2.0 * with_stimulus
    return analyse(ecg=ecg, rate_hz=RATE_HZ)


def test_pacing_is_found_and_withholds_variability_and_the_breath_classes():
    result = paced_ecg(with_stimulus=True)
    summary, breaths = result.summary, result.interpretation.counts("rsa")
    assert summary["checks"]["pacing"]["state"] == "found"
    assert summary["hrv"]["rmssd_ms"] is None and "pacemaker" in texts(summary)["variability"]
    assert breaths and all(one.counted is None and "pacemaker" in one.reason for one in breaths)
    assert not {"breathing", "ventricular_beats", "unfamiliar_beats"} & set(texts(summary))


def test_broad_beats_without_a_stimulus_neither_show_pacing_nor_rule_it_out():
    summary = paced_ecg(with_stimulus=False).summary
    assert summary["checks"]["pacing"]["state"] in ("possible", "not_judged") and summary["hrv"]["rmssd_ms"]


@pytest.mark.parametrize(
    ("paced", "probability", "state"),
    [(60, 0.95, "found"), (60, 0.6, "possible"), (8, 0.95, "possible"), (2, 0.95, "not_seen")],
)
def test_few_or_unsure_paced_beats_are_only_possible_pacing(paced, probability, state):
    summary = of_beats("N" * (200 - paced) + "/" * paced, probability=probability)
    assert summary["checks"]["pacing"]["state"] == state


def test_fusion_beats_join_couplets_and_runs_but_are_not_counted_as_ventricular():
    found = of_beats("N" * 20 + "VF" + "N" * 20 + "FVV" + "N" * 20)["beats"]["ventricular"]
    assert (found["count"], found["couplets"], found["runs"]) == (3, 1, 1)
    assert [one["beats"] for one in found["patterns"]] == [2, 3]


def test_two_to_one_block_is_told_by_its_time_and_episodes():
    rr_ms = (
        [800] * 50 + [1600] * 75 + [800] * 50 + [1600] * 20 + [800] + [1600] * 17 + [800] * 50 + [1600, 800]
    )
    assert texts(of_beats("N" * len(rr_ms), rr_ms))["dropped_beats"] == (
        "The rhythm resembles 2:1 block for 3 min in 2 episodes; the longest lasts 2 min from 0:40. "
        "1 other beat is dropped."
    )


def test_single_dropped_beats_are_no_two_to_one_block():
    rr_ms = ([800] * 20 + [1600]) * 4 + [800]
    assert texts(of_beats("N" * len(rr_ms), rr_ms))["dropped_beats"].startswith("4 beats are dropped")


def test_late_broad_beats_are_ventricular_escape_beats():
    types = ("N" * 15 + "VVV") * 4 + "N" * 10
    beats_s = np.cumsum([1.7 if one == "V" else 0.85 for one in types])
    summary = analyse(ecg=synthesize_ecg(beats_s, types=types, noise_mv=0.01), rate_hz=250).summary
    assert {row["label"]: row["count"] for row in summary["beats"]["classes"]} == {"N": 70, "E": 12}
    assert texts(summary)["escape_beats"].startswith("12 beats")


def test_a_cluster_of_missed_beats_is_left_out_and_makes_no_beat_premature():
    cycles = np.r_[[1] * 60, 2, 3, 2, 1, 2, 2, 4, 1, 2, 2, [1] * 60]
    found = normal_intervals(cycles * np.random.default_rng(0).normal(420, 2, len(cycles)))
    assert found.long.tolist() == (cycles > 1).tolist() and not found.premature.any()


@pytest.mark.parametrize(("run", "state"), [("FVV", "found"), ("FFV", "possible"), ("FFF", "possible")])
def test_a_run_of_mostly_fusion_beats_is_only_possible(run, state):
    assert of_beats("N" * 20 + run + "N" * 20)["checks"]["ventricular_runs"]["state"] == state


def test_a_second_degree_block_is_said_and_is_no_atrial_ectopy():
    beats_s = np.cumsum([0.5] + [0.9] * 80 + [1.8] * 12 + [0.9] * 40 + [1.8] + [0.9] * 60)
    summary = analyse(ecg=synthesize_ecg(beats_s, 250, noise_mv=0.01), rate_hz=250).summary
    found = summary["findings"][0]
    assert found["attention"] and found["start_s"] == pytest.approx(beats_s[80], abs=0.05)
    assert (
        found["text"].startswith("The rhythm resembles 2:1 block for 22 s")
        and summary["beats"]["dropped"]["most_in_a_row"] == 12
    )
    assert summary["beats"]["supraventricular"]["count"] == 0 and summary["hrv"]["sdnn_ms"] < 10
    assert summary["look_first"][0]["number"] == found["number"]
