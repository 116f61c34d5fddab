"""How work under way shows that its process is alive."""

import threading
import time
from collections.abc import Callable, Iterator
from contextlib import contextmanager, suppress
from datetime import datetime, timedelta

from django.conf import settings
from django.db import Error as DatabaseFailure
from django.db import connection
from django.utils import timezone

_LONGEST_GRACE_S = 2.0


def end() -> datetime:
    """When a lease that is taken or renewed now runs out."""
    return timezone.now() + timedelta(seconds=settings.JOB_LEASE_S)


@contextmanager
def heartbeat(renew: Callable[[], object]) -> Iterator[None]:
    """Renew a lease from a thread, so that a long silent step is not taken for a dead worker."""
    finished, interval_s = threading.Event(), settings.JOB_LEASE_S / 3

    def beat() -> None:
        began = time.monotonic()
        # Timed from its start, a beat that waited for a lock and so wrote a stale time is repeated at once.
        while not finished.wait(max(began + interval_s - time.monotonic(), 0)):
            began = time.monotonic()
            with suppress(DatabaseFailure):
                renew()
            connection.close()

    threading.Thread(target=beat, name="heartbeat", daemon=True).start()
    try:
        yield
    finally:
        finished.set()


def give_grace(touch: Callable[[], int]) -> None:
    """Call before acting on a lease that has run out, as its heartbeat may only be waiting for a lock.

    `touch` writes to the overdue rows and counts them, so it gets through when the heartbeat can.
    """
    if touch():
        time.sleep(min(settings.JOB_LEASE_S / 3, _LONGEST_GRACE_S))
