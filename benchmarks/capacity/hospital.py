"""PostgreSQL, Redis, `serve` and Celery workers on loopback: the cost of a case, a second worker, and 20 clients.

python -m benchmarks.capacity.hospital [CASES] [SECONDS]

The cases are the synthetic starter breaths with fresh noise.
"""

import http.client
import json
import os
import sys
import tempfile
import threading
import time
from collections import defaultdict
from dataclasses import replace
from itertools import cycle, islice
from pathlib import Path

import django
import numpy as np

from benchmarks.common import report
from fixtures import rsa_starter
from tests.processes import Installation
from tests.servers import Redis, postgresql, wait_until

CLIENTS = 20
CASES_PER_REQUEST = 500
PAUSE_BETWEEN_IMPORTS_S = 1
LIBRARY = "ward"


def noisy_breaths(seed):
    rng, starter = np.random.default_rng(seed), rsa_starter.generate()
    while True:
        label, subject, breath = starter[rng.integers(len(starter))]
        yield (
            label,
            subject,
            replace(breath, samples=breath.samples + rng.normal(0, 0.2, len(breath.samples))),
        )


def until(condition, what):
    """Looks seldom, to leave the cores to what is measured."""
    wait_until(lambda: condition() or time.sleep(0.25), what, timeout_s=3600)


def store(size):
    from cbr.services.base.access import SYSTEM
    from cbr.services.library import cases, libraries

    drawn = islice(noisy_breaths(0), size)
    new_cases = [
        cases.NewCase(label, breath, subject, origin="synthetic") for label, subject, breath in drawn
    ]
    library, started = libraries.create(SYSTEM, LIBRARY, "rsa"), time.perf_counter()
    cases.add(SYSTEM, library, new_cases)
    report("storing, ms a case", 1000 * (time.perf_counter() - started) / size)
    return library


def index(site, size):
    """One worker does a third; then a second joins. Each rate leaves out the workers' start-up."""
    from cbr.models import Case

    def rate(first_share, last_share):
        marks = []
        for share in (first_share, last_share):
            until(lambda: indexed.count() >= share * size, "the cases are indexed")  # noqa: B023
            marks.append((indexed.count(), time.perf_counter()))
        (cases, seconds) = np.diff(marks, axis=0)[0]
        return cases / seconds

    indexed = Case.objects.filter(descriptor_version__gt=0)
    site.worker()
    alone = rate(0.03, 0.3)
    site.worker()
    together = rate(0.5, 0.92)
    report("one worker, cases a second", alone)
    report("two workers, cases a second", together)
    report("two workers against one", together / alone, at_least=1.5)


def settle():
    from cbr.models import Job

    until(lambda: not Job.objects.filter(state__in=["queued", "running"]).exists(), "the jobs end")
    return Job.objects.exclude(state="done").count()


def fit_and_weigh(site, library, size):
    from django.db import connection

    from cbr.services.library import indexing

    settle()
    job = indexing.refit_later(library, force=True)
    settle()
    job.refresh_from_db()
    report("fitting the similarity, s", (job.finished_at - job.created_at).total_seconds())
    status = Path("/proc").glob("[0-9]*/status")
    workers = {process.pid for process in site.processes}
    peaks = [facts for path in status if (facts := process_facts(path)) and facts["PPid"] in workers]
    report("peak memory of the worker that fitted, MB", max(facts["VmHWM"] for facts in peaks) / 1024)
    with connection.cursor() as cursor:
        cursor.execute("VACUUM FULL cbr_case")
        cursor.execute("SELECT pg_total_relation_size('cbr_case')")
        report("database, bytes a case", cursor.fetchone()[0] / size)
    files = Path(site.home, "files", library.indexes.get().folder).iterdir()
    report("search index, bytes a case", sum(path.stat().st_size for path in files) / size)


def process_facts(path):
    try:
        lines = dict(line.split(":", 1) for line in path.read_text().splitlines())
        return {name: int(lines[name].split()[0]) for name in ("PPid", "VmHWM")}
    except (OSError, KeyError):
        return None


class Load:
    """Clients that each send their next request as soon as the last is answered, beside a running import."""

    def __init__(self, site):
        from cbr.services.admin import accounts, tokens
        from cbr.services.base.access import SYSTEM, Role

        self.site = site
        people = [accounts.create(SYSTEM, f"load-{n}", os.urandom(9).hex(), Role) for n in range(CLIENTS + 1)]
        self.curator, *self.clients = [tokens.issue(SYSTEM, person, "load") for person in people]
        self.new_breaths = noisy_breaths(1)
        queries = [breath.samples.tolist() for _, _, breath in islice(self.new_breaths, 500)]
        self.queries = [json.dumps({"library": LIBRARY, "samples": samples}) for samples in queries]
        self.accepted, self.errors = [], []

    def run(self, routes, seconds):
        """Milliseconds per request, by route."""
        end, taken = time.monotonic() + seconds, defaultdict(list)
        threads = [
            threading.Thread(target=self._ask, args=(token, np.roll(routes, place), end, taken))
            for place, token in enumerate(self.clients)
        ]
        threads.append(threading.Thread(target=self._import, args=(end,)))
        for thread in threads:
            thread.start()
        for thread in threads:
            thread.join()
        return taken

    def _ask(self, token, routes, end, taken):
        connection = http.client.HTTPConnection("127.0.0.1", self.site.port, timeout=60)
        headers = {"Authorization": f"Bearer {token}", "Content-Type": "application/json"}
        for route, query in zip(cycle(routes), cycle(self.queries)):
            if (started := time.monotonic()) > end:
                return
            try:
                method, body = ("GET", None) if route == "me" else ("POST", query)
                connection.request(method, f"/api/v1/{route}", body, headers)
                response = connection.getresponse()
                answer = response.read()
                if response.status != 200:
                    self.errors.append((response.status, answer[:200]))
            except (OSError, http.client.HTTPException) as error:
                self.errors.append(error)
                connection.close()
            taken[route].append(1000 * (time.monotonic() - started))

    def _import(self, end):
        while True:
            drawn = islice(self.new_breaths, CASES_PER_REQUEST)
            new = [
                {"label": label, "subject": who, "samples": one.samples.tolist()} for label, who, one in drawn
            ]
            status, answer = self.site.call(self.curator, "cases", {"library": LIBRARY, "cases": new})
            if status == 201:
                self.accepted += answer["case_ids"]
            else:
                self.errors.append((status, answer))
            time.sleep(PAUSE_BETWEEN_IMPORTS_S)
            if time.monotonic() > end:
                return


def serve_under_load(site, library, size, seconds):
    from cbr.services.library import snapshots

    site.serve()
    load = Load(site)
    site.call(load.curator, "diagnose", json.loads(load.queries[0]))
    settle()
    diagnosing = load.run(["diagnose"] * 9 + ["me"], seconds)
    trivial = load.run(["me"], seconds / 3)
    runs = {
        "diagnose": diagnosing["diagnose"],
        "me, asked between the diagnoses": diagnosing["me"],
        "me, with all 20 clients asking only that": trivial["me"],
    }
    for name, taken in runs.items():
        report(f"{name}: median, ms", np.median(taken))
        report(f"{name}: 95th percentile, ms", np.percentile(taken, 95))
        if name != "diagnose":
            report(
                "  diagnose's median against it", np.median(runs["diagnose"]) / np.median(taken), at_most=5
            )
    report("diagnoses a second", len(runs["diagnose"]) / seconds)
    report("cases imported meanwhile", len(load.accepted))
    report("errors", len(load.errors) + settle(), at_most=0)
    library.refresh_from_db()
    held = (
        library.cases.filter(descriptor_version__gt=0).count(),
        snapshots.current(library).retriever.summary_["cases"],
    )
    report("cases lost or doubled", max(abs(size + len(load.accepted) - found) for found in held), at_most=0)
    for error in load.errors[:5]:
        print(error)


def main(size=100_000, seconds=60):
    redis = Redis().start()
    try:
        with tempfile.TemporaryDirectory() as home, postgresql(durable=True) as url:
            settings = {"DATABASE_URL": url, "REDIS_URL": redis.url, "PULSECASE_API_PER_MINUTE": "1000000"}
            with Installation(home, **settings) as site:
                os.environ.update(site.env, DJANGO_SETTINGS_MODULE="webui.settings")
                django.setup()
                site.run("migrate").check_returncode()
                library = store(size)
                index(site, size)
                fit_and_weigh(site, library, size)
                serve_under_load(site, library, size, seconds)
    finally:
        redis.stop()


if __name__ == "__main__":
    main(*map(int, sys.argv[1:]))
