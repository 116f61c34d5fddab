"""A clinician signs in, uploads and reads results while a curator imports a large table from the page.

python -m benchmarks.capacity.long_import [ROWS] [sqlite|postgresql]

SQLite runs as `serve` alone, and PostgreSQL with Redis and two Celery workers. The rows are the synthetic starter
breaths with fresh noise. Sign-ins are renewed every 2 s and leases last 15 s, so that both happen many times.
"""

import os
import subprocess
import sys
import tempfile
import time
from concurrent.futures import ThreadPoolExecutor
from contextlib import ExitStack
from itertools import cycle, islice

import django
import numpy as np
import requests

from benchmarks.capacity.hospital import noisy_breaths, settle, until
from benchmarks.common import report
from tests.processes import Installation
from tests.servers import Redis, postgresql

IDLE_PAGES = 150
PAUSE_BETWEEN_PAGES_S = 0.05
PAGES_BETWEEN_UPLOADS = 40


class Person:
    def __init__(self, site, role):
        from cbr.services.admin import accounts, tokens
        from cbr.services.base.access import SYSTEM

        self.site, self.name, self.password = site, role, os.urandom(9).hex()
        self.token = tokens.issue(SYSTEM, accounts.create(SYSTEM, role, self.password, [role]), "benchmark")
        self.sign_in()

    def sign_in(self):
        self.browser = requests.Session()
        self.browser.trust_env = False
        self.ask("accounts:sign-in")
        self.ask("accounts:sign-in", data={"username": self.name, "password": self.password})

    def ask(self, view, *args, data=None, files=None):
        """Seconds taken. A page must answer itself, and a form must be accepted."""
        from django.urls import reverse

        url, started = f"http://127.0.0.1:{self.site.port}{reverse(view, args=args)}", time.perf_counter()
        headers = {"X-CSRFToken": self.browser.cookies.get("csrftoken", "")}
        method, expected = ("GET", 200) if data is None else ("POST", 302)
        answer = self.browser.request(
            method, url, data=data, files=files, headers=headers, allow_redirects=False
        )
        assert answer.status_code == expected, (view, answer.status_code)
        return time.perf_counter() - started


class Clinician(Person):
    def __init__(self, site):
        super().__init__(site, "clinician")
        self.pages_s, self.results_s = [], []

    def get_a_result(self):
        """Pages are read all the while."""
        from cbr.models import Analysis
        from tests.world import paced_recording

        started = time.perf_counter()
        self.sign_in()
        intervals = "\n".join(f"{value:.0f}" for value in paced_recording().channels[0].samples)
        form = {"options": '{"paced_per_min": 10}'}
        status, answer = self.site.call(self.token, "recordings", form, file=("rr.txt", intervals))
        assert status == 202, answer
        self.analysis_id = answer["analysis_id"]
        analysis = Analysis.objects.filter(pk=self.analysis_id)
        while analysis.filter(job__state__in=["queued", "running"]).exists():
            self.read(1)
        assert analysis.get().diagnoses.exists()
        self.ask("analyses:detail", self.analysis_id)
        self.results_s.append(time.perf_counter() - started)

    def read(self, count):
        pages = [("analyses:list",), ("analyses:detail", self.analysis_id), ("uploads:new",), ("jobs:list",)]
        for page in islice(cycle(pages), len(self.pages_s), len(self.pages_s) + count):
            self.pages_s.append(self.ask(*page))
            time.sleep(PAUSE_BETWEEN_PAGES_S)


def table(rows):
    lines = (
        ",".join([label, subject, *(f"{value:.2f}" for value in breath.samples)])
        for label, subject, breath in islice(noisy_breaths(0), rows)
    )
    return "\n".join(["label,subject,samples", *lines])


def import_table(curator, library, text):
    """From the upload until the cases are in sight, in seconds."""
    from cbr.models.curation import StagedImport

    started, ended = time.perf_counter(), StagedImport.objects.exclude(job__state__in=["queued", "running"])
    curator.ask("curation:import-table", library.pk, data={}, files={"file": ("table.csv", text)})
    until(ended.exists, "the preview is ready")
    curator.sign_in()
    curator.ask("curation:confirm-import", ended.get().pk, data={})
    until(ended.exists, "the import ends")
    return time.perf_counter() - started


def longest_wait_s(library, importing):
    """Of a writer that asks for the imported library's lock five times a second."""
    from django.db import transaction

    from cbr.services.library import libraries

    longest_s = 0.0
    while not importing.done():
        started = time.perf_counter()
        with transaction.atomic():
            libraries.lock(library)
            longest_s = max(longest_s, time.perf_counter() - started)
        time.sleep(0.2)
    return longest_s


def measure(site, rows):
    from cbr.models import Job
    from cbr.services.base.access import SYSTEM
    from cbr.services.library import libraries

    library, text = libraries.create(SYSTEM, "ward", "rsa"), table(rows)
    clinician = Clinician(site)
    clinician.get_a_result()
    settle()
    clinician.get_a_result()
    clinician.read(8)
    idle_result_s, clinician.results_s, clinician.pages_s = clinician.results_s[-1], [], []
    clinician.read(IDLE_PAGES)
    idle_s, clinician.pages_s = np.percentile(clinician.pages_s, 95), []
    with ThreadPoolExecutor(2) as pool:
        importing = pool.submit(import_table, Person(site, "curator"), library, text)
        waiting = pool.submit(longest_wait_s, library, importing)
        while not importing.done():
            clinician.get_a_result()
            clinician.read(PAGES_BETWEEN_UPLOADS)
    busy_s = np.percentile(clinician.pages_s, 95)
    report("the import with its preview, s", importing.result())
    report("pages when idle: 95th percentile, ms", 1000 * idle_s)
    report("pages during the import: 95th percentile, ms", 1000 * busy_s)
    report("  against idle", busy_s / idle_s, at_most=5)
    report("slowest page, ms", 1000 * max(clinician.pages_s))
    report("from signing in to a result when idle, s", idle_result_s)
    report(f"slowest of {len(clinician.results_s)} during the import, s", max(clinician.results_s))
    report("longest wait of another writer, s", waiting.result())
    report("jobs claimed twice", Job.objects.filter(attempts__gt=1).count(), at_most=0)
    report("rows lost or doubled", abs(library.cases.count() - rows), at_most=0)


def leave_out_unused_starters():
    """Empty stand-ins save the time that making and fitting them would take."""
    from cbr.services.admin import installation
    from cbr.services.base.access import SYSTEM
    from cbr.services.library import libraries

    installation.prepare()
    for kind in ("ecg", "abp"):
        libraries.create(SYSTEM, f"{kind}-starter", kind)


def run_on(database, rows):
    settings = {"PULSECASE_IDLE_MINUTES": "1", "PULSECASE_JOB_LEASE_S": "15"}
    with ExitStack() as stack:
        home = stack.enter_context(tempfile.TemporaryDirectory())
        if database == "postgresql":
            stack.callback((redis := Redis().start()).stop)
            settings |= {
                "DATABASE_URL": stack.enter_context(postgresql(durable=True)),
                "REDIS_URL": redis.url,
            }
        site = stack.enter_context(Installation(home, **settings))
        for name in ("DATABASE_URL", "REDIS_URL"):
            os.environ.pop(name, None)
        os.environ.update(site.env, DJANGO_SETTINGS_MODULE="webui.settings")
        django.setup()
        leave_out_unused_starters()
        site.serve()
        if database == "postgresql":
            site.worker("interactive")
            site.worker("bulk")
        print(f"{database}, {rows:,} rows", flush=True)
        measure(site, rows)


def main(rows="150000", database=""):
    if database:
        run_on(database, int(rows))
    else:
        for one in ("sqlite", "postgresql"):  # Django is set up once in a process
            subprocess.run([sys.executable, "-m", __spec__.name, rows, one], check=True)


if __name__ == "__main__":
    main(*sys.argv[1:])
