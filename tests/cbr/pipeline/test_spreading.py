"""Corrections that spread and the questions that are asked, on synthetic recordings and on made-up points."""

from dataclasses import replace

import numpy as np
import pytest

from cbr import analyse
from cbr.engine import Retriever
from cbr.pipeline import stretch_votes
from cbr.pipeline.interpretation import Likeness, Span, Verdict, changed_by, interpret, question_of
from cbr.pipeline.ranking import Ranker
from cbr.pipeline.summary import summary_of
from signals.errors import InputError
from signals.segment.types import Pause
from tests.cbr.pipeline.test_interpretation import STEADY, states, stretches
from tests.cbr.pipeline.test_strips import ECG, beats, strips
from tests.hearts import ecg_recording, sinus_ms

pytestmark = pytest.mark.usefixtures("small_starters")

TYPES = "NNNNV" * 16 + "NNNNVVVV" + "N" * 12


def placed(votes, places):
    """The votes of one kind with each segment at a place on a line: equal places are alike, and others far apart."""
    ((kind, ranked),) = votes.items()
    labels = list(dict.fromkeys(one.label for one in ranked.every))
    chances = np.array([[one.label == label for label in labels] for one in ranked.every], dtype=np.float32)
    likeness = Likeness(10 * np.array(places, dtype=np.float32)[:, None], chances, labels)
    return {kind: replace(ranked, likeness=lambda: likeness)}


def relabelled(votes, label, rows):
    ((kind, ranked),) = votes.items()
    every = [one._replace(label=label) if row in rows else one for row, one in enumerate(ranked.every)]
    return {kind: replace(ranked, every=every)}


def beats_with(label, rows):
    """Normal beats, and those of these rows with another class and a shape of their own."""
    votes = relabelled(beats("N", 0, 0), label, rows)
    return placed(votes, [row in rows for row in range(len(votes["ecg"].every))])


def numbers(followers):
    return [one.number for one in followers]


def test_similar_beats_follow_but_a_ventricular_run_is_held_back():
    first = analyse(ecg_recording(TYPES), kind="ecg")
    ventricular = [row for row, one in enumerate(first.beats.counts) if one.counted == "V"]
    singles, run = ventricular[:-4], ventricular[-4:]
    assert len(singles) == 16 and run == list(range(run[0], run[0] + 4))
    later = first.decide("ecg", singles[5], "A")
    counted = later.beats.to_frame()["counted"]
    assert set(counted.iloc[singles]) == {"A"} and set(counted.iloc[run]) == {"V"}
    assert (counted == "N").sum() == dict(first.interpretation.totals("ecg"))["N"]
    assert later.beats.counts[singles[0]].reason == (
        f"It follows the decision on beat {singles[5] + 1}, which it resembles."
    )
    assert (later.summary["quality"]["decided"], later.summary["quality"]["following"]) == (1, 15)
    assert later.summary["beats"]["supraventricular"]["count"] == 16
    assert later.summary["checks"]["ventricular_runs"] == first.summary["checks"]["ventricular_runs"]
    assert [one.ranking for one in later.beats] == [one.ranking for one in first.beats]
    assert first.beats.counts[singles[5]].counted == "V"
    alone = first.decide("ecg", singles[5], "A", spread=False)
    assert alone.summary["beats"]["supraventricular"]["count"] == 1

    for row, label, cause in ((-1, "V", "no row -1"), (1.0, "V", "no row 1.0"), (0, "W", "no class 'W'")):
        with pytest.raises(InputError, match=cause):
            first.decide("ecg", row, label)
    with pytest.raises(InputError, match="do not spread"):
        first.ask("abp")


def test_the_questions_never_repeat_and_end_when_the_answers_agree():
    result, asked = analyse(ecg_recording(TYPES), kind="ecg"), []
    while (row := result.ask("ecg")) is not None:
        asked.append(row)
        result = result.decide("ecg", row, result.beats.counts[row].counted)
    assert 2 <= len(set(asked)) == len(asked) <= 12
    assert {result.beats.counts[row].counted for row in asked} == {"N", "V"}
    more = result.ask("ecg", anyway=True)
    assert more not in (None, *asked) and result.ask("ecg", anyway=True, skip=[more]) not in (more, *asked)


@pytest.mark.parametrize(("kind", "label"), [("rsa", "notched"), ("rhythm", "ectopy"), ("strip", "ectopy")])
def test_breaths_stretches_and_strips_follow_too(kind, label):
    given = (
        {"source": ecg_recording("N" * 150)} if kind == "strip" else {"rr_ms": sinus_ms(300, waves={0.2: 50})}
    )
    first = analyse(**given, kind=kind)
    row = first.ask(kind)
    later = first.decide(kind, row, label)
    following = [
        one for one in later.of(kind).counts if f" {row + 1}, which it resembles" in (one.reason or "")
    ]
    assert following and {one.counted for one in following} == {label}


def test_the_first_question_is_on_the_largest_doubtful_shape():
    votes = beats_with("V", range(0, 300, 5))["ecg"]
    likeness = votes.likeness()
    likeness.chances[likeness.points[:, 0] > 0] = 0.55, 0.45
    likeness.points[5] = 50
    number = question_of(interpret(ECG, {"ecg": votes}), "ecg").number
    assert number % 5 == 1 and number != 6


def test_a_follower_outranks_the_rules_but_no_decision_or_marked_span():
    votes = beats_with("V", range(0, 100, 5))
    decisions = {1: Verdict("/", spreads=True), 6: Verdict("V")}
    found = interpret(
        ECG, votes, {"ecg": decisions}, spans=[Span("artefact", ECG.beats_s[9], ECG.beats_s[11])]
    )
    assert [found.counts("ecg")[row].counted for row in (0, 5, 10, 15, 16)] == ["/", "V", None, "/", "N"]
    assert not any(found.decided("ecg").every[number - 1].decided for number in (16, 21))


def test_a_second_agreeing_decision_changes_nothing_though_it_has_followers():
    votes, first = beats_with("V", range(0, 100, 5)), {6: Verdict("/", spreads=True)}
    assert changed_by(interpret(ECG, votes, {"ecg": first}), "ecg", 6) == 19
    both = interpret(ECG, votes, {"ecg": first | {1: Verdict("/", spreads=True)}})
    assert both.spread("ecg").of(1).followers and changed_by(both, "ecg", 1) == 0


def test_a_spread_makes_no_question_not_seen():
    rows = range(0, 200, 5)
    votes = beats_with("V", rows)
    assert states(interpret(ECG, votes))["ventricular_beats"] == "found"
    spread = interpret(ECG, votes, {"ecg": {1: Verdict("N", spreads=True)}})
    assert spread.totals("ecg") == [("N", len(ECG.beats_s))]
    assert states(spread)["ventricular_beats"] == "not_judged"
    one_by_one = interpret(ECG, votes, {"ecg": {row + 1: Verdict("N") for row in rows}})
    assert states(one_by_one)["ventricular_beats"] == "not_seen"


@pytest.mark.parametrize("verdict", [Verdict("sinus", spreads=True), Verdict("sinus", True, True)])
@pytest.mark.parametrize(("grave", "question"), [("vf", "vt_vf"), ("vt", "vt_vf"), ("af", "af")])
def test_nothing_spreads_over_a_grave_rhythm(grave, question, verdict):
    votes = placed(strips(f"{grave}:1 " * 8), [1] * 8 + [0] * 22)
    found = interpret(
        ECG, votes, {"strip": {1: verdict._replace(label=grave) if verdict.artefact else verdict}}
    )
    assert not found.spread("strip").followers
    assert numbers(found.spread("strip").held_back) == list(range(2, 9))
    assert states(found)[question] == "found"


def test_an_artefact_spreads_but_not_over_a_pause_or_the_bulk_of_the_recording():
    votes = beats_with("V", range(0, 100, 5))
    paused = replace(ECG, pauses=(Pause(ECG.beats_s[50], ECG.beats_s[54], True),))
    found = interpret(paused, votes, {"ecg": {1: Verdict("V", True, True)}})
    assert [(one.number, one.held) for one in found.spread("ecg").held_back] == [(51, "a pause")]
    assert found.counts("ecg")[5] == (
        "V",
        None,
        "It follows the artefact marked on beat 1, which it resembles.",
    )
    assert found.rhythm.pauses and summary_of(found).summary["beats"]["ventricular"]["count"] == 1
    assert not interpret(ECG, votes, {"ecg": {2: Verdict("N", True, True)}}).spread("ecg").followers


def test_most_of_the_beats_turn_ventricular_only_once_a_second_answer_agrees():
    votes, first = beats_with("V", ()), {1: Verdict("V", spreads=True)}
    assert dict(interpret(ECG, votes, {"ecg": first}).totals("ecg"))["V"] == 1
    both = interpret(ECG, votes, {"ecg": first | {9: Verdict("V", spreads=True)}})
    assert both.totals("ecg") == [("V", len(ECG.beats_s))]


def test_a_stretch_that_follows_is_not_taken_for_a_child_s():
    votes = placed(stretches("ectopy:1 ectopy:1 ectopy:1"), [1] * 3 + [0] * 7)
    found = interpret(STEADY, votes, {"rhythm": {1: Verdict("sinus", spreads=True)}}, age_years=5)
    assert found.counts("rhythm")[1].reason == "It follows the decision on stretch 1, which it resembles."


def test_stretches_ranked_without_their_recording_are_never_noise_beside_an_ecg():
    cases = [np.diff(STEADY.beats_s[:31]) * 1000, np.linspace(300, 1500, 30)]
    ranker = Ranker(
        Retriever(kind="rhythm").fit(cases, ["noise", "sinus"]), {"noise": "noise", "sinus": "sinus"}
    )
    by_source = [
        {one.label for one in stretch_votes(timeline, lambda kind: ranker).every}
        for timeline in (STEADY, ECG)
    ]
    assert by_source == [{"noise"}, {"sinus"}]
