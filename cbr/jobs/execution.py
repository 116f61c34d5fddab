"""Claiming a job, keeping its lease, and recording how it ended."""

import logging
import time
import uuid
from datetime import timedelta
from typing import Any

from django.conf import settings
from django.db import Error as DatabaseFailure
from django.db import connection
from django.db.models import F, QuerySet
from django.utils import timezone

from cbr.jobs import leases, registry
from cbr.models import Job
from signals.arrays import Progress, no_progress
from signals.errors import InputError, shortage

log = logging.getLogger(__name__)

_REPORT_EVERY_S = 0.5


class Stopped(BaseException):
    """The job was cancelled or passed to another worker. Not an Exception, so that no handler swallows it."""


class Run:
    """One attempt at a job, as its handler sees it."""

    def __init__(self, job: Job, watcher: Progress = no_progress) -> None:
        self.job = job
        self._watcher = watcher
        self._reported_at = time.monotonic()

    def progress(self, share: float, message: str | None = None) -> None:
        """Show progress, and stop here if the job was cancelled. Cheap enough to call often."""
        self._watcher(share)
        if message is not None:
            self._update(progress=float(share), message=message[:200])
        elif time.monotonic() - self._reported_at >= _REPORT_EVERY_S:
            self._update(progress=float(share))

    def checkpoint(self) -> None:
        """Call first in a transaction that stores results: it commits only while this attempt owns the job."""
        self._update()

    def _owned(self) -> QuerySet[Job]:
        return Job.objects.filter(pk=self.job.pk, claim=self.job.claim, state=Job.State.RUNNING)

    def _update(self, **fields: Any) -> None:
        self._reported_at = time.monotonic()
        if not self._owned().update(due_at=leases.end(), **fields):
            raise Stopped


def claimable() -> QuerySet[Job]:
    """Jobs that wait, or whose worker has let the lease run out."""
    return Job.objects.filter(state__in=[Job.State.QUEUED, Job.State.RUNNING], due_at__lte=timezone.now())


def execute(job_id: int, watcher: Progress = no_progress) -> bool:
    """Do the job unless it is finished or someone else has it. Says whether this call took it."""
    claim = uuid.uuid4()
    taken = claimable().filter(pk=job_id)
    if (overdue := taken.filter(state=Job.State.RUNNING)).exists():
        leases.give_grace(lambda: overdue.update(announced_at=timezone.now()))
    if not taken.update(
        state=Job.State.RUNNING, claim=claim, due_at=leases.end(), attempts=F("attempts") + 1
    ):
        return False
    job = Job.objects.get(pk=job_id)
    job.claim = claim
    run = Run(job, watcher)
    if job.attempts > settings.JOB_MAX_ATTEMPTS:
        outcome = _ended(Job.State.FAILED, error=job.error or "Its worker stopped in the middle every time.")
        outcome["attempts"] = settings.JOB_MAX_ATTEMPTS
    else:
        outcome = _attempt(run)
    if outcome:
        run._owned().update(**outcome)
    return True


def _attempt(run: Run) -> dict[str, Any]:
    job = run.job
    try:
        with leases.heartbeat(lambda: run._owned().update(due_at=leases.end())):
            result = registry.find(job.kind).work(run, **job.arguments)
    except Stopped:
        return {}
    except KeyboardInterrupt:
        run._owned().update(state=Job.State.QUEUED, due_at=timezone.now(), attempts=job.attempts - 1)
        raise
    except InputError as error:
        return _ended(Job.State.FAILED, error=str(error))
    except Exception as error:
        log.exception("Job %d (%s) raised an error", job.pk, job.kind)
        if isinstance(error, DatabaseFailure) and not connection.in_atomic_block:
            connection.close()
        reason = shortage(error) or f"{type(error).__name__}: {error}"[:2000]
        if job.attempts >= settings.JOB_MAX_ATTEMPTS:
            return _ended(Job.State.FAILED, error=reason)
        pause = timedelta(seconds=settings.JOB_LEASE_S * job.attempts / 30)
        return {"state": Job.State.QUEUED, "error": reason, "due_at": timezone.now() + pause}
    return _ended(Job.State.DONE, result=result or {}, progress=1.0, error="")


def _ended(state: str, **fields: Any) -> dict[str, Any]:
    return {"state": state, "finished_at": timezone.now(), **fields}
