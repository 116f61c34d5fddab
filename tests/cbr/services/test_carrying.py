"""Decisions stay with their place through corrections and new analyses, on synthetic recordings."""

import pytest

from cbr import jobs
from cbr.models import Decision, Proposal, StoredRecording
from cbr.services import audits
from cbr.services.analysis import analyses, carrying, lineage, summaries
from cbr.services.base.access import SYSTEM
from cbr.services.curation import classes
from cbr.services.library import starters
from cbr.services.recordings import artefacts, recordings
from cbr.services.review import decisions, proposals
from tests.hearts import ecg_recording, rr_recording, sinus_ms
from tests.world import corrected, finished, make_library, summarised

pytestmark = pytest.mark.usefixtures("small_starters")
SEEN = {"seen": 10**6}


def held(analysis):
    rows = decisions.current(analysis).order_by("diagnosis__number")
    return list(rows.values_list("diagnosis__start_s", "label", "note"))


def missed(analysis):
    found = carrying.left_behind(analysis.recording)
    return [(one.verdict.start_s, one.verdict.note, one.obstacle.name) for one in found]


def again(clinician, analysis, library=None):
    options = analyses.options_of(analysis)
    return finished(
        clinician, analyses.start(clinician, analysis.recording, library or analysis.library, "dft", options)
    )


def test_another_tab_s_decisions_outlast_versions_that_were_never_opened_or_cancelled(clinician, analysis):
    summarised(clinician, analysis)
    decisions.decide(clinician, summaries.parts(analysis)["rhythm"], [2, 3], "af", reason="shape")
    unopened = corrected(clinician, analysis, added_onsets_s=[9.0])
    cancelled = analyses.correct(clinician, unopened, {"added_onsets_s": [15.0]})
    jobs.cancel(cancelled.job)
    last = corrected(clinician, cancelled, added_onsets_s=[21.0])
    assert summarised(clinician, last).content["rhythm"]["af_burden"] == pytest.approx(0.5, abs=0.15)
    assert missed(last) == []


def test_a_beat_is_its_r_wave(clinician):
    stored = recordings.store(clinician, "couplet", ecg_recording("N" * 20 + "VV" + "N" * 20))
    beats = finished(clinician, analyses.start(clinician, stored, starters.default_for("ecg")))
    r_waves_s = analyses.timeline_of(beats).beats_s
    decisions.decide(clinician, beats, [5], reason="artefact", note="false")
    decisions.decide(clinician, beats, [21], "F", reason="shape", note="moved")
    later = corrected(
        clinician, beats, removed_beats_s=r_waves_s[[4, 20]].tolist(), added_beats_s=[r_waves_s[20] + 0.02]
    )
    (carried,) = decisions.current(later)
    assert (carried.diagnosis.number, carried.label, carried.note) == (20, "F", "moved")
    assert [one[1:] for one in missed(later)] == [("false", "PLACE")]


def test_stretches_that_are_divided_anew_keep_their_decisions(clinician):
    stored = recordings.store(clinician, "rest", rr_recording(sinus_ms(400)))
    first = finished(clinician, analyses.start(clinician, stored, starters.default_for("rhythm")))
    decisions.decide(clinician, first, range(6, 11), "af", reason="shape")
    start_s, end_s = first.diagnoses.get(number=6).start_s, first.diagnoses.get(number=10).end_s
    later = corrected(clinician, first, removed_beats_s=analyses.timeline_of(first).beats_s[45:58].tolist())
    spans_s = list(decisions.current(later).values_list("diagnosis__start_s", "diagnosis__end_s"))
    assert start_s not in [one for one, _ in spans_s]
    assert (min(spans_s)[0], max(spans_s)[1]) == pytest.approx((start_s, end_s), abs=16)
    assert sum(to_s - from_s for from_s, to_s in spans_s) == pytest.approx(max(spans_s)[1] - min(spans_s)[0])
    assert missed(later) == []


def test_a_decision_without_a_place_is_listed_until_the_place_is_back(clinician, analysis):
    decisions.decide(clinician, analysis, [6], "no-rise", reason="shape", note="mine")
    joined = corrected(clinician, analysis, removed_onsets_s=[30.0])
    assert (held(joined), missed(joined)) == ([], [(30, "mine", "PLACE")])
    parted = corrected(clinician, joined, added_onsets_s=[30.02])
    assert (held(parted), missed(parted)) == ([(30.02, "no-rise", "mine")], [])


def test_a_class_is_found_by_name_or_meaning_and_never_by_a_misleading_name(clinician, library, analysis):
    other = make_library("other", first_seed=30)
    for owner, old, new, meaning in [
        (library, "normal", "usual", ""),
        (other, "normal", "usual", ""),
        (other, "no-rise", "falling", "no-rise"),
        (other, "inverted", "inverted", "notched"),
    ]:
        classes.edit(SYSTEM, owner.classes.get(name=old), new, "", "", meaning=meaning, **SEEN)
    for number, label in enumerate(["usual", "no-rise", "inverted"], 1):
        decisions.decide(clinician, analysis, [number], label, reason="shape")
    decisions.decide(clinician, analysis, [4], "inverted", reason="artefact")
    elsewhere = again(clinician, analysis, other)
    assert decisions.verdicts_between(elsewhere, 1, 20) == {1: "usual", 2: "falling", 4: "artefact"}
    assert missed(elsewhere) == [(12, "", "CLASS")]
    assert decisions.labels_between(again(clinician, analysis), 3, 3) == {3: "inverted"}


def test_the_latest_decision_on_a_place_stands_wherever_it_was_made(clinician, analysis):
    decisions.decide(clinician, analysis, [1, 2])
    later = corrected(clinician, analysis, removed_onsets_s=[30.0])
    decisions.decide(clinician, later, [1, 3], "inverted", reason="shape")
    decisions.decide(clinician, analysis, [2, 3], "no-rise", reason="shape")
    expected = {1: "inverted", 2: "no-rise", 3: "no-rise"}
    assert decisions.labels_between(later, 1, 20) == expected
    last = again(clinician, later)
    assert (decisions.labels_between(last, 1, 20), missed(last)) == (expected, [])
    use = audits.agreement(SYSTEM, analysis.library)
    assert (use["decisions"], use["top1"], use["queries"]) == (3, 0, 19)


def test_a_proposal_keeps_its_outcome_and_follows_a_later_decision(clinician, curator, analysis):
    decisions.decide(clinician, analysis, [1, 2, 3, 4], propose=True)
    proposals.reject(curator, [Proposal.objects.get(decision__diagnosis__number=1).pk], "Too noisy")
    later = again(clinician, analysis)
    assert decisions.current(later).get(diagnosis__number=1).as_made.proposal.review_note == "Too noisy"
    decisions.decide(clinician, later, [2], "normal", reason="shape", note="seen again", propose=True)
    decisions.decide(clinician, later, [3], "no-rise", reason="shape")
    decisions.withdraw(clinician, later, 4)
    states = Proposal.objects.order_by("decision__diagnosis__number").values_list("state", flat=True)
    assert list(states) == ["rejected", "waiting", "withdrawn", "withdrawn"]


def test_decisions_that_an_earlier_release_stranded_are_picked_up(clinician, analysis):
    decisions.decide(clinician, analysis, [1, 2], "no-rise", reason="shape")
    later = again(clinician, analysis)
    # As release 0.2.0 left them: one dropped, and one copied with no link to its original.
    decisions.current(later).filter(diagnosis__number=1).delete()
    Decision.objects.update(original=None)
    StoredRecording.objects.update(uncarried_changes=1)
    assert held(analyses.get(clinician, later.pk)) == [(0, "no-rise", ""), (6, "no-rise", "")]
    assert missed(later) == []


def test_leaving_out_artefacts_makes_a_new_version_of_every_tab(clinician, analysis):
    summarised(clinician, analysis)
    rhythm = summaries.parts(analysis)["rhythm"]
    artefacts.exclude(clinician, analysis.recording, [(50, 60)])
    cleaned = again(clinician, analysis)
    summarised(clinician, cleaned)
    assert lineage.superseded(rhythm) and summaries.parts(cleaned)["rhythm"].replaces == rhythm
