"""Resonance, deep breathing, Valsalva, standing, tilt and CO₂, on synthetic recordings whose truth is known."""

import io
import json
from dataclasses import replace
from itertools import pairwise

import numpy as np
import pytest

from benchmarks.summary.clinic import SOURCES, stepped_resonance
from cbr import analyse
from cbr.pipeline.interpretation import BEATS, BREATHS, PULSES, Vote, Votes, interpret
from cbr.pipeline.summary import figures, summary_of, tables
from fixtures import clinic_visit
from fixtures.clinic_visit import FAILING_STRAIN, HEALTHY_STANDING, HEALTHY_STRAIN
from signals import kinds
from signals.errors import InputError
from signals.recording import Channel, ChannelRole, Marker, Recording
from signals.segment import SegmentOptions, find_timeline
from signals.storage import load_timeline, save_timeline
from signals.synthesis.rhythm import beats_from_rate
from signals.variability import Person, Phase, phases, valsalva


def intervals(times_s, bpm):
    beats_s = beats_from_rate(times_s, bpm, 0.0)
    return Channel("RR", ChannelRole.RR, "ms", 1000 * np.diff(beats_s), times_s=beats_s[1:])


def body(seconds, *tests, lost_s=(0, 0), pressure=True, extra=()):
    """The timeline and the pulses of a person at 65 bpm and 125/75 mmHg who answers each test as given."""
    times_s = np.arange(0, seconds, 0.1)
    bpm, systolic, diastolic = np.add(clinic_visit.changes(times_s, *tests), [[65], [125], [75]])
    heart = intervals(times_s, bpm + 0.4 * np.sin(times_s * 1.4))
    timeline = find_timeline(Recording("synthetic", (heart, *extra)))
    feet_s = timeline.beats_s.tolist()
    pulses = [
        Vote(at, start_s, end_s, "normal", 1.0, False, {
            "systolic_mmhg": np.interp(start_s, times_s, systolic),
            "diastolic_mmhg": np.interp(start_s, times_s, diastolic),
        })
        for at, (start_s, end_s) in enumerate(pairwise(feet_s), 1)
        if not lost_s[0] < start_s < lost_s[1]
    ]  # fmt: skip
    return timeline, {PULSES: Votes(pulses)} if pressure else {}


def summary(made, *markers, age=None, own=(), landmarks=()):
    marked = [Marker(*one) for one in markers]
    found = summary_of(interpret(*made), Person(age), own, marked, landmarks).summary
    return json.loads(json.dumps(found, allow_nan=False))


def alarms(found):
    return [one["code"] for one in found["findings"] if one["attention"]]


def said(found, code):
    return next(one["text"] for one in found["findings"] if one["code"] == code)


def breathing(recording, label=lambda number: "normal", **options):
    """The timeline, and its breaths as the kind cuts them, with given classes."""
    timeline = find_timeline(recording, SegmentOptions(**options))
    breaths = [
        Vote(at, one.start_s, one.end_s, label(at), 1.0, False, one.measures)
        for at, one in enumerate(kinds.get(BREATHS).cut(recording, timeline).segments, 1)
    ]
    return timeline, {BREATHS: Votes(breaths)}


@pytest.mark.parametrize("source", SOURCES)
@pytest.mark.parametrize(("seed", "planted"), [(200, 6.5), (201, 5.0), (202, None)])
def test_the_planted_rate_is_named_and_none_in_a_flat_response(source, seed, planted):
    found = stepped_resonance(seed, planted, source)
    assert [one["rate_per_min"] for one in found["steps"]] == pytest.approx(
        clinic_visit.RATES_PER_MIN, abs=0.2
    )
    assert found["rate_per_min"] == planted


def paced(end_tidal=(40, 40), unit="mmHg", gain=1.0, **steps):
    made = clinic_visit.stepped(np.random.default_rng(0), jitter_s=0.05, **steps)
    co2 = clinic_visit.capnogram(made, np.interp(made.times_s, [60, 300], end_tidal))
    channels = (
        intervals(made.times_s, 65 + made.swing_bpm),
        replace(co2, unit=unit, samples=gain * co2.samples),
    )
    return Recording("synthetic", channels)


def test_a_step_has_the_swing_power_and_lag_that_were_planted_and_its_sentence_leads():
    found = summary(breathing(paced(resonance_per_min=8.5, rates_per_min=(6.5, 7.5, 8.5, 9.5))))
    first, _, best, _ = found["resonance"]["steps"]
    assert best["best"] and (best["swing_bpm"], first["swing_bpm"]) == pytest.approx((20, 10), rel=0.06)
    # A sine of 5 bpm about 65 is one of 71 ms.
    assert first["lf_ms2"] == pytest.approx(71**2 / 2, rel=0.15)
    assert first["lag_s"] - best["lag_s"] == pytest.approx(-0.14 * 60 / 6.5, abs=0.25)
    assert [one["code"] for one in found["findings"][:2]] == ["resonance", "unremarkable"]
    assert "is 8.5 breaths a minute" in said(found, "resonance")
    assert found["deep_breathing"]["in_steps"] and "deep_breathing" not in str(found["findings"])
    assert [one["name"] for one in found["phases"]][1:5] == ["6.5/min", "7.5/min", "8.5/min", "9.5/min"]


@pytest.mark.parametrize(
    ("names", "rates"),
    [
        (
            ["6.5/min", "Paced 6", "5,5 bpm", "0.1 Hz", "RF_4.5", "Step 4: 7 breaths/min"],
            [6.5, 6, 5.5, 6, 4.5, 7],
        ),
        (["6.5", "6", "Rest 5"], [6.5, 6]),
        (["Phase 4", "5", "Valsalva 4", "Stand 5 min", "Paced 5 min", "End 6/min", "Breathing 10:30"], []),
    ],
)
def test_a_rate_is_read_from_a_name_only_where_it_is_one(names, rates):
    assert list(phases.stated_rates([Phase(name, 0, 60) for name in names]).values()) == pytest.approx(rates)


def test_a_schedule_is_typed_in_any_usual_way_and_must_be_possible():
    assert {
        tuple(phases.rates_in(one)) for one in ("6.5,6,5.5", "6.5, 6, 5.5", "6,5 6 5,5", "6,5; 6; 5,5")
    } == {(6.5, 6, 5.5)}
    for bad in ({"rates_per_min": [60]}, {"rates_per_min": []}, {"rates_per_min": [6], "step_s": np.nan}):
        with pytest.raises(InputError, match="schedule"):
            phases.schedule(**bad)


@pytest.mark.parametrize(
    ("unit", "gain", "level", "words"),
    [
        ("mmHg", 1, 30, "from 40 to 30 mmHg"),
        ("kPa", 1 / 7.5, 4, "from 5.3 to 4.0 kPa"),
        ("V", 0.1, None, "not calibrated"),
    ],
)
def test_overbreathing_shows_in_the_files_unit_or_only_as_a_change(unit, gain, level, words):
    timeline, votes = breathing(paced((40, 30), unit, gain))
    save_timeline(timeline, file := io.BytesIO())
    found = summary((load_timeline(io.BytesIO(file.getvalue())), votes))
    assert found["co2"]["change_share"] == pytest.approx(-0.25, abs=0.01)
    assert alarms(found) == ["co2"] and words in said(found, "co2")
    last = (found["phases"][-2]["co2"]["end_tidal"], votes[BREATHS].every[-9].measures.get("end_tidal"))
    assert last == (pytest.approx((level, level), rel=0.01) if level else (None, None))


def test_deep_breathing_is_the_best_run_without_ectopic_beats():
    times_s = np.arange(0, 202, 0.1)
    swing_bpm = np.where(times_s < 60, 30, np.where(times_s < 130, 8, 20))
    heart = intervals(times_s, 65 - swing_bpm / 2 * np.cos(2 * np.pi * times_s / 10))
    beats_s = np.r_[0, heart.times_s]
    for at in beats_s.searchsorted([15, 35, 55]):
        beats_s[at] -= 0.3
    recording = Recording(
        "synthetic", (replace(heart, samples=1000 * np.diff(beats_s), times_s=beats_s[1:]),)
    )
    found = summary(breathing(recording, paced_per_min=6))
    test = found["deep_breathing"]
    assert test["start_s"] >= 130 and test["breaths"] == 6 and test["swing_bpm"] == pytest.approx(20, abs=1)
    assert found["findings"][0]["code"] == "deep_breathing" and test["verdict"] == "normal"


def test_runs_of_breaths_count_what_follows_what():
    labels = ["normal"] * 4 + ["inverted"] * 3 + ["ectopic"] + ["blunted"] + ["normal"] * 6
    times_s = np.arange(0, 152, 0.1)
    recording = Recording("synthetic", (intervals(times_s, 65 + 5 * np.sin(times_s)),))
    runs = summary(breathing(recording, lambda number: labels[number - 1], paced_per_min=6))["breathing"][
        "runs"
    ]
    assert runs["follows"][:2] == [
        {"from": "normal", "to": "normal", "count": 8},
        {"from": "inverted", "to": "inverted", "count": 2},
    ]
    assert [(one["first"], one["last"], one["in_step"]) for one in runs["steady"]] == [
        (1, 4, True),
        (5, 7, False),
        (9, 15, True),
    ]
    assert (runs["longest_good"]["first"], runs["longest_good"]["breaths"]) == (10, 6)


def test_breaths_estimated_from_the_heart_rate_are_not_said_to_be_in_step_with_it():
    times_s = np.arange(0, 152, 0.1)
    recording = Recording("synthetic", (intervals(times_s, 65 + 5 * np.sin(times_s)),))
    found = summary(breathing(recording, lambda number: "normal"))["breathing"]
    assert found["source"] == "estimated" and found["runs"]["follows"]
    assert (found["runs"]["in_step_share"], found["runs"]["steady"]) == (None, [])


def test_an_early_beat_that_ends_the_recording_counts_in_its_last_phase():
    rr_ms = np.r_[1000 + 10 * np.sin(np.arange(90)), 650]
    channel = Channel("RR", ChannelRole.RR, "ms", rr_ms, times_s=rr_ms.cumsum() / 1000)
    timeline = find_timeline(Recording("synthetic", (channel,)))
    whole = Phase("Rest", timeline.start_s, timeline.end_s)
    found = summary_of(interpret(timeline, {}), Person(), [whole]).summary
    assert found["beats"]["premature"]["count"] == found["phases"][0]["ectopic_beats"] == 1


def test_repeated_strains_are_suggested_and_stay_out_of_the_resting_figures():
    found = summary(body(330, (60, HEALTHY_STRAIN), (200, HEALTHY_STRAIN)))
    assert [one["start_s"] for one in found["valsalva"]] == pytest.approx([60, 200], abs=1.5)
    for one in found["valsalva"]:
        assert one["assumed"] and one["ratio"] == pytest.approx(98 / 52, rel=0.03)
        assert one["pressure_recovery_s"] == pytest.approx(1.9, abs=0.5)
        assert (one["overshoot_mmhg"], one["late_recovery_mmhg"]) == pytest.approx((26, 19), abs=3)
    assert "assumed" in found["findings"][0]["text"] and not alarms(found)
    assert found["hrv"]["sdnn_ms"] < 6 and found["pressure"]["systolic_mmhg"] == pytest.approx(125, abs=0.2)
    assert len(tables.manoeuvres(found)[0]) == 3 and figures(found)["valsalva_ratio"] > 1.8


def test_a_pressure_that_does_not_recover_is_a_result_and_comes_first():
    found = summary(body(200, (60, FAILING_STRAIN)))
    assert (found["valsalva"][0]["recovered"], found["valsalva"][0]["pressure_recovery_s"]) == (False, None)
    assert (
        alarms(found) == ["valsalva_pressure", "valsalva"]
        and "did not recover" in found["findings"][0]["text"]
    )
    assert summary(body(88, (60, FAILING_STRAIN)), (60, "Valsalva"))["valsalva"][0]["recovered"] is None


def test_a_pressure_that_is_lost_at_release_gives_a_caution_and_no_figure():
    (one,) = summary(body(150, (60, HEALTHY_STRAIN), lost_s=(75, 81)), (60, "Valsalva"))["valsalva"]
    assert one["overshoot_mmhg"] is one["pressure_recovery_s"] is None and "disturbed" in one["cautions"][0]
    assert one["ratio"] > 1.8


def test_a_strain_whose_dip_is_lost_is_still_suggested_and_its_recovery_time_is_doubted():
    (one,) = summary(body(150, (60, HEALTHY_STRAIN), lost_s=(74.3, 78)))["valsalva"]
    assert one["end_s"] == pytest.approx(75, abs=1) and one["overshoot_mmhg"] == pytest.approx(26, abs=3)
    assert "missing at the dip" in one["cautions"][0]


@pytest.mark.parametrize("marker_s", [60, 42])
def test_the_ratio_needs_only_intervals_and_a_marker_that_may_come_early(marker_s):
    (one,) = summary(body(150, (60, HEALTHY_STRAIN), pressure=False), (marker_s, "Valsalva 1"))["valsalva"]
    assert one["ratio"] == pytest.approx(98 / 52, rel=0.03) and one["start_s"] == pytest.approx(60, abs=1.5)


@pytest.mark.parametrize(
    ("unit", "height", "mmhg", "verdict"), [("cmH2O", 54, 40, "abnormal"), ("mmHg", 20, 20, None)]
)
def test_a_mouth_pressure_times_the_strain_and_a_weak_one_is_not_judged(unit, height, mmhg, verdict):
    gauge = Channel(
        "Mouth", ChannelRole.MOUTH_PRESSURE, unit, height * (abs(np.arange(0, 150, 0.04) - 67.5) < 7.5), 25
    )
    (one,) = summary(body(150, pressure=False, extra=[gauge]))["valsalva"]
    assert (one["start_s"], one["end_s"], one["mouth_mmhg"]) == pytest.approx((60, 75, mmhg), abs=0.4)
    assert one["verdict"] == verdict and not one["assumed"]


def test_landmarks_are_moved_and_a_suggestion_is_turned_down_by_another_name():
    made = body(150, (60, HEALTHY_STRAIN))
    (one,) = summary(made, landmarks=[("iv", 86), ("recovered", 80), ("start", 59)])["valsalva"]
    assert one["start_s"] == 59 and one["overshoot_mmhg"] == pytest.approx(14, abs=1.5)
    assert one["pressure_recovery_s"] == 80 - one["landmarks"]["iii"]["time_s"]
    assert summary(made, own=[Phase("Cough", 60, 75)])["valsalva"] == []
    with pytest.raises(InputError, match="no landmark 'v'"):
        valsalva.checked([("v", 3)], 0, 100)


@pytest.mark.parametrize(("from_s", "alarmed"), [(67, False), (120, True)])
def test_the_sinus_tachycardia_of_a_strain_is_no_arrhythmia(from_s, alarmed):
    timeline, votes = body(150, (60, [(at_s, 2 * bpm, *mmhg) for at_s, bpm, *mmhg in HEALTHY_STRAIN]))
    beats = [
        Vote(at, s - 0.2, s + 0.3, "A" if from_s < s < from_s + 9 else "N", 0.99, False, {"beat_s": s})
        for at, s in enumerate(timeline.beats_s.tolist(), 1)
    ]
    found = summary((timeline, votes | {BEATS: Votes(beats)}))
    assert bool(alarms(found)) == alarmed and found["valsalva"][0]["ratio"] == pytest.approx(
        131 / 39, rel=0.05
    )


def upright(*answer):
    return body(560, (100, [(0, 0, 0, 0), *answer]))


@pytest.mark.parametrize(
    ("answer", "name", "forms"),
    [
        ([(8, 10, -59, -25), (12, 10, -59, -25), (25, 10, 0, 0)], "Stand", ["initial"]),
        ([(8, 10, -59, -25), (12, 10, -59, -25), (25, 10, 0, 0)], "Tilt", []),
        ([(40, 10, -25, -5)], "Tilt", ["classic"]),
        ([(20, 10, 0, 0), (222, 10, 0, 0), (260, 10, -50, -25)], "Stand", ["delayed"]),
    ],
)
def test_each_form_of_fall_asks_for_attention_through_the_whole_upright_phase(answer, name, forms):
    found = summary(upright(*answer), (100, name), (200, "feels dizzy"))
    assert found["standing"]["hypotension"] == forms and alarms(found)[0] == "standing_pressure"
    assert "pressure_fall" not in alarms(found)


@pytest.mark.parametrize(("age", "fall", "named"), [(30, 0, True), (15, 0, False), (30, -30, False)])
def test_postural_tachycardia_goes_by_the_age_and_needs_a_steady_pressure(age, fall, named):
    found = summary(upright((20, 12, fall, 0), (300, 35, fall, 0)), (100, "Tilt"), age=age)
    assert ("meets the limit for postural tachycardia" in said(found, "standing")) == named


def test_only_ewings_own_ratio_is_held_against_his_limit_and_never_on_a_tilt():
    healthy = summary(upright(*HEALTHY_STANDING[1:]), (100, "Standing"))
    assert healthy["standing"]["ewing_verdict"] == "normal" and not alarms(healthy)
    assert {one["code"] for one in healthy["findings"][:2]} == {"standing", "standing_pressure"}
    no_rebound = upright((30, 15, 0, 0))
    assert alarms(summary(no_rebound, (100, "Standing"))) == ["standing"]
    tilted = summary(no_rebound, (100, "Tilt"))
    assert (
        tilted["standing"]["ratio_30_15"] is None
        and "30:15" not in str(tilted["findings"])
        and not alarms(tilted)
    )


def test_sitting_down_is_no_delayed_fall_where_the_heart_rate_alone_times_it():
    found = summary(
        upright((8, 14, 0, 0), (280, 14, 0, 0), (283, 14, -15, -14), (300, 14, -15, -14), (305, 0, 0, 0))
    )
    assert found["standing"]["assumed"] and found["standing"]["delayed_diastolic_fall_mmhg"] == pytest.approx(
        0, abs=1
    )


def test_a_large_lasting_fall_is_a_finding_without_a_phase():
    found = summary(upright((150, 0, 0, 0), (200, 0, -45, -20)))
    assert alarms(found) == ["pressure_fall"] and "from 125/75 to 80/55" in found["findings"][0]["text"]
    assert not alarms(summary(upright((150, 0, 0, 0), (200, 0, 45, 20), (260, 0, 45, 20), (270, 0, 0, 0))))


def test_the_publishers_manoeuvres(shared_data):
    first, failing, noisy = (
        analyse(shared_data / "valsalva" / f"Subject_{at}.mat").summary for at in (1, 4, 8)
    )
    assert first["valsalva"][0]["ratio"] == pytest.approx(3.3, rel=0.03)
    assert first["valsalva"][0]["pressure_recovery_s"] == pytest.approx(1, abs=1)
    assert not alarms(first)
    assert "did not recover" in failing["findings"][0]["text"]
    (spoilt,) = noisy["valsalva"]
    assert spoilt["cautions"] and spoilt["ratio"] is spoilt["pressure_recovery_s"] is None
