"""Asking for work, and waiting for it."""

import time
from collections.abc import Iterable
from functools import partial

from django.contrib.auth.models import User
from django.db import transaction
from django.utils import timezone

from cbr.jobs import dispatch
from cbr.jobs.execution import claimable, execute
from cbr.jobs.registry import Handler
from cbr.models import Job
from signals.arrays import Progress, no_progress, part_of
from signals.errors import InputError


def submit(handler: Handler, *, by: User | None = None, key: str = "", **arguments: int | str | None) -> Job:
    """Store a job in the caller's transaction; it is announced after the commit."""
    with transaction.atomic():
        # The lock keeps a worker from starting the waiting job before the caller's changes are visible.
        waiting = Job.objects.select_for_update().filter(key=key, state=Job.State.QUEUED)
        job = (waiting.first() if key else None) or Job.objects.create(
            kind=handler.kind,
            title=handler.title,
            queue=handler.queue,
            key=key,
            arguments=arguments,
            created_by=by,
        )
        transaction.on_commit(partial(dispatch.announce, job))
    return job


def cancel(job: Job) -> bool:
    """Stop a pending job. A running one ends at its next report of progress."""
    pending = Job.objects.filter(pk=job.pk, state__in=[Job.State.QUEUED, Job.State.RUNNING])
    return bool(pending.update(state=Job.State.CANCELLED, finished_at=timezone.now()))


def retry(job: Job) -> bool:
    stopped = Job.objects.filter(pk=job.pk, state__in=[Job.State.FAILED, Job.State.CANCELLED])
    if not stopped.update(
        state=Job.State.QUEUED, attempts=0, progress=0, error="", due_at=timezone.now(), finished_at=None
    ):
        return False
    transaction.on_commit(partial(dispatch.announce, job))
    return True


def finish(jobs: Iterable[Job], progress: Progress = no_progress) -> None:
    """See the jobs done, doing here those that no worker has taken. Raises `InputError` if one fails."""
    waiting = list(jobs)
    total = len(waiting)
    while waiting:
        for job in list(waiting):
            done = total - len(waiting)
            execute(job.pk, part_of(progress, done / total, (done + 1) / total))
            job.refresh_from_db()
            if job.state == Job.State.DONE:
                waiting.remove(job)
                progress((done + 1) / total)
            elif not job.pending:
                raise InputError(job.error or f"{job.title} was cancelled.")
        if waiting:
            time.sleep(0.2)


def run_pending() -> None:
    """Do every job that is due, in this thread, with those that they ask for in turn."""
    while job_id := claimable().order_by("pk").values_list("pk", flat=True).first():
        execute(job_id)
