"""The Celery application. Its one task carries a job's id and nothing else."""

from typing import Any

from celery import Celery
from celery.signals import worker_ready
from kombu import Queue

app = Celery("pulsecase")
app.config_from_object("django.conf:settings", namespace="CELERY")
app.add_defaults({"task_queues": [Queue("interactive"), Queue("bulk")], "task_default_queue": "bulk"})


@app.task(name="pulsecase.run_job")
def run_job(job_id: int) -> None:
    from cbr import jobs

    jobs.execute(job_id)


@worker_ready.connect
def _start_sweeping(**_: Any) -> None:
    from cbr.jobs.threads import Background

    Background().start()
