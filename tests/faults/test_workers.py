"""Faults of Redis, of Celery workers and of the database connection."""

import json
from base64 import b64decode

import pytest
from celery import Celery
from django.db import connection
from redis import Redis as RedisClient

from cbr.models import Analysis, Case, Job
from tests.servers import wait_until


def indexed_count():
    return Case.objects.filter(descriptor_version__gt=0).count()


def in_the_middle_of_a_batch():
    return indexed_count() % 2000 != 0


def test_a_worker_killed_in_the_middle_of_a_batch_loses_nothing(clinic, redis):
    redis.start()
    clinic.serve()
    clinic.add_cases(4000)
    doomed = clinic.worker()
    wait_until(in_the_middle_of_a_batch, "part of a batch is stored")
    clinic.kill(doomed)
    assert indexed_count() < 4000
    clinic.upload()
    clinic.worker()
    clinic.assert_nothing_lost()
    assert Job.objects.filter(attempts__gt=1).exists()


def test_a_task_delivered_twice_runs_once_and_carries_only_an_id(clinic, redis):
    clinic.env["PULSECASE_JOB_LEASE_S"] = "60"
    redis.start()
    clinic.serve()
    clinic.add_cases(40)
    clinic.upload()
    broker = RedisClient.from_url(redis.url)
    message = json.loads(wait_until(lambda: broker.lindex("interactive", 0), "the analysis is announced"))
    assert message["content-type"] == "application/json"
    assert json.loads(b64decode(message["body"]))[:2] == [[Analysis.objects.get().job_id], {}]
    with Celery(broker=redis.url, set_as_current=False) as sender:
        for job in [*Job.objects.all()] * 2:
            sender.send_task("pulsecase.run_job", [job.pk], queue=job.queue)
    clinic.worker()
    clinic.worker()
    wait_until(lambda: not (broker.llen("bulk") or broker.llen("interactive")), "every message is delivered")
    clinic.assert_nothing_lost()
    assert set(Job.objects.values_list("attempts", flat=True)) == {1}


def test_work_accepted_while_redis_is_down_or_lost_when_it_restarts_empty_is_done_later(clinic, redis):
    clinic.serve()
    clinic.add_cases(40)
    clinic.upload()
    assert set(Job.objects.values_list("state", flat=True)) == {"queued"}

    redis.start()
    clinic.worker("interactive")
    wait_until(lambda: Analysis.objects.get().finished_at, "the analysis is done")
    assert not indexed_count(), "the clinician's work has its own queue and does not wait for bulk work"

    wait_until(lambda: RedisClient.from_url(redis.url).llen("bulk"), "the bulk work waits in Redis")
    redis.stop()
    clinic.upload()
    redis.start()
    clinic.worker("bulk")
    clinic.assert_nothing_lost()


@pytest.mark.postgresql
def test_dropped_database_connections_lose_nothing(clinic, redis):
    redis.start()
    clinic.serve()
    clinic.add_cases(4000)
    clinic.worker()
    wait_until(in_the_middle_of_a_batch, "part of a batch is stored")
    with connection.cursor() as cursor:
        others = "datname = current_database() AND pid <> pg_backend_pid()"
        cursor.execute(f"SELECT pg_terminate_backend(pid) FROM pg_stat_activity WHERE {others}")
        assert cursor.rowcount >= 2
    clinic.upload()
    clinic.assert_nothing_lost()
    assert Job.objects.filter(attempts__gt=1).exists()
