"""What a summary says of synthetic recordings whose truth is known."""

import json
from dataclasses import replace

import numpy as np
import pytest

from cbr import analyse
from cbr.pipeline import words
from cbr.pipeline.summary import Material, Reading, Readings, figures, summarise
from fixtures import standing_up
from signals.errors import InputError
from signals.recording import Marker
from signals.segment import find_timeline
from signals.variability import Person, Phase
from signals.variability.patterns import sinus_beneath
from tests.hearts import ecg_recording, fibrillation_ms, rr_recording, sinus_ms

pytestmark = pytest.mark.usefixtures("small_starters")


def codes(summary, attention=True):
    return [one["code"] for one in summary["findings"] if one["attention"] == attention]


def said(summary, code):
    return next(one for one in summary["findings"] if one["code"] == code)


def test_a_healthy_heart_is_unremarkable_and_its_figures_are_its_own():
    rr_ms = sinus_ms(300)
    summary = analyse(rr_ms=rr_ms, age=30, sex="female").summary
    assert summary["findings"][0]["code"] == "unremarkable" and not codes(summary)
    assert summary["hrv"]["rmssd_ms"] == pytest.approx(np.sqrt(np.mean(np.diff(rr_ms) ** 2)))
    assert summary["heart_rate"]["mean_bpm"] == pytest.approx(60_000 / rr_ms.mean())
    assert summary["breathing"]["rate_per_min"] == pytest.approx(0.22 * 60, rel=0.05)
    assert summary["rhythm"]["af_burden"] == 0 and 25 < summary["hrv"]["rmssd_centile"] < 60
    assert json.loads(json.dumps(summary, allow_nan=False)) == summary


def test_the_same_low_variability_is_remarkable_in_the_young_only():
    rr_ms = sinus_ms(300, waves={0.22: 10})
    assert codes(analyse(rr_ms=rr_ms, age=22).summary) == ["rmssd_centile"]
    assert codes(analyse(rr_ms=rr_ms, age=75).summary) == []
    ageless = analyse(rr_ms=rr_ms).summary
    assert ageless["findings"][0]["text"].startswith("5 min of beat intervals show no atrial fib")
    assert "low up to the age of about 40" in said(ageless, "variability")["text"]
    child = analyse(rr_ms=rr_ms, age=9).summary
    assert child["hrv"]["rmssd_centile"] is None and "ages of 18 to 90" in " ".join(child["warnings"])


def test_fibrillation_comes_first_and_withholds_variability_outside_the_sinus_phase():
    rr_ms = np.r_[sinus_ms(180), fibrillation_ms(240)]
    summary = analyse(rr_ms=rr_ms, age=60, phases=[("Sinus", 0, 140), ("Later", 220, 400)]).summary
    first = summary["findings"][0]
    assert first["code"] == "af" and first["start_s"] == pytest.approx(180, abs=30)
    assert {summary["hrv"][name] for name in ("rmssd_ms", "hf_ms2", "dfa_alpha1", "rmssd_centile")} == {None}
    assert summary["breathing"]["swing_bpm"] is None and "fibrillation" in " ".join(
        summary["hrv"]["withheld"]
    )
    assert [one["rmssd_ms"] is None for one in summary["phases"]] == [False, True]
    assert summary["look_first"][0]["label"] == "af"


def test_poor_signal_comes_before_all_else():
    summary = analyse(rr_ms=fibrillation_ms(400), excluded_s=[(150, 350)]).summary
    assert codes(summary)[:2] == ["poor_signal", "af"]


def test_a_sampled_heart_rate_gives_no_variability_and_no_word_on_fibrillation():
    summary = analyse(heart_rate_bpm=70 + 4 * np.sin(np.arange(600) / 2 * 2 * np.pi / 5), rate_hz=2).summary
    assert summary["hrv"]["sdnn_ms"] is summary["beats"] is summary["rhythm"]["af_burden"] is None
    assert "cannot be judged" in summary["findings"][0]["text"] and "sampled" in summary["hrv"]["withheld"][0]
    assert summary["breathing"]["swing_bpm"] == pytest.approx(8, rel=0.1)


def test_one_breath_is_too_short_to_be_called_unremarkable():
    summary = analyse(heart_rate_bpm=[66, 67, 70, 74, 77, 78, 76, 73, 70, 68, 67, 66], rate_hz=2).summary
    assert summary["findings"][0]["code"] == "too_short"


@pytest.mark.parametrize(("swing_ms", "expected"), [(120, []), (25, ["deep_breathing"])])
def test_the_ei_ratio_is_held_against_the_limit_for_the_age(swing_ms, expected):
    rr_ms = sinus_ms(90, 900, {0.1: swing_ms}, noise_ms=1)
    summary = analyse(rr_ms=rr_ms, paced_per_min=6, paced_start_s=2.5, age=32).summary
    test = summary["deep_breathing"]
    assert test["ei_ratio"] == pytest.approx((900 + swing_ms) / (900 - swing_ms), abs=0.02)
    assert test["lowest_normal_ei_ratio"] == 1.13 and codes(summary) == expected
    assert summary["hrv"]["rmssd_centile"] is None


def test_standing_up_is_measured_from_a_marker_or_else_from_the_heart_rate():
    recording = standing_up.recording()
    marked, unmarked = (analyse(one).summary for one in (recording, replace(recording, markers=())))
    assert (marked["standing"]["start_s"], marked["standing"]["assumed"]) == (standing_up.STANDS_AT_S, False)
    assert unmarked["standing"]["start_s"] == pytest.approx(standing_up.STANDS_AT_S, abs=6)
    assert "looks like standing" in said(unmarked, "standing")["text"]
    sitting, upright = marked["phases"]
    assert upright["mean_bpm"] > sitting["mean_bpm"] + 7 and sitting["baroreflex_ms_per_mmhg"] > 3
    assert set(marked["quality"]["libraries"]) == {"rhythm", "strip", "ecg", "rsa", "abp"}


def test_given_phases_replace_the_markers_and_must_fit():
    recording = rr_recording(sinus_ms(200), [Marker(100, "Tilt")])
    assert [one["name"] for one in analyse(recording, phases=[("Mine", 20, 90)]).summary["phases"]] == [
        "Mine"
    ]
    with pytest.raises(InputError, match="'Late' must cover"):
        _ = analyse(recording, phases=[("Late", 500, 600)]).summary


def with_beats(types, labels=None, likeness=50.0):
    """Material in which the beats of a synthetic ECG are ranked as `labels` says, or as they truly are."""
    timeline = find_timeline(ecg_recording(types))
    readings = [
        Reading(at, s - 0.2, s + 0.4, label, 0.95, False, {"beat_s": s, "likeness_percent": likeness})
        for at, (s, label) in enumerate(zip(timeline.beats_s.tolist(), labels or types, strict=True), 1)
    ]
    return Material(timeline, {"ecg": Readings(readings, "test")})


def changed(material, numbers, **changes):
    every = [
        one._replace(**changes) if one.number in numbers else one for one in material.ranked["ecg"].every
    ]
    return replace(material, ranked={"ecg": Readings(every, "test")})


def test_patterns_are_counted_and_a_run_comes_first_until_it_is_marked_as_artefact():
    material = with_beats("N" * 60 + "VV" + "N" * 40 + "VVVV" + "N" * 40 + "VNVNVNV" + "N" * 60)
    summary = summarise(material).summary
    found = summary["beats"]["ventricular"]
    assert [found[name] for name in ("count", "couplets", "runs", "bigeminy", "trigeminy")] == [
        10,
        1,
        1,
        1,
        0,
    ]
    assert summary["findings"][0]["code"] == "ventricular_runs"
    assert summary["findings"][0]["number"] == summary["look_first"][0]["number"] == 103
    assert summary["beats"]["classes"][1]["name"] == "Ventricular premature beat"
    cleared = summarise(changed(material, range(103, 107), decided=True, artefact=True)).summary
    assert figures(cleared)["ventricular_runs"] == 0 and figures(cleared)["ventricular_beats"] == 6


def test_an_overruled_couplet_is_possible_until_it_is_accepted():
    material = changed(with_beats("N" * 100), (41, 42), label="V", probability=0.6)
    summary = summarise(material).summary
    assert summary["checks"]["ventricular_beats"]["state"] == "possible" and summary["beats"]["doubtful"] == 2
    assert summary["beats"]["ventricular"]["count"] == 0
    assert {one["why"] for one in summary["look_first"]} == {"doubtful"}
    accepted = summarise(changed(material, (41, 42), decided=True)).summary
    assert accepted["beats"]["ventricular"]["couplets"] == 1 and codes(accepted)[0] == "ventricular_beats"
    assert not {41, 42} & {one["number"] for one in accepted["look_first"]}


@pytest.mark.parametrize("record", [205, 223])
def test_real_ventricular_tachycardia_comes_first(shared_data, record):
    findings = analyse(shared_data / "mitdb" / f"{record}.hea", kind="ecg").summary["findings"]
    assert next(one["code"] for one in findings if one["code"] != "vt_vf") == "ventricular_runs"


def test_ventricular_beats_in_a_steady_rhythm_are_no_fibrillation_unless_that_is_decided():
    material = with_beats("".join(np.random.default_rng(0).choice(["NV", "NNV", "NVV", "N"], 70)))

    def summary(decided, material=material):
        stretches = [
            Reading(at + 1, 30.0 * at, 30.0 * at + 30, "af", 0.99, False, {}, decided) for at in range(3)
        ]
        ranked = {**material.ranked, "rhythm": Readings(stretches, "test", {"af": ("", "")})}
        return summarise(replace(material, ranked=ranked)).summary

    assert (
        summary(False)["rhythm"]["af_burden"] == 0 and summary(False)["checks"]["af"]["state"] == "possible"
    )
    assert summary(True)["checks"]["af"]["state"] == "found"
    irregular_s = np.cumsum(fibrillation_ms(120)) / 1000
    assert not sinus_beneath(irregular_s, np.arange(len(irregular_s)) % 4 == 0)


def test_a_long_recording_has_hours_and_a_centile_only_for_a_phase_of_rest():
    slow_ms, fast_ms = sinus_ms(300, 1000), sinus_ms(300, 600, {0.22: 15})
    between_ms = np.linspace(1000, 600, 50)
    rr_ms = np.r_[np.tile(slow_ms, 12), between_ms, np.tile(fast_ms, 8), 600, 4000, 600]
    material = Material(find_timeline(rr_recording(rr_ms)), person=Person(40))
    summary = summarise(material).summary
    assert [hour["mean_bpm"] for hour in summary["heart_rate"]["hours"]] == pytest.approx([60, 100], abs=1)
    assert [hour["pauses"] for hour in summary["heart_rate"]["hours"]] == [0, 1]
    assert (figures(summary)["lowest_bpm"], figures(summary)["highest_bpm"]) == pytest.approx(
        (60, 100), abs=1
    )
    assert "missed beats" in said(summary, "pauses")["text"] and summary["hrv"]["rmssd_centile"] is None
    assert summarise(replace(material, phases=[Phase("Rest", 0, 300)])).summary["hrv"]["rmssd_centile"] > 50


def test_a_centile_is_never_rounded_up_across_its_limit():
    assert [words.centile(value) for value in (0.2, 4.9, 12, 23, 99.5)] == [
        *("under the 1st centile", "at the 4th centile", "at the 12th centile"),
        *("at the 23rd centile", "over the 99th centile"),
    ]
