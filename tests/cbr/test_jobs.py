from datetime import timedelta

import pytest
from django.urls import reverse
from django.utils import timezone

from cbr import jobs
from cbr.models import Job
from signals.errors import InputError
from webui.logs import Discreet

pytestmark = pytest.mark.django_db
calls = []


@jobs.handler("test-count", title="Count")
def count(run, number):
    calls.append(number)
    return {"doubled": 2 * number}


@jobs.handler("test-crash", title="Crash")
def crash(run):
    calls.append("crash")
    raise RuntimeError("-".join(["subject", "7"]))


@jobs.handler("test-refuse", title="Refuse")
def refuse(run):
    raise InputError("The signal is flat.")


@jobs.handler("test-overtaken", title="Overtaken")
def overtaken(run, by_cancel):
    jobs.cancel(run.job) if by_cancel else Job.objects.update(claim=None)
    run.checkpoint()
    calls.append("stored")


@pytest.fixture(autouse=True)
def fresh(settings):
    calls.clear()
    settings.JOB_LEASE_S = 1


def test_a_job_runs_once_however_often_it_is_delivered():
    job = jobs.submit(count, number=4)
    assert [jobs.execute(job.pk), jobs.execute(job.pk)] == [True, False]
    job.refresh_from_db()
    assert (calls, job.state, job.result) == ([4], "done", {"doubled": 8})


def test_waiting_jobs_with_one_key_are_one_job():
    assert jobs.submit(count, key="k", number=1) == jobs.submit(count, key="k", number=1)
    jobs.run_pending()
    assert jobs.submit(count, key="k", number=1).state == "queued"


def test_a_job_that_always_fails_stops_shows_its_reason_and_can_be_retried(client, administrator, caplog):
    job = jobs.submit(crash)
    with pytest.raises(InputError, match="RuntimeError"):
        jobs.finish([job])
    assert (len(calls), job.state, job.attempts) == (3, "failed", 3)
    logged = [Discreet().formatException(record.exc_info) for record in caplog.records if record.exc_info]
    assert len(logged) == 3
    assert all("RuntimeError" in text and "subject-7" not in text for text in logged)

    client.force_login(administrator)
    assert "RuntimeError: subject-7" in client.get(reverse("jobs:list")).text
    client.post(reverse("jobs:retry", args=[job.pk]))
    jobs.execute(job.pk)
    assert len(calls) == 4


def test_bad_input_fails_at_once_with_its_sentence():
    job = jobs.submit(refuse)
    with pytest.raises(InputError, match="The signal is flat"):
        jobs.finish([job])
    assert job.attempts == 1


def test_a_running_job_is_taken_over_only_after_its_lease_and_not_for_ever():
    job = jobs.submit(count, number=1)
    Job.objects.update(state="running", attempts=3, due_at=timezone.now() + timedelta(minutes=1))
    assert not jobs.execute(job.pk)
    Job.objects.update(due_at=timezone.now())
    jobs.execute(job.pk)
    job.refresh_from_db()
    assert (calls, job.state) == ([], "failed")
    assert "worker stopped" in job.error


@pytest.mark.parametrize(("by_cancel", "state"), [(1, "cancelled"), (0, "running")])
def test_an_attempt_that_has_lost_its_job_stores_nothing(by_cancel, state):
    job = jobs.submit(overtaken, by_cancel=by_cancel)
    jobs.execute(job.pk)
    job.refresh_from_db()
    assert (calls, job.state) == ([], state)
