import pytest
from django.core.exceptions import PermissionDenied
from django.core.files.storage import default_storage

from cbr import jobs
from cbr.models import Analysis, Decision, Event, Job, Proposal, StoredRecording, Subject
from cbr.services.analysis import analyses
from cbr.services.erasure import mistakes
from cbr.services.review import decisions, proposals
from signals.errors import InputError


def test_an_owner_deletes_a_recording_with_all_that_came_of_it(
    clinician, other_clinician, analysis, django_capture_on_commit_callbacks
):
    stored = analysis.recording
    stored.shared_with.add(other_clinician)
    decisions.decide(clinician, analysis, [1], propose=True)
    with pytest.raises(PermissionDenied):
        mistakes.delete_recording(other_clinician, stored)
    mistakes.delete_recording(clinician, stored)
    assert not analyses.visible_to(clinician) and not analyses.visible_to(other_clinician)
    with django_capture_on_commit_callbacks(execute=True):
        jobs.finish([Job.objects.get(kind="delete_recording")])
    assert not any(model.objects.exists() for model in (StoredRecording, Analysis, Decision, Proposal))
    assert not Subject.objects.filter(pseudonym="subject-7").exists()
    assert not default_storage.exists(stored.signals_file) and not default_storage.exists(
        analysis.timeline_file
    )
    assert Event.objects.get(action="recording.delete").actor == clinician


def test_a_recording_that_a_library_has_cases_from_stays(clinician, curator, analysis):
    (decision,) = decisions.decide(clinician, analysis, [1], propose=True)
    proposals.approve(curator, [decision.proposal.pk])
    with pytest.raises(InputError, match="holds 1 case cut from this recording"):
        mistakes.delete_recording(clinician, analysis.recording)
    assert analyses.get(clinician, analysis.pk)
