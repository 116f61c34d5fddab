"""The map and the health page of a library of 100,000 breaths: the real ones, repeated with noise."""

import os
import sys
import tempfile
import time
from functools import partial

import django
import numpy as np

from benchmarks.common import best_seconds, peak_memory_mb, report
from benchmarks.retrieval.paper_claims import read
from signals.segment.types import Segment


def filled_library(size: int):
    from cbr import jobs
    from cbr.models import Job
    from cbr.services.base.access import SYSTEM
    from cbr.services.library import cases, lookup, snapshots

    library = lookup.get_or_create(SYSTEM, f"{size} breaths", "rsa")
    if not library.cases.exists():
        real, rng = read("breaths", 0), np.random.default_rng(0)

        def noisy(number: int, pick: int) -> cases.NewCase:
            samples = real.sequences[pick] + rng.normal(0, 0.3, len(real.sequences[pick]))
            return cases.NewCase(real.labels[pick], Segment(samples, 2.0, "bpm"), f"person {number % 500}")

        cases.add(SYSTEM, library, map(noisy, range(size), rng.integers(len(real), size=size).tolist()))
    # These pages use no stored descriptor.
    for job in Job.objects.filter(state="queued"):
        jobs.cancel(job)
    snapshots.current(library)
    return library


def measure(size: int) -> None:
    from django.contrib.auth.models import User
    from django.db import connection
    from django.test import Client
    from django.test.utils import CaptureQueriesContext
    from django.urls import reverse

    from cbr import jobs
    from cbr.services.admin import accounts
    from cbr.services.base.access import SYSTEM, Role
    from cbr.services.upkeep import health, maps

    library, client = filled_library(size), Client(SERVER_NAME="localhost")
    user = User.objects.first() or accounts.create(SYSTEM, "curator", os.urandom(16).hex(), list(Role))
    client.force_login(user, "django.contrib.auth.backends.ModelBackend")
    for title, start in (("Drawing the map", maps.draw), ("Checking health", health.check)):
        started = time.process_time()
        jobs.finish([start(SYSTEM, library).job])
        report(f"{title}, CPU s", time.process_time() - started)
    for view, query in (("map", {}), ("map-points", {"left": 0.4, "right": 0.6}), ("health", {})):
        fetch = partial(client.get, reverse(f"surveys:{view}", args=[library.pk]), query)
        report(f"{view}, ms", 1000 * best_seconds(fetch))
        with CaptureQueriesContext(connection) as queries:
            response = fetch()
        if response.status_code != 200:
            sys.exit(f"The page {view} was not served.")
        report(f"{view}, queries", len(queries))
        report(f"{view}, kB", len(response.content) / 1000)
    report("Peak memory, MB", peak_memory_mb())


def main(home: str) -> None:
    os.environ.update(PULSECASE_HOME=home, DJANGO_SETTINGS_MODULE="webui.settings")
    for name in ("DATABASE_URL", "REDIS_URL", "PULSECASE_URL"):
        os.environ.pop(name, None)
    django.setup()
    from cbr.services.admin import installation

    installation.prepare()
    measure(100_000)


if __name__ == "__main__":
    with tempfile.TemporaryDirectory() as scratch:
        main(sys.argv[1] if sys.argv[1:] else scratch)
