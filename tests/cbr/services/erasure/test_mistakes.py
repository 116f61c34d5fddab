from pathlib import Path

import pytest
from django.core.exceptions import PermissionDenied
from django.core.files.storage import default_storage
from django.db import connection
from django.test import Client
from django.urls import reverse
from django.utils import timezone

from cbr import jobs
from cbr.models import Analysis, Decision, Event, Job, Proposal, StoredRecording, Subject
from cbr.models.analyses import Signature
from cbr.services.admin import housekeeping, job_control, tokens
from cbr.services.analysis import analyses
from cbr.services.erasure import mistakes
from cbr.services.review import decisions, proposals
from signals.errors import InputError
from tests.world import make_analysis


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


def test_a_deletion_whose_job_is_stopped_is_shown_as_owed_and_then_done(clinician, administrator, analysis):
    mistakes.delete_recording(clinician, analysis.recording)
    jobs.cancel(Job.objects.get(kind="delete_recording"))
    assert "1 deleted recording" in housekeeping.outstanding(administrator)[0]
    housekeeping.tidy(administrator)
    assert (StoredRecording.objects.count(), housekeeping.outstanding(administrator)) == (0, [])


def test_a_deleted_recording_gives_no_case_while_its_job_waits(clinician, curator, analysis):
    decisions.decide(clinician, analysis, [1], propose=True)
    mistakes.delete_recording(clinician, analysis.recording)
    assert not proposals.waiting(curator).exists()


@pytest.mark.sqlite
@pytest.mark.django_db(transaction=True)
def test_a_deleted_recordings_name_and_impression_leave_the_databases_files(clinician, library):
    analysis = make_analysis(clinician, library, "file-Zq91", method="dft")
    Signature.objects.create(analysis=analysis, impression="said-Zq92")
    mistakes.delete_recording(clinician, analysis.recording)
    jobs.finish([Job.objects.get(kind="delete_recording")])
    database = Path(connection.settings_dict["NAME"])
    raw = b"".join(path.read_bytes() for path in database.parent.glob(f"{database.name}*"))
    assert [word for word in (b"file-Zq91", b"said-Zq92", b"shapes-1") if word in raw] == [b"shapes-1"]


@pytest.mark.django_db(transaction=True)
@pytest.mark.parametrize("route", ["analyses:detail", "analyses:csv", "api:add_decisions"])
def test_whoever_is_reading_or_deciding_meanwhile_is_told(clinician, library, monkeypatch, route):
    analysis, get = make_analysis(clinician, library, method="dft"), analyses.get

    def get_just_in_time(*arguments):
        found = get(*arguments)
        mistakes.delete_recording(clinician, found.recording)
        jobs.finish([Job.objects.get(kind="delete_recording")])
        monkeypatch.setattr(analyses, "get", lambda *_: found)
        return found

    monkeypatch.setattr(analyses, "get", get_just_in_time)
    client = Client(headers={"Authorization": f"Bearer {tokens.issue(clinician, clinician, 'ward')}"})
    client.force_login(clinician, "django.contrib.auth.backends.ModelBackend")
    url = reverse(route, args=[analysis.pk])
    answer = client.post(url, {"segments": [1]}, "application/json") if "api" in route else client.get(url)
    assert (answer.status_code, "was deleted" in answer.text) == (404, True)


def test_a_download_that_a_deletion_cuts_short_fails(client, clinician, analysis):
    client.force_login(clinician, "django.contrib.auth.backends.ModelBackend")
    lines = iter(client.get(reverse("analyses:csv", args=[analysis.pk])).streaming_content)
    next(lines)
    mistakes.delete_recording(clinician, analysis.recording)
    with pytest.raises(InputError, match="was deleted"):
        list(lines)


def test_not_even_an_administrator_can_cancel_a_deletion(administrator):
    job = Job.objects.create(kind="delete_recording", due_at=timezone.now(), announced_at=timezone.now())
    with pytest.raises(InputError, match="cannot be cancelled"):
        job_control.cancel(administrator, job.pk)
    assert Job.objects.get(pk=job.pk).pending
