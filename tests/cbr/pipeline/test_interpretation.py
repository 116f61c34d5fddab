"""What counts and why, and the state of each question, on synthetic recordings."""

from collections import Counter
from threading import Thread

import numpy as np
import pytest

from cbr import analyse
from cbr.engine import Retriever
from cbr.pipeline import Examination, rankers
from cbr.pipeline.interpretation import Rules, Verdict, Vote, Votes, interpret
from cbr.pipeline.ranking import Ranker
from cbr.pipeline.segmentation import Segmentation
from cbr.pipeline.summary import QUESTIONS, summary_of
from signals import kinds
from signals.kinds.rhythm import CLASSES
from signals.segment import find_timeline
from signals.synthesis.ecg import beat_times, synthesize_ecg
from tests.hearts import ecg_recording, fibrillation_ms, rr_recording, sinus_ms

pytestmark = pytest.mark.usefixtures("small_starters")

STEADY = find_timeline(rr_recording(sinus_ms(300)))


def stretches(told, **about):
    """Ten stretches, of which those after the `told` ones, such as "af:.6", are surely sinus rhythm."""
    words = [word.split(":") for word in (told.split() + ["sinus:1"] * 10)[:10]]
    every = [
        Vote(at + 1, 30.0 * at, 30.0 * at + 30, label, float(chance), False, {})
        for at, (label, chance) in enumerate(words)
    ]
    return {"rhythm": Votes(every, "test", **{"classes": CLASSES} | about)}


def states(found):
    return {question: check["state"] for question, check in summary_of(found).summary["checks"].items()}


def test_a_rule_gives_its_reason_and_can_be_switched_off_by_the_caller_or_the_library():
    votes = stretches("sinus:1 af:.6")
    found = interpret(STEADY, votes)
    assert found.counts("rhythm")[:2] == [
        ("sinus", "sinus", None),
        ("af", None, Rules.reason("brief_episode")),
    ]
    assert states(found)["af"] == "possible" and found.rhythm.af_burden == 0
    for freed in (
        interpret(STEADY, votes, rules=Rules(brief_episode=False)),
        interpret(STEADY, stretches("sinus:1 af:.6", rules_off=["brief_episode"])),
    ):
        assert freed.counts("rhythm")[1] == ("af", "af", None) and states(freed)["af"] == "found"


def test_a_doubtful_stretch_counts_with_the_episode_around_it_unless_it_is_decided():
    votes = stretches("af:1 ectopy:.5 af:1")
    assert interpret(STEADY, votes).counts("rhythm")[1][:2] == ("ectopy", "af")
    decided = interpret(STEADY, votes, {"rhythm": {2: Verdict("ectopy")}})
    assert decided.counts("rhythm")[1] == ("ectopy", "ectopy", None) and len(decided.rhythm.episodes) == 2


def test_a_decided_tachyarrhythmia_counts_however_it_began():
    votes = stretches("sinus:1 sinus:1 tachyarrhythmia:1 tachyarrhythmia:1")
    assert states(interpret(STEADY, votes))["tachyarrhythmia"] == "possible"
    decided = interpret(STEADY, votes, {"rhythm": {3: Verdict("tachyarrhythmia")}})
    assert states(decided)["tachyarrhythmia"] == "found"


def test_a_class_is_known_by_its_meaning_and_never_by_its_name():
    swapped = stretches("sinus:1 sinus:1 " + "af:1 " * 8, meanings={"sinus": "af", "af": "sinus"})
    assert interpret(STEADY, swapped).rhythm.af_burden == pytest.approx(0.2, abs=0.05)
    meaningless = interpret(STEADY, stretches("af:1 af:1", meanings={"sinus": "sinus"}))
    assert meaningless.rhythm.af_burden is None and states(meaningless)["af"] == "not_judged"


def test_not_seen_needs_firm_votes_over_nearly_all_the_time():
    votes = stretches("")
    assert states(interpret(STEADY, votes))["af"] == "not_seen"
    every = votes["rhythm"].every
    for change in ({"unfamiliar": True}, {"chances": {"sinus": 0.6, "af": 0.4}}):
        unsure = Votes([one._replace(**change) for one in every[:3]] + every[3:], "test", CLASSES)
        summary = summary_of(interpret(STEADY, {"rhythm": unsure})).summary
        assert summary["checks"]["af"]["state"] == "not_judged"
        assert summary["checks"]["af"]["judged_share"] == pytest.approx(0.7, abs=0.01)
        assert summary["findings"][0]["text"].startswith("Atrial fibrillation could not be judged")
    spoilt = interpret(STEADY, votes, {"rhythm": dict.fromkeys((1, 2), Verdict("sinus", artefact=True))})
    assert states(spoilt)["af"] == states(spoilt)["pauses"] == "not_judged"


def test_without_an_ecg_the_questions_on_beats_are_not_judged():
    summary = analyse(rr_ms=sinus_ms(120)).summary
    assert list(summary["checks"]) == list(QUESTIONS)
    seen = {question for question, check in summary["checks"].items() if check["state"] == "not_seen"}
    assert seen == {"af", "tachyarrhythmia", "pauses"} and "ectopic" not in summary["findings"][0]["text"]


def test_there_is_no_reassurance_while_a_span_of_ecg_goes_unexplained():
    ecg = synthesize_ecg(beat_times("N" * 400), 250, noise_mv=0.01)
    assert analyse(ecg=ecg, rate_hz=250).summary["findings"][0]["code"] == "unremarkable"
    assert (
        analyse(ecg=ecg, rate_hz=250, excluded_s=[(100, 110)]).summary["findings"][0]["code"]
        == "unremarkable"
    )
    ecg[100 * 250 : 110 * 250] = np.nan
    summary = analyse(ecg=ecg, rate_hz=250).summary
    assert [one["code"] for one in summary["findings"] if one["attention"]] == ["unexplained"]
    assert "unremarkable" not in [one["code"] for one in summary["findings"]]
    assert summary["checks"]["pauses"]["state"] == "not_judged"


def retriever_of_rhythms(**intervals_ms):
    bare = kinds.get("rhythm").bare
    pairs = [
        (bare(part, 1.0, "ms"), label) for label, ms in intervals_ms.items() for part in np.array_split(ms, 8)
    ]
    return Retriever(kind="rhythm").fit(*zip(*pairs, strict=True))


def test_the_summary_uses_the_library_of_rhythms_that_it_credits():
    upside_down = retriever_of_rhythms(af=sinus_ms(240), sinus=fibrillation_ms(240))
    result = analyse(rr_ms=sinus_ms(120, seed=1), library=upside_down)
    assert result.summary["rhythm"] == result.rhythm.as_json() and result.rhythm.af_burden == pytest.approx(1)
    assert result.summary["quality"]["libraries"]["rhythm"] == "your library"


def test_the_starter_stands_in_for_a_library_without_fibrillation_says_so_and_rules_nothing_out():
    blind = retriever_of_rhythms(sinus=sinus_ms(240), ectopy=fibrillation_ms(240))
    steady, fibrillating = (
        analyse(rr_ms=ms, library=blind).summary for ms in (sinus_ms(90), fibrillation_ms(90))
    )
    assert [one["checks"]["af"]["state"] for one in (steady, fibrillating)] == ["not_judged", "found"]
    assert all("rhythm-starter looks for" in " ".join(one["warnings"]) for one in (steady, fibrillating))


def test_each_kind_is_ranked_once_whatever_is_asked_for(monkeypatch):
    ranked, rank = Counter(), Ranker.rank

    def counting(ranker, segments, *rest):
        ranked[ranker.library] += len(segments)
        return rank(ranker, segments, *rest)

    monkeypatch.setattr(Ranker, "rank", counting)
    result = analyse(ecg_recording("N" * 60 + "VV" + "N" * 60), kind="rsa")
    assert result.summary["rhythm"] == result.rhythm.as_json()
    frames = {"rsa": result.breaths, "ecg": result.beats, "rhythm": result.stretches, "strip": result.strips}
    assert ranked == {f"{kind}-starter": len(one.to_frame()) for kind, one in frames.items()}


def test_adding_a_phase_leaves_the_figures_of_the_others_alone():
    rr_ms = np.r_[sinus_ms(100), sinus_ms(100, waves={0.1: 120}), sinus_ms(100)]
    found = analyse(rr_ms=rr_ms).summary["phases"]
    as_typed = [(one["name"], round(one["start_s"], 1), round(one["end_s"], 1)) for one in found]
    marked = analyse(rr_ms=rr_ms, phases=[*as_typed, ("Mine", 10, 50)]).summary["phases"]
    assert len(found) == 3
    assert [one | {"source": ""} for one in marked if one["name"] != "Mine"] == [
        one | {"source": ""} for one in found
    ]


def test_an_examination_can_wait_for_another_in_another_thread():
    segmentation = Segmentation(rr_recording(sinus_ms(60)))

    def ranked_elsewhere(kind_name):
        other = Thread(target=lambda: Examination(segmentation, rankers.from_starter).rhythm, daemon=True)
        other.start()
        other.join(60)
        assert not other.is_alive()

    assert Examination(segmentation, rankers.from_starter, stored=ranked_elsewhere).rhythm.af_burden == 0
