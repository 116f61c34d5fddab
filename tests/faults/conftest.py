"""A real server and workers on the suite's own database, so that tests inspect the outcome through the models."""

import shutil
from urllib.parse import quote

import pytest
from django.conf import settings
from django.db import connection

from cbr.models import Analysis, Case, Job, Library
from cbr.services.admin import tokens
from cbr.services.base.access import SYSTEM
from cbr.services.library import libraries, snapshots, starters
from signals import descriptors
from tests.processes import Installation
from tests.servers import Redis, wait_until
from tests.world import SHAPES, breath, paced_recording


def database_url():
    database = connection.settings_dict
    if connection.vendor == "sqlite":
        return f"sqlite:///{database['NAME']}"
    account = f"{quote(database['USER'])}:{quote(database['PASSWORD'])}"
    return f"postgresql://{account}@{quote(database['HOST'], safe='')}:{database['PORT'] or 5432}/{database['NAME']}"


class Clinic(Installation):
    """Remembers what the API accepted, to check at the end that none of it was lost."""

    def __init__(self, user):
        super().__init__(settings.PULSECASE_HOME, DATABASE_URL=database_url(), PULSECASE_JOB_LEASE_S="3")
        self.token = tokens.issue(user, user, "faults")
        self.case_ids = []
        self.analysis_ids = []

    def add_cases(self, count, first_seed=0):
        labels = [list(SHAPES)[seed % len(SHAPES)] for seed in range(count)]
        cases = [
            {"label": label, "subject": f"s{seed % 5}", "samples": breath(label, seed).samples.tolist()}
            for seed, label in enumerate(labels, first_seed)
        ]
        status, answer = self.call(self.token, "cases", {"library": "ward", "kind": "rsa", "cases": cases})
        assert status == 201, answer
        self.case_ids += answer["case_ids"]

    def upload(self):
        intervals = "\n".join(f"{value:.0f}" for value in paced_recording().channels[0].samples)
        form = {"library": "ward", "options": '{"paced_per_min": 10}'}
        status, answer = self.call(self.token, "recordings", form, file=("rr.txt", intervals))
        assert status == 202, answer
        self.analysis_ids.append(answer["analysis_id"])

    def assert_nothing_lost(self):
        wait_until(lambda: not Job.objects.filter(state__in=["queued", "running"]).exists(), "the jobs end")
        assert not list(Job.objects.exclude(state="done").values_list("kind", "error"))
        indexed = Case.objects.filter(descriptor_version=descriptors.VERSION).exclude(descriptors={})
        assert sorted(indexed.values_list("pk", flat=True)) == sorted(self.case_ids)
        retriever = snapshots.current(Library.objects.get(name="ward")).retriever
        assert retriever.summary_["cases"] == len(self.case_ids) == Case.objects.count()
        for analysis_id in self.analysis_ids:
            analysis = Analysis.objects.get(pk=analysis_id)
            assert analysis.diagnoses.count() == analysis.summary["segments"] >= 18


@pytest.fixture
def clinic(transactional_db, founder):
    # Empty stand-ins keep `serve` from generating the starter libraries for every test.
    for name, kind in starters.NAMES.items():
        libraries.create(SYSTEM, name, kind)
    with Clinic(founder) as running:
        yield running


@pytest.fixture
def redis(clinic):
    if not shutil.which("redis-server"):
        pytest.skip("redis-server is not installed")
    server = Redis()
    clinic.env["REDIS_URL"] = server.url
    yield server
    server.stop()
