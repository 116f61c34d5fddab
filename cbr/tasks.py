"""The Celery application. Its one task carries a job's id and nothing else."""

from celery import Celery
from kombu import Queue

app = Celery("pulsecase", include=["cbr.jobs.threads"])
app.config_from_object("django.conf:settings", namespace="CELERY")
app.add_defaults({"task_queues": [Queue("interactive"), Queue("bulk")], "task_default_queue": "bulk"})


@app.task(name="pulsecase.run_job")
def run_job(job_id: int) -> None:
    from cbr.jobs.execution import execute  # a worker loads this module before Django has its models

    execute(job_id)
