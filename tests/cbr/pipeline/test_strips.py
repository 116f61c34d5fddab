"""How strips, stretches and beats give one rhythm, on made-up votes and on synthetic ECGs."""

from dataclasses import replace

import numpy as np
import pytest

from cbr import analyse
from cbr.pipeline.interpretation import Rules, Span, Verdict, Vote, Votes, interpret
from cbr.pipeline.summary import summary_of
from signals import kinds
from signals.errors import InputError
from signals.segment.types import Gap, Pause
from tests.cbr.pipeline.test_interpretation import STEADY, states, stretches
from tests.hearts import arrest, ecg_recording, fibrillation_waves

pytestmark = pytest.mark.usefixtures("small_starters")

ECG = replace(STEADY, beat_source="ecg")


def strips(told, size_percent=100.0, classes=None):
    """Thirty strips. Those after the `told` ones, such as "vf:.6", and the rest of each vote are sinus rhythm."""
    words = [word.split(":") for word in (told.split() + ["sinus:1"] * 30)[:30]]
    every = [
        Vote(at + 1, 10.0 * at, 10.0 * at + 10, label, float(chance), False, {}, chances=chances)
        for at, (label, chance) in enumerate(words)
        for chances in [{"sinus": 1 - float(chance), label: float(chance)}]
    ]
    every = [one._replace(measures={"size_percent": size_percent}) for one in every]
    return {"strip": Votes(every, "test", dict.fromkeys(classes or kinds.get("strip").meanings, ("", "")))}


def beats(label, from_s, to_s):
    """The steady heart's beats, which are normal outside a span."""
    every = [
        Vote(at + 1, s - 0.3, s + 0.4, label if from_s < s < to_s else "N", 1.0, False, {"beat_s": s})
        for at, s in enumerate(ECG.beats_s.tolist())
    ]
    return {"ecg": Votes(every, "test", dict.fromkeys("NV/", ("", "")))}


def with_gap(start_s, end_s, reason="noise"):
    lost = (ECG.beats_s[1:] > start_s) & (ECG.beats_s[:-1] < end_s)
    return replace(ECG, gaps=(Gap(start_s, end_s, reason),), usable=ECG.usable & ~lost)


def codes(found):
    return [one["code"] for one in summary_of(found).summary["findings"]]


def spans(found):
    return [(one.label, round(one.start_s), round(one.end_s)) for one in found.rhythm.episodes]


@pytest.mark.parametrize(
    ("told", "state"),
    [
        ("", "not_seen"),
        ("vf:1", "possible"),
        ("vf:1 vf:1", "found"),
        ("vt:1 vt:1", "possible"),
        ("vt:1 vt:1 vt:1", "found"),
        ("vf:.6 vf:.6 vf:.6 vf:.6", "possible"),
        ("noise:1 " * 6, "not_judged"),
    ],
)
def test_a_ventricular_arrhythmia_is_found_once_firm_strips_sustain_it(told, state):
    summary = summary_of(interpret(ECG, stretches("sinus:1 sinus:1 af:1 af:1") | strips(told))).summary
    assert summary["checks"]["vt_vf"]["state"] == state
    if state in ("found", "possible"):
        assert summary["findings"][0]["code"] == "vt_vf" and summary["look_first"][0]["kind"] == "strip"


def test_a_found_ventricular_arrhythmia_does_not_hide_a_possible_one_elsewhere():
    found = interpret(ECG, stretches("") | strips("vf:1 sinus:1 sinus:1 vf:1 vf:1"))
    text = summary_of(found).summary["findings"][0]["text"]
    assert text.endswith("for 20 s from 0:30. More is possible for 10 s from 0:00.")


def test_a_gap_in_a_ventricular_arrhythmia_is_not_left_as_noise():
    warnings = [
        " ".join(summary_of(interpret(with_gap(2, 18), stretches("") | strips(told))).summary["warnings"])
        for told in ("vf:1 vf:1", "noise:1 noise:1")
    ]
    assert ["16 s may be a ventricular arrhythmia" in one for one in warnings] == [True, False]


def test_an_artefact_beside_fibrillation_is_not_left_out_as_fibrillation():
    marked = {"strip": {4: Verdict("vf", True)}}
    found = interpret(ECG, stretches("") | strips("vf:1 vf:1 vf:1 vf:1"), marked)
    assert [(one.start_s, one.reason) for one in found.unread] == [(30, "marked as artefact")]


def test_a_question_that_is_not_judged_says_why_in_plain_words():
    noisy = summary_of(interpret(ECG, stretches("") | strips("noise:1 " * 6))).summary["checks"]
    assert noisy["vt_vf"]["reason"].count("% of the time could be judged, and that shows none.")
    assert noisy["pacing"]["reason"] == "The beats of the ECG have not been analysed."
    intervals = summary_of(interpret(STEADY, stretches(""))).summary["checks"]
    assert intervals["vt_vf"]["reason"] == intervals["pacing"]["reason"] == "It needs an ECG."


def test_a_warning_on_gaps_that_an_earlier_release_stored_is_given_once():
    fact = "The heart signal is unusable from 2.0 to 18.0 s (noise)"
    timeline = replace(ECG, warnings=(f"{fact}; no beat or breath is read across a gap.",))
    stored = replace(strips("")["strip"], warnings=[f"{fact}; nothing is classified across a gap."])
    warnings = summary_of(interpret(timeline, stretches("") | {"strip": stored})).summary["warnings"]
    assert sum(fact in one for one in warnings) == 1


@pytest.mark.parametrize(
    ("by_stretches", "by_strips", "state"),
    [
        ("af:1 af:1", "af:1 " * 6, "found"),
        ("af:1 af:1", "", "possible"),
        ("", "af:1 af:1", "possible"),
        ("af:.6", "af:1 af:1 af:1", "found"),
        ("", "af:.6", "not_seen"),
    ],
)
def test_fibrillation_is_found_where_strips_and_stretches_agree(by_stretches, by_strips, state):
    assert states(interpret(ECG, stretches(by_stretches) | strips(by_strips)))["af"] == state


def test_a_strip_that_alone_shows_fibrillation_says_so_and_the_rule_can_be_switched_off():
    votes = stretches("") | strips("af:1 af:1")
    assert interpret(ECG, votes).counts("strip")[0] == ("af", None, Rules.reason("one_witness"))
    assert spans(interpret(ECG, votes, rules=Rules(one_witness=False))) == [("af", 0, 20)]


@pytest.mark.parametrize(("label", "reason"), [("noise", "strip of noise"), ("vf", "has no beats")])
def test_beats_and_stretches_in_noise_or_ventricular_fibrillation_are_no_evidence(label, reason):
    votes = stretches("af:1") | beats("V", 5, 15)
    assert [states(interpret(ECG, votes))[one] for one in ("af", "ventricular_runs")] == ["found"] * 2
    found = interpret(ECG, votes | strips(f"{label}:1 {label}:1"))
    assert not {"af", "ventricular_runs"} & set(codes(found))
    for count in (found.counts("ecg")[10], found.counts("rhythm")[0]):
        assert count.counted is None and reason in count.reason
    decided = interpret(ECG, votes | strips(f"{label}:1 {label}:1"), {"ecg": {11: Verdict("V")}})
    assert decided.counts("ecg")[10].counted == "V" and len(decided.beats.times_of("V")) == 1


def test_a_stretch_of_wrongly_detected_beats_leaves_rates_and_pauses_alone():
    false_s = np.union1d(STEADY.beats_s, np.arange(35.01, 55, 0.41))
    false_s = false_s[np.diff(false_s, prepend=-1) > 0.2]
    strap = replace(
        STEADY,
        beats_s=false_s,
        usable=np.ones(len(false_s) - 1, bool),
        rate_times_s=false_s[1:],
        rate_bpm=60 / np.diff(false_s),
        pauses=(Pause(55.0, 59.0, False),),
    )
    told, noisy = (summary_of(interpret(strap, stretches(one))).summary for one in ("", "sinus:1 noise:1"))
    assert told["heart_rate"]["highest"]["bpm"] > 110 > noisy["heart_rate"]["highest"]["bpm"]
    assert told["rhythm"]["pauses"] and not noisy["rhythm"]["pauses"] and not noisy["rhythm"]["episodes"]
    assert noisy["quality"]["commonest_fault"] == "wrongly detected beats"


def test_a_confirmed_pause_outlasts_a_vote_for_noise():
    paused = replace(ECG, pauses=(Pause(1.0, 9.0, True),))
    assert states(interpret(paused, stretches("") | strips("noise:1")))["pauses"] == "found"


@pytest.mark.parametrize(
    ("timeline", "votes", "explained"),
    [
        (with_gap(0, 10), strips("noise:1"), True),
        (with_gap(0, 10), strips("noise:.6"), False),
        (with_gap(0, 10), strips("noise:1", size_percent=10), False),
        (with_gap(0, 10), strips("noise:1", classes=["sinus", "noise"]), False),
        (with_gap(0, 10), strips("noise:1 vf:1 vf:1"), False),
        (with_gap(0, 8, "flat signal"), strips("noise:1"), False),
    ],
    ids=["firm", "divided", "a standstill", "no cases of fibrillation", "beside an arrest", "flat"],
)
def test_only_a_firm_vote_for_noise_explains_a_gap(timeline, votes, explained):
    found = interpret(timeline, stretches("") | votes)
    assert ("unexplained" not in codes(found)) == ("unremarkable" in codes(found)) == explained
    assert (states(found)["vt_vf"] == "not_seen") == explained


def test_a_decision_on_a_strip_outranks_every_vote():
    votes = stretches("af:1 af:1") | strips("af:1 " * 6 + "vf:1 vf:1")
    assert spans(interpret(ECG, votes)) == [("af", 0, 60), ("vf", 60, 80)]
    verdicts = {3: Verdict("sinus"), 7: Verdict("noise"), 8: Verdict("noise"), 20: Verdict("vt")}
    assert spans(interpret(ECG, votes, {"strip": verdicts})) == [
        ("af", 0, 20),
        ("af", 30, 60),
        ("vt", 190, 200),
    ]


def test_a_decided_stretch_outranks_the_votes_of_its_strips():
    found = interpret(ECG, stretches("") | strips("af:1 af:1 af:1"), {"rhythm": {1: Verdict("sinus")}})
    assert "af" not in codes(found) and found.counts("strip")[0].counted is None


@pytest.mark.parametrize(
    ("by_strips", "by_beats", "state"),
    [
        ("paced:1 " * 6, "/", "found"),
        ("paced:1 " * 6, "N", "possible"),
        ("", "/", "possible"),
        ("", "N", "not_seen"),
    ],
)
def test_pacing_is_found_where_strips_and_beats_agree(by_strips, by_beats, state):
    found = interpret(ECG, stretches("") | strips(by_strips) | beats(by_beats, 0, 60))
    assert states(found)["pacing"] == state and codes(found).count("pacing") == (state != "not_seen")


@pytest.mark.parametrize(
    ("told", "state"), [("ectopy:1", "found"), ("sinus:1", "possible"), ("noise:.5", "possible")]
)
def test_a_ventricular_run_is_found_only_in_a_clean_strip_that_shows_ectopy(told, state):
    votes = stretches("") | strips(told) | beats("V", 3, 7)
    assert states(interpret(ECG, votes))["ventricular_runs"] == state
    assert states(interpret(ECG, votes, {"ecg": {6: Verdict("V")}}))["ventricular_runs"] == "found"


def test_an_arrest_is_named_where_it_lies_and_is_not_called_noise():
    result = analyse(arrest())
    first, (episode, *_) = result.summary["findings"][0], result.rhythm.episodes
    assert first["code"] == "vt_vf" and not first["possible"] and "fibrillation" in first["text"]
    assert episode.start_s == 40 and result.summary["quality"]["usable_share"] > 0.85
    assert result.rhythm.as_json() == result.summary["rhythm"]
    assert [one.counted for one in result.strips.counts[:3]] == ["sinus"] * 3


def test_an_ecg_without_any_beats_still_has_a_summary():
    noise = analyse(ecg=np.random.default_rng(0).normal(size=7500), rate_hz=250)
    assert noise.kind == "strip" and noise.summary["findings"][0]["code"] == "poor_signal"
    assert {one["state"] for one in noise.summary["checks"].values()} == {"not_judged"}
    with pytest.raises(InputError, match="no heartbeats"):
        noise.of("ecg")
    assert analyse(ecg=fibrillation_waves(30), rate_hz=250).summary["checks"]["vt_vf"]["state"] == "found"


def test_a_resting_ecg_of_ten_seconds_is_judged():
    result = analyse(ecg_recording("N" * 14), end_s=9.5)
    assert len(result.strips) == 1 and result.summary["findings"][0]["code"] == "unremarkable"
    assert {result.summary["checks"][one]["state"] for one in ("af", "vt_vf", "pauses")} == {"not_seen"}


def test_accepting_the_stretches_erases_nothing_that_intervals_cannot_show():
    accepted = {"rhythm": dict.fromkeys(range(1, 11), Verdict("sinus"))}
    found = interpret(ECG, stretches("") | strips("vf:1 vf:1 vf:1") | beats("N", 0, 0), accepted)
    assert spans(found) == [("vf", 0, 30)] and found.counts("strip")[0].counted == "vf"


def test_accepted_strips_do_not_undo_a_stretch_decided_as_fibrillation():
    decisions = {"strip": dict.fromkeys(range(1, 31), Verdict("sinus")), "rhythm": {4: Verdict("af")}}
    assert spans(interpret(ECG, stretches("") | strips(""), decisions)) == [("af", 90, 120)]


def test_neighbouring_strips_keep_the_rhythms_that_they_were_decided_as():
    decisions = {"strip": {10: Verdict("af"), 11: Verdict("flutter"), 12: Verdict("flutter")}}
    found = interpret(ECG, stretches("") | strips(""), decisions)
    assert spans(found) == [("af", 90, 100), ("flutter", 100, 120)]


@pytest.mark.parametrize(
    ("meaning", "open_still"), [("flutter", "af"), ("vt", "ventricular_runs"), ("paced", "")]
)
def test_another_rhythm_withholds_variability_and_rules_out_none_of_its_kin(meaning, open_still):
    votes = stretches("") | strips("") | beats("N", 0, 0)
    summary = summary_of(interpret(ECG, votes, spans=[Span(meaning, 100, 160)])).summary
    assert summary["hrv"]["rmssd_ms"] is None and summary_of(interpret(ECG, votes)).summary["hrv"]["rmssd_ms"]
    assert not open_still or summary["checks"][open_still]["state"] == "not_judged"


def test_a_span_marked_as_artefact_outranks_the_decisions_beneath_it():
    decisions = {"ecg": dict.fromkeys(range(100, 105), Verdict("V"))}
    found = interpret(ECG, stretches("") | beats("N", 0, 0), decisions, spans=[Span("artefact", 70, 130)])
    assert not len(found.beats.times_of("V")) and found.counts("ecg")[100].counted is None
