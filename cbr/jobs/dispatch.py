"""Telling workers about jobs. A lost message costs only time: `sweep` announces the job again."""

import logging
import threading
from datetime import timedelta

from django.conf import settings
from django.db import transaction
from django.db.models import Q
from django.utils import timezone

from cbr.jobs.execution import claimable
from cbr.jobs.registry import QUEUES
from cbr.models import Job

log = logging.getLogger(__name__)

wake_ups = {queue: threading.Event() for queue in QUEUES}


def announce(job: Job) -> None:
    """Never waits for the broker, so a request returns promptly while Redis is down."""
    if settings.REDIS_URL:
        threading.Thread(target=_publish, args=([(job.pk, job.queue)],), daemon=True).start()
    else:
        wake_ups[job.queue].set()


def sweep() -> None:
    """Announce again the jobs that nobody has taken for a while, or that a dead worker left."""
    now = timezone.now()
    quiet = Q(announced_at__lte=now - timedelta(seconds=settings.JOB_LEASE_S / 4))
    for queue in QUEUES:
        due = claimable().filter(quiet, queue=queue).order_by("pk")
        forgotten = list(due.values_list("pk", "queue")[:100])
        if forgotten and _publish(forgotten):
            with transaction.atomic():
                announced = Job.objects.filter(pk__in=[job_id for job_id, _ in forgotten])
                free = announced.select_for_update(skip_locked=True).values_list("pk", flat=True)
                Job.objects.filter(pk__in=list(free)).update(announced_at=now)


def _publish(jobs: list[tuple[int, str]]) -> bool:
    from cbr.tasks import run_job

    try:
        for job_id, queue in jobs:
            run_job.apply_async([job_id], queue=queue, retry=False)
    except Exception as error:
        log.warning("The broker is unreachable (%s); the jobs wait in the database.", type(error).__name__)
        return False
    return True
