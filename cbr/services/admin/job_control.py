"""Who may watch, cancel and retry background jobs."""

from collections.abc import Sequence

from django.db import transaction
from django.db.models import Q, QuerySet

from cbr import jobs
from cbr.models import Job
from cbr.services.admin._job_topics import topics
from cbr.services.base import trail
from cbr.services.base.access import Actor, NotFound, Role, account, holds, require
from signals.errors import InputError


def visible_to(actor: Actor) -> QuerySet[Job]:
    """One's own jobs; for curators also the system's, and for administrators all."""
    require(actor, *Role)
    if holds(actor, Role.ADMINISTRATOR):
        return Job.objects.all()
    own = Q(created_by=account(actor))
    return Job.objects.filter(own | Q(created_by=None) if holds(actor, Role.CURATOR) else own)


def with_topics(actor: Actor, listed: Sequence[Job]) -> list[tuple[Job, str]]:
    """Each job with the recording and the library that it works on."""
    return list(zip(listed, topics(actor, listed), strict=True))


def status(actor: Actor, job_id: int) -> dict[str, object]:
    """How far a job is. It tells nothing of the work itself, so colleagues waiting on a shared result may ask."""
    require(actor, *Role)
    job = _one_of(Job.objects.all(), job_id)
    waiting = "Waiting to start" if job.state == Job.State.QUEUED else "Working"
    own = job.created_by == account(actor)
    return {
        "pending": job.pending,
        "progress": job.progress,
        "message": job.message if own and job.message else waiting,
    }


def cancel(actor: Actor, job_id: int) -> None:
    job = _one_of(visible_to(actor), job_id)
    if not job.cancellable:
        raise InputError("A deletion cannot be cancelled; let it finish.")
    with transaction.atomic():
        if jobs.cancel(job):
            trail.record(actor, "job.cancel", job)


def retry(actor: Actor, job_id: int) -> None:
    job = _one_of(visible_to(actor), job_id)
    with transaction.atomic():
        if not jobs.retry(job):
            raise InputError("Only a failed or cancelled job can be tried again.")
        trail.record(actor, "job.retry", job)


def _one_of(among: QuerySet[Job], job_id: int) -> Job:
    if job := among.filter(pk=job_id).first():
        return job
    raise NotFound("There is no such job, or it is not yours.")
