import numpy as np
import pytest
from django.core.exceptions import PermissionDenied

from cbr import jobs
from cbr.models import Analysis, Decision, Event, Job, Proposal
from cbr.services import audits
from cbr.services.analysis import analyses, time_course
from cbr.services.base.access import SYSTEM, NotFound
from cbr.services.base.spreadsheets import csv_lines
from cbr.services.library import cases
from cbr.services.recordings import recordings
from cbr.services.review import decisions
from signals.errors import InputError
from signals.recording import Channel, ChannelRole, Recording
from signals.segment.types import SegmentOptions


def test_paced_breaths_are_ranked_and_measured(analysis):
    assert analysis.summary["counts"] == [["normal", analysis.summary["segments"]]]
    (run,) = time_course.runs(analysis)
    assert (run.label, run.length) == ("normal", analysis.summary["segments"])
    paced = time_course.deep_breathing(analysis)
    # The recording swings between 66 and 75 bpm.
    assert (paced.per_min, paced.swing_bpm) == pytest.approx((10, 9), rel=0.1)
    assert paced.ei_ratio == pytest.approx(75 / 66, abs=0.015)
    assert not paced.at_six_a_minute


def test_a_stored_diagnosis_never_changes(analysis):
    before = list(analysis.diagnoses.values())
    cases.add(SYSTEM, analysis.library, [cases.NewCase("other", analysis.diagnoses.first().segment)])
    Job.objects.filter(pk=analysis.job_id).update(state="queued", due_at=analysis.created_at)
    jobs.run_pending()
    assert list(analysis.diagnoses.values()) == before
    assert Analysis.objects.get().revision == analysis.revision < analysis.library.revision


def test_an_analysis_is_seen_only_by_its_owner_and_those_it_is_shared_with(
    analysis, clinician, other_clinician
):
    with pytest.raises(NotFound):
        analyses.get(other_clinician, analysis.pk)
    with pytest.raises(NotFound):
        decisions.decide(other_clinician, analysis, [1])
    recordings.edit(clinician, analysis.recording, name="shared", subject="", shared_with=[other_clinician])
    assert analyses.get(other_clinician, analysis.pk) == analysis
    with pytest.raises(PermissionDenied, match="Only the person who brought"):
        recordings.edit(other_clinician, analysis.recording, name="mine", subject="", shared_with=[])


def test_a_correction_is_a_new_analysis_and_can_be_taken_back(analysis, clinician):
    def corrected(earlier, **corrections):
        later = analyses.correct(clinician, earlier, corrections)
        jobs.run_pending()
        return analyses.get(clinician, later.pk)

    beats_s = analyses.timeline_of(analysis).beats_s
    false_s = (beats_s[30] + beats_s[31]) / 2
    added = corrected(analysis, added_beats_s=[false_s])
    assert added.replaces == analysis
    assert added.diagnoses.get(start_s__lte=false_s, end_s__gt=false_s).measures["swing_bpm"] > 40
    np.testing.assert_array_equal(analyses.timeline_of(analyses.get(clinician, analysis.pk)).beats_s, beats_s)
    np.testing.assert_allclose(
        analyses.timeline_of(corrected(added, removed_beats_s=[false_s])).beats_s, beats_s
    )
    joined = corrected(analysis, removed_onsets_s=[30.0])
    assert joined.summary["segments"] == analysis.summary["segments"] - 1


def test_an_override_needs_a_reason_and_replaces_the_earlier_decision(analysis, clinician):
    decisions.decide(clinician, analysis, [1, 2, 3], propose=True)
    with pytest.raises(InputError, match="reason"):
        decisions.decide(clinician, analysis, [2], "no-rise")
    decisions.decide(clinician, analysis, [2], "no-rise", reason="shape", note="on subject-7")
    current = decisions.current(analysis).order_by("diagnosis__number")
    assert [(one.label, one.rank == 1) for one in current] == [
        ("normal", True),
        ("no-rise", False),
        ("normal", True),
    ]
    assert Decision.objects.count() == 4
    assert Proposal.objects.get(decision__diagnosis__number=2).state == "withdrawn"
    assert decisions.numbers_between(analysis, 1, 5, undecided=True) == [4, 5]
    assert "subject-7" not in str(list(Event.objects.values()))


@pytest.mark.parametrize(("numbers", "label"), [([], None), ([0], None), ([1, 999], None), ([1], "unknown")])
def test_a_wrong_decision_stores_nothing(analysis, clinician, numbers, label):
    with pytest.raises(InputError):
        decisions.decide(clinician, analysis, numbers, label, reason="shape")
    assert not Decision.objects.exists()


@pytest.mark.parametrize("stretch_s", [(-5, 3), (2.5, 7.25), (9, 50), (60, 70)])
def test_a_stretch_is_read_as_the_whole_recording_has_it(clinician, stretch_s):
    values = np.random.default_rng(0).normal(size=200)
    channels = (
        Channel("even", ChannelRole.ECG, "mV", values.astype(np.float32), 20.0),
        Channel("uneven", ChannelRole.RR, "ms", 800 + values, times_s=np.arange(200) ** 1.2 / 50),
    )
    stored = recordings.store(clinician, "two", Recording("synthetic", channels))
    for channel in channels:
        times_s = channel.sample_times_s()
        inside = (times_s >= stretch_s[0]) & (times_s < stretch_s[1])
        part = recordings.stretch_of(stored, channel.name, *stretch_s)
        np.testing.assert_array_equal(
            [part.times_s, part.samples], [times_s[inside], channel.samples[inside]]
        )
    assert recordings.stretch_of(stored, "absent", *stretch_s) is None


def test_rare_classes_keep_their_place_among_the_runs():
    lengths = [("N", 90), ("V", 3), ("N", 70), ("N", 80), ("V", 4)]
    runs = [time_course.ClassRun(name, 100 * i, 100 * i + n - 1, 0, 0) for i, (name, n) in enumerate(lengths)]
    assert [run.length for run in time_course.longest_of_each_class(runs, 3)] == [90, 80, 4]


def test_text_stays_text_in_a_spreadsheet():
    lines = list(csv_lines(["=a"], [["+1+1"], [" @x"], ["-1"], [-1.5], ['say "a,b"']]))
    assert [line.strip() for line in lines] == ["'=a", "'+1+1", "' @x", "-1", "-1.5", '"say ""a,b"""']


def test_a_new_pace_replaces_given_and_corrected_boundaries_but_not_corrected_beats():
    old = SegmentOptions(onsets_s=(0, 5, 10), removed_onsets_s=(5,), added_beats_s=(3.2,))
    assert analyses.with_breathing(old, {"paced_per_min": None}) == old
    paced = analyses.with_breathing(old, {"paced_per_min": 6})
    assert paced == SegmentOptions(paced_per_min=6, added_beats_s=(3.2,))


def test_editing_a_note_keeps_the_proposal_and_another_class_withdraws_it(clinician, analysis):
    decisions.decide(clinician, analysis, [1, 2], propose=True)
    (noted,) = decisions.decide(clinician, analysis, [1], note="seen again")
    decisions.decide(clinician, analysis, [1], note="and again", propose=True)
    decisions.decide(clinician, analysis, [2], "no-rise", reason="shape")
    states = Proposal.objects.order_by("pk").values_list("state", "decision__note")
    assert sorted(states) == [("waiting", "and again"), ("withdrawn", "")]
    decisions.withdraw(clinician, analysis, 1)
    assert not Proposal.objects.filter(state="waiting").exists()
    assert decisions.current(analysis).get(diagnosis=noted.diagnosis).note == "and again"


def test_decisions_carry_over_to_the_segments_that_are_unchanged(clinician, analysis):
    decisions.decide(clinician, analysis, [2, 6, 12], "no-rise", reason="shape", note="mine", propose=True)
    corrected = analyses.correct(clinician, analysis, {"removed_onsets_s": [30.0]})
    jobs.finish([corrected.job])
    carried = decisions.current(corrected).order_by("diagnosis__start_s")
    kept = [(one.diagnosis.start_s, one.label, one.note, one.by) for one in carried]
    assert kept == [(6, "no-rise", "mine", clinician), (66, "no-rise", "mine", clinician)]
    assert Proposal.objects.count() == audits.agreement(SYSTEM, analysis.library)["decisions"] == 3
