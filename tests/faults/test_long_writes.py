"""Imports, copies and merges beside other work: short transactions, and nothing half done in sight."""

import csv
import io
import threading
import time
from concurrent.futures import ThreadPoolExecutor
from contextlib import contextmanager
from datetime import timedelta

import numpy as np
import pytest
from django.contrib.sessions.models import Session
from django.db import connection, transaction
from django.db.backends.base.base import BaseDatabaseWrapper
from django.urls import reverse
from django.utils import timezone

from cbr import jobs
from cbr.jobs import dispatch
from cbr.models import Analysis, Case, CaseClass, Diagnosis, Event, Intake, Job, Library, Subject
from cbr.services.base.access import SYSTEM, Conflict
from cbr.services.curation import case_edits, classes, exports, imports, library_edits, overview
from cbr.services.erasure import erasure
from cbr.services.library import cases, intakes, libraries, lookup, snapshots
from signals.errors import InputError
from tests.processes import PULSECASE
from tests.servers import wait_until
from tests.world import SHAPES, breath, command, make_analysis, make_library

pytestmark = pytest.mark.django_db(transaction=True)

MANY = 2600


def new_cases(count=MANY, label="new", subject="newcomer"):
    segment = breath("normal", 500)
    return [cases.NewCase(label, segment, subject, f"row {number}") for number in range(count)]


def table(folder, count=MANY):
    path, samples = folder / "table.csv", breath("normal", 500).samples.round(1).tolist()
    with path.open("w", newline="") as file:
        rows = (["new", f"row {number}", "newcomer", *samples] for number in range(count))
        csv.writer(file).writerows([["label", "id", "subject", "samples"], *rows])
    return path


def elsewhere(work):
    """Do the work on another connection. It fails if it has to wait for this one."""

    def alone():
        try:
            return work()
        finally:
            connection.close()

    pool = ThreadPoolExecutor(1)
    try:
        return pool.submit(alone).result(30)
    finally:
        pool.shutdown(wait=False)


def interrupted(rows, work):
    """The rows, with the work done elsewhere when most of them are stored."""
    yield from rows[:-100]
    elsewhere(work)
    yield from rows[-100:]


@contextmanager
def cases_written_per_transaction(monkeypatch):
    counts, commit = [0], BaseDatabaseWrapper.commit

    def count(execute, sql, parameters, many, context):
        result = execute(sql, parameters, many, context)
        if sql.replace('"', "").startswith(("INSERT INTO cbr_case ", "UPDATE cbr_case ")):
            counts[-1] += max(context["cursor"].rowcount, sql.count("), (") + 1)
        return result

    monkeypatch.setattr(BaseDatabaseWrapper, "commit", lambda self: (commit(self), counts.append(0)))
    with connection.execute_wrapper(count):
        yield counts


def by_page(library, folder):
    staged = imports.stage_table(SYSTEM, library, io.BytesIO(table(folder).read_bytes()), "table.csv", {})
    jobs.finish([staged.job])
    imports.confirm(SYSTEM, staged)
    jobs.finish([imports.get(SYSTEM, staged.pk).job])


def by_command(library, folder):
    command("import_cases", table(folder), "--library", "made", "--kind", "rsa")


def by_export(library, folder):
    exports.export(SYSTEM, library, file := io.BytesIO())
    jobs.finish([imports.stage_export(SYSTEM, file, "again").job])


def by_copy(library, folder):
    library_edits.copy(SYSTEM, library, "copy")


def by_merge(library, folder):
    source, target = library.classes.get(name="old"), library.classes.get(name="normal")
    assert classes.merge(SYSTEM, source, target.pk, seen=library.revision) == MANY
    assert Event.objects.get(action="class.merge").after == {"name": "normal", "cases": MANY}


def by_retiring(library, folder):
    assert case_edits.retire(SYSTEM, library, library.cases.all(), seen=library.revision) == MANY + 32


@pytest.mark.parametrize("write", [by_page, by_command, by_export, by_copy, by_merge, by_retiring])
def test_no_transaction_writes_all_the_cases(library, write, tmp_path, monkeypatch):
    monkeypatch.setattr("cbr.services.library.indexing.finish", lambda *_: None)
    monkeypatch.setattr(case_edits, "_CHANGED_AT_ONCE", 1000, raising=False)
    if write not in (by_page, by_command):
        cases.add(SYSTEM, library, new_cases(label="old"))
    with cases_written_per_transaction(monkeypatch) as counts:
        write(library, tmp_path)
    assert max(counts) <= 2000 < MANY <= sum(counts)


def in_sight():
    counts = [(one.library.name, one.cases, len(one.classes)) for one in overview.all_libraries(SYSTEM)]
    return counts, Case.objects.count(), CaseClass.objects.count(), Event.objects.count()


@pytest.mark.parametrize("name", ["shapes", "made"])
def test_an_import_appears_in_one_step_and_others_write_meanwhile(library, name):
    before, seen = in_sight(), []

    def look():
        seen.append((in_sight(), Case._base_manager.count() > 2000, Job.objects.update(message="alive") > 0))

    target = lookup.to_fill(SYSTEM, name, "rsa")
    added = cases.add(SYSTEM, target, interrupted(new_cases(), look))
    assert seen == [(before, True, True)]
    assert len(added.case_ids) == target.cases.filter(case_class__name="new").count() == MANY
    assert target.revision == {"shapes": 2, "made": 1}[name]


@pytest.mark.parametrize("name", ["shapes", "made"])
def test_a_failed_import_leaves_nothing(library, name):
    models = (Library, CaseClass, Case, Subject, Intake, Event)
    before = [model._base_manager.count() for model in models]
    with pytest.raises(InputError, match="label"):
        cases.add(SYSTEM, lookup.to_fill(SYSTEM, name, "rsa"), [*new_cases(), *new_cases(1, label="")])
    assert [model._base_manager.count() for model in models] == before


def test_a_search_that_saw_a_change_during_an_import_finds_the_imported_cases(library):
    def change_and_search():
        same = Library.objects.get()
        cases.add(SYSTEM, same, new_cases(3))
        assert snapshots.current(same).retriever.summary_["cases"] == 35

    added = cases.add(SYSTEM, library, interrupted(new_cases(700), change_and_search))
    assert (len(added.case_ids), added.duplicates) == (697, 3)
    assert snapshots.current(library).retriever.summary_["cases"] == library.cases.count() == 732


def test_what_another_writer_took_over_outlives_a_failed_import(library):
    rows = [*new_cases(700), *new_cases(1, label="")]
    with pytest.raises(InputError, match="label"):
        cases.add(SYSTEM, library, interrupted(rows, lambda: cases.add(SYSTEM, library, new_cases(3))))
    kept = library.cases.filter(case_class__name="new", subject__pseudonym="newcomer")
    assert (kept.count(), Case._base_manager.count(), library.classes.count()) == (3, 35, 5)


def test_classes_and_the_name_are_held_during_an_import(library):
    normal, other = library.classes.all()[:2]
    with intakes.opened(SYSTEM, library) as intake, intakes.opened(SYSTEM, Library(name="made", kind="rsa")):
        cases.stage(SYSTEM, intake, new_cases(3))
        for change in (
            lambda: classes.add(SYSTEM, library, "new"),
            lambda: classes.edit(SYSTEM, normal, "usual", "", "", seen=99),
            lambda: classes.merge(SYSTEM, normal, other.pk, seen=99),
            lambda: libraries.create(SYSTEM, "made", "rsa"),
        ):
            with pytest.raises(Conflict, match="under way"):
                change()


def test_an_erasure_reaches_an_import_under_way_and_stops_it(library):
    def erase():
        erasure.erase(SYSTEM, "newcomer")
        assert (Case._base_manager.count(), Subject.objects.count()) == (32, 4)

    with pytest.raises(Conflict, match="nothing was added"):
        cases.add(SYSTEM, library, interrupted(new_cases(700), erase))
    assert (Case._base_manager.count(), Subject.objects.count()) == (32, 4)


def test_the_remains_of_a_long_analysis_are_cleared_in_steps(clinician, library, monkeypatch):
    analysis = make_analysis(clinician, library)
    left = [Diagnosis.objects.first() for _ in range(1200)]
    for number, row in enumerate(left, 100):
        row.pk, row.number = None, number
    Diagnosis.objects.bulk_create(left)
    Analysis.objects.update(finished_at=None)
    Job.objects.filter(pk=analysis.job_id).update(state="queued", due_at=timezone.now())
    remaining, commit = [], BaseDatabaseWrapper.commit
    monkeypatch.setattr(
        BaseDatabaseWrapper,
        "commit",
        lambda self: (remaining.append(Diagnosis.objects.count()), commit(self)),
    )
    jobs.finish([analysis.job])
    assert max(-np.diff([1200, *remaining])) <= 500
    assert remaining[-1] == analysis.summary["segments"]


def test_a_copy_is_of_one_revision_though_the_source_changes(library, monkeypatch):
    copy_sources = library_edits._copy_sources

    def retire_all(*arguments):
        monkeypatch.setattr(library_edits, "_copy_sources", copy_sources)
        transaction.on_commit(
            lambda: case_edits.retire(SYSTEM, Library.objects.get(), Case.objects.all(), seen=9)
        )

    monkeypatch.setattr(library_edits, "_COPIED_AT_ONCE", 10)
    monkeypatch.setattr(library_edits, "_copy_sources", retire_all)
    copy = library_edits.copy(SYSTEM, library, "copy")
    assert list(copy.cases.values_list("retired", flat=True)) == [True] * 32


def test_a_merge_that_was_cut_short_is_finished_by_its_job(library, monkeypatch):
    cases.add(SYSTEM, library, new_cases(700))
    Job.objects.all().delete()
    source, target = library.classes.get(name="new"), library.classes.get(name="normal")

    def die(*_):
        raise KeyboardInterrupt

    with monkeypatch.context() as patched, pytest.raises(KeyboardInterrupt):
        patched.setattr(jobs.Run, "progress", die)
        classes.merge(SYSTEM, source, target.pk, seen=99)
    assert 0 < source.cases.count() < 700
    jobs.finish(Job.objects.filter(kind="merge-classes"))
    assert (target.cases.count(), library.classes.count()) == (708, len(SHAPES))


def test_what_a_killed_import_stored_is_unseen_and_then_swept(clinic, tmp_path, settings):
    settings.JOB_LEASE_S = 0.3
    before = in_sight()
    process = clinic.start(
        *PULSECASE, "import_cases", table(tmp_path, 20_000), "--library", "ward", "--kind", "rsa"
    )
    wait_until(Case._base_manager.exists, "some cases are stored")
    assert intakes.sweep() == 0, "a live import is left alone"
    clinic.kill(process)
    assert in_sight() == before
    assert Subject.objects.exists()
    wait_until(intakes.sweep, "its lease runs out")
    assert not any(model._base_manager.exists() for model in (Case, CaseClass, Subject, Intake))
    make_library("ward")


@contextmanager
def locked(rows):
    """Another connection holds these rows, and on SQLite the whole database."""
    held, release = threading.Event(), threading.Event()

    def hold():
        with transaction.atomic():
            list(rows.select_for_update())
            held.set()
            release.wait(20)
        connection.close()

    holder = threading.Thread(target=hold)
    holder.start()
    held.wait()
    try:
        yield
        assert holder.is_alive(), "the block waited for the lock"
    finally:
        release.set()
        holder.join()


def test_renewing_a_sign_in_waits_for_no_lock_and_is_not_lost(client, curator, settings):
    client.force_login(curator)
    Session.objects.update(expire_date=timezone.now() + timedelta(minutes=1))
    with locked(Session.objects.all()):
        page = client.get(reverse("curation:libraries"))
    assert page.status_code == 200
    assert page.cookies[settings.SESSION_COOKIE_NAME]["max-age"] == settings.SESSION_COOKIE_AGE
    renewed = Session.objects.filter(expire_date__gt=timezone.now() + timedelta(minutes=20))
    wait_until(renewed.exists, "the renewal is written", 20)


running, may_end = threading.Event(), threading.Event()


@jobs.handler("test-healthy", title="Healthy")
def healthy(run):
    running.set()
    if run.job.attempts == 1:
        may_end.wait(30)


def test_a_job_whose_heartbeat_waited_for_a_lock_is_not_taken_over(settings):
    settings.JOB_LEASE_S = 3
    job = jobs.submit(healthy)
    with ThreadPoolExecutor(2) as pool:
        first = pool.submit(elsewhere, lambda: jobs.execute(job.pk))
        running.wait(30)
        with locked(Job.objects.all()):
            time.sleep(4.2)
            second = pool.submit(elsewhere, lambda: jobs.execute(job.pk))
            time.sleep(0.05)
        taken_over = second.result()
        may_end.set()
        assert (first.result(), taken_over) == (True, False)
    assert Job.objects.values_list("state", "attempts").get() == ("done", 1)


@pytest.mark.postgresql
def test_a_locked_job_stalls_no_sweeper(monkeypatch):
    monkeypatch.setattr(dispatch, "_publish", lambda _: True)
    held, free = jobs.submit(healthy), jobs.submit(healthy)
    long_ago = timezone.now() - timedelta(hours=1)
    Job.objects.update(announced_at=long_ago)
    with locked(Job.objects.filter(pk=held.pk)):
        dispatch.sweep()
    assert list(Job.objects.filter(announced_at__gt=long_ago)) == [free]
