"""The threads that keep work moving: embedded workers without Redis, a sweeper with it."""

import logging
import threading
from collections.abc import Callable
from functools import partial

from celery.signals import worker_ready
from django.conf import settings
from django.db import connection

from cbr.jobs import dispatch
from cbr.jobs.execution import claimable
from cbr.jobs.registry import BULK, INTERACTIVE, chores
from cbr.tasks import app, run_job

log = logging.getLogger(__name__)

_EMBEDDED_WORKERS = (INTERACTIVE, INTERACTIVE, BULK, BULK)


def _do_chore(chore: Callable[[], object]) -> None:
    chore()
    connection.close()


class Background:
    def __init__(self) -> None:
        self._stopping = threading.Event()
        self._threads: list[threading.Thread] = []

    def start(self) -> "Background":
        app.finalize()  # Celery binds a task on first use, which two threads must not do at once
        if settings.REDIS_URL:
            self._repeat(dispatch.sweep, self._stopping, settings.JOB_LEASE_S / 12)
        else:
            for queue in _EMBEDDED_WORKERS:
                self._repeat(partial(self._drain, queue), dispatch.wake_ups[queue], 1.0)
        for chore in chores():
            self._repeat(partial(_do_chore, chore), self._stopping, 600)
        return self

    def stop(self) -> None:
        """Wait for the jobs in hand."""
        self._stopping.set()
        for wake_up in dispatch.wake_ups.values():
            wake_up.set()
        for thread in self._threads:
            thread.join()

    def _drain(self, queue: str) -> None:
        dispatch.wake_ups[queue].clear()
        while not self._stopping.is_set() and (job := claimable().filter(queue=queue).order_by("pk").first()):
            run_job.apply([job.pk], throw=True)

    def _repeat(self, step: Callable[[], None], wake_up: threading.Event, pause_s: float) -> None:
        def loop() -> None:
            while not self._stopping.is_set():
                try:
                    step()
                except Exception:
                    log.warning("Background work will be tried again.", exc_info=True)
                    connection.close()
                if not self._stopping.is_set():
                    wake_up.wait(pause_s)
            connection.close()

        self._threads.append(threading.Thread(target=loop, name="background", daemon=True))
        self._threads[-1].start()


@worker_ready.connect
def _start_in_worker(**_: object) -> None:
    Background().start()
