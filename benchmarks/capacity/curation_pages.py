"""The curator's pages on a synthetic library of 100,000 cases, in CPU time.

The yardstick is one plain read of all the cases: what a page would cost if it did not leave the work to the
database. Name a folder to keep the library there for the next run.
"""

import os
import sys
import tempfile
import time
from collections.abc import Callable
from dataclasses import replace
from functools import partial
from typing import Any

import django
import numpy as np

from benchmarks.common import report

CASES, SUBJECTS, PROPOSALS = 100_000, 500, 5000


def cpu_s(work: Callable[[], object], repeats: int = 1) -> float:
    spent = []
    for _ in range(repeats):
        started = time.process_time()
        work()
        spent.append(time.process_time() - started)
    return min(spent)


def fill() -> None:
    """Noisy copies of the starter breaths, an event for each, and a long queue of proposals."""
    from cbr import jobs
    from cbr.models import Job
    from cbr.services.analysis import analyses
    from cbr.services.base.access import SYSTEM
    from cbr.services.curation import case_edits
    from cbr.services.library import cases, libraries
    from cbr.services.recordings import recordings
    from cbr.services.review import decisions
    from fixtures import rsa_starter
    from signals import descriptors
    from signals.recording import Channel, ChannelRole, Recording
    from signals.segment.types import SegmentOptions

    rng, starters = np.random.default_rng(0), rsa_starter.generate()

    def case(number: int) -> cases.NewCase:
        label, _, breath = starters[number % len(starters)]
        noisy = replace(breath, samples=breath.samples + rng.normal(0, 0.2, len(breath.samples)))
        return cases.NewCase(label, noisy, f"s{number * SUBJECTS // CASES}", f"row-{number}", "synthetic")

    library = libraries.create(SYSTEM, "large", "rsa")
    cases.add(SYSTEM, library, map(case, range(CASES)))
    case_edits.confirm(SYSTEM, library, library.cases.all(), seen=library.revision)
    # One breath's descriptors stand in for all: the pages depend on the size of the rows, not on their content.
    Job.objects.filter(kind="describe").delete()
    (described,) = descriptors.describe([starters[0][2]], "rsa")
    library.cases.update(descriptors=described, descriptor_version=descriptors.VERSION)
    beats_s = [0.0]
    while beats_s[-1] < 6 * PROPOSALS + 60:
        beats_s.append(beats_s[-1] + 60 / (66 + 9 * np.sin(np.pi * beats_s[-1] / 6) ** 2))
    rr = Channel("RR", ChannelRole.RR, "ms", 1000 * np.diff(beats_s), times_s=np.array(beats_s[1:]))
    stored = recordings.store(SYSTEM, "night", Recording("synthetic", (rr,)), synthetic=True)
    analysis = analyses.start(SYSTEM, stored, library, options=SegmentOptions(paced_per_min=10))
    jobs.run_pending()
    decisions.decide(SYSTEM, analysis, range(1, PROPOSALS + 1), propose=True)


def time_pages(library: Any, read_s: float) -> None:
    from django.contrib.auth.models import User
    from django.db import connection
    from django.test import Client
    from django.test.utils import CaptureQueriesContext
    from django.urls import reverse

    from cbr.services.admin import accounts
    from cbr.services.base.access import SYSTEM, Role

    client, case = Client(HTTP_HOST="localhost"), library.cases.last()
    user = User.objects.first() or accounts.create(SYSTEM, "curator", os.urandom(16).hex(), list(Role))
    client.force_login(user, "django.contrib.auth.backends.ModelBackend")
    listing = reverse("curation:cases", args=[library.pk])
    pages = {
        "Libraries": reverse("curation:libraries"),
        "Classes": reverse("curation:library", args=[library.pk]),
        "Cases, first page": listing,
        "Cases, last page": f"{listing}?page={CASES}",
        "Cases of a class and a subject": f"{listing}?case_class={case.case_class_id}&subject=s7",
        "Cases of an origin": f"{listing}?origin=synthetic",
        "Cases by part of an id": f"{listing}?text=777",
        "Gallery": reverse("curation:class", args=[case.case_class_id]),
        "Case": reverse("curation:case", args=[case.pk]),
        f"Review, {PROPOSALS:,} waiting": reverse("curation:review"),
        "Trail, last page": f"{reverse('curation:trail')}?library={library.pk}&page={CASES}",
    }
    for name, url in pages.items():
        client.get(url)
        with CaptureQueriesContext(connection) as queries:
            assert client.get(url).status_code == 200
        count = len(queries)
        spent_s = cpu_s(partial(client.get, url), 3)
        report(
            f"{name}: {1000 * spent_s:.0f} ms, {count} queries; share of a read",
            spent_s / read_s,
            at_most=0.25,
        )


def time_changes(library: Any) -> None:
    from django.db import transaction

    from cbr.services.base.access import SYSTEM
    from cbr.services.curation import exports, library_edits
    from cbr.services.erasure import erasure

    with tempfile.TemporaryFile() as file, transaction.atomic():
        report("Erase a subject, s", cpu_s(lambda: erasure.erase(SYSTEM, "s7")))
        report("Export, s", cpu_s(lambda: exports.export(SYSTEM, library, file)))
        report("Copy, s", cpu_s(lambda: library_edits.copy(SYSTEM, library, "copy")))
        report("Import the export, s", cpu_s(lambda: exports.import_library(SYSTEM, file, "again")))
        transaction.set_rollback(True)


def main() -> None:
    with tempfile.TemporaryDirectory() as scratch:
        os.environ["PULSECASE_HOME"] = sys.argv[1] if len(sys.argv) > 1 else scratch
        os.environ["DJANGO_SETTINGS_MODULE"] = "webui.settings"
        for name in ("DATABASE_URL", "REDIS_URL", "PULSECASE_FILES", "PULSECASE_URL"):
            os.environ.pop(name, None)
        django.setup()
        from cbr.models import Library
        from cbr.services.admin import installation
        from cbr.services.library import case_arrays

        installation.prepare()
        if not Library.objects.exists():
            fill()
        library = Library.objects.get(name="large")
        read_s = cpu_s(lambda: case_arrays.load(library.cases.all()), 2)
        report(f"Reading {library.cases.count():,} cases, s", read_s)
        time_pages(library, read_s)
        time_changes(library)


if __name__ == "__main__":
    main()
