"""Deleting a subject's rows in short transactions.

The order makes it safe to stop anywhere and start again: a row goes only after all that is found through it.
"""

from typing import Any

from axes.models import AccessAttempt
from django.db import models
from django.db.models import QuerySet

from cbr import jobs
from cbr.models import Analysis, Case, Job, Library, StoredRecording, Subject
from cbr.models.curation import CaseSource, Labelling, Survey
from cbr.models.duties import Erasure
from cbr.services.audits.erasure import forget_cases
from cbr.services.base import file_references, files, transactions
from cbr.services.curation import imports
from cbr.services.erasure import citations, holdings, mentions
from cbr.services.library import index_store, indexing, intakes, libraries
from cbr.services.recordings import attribution
from cbr.services.upkeep import surveys
from cbr.services.uploads import uploads


def remove_rows(duty: Erasure) -> None:
    """Delete the subject's rows, going round again for whatever was added under the pseudonym meanwhile."""
    pseudonym = duty.pseudonym
    while True:
        _withdraw(pseudonym)
        _stop_jobs(uploads.waiting_of(pseudonym))
        uploads.forget_subject(pseudonym)
        _delete_work_on(holdings.recordings(pseudonym))
        _erase_cases(holdings.cases(pseudonym))
        mentions.strike_as_subject(pseudonym)
        if duty.mentions_too:
            mentions.strike(pseudonym)
        if _close(duty):
            return


def remove_recording(recording_id: int) -> None:
    """Delete one recording with all that came of it, and its subject if nothing else is held of them."""
    doomed = StoredRecording.objects.filter(pk=recording_id)
    subject_ids = list(doomed.values_list("subject", flat=True))
    _delete_work_on(doomed)
    _delete(doomed)
    attribution.forget_unused(Subject.objects.filter(pk__in=subject_ids))


def hold_everything() -> None:
    """Lock the libraries and jobs, so that until the commit nothing can be added, started or stored.

    Running jobs come first because they take their own row before a library's.
    """
    for rows in (
        Job.objects.filter(state=Job.State.RUNNING),
        Library.with_unfinished.all(),
        Job.objects.filter(state__in=[Job.State.QUEUED, Job.State.RUNNING]),
    ):
        list(rows.select_for_update().order_by("pk").values_list("pk"))


def _withdraw(pseudonym: str) -> None:
    """Take the recordings from everybody's sight, and stop what could bring the subject in again."""
    with transactions.brief():
        hold_everything()
        recording_ids = list(holdings.recordings(pseudonym).values_list("pk", flat=True))
        # Those of nobody get the subject, since the cases by which they were found go first.
        subject = Subject.objects.filter(pseudonym=pseudonym).first()
        StoredRecording.objects.filter(pk__in=recording_ids).update(subject=subject, owner=None)
        StoredRecording.shared_with.through.objects.filter(storedrecording__in=recording_ids).delete()
        _stop_jobs(holdings.waiting_imports())
        imports.discard(holdings.waiting_imports())
        intakes.abandon_all()
        AccessAttempt.objects.update(get_data="", post_data="")  # release 0.1.0 kept the addresses asked for
    intakes.sweep()


def _delete_work_on(recordings: QuerySet[StoredRecording]) -> None:
    # A labelling's groups are averages over all its recordings, so it goes whole. The cases made from the others stay.
    _delete(Labelling.objects.filter(recordings__in=recordings).distinct())
    _delete(Analysis.objects.filter(recording__in=recordings))


def _erase_cases(cases: QuerySet[Case]) -> None:
    by_library: dict[int, list[int]] = {}
    for library_id, case_id in cases.order_by("pk").values_list("library", "pk"):
        by_library.setdefault(library_id, []).append(case_id)
    affected = {
        library: by_library[library.pk] for library in Library._base_manager.filter(pk__in=by_library)
    }
    if not affected:
        return
    for library, case_ids in affected.items():
        _retire(library, case_ids)
    _drop_what_was_derived(list(affected))
    for library, case_ids in affected.items():
        citations.forget(library, case_ids)
    forget_cases(case_id for case_ids in affected.values() for case_id in case_ids)
    for library, case_ids in affected.items():
        for batch in transactions.batches(case_ids):
            _delete_cases(library, batch)


def _retire(library: Library, case_ids: list[int]) -> None:
    """Retire the cases, so that no index, analysis or audit takes them up."""
    for batch in transactions.batches(case_ids):
        with transactions.brief():
            revision = libraries.advance(library)
            Case._base_manager.filter(pk__in=batch, retired=False).update(retired=True, revision=revision)


def _drop_what_was_derived(affected: list[Library]) -> None:
    with transactions.brief():
        hold_everything()
        # Work under way has the cases in memory and would store them again, so it starts afresh.
        for job in Job.objects.filter(state=Job.State.RUNNING):
            if jobs.cancel(job):
                jobs.retry(job)
        for library in affected:
            surveys.discard(Survey.objects.filter(library=library))
            index_store.drop(library)
            indexing.refit_later(library, force=True)


def _delete_cases(library: Library, case_ids: list[int]) -> None:
    with transactions.brief():
        libraries.advance(library)
        batch = Case._base_manager.filter(pk__in=case_ids, retired=True)
        # A request may have fitted an index from before the cases were retired.
        retired_at = batch.aggregate(last=models.Max("revision", default=0))["last"]
        for index in library.indexes.filter(revision__lt=retired_at):
            index_store.drop(library, index)
        stand_ins = set(
            batch.filter(subject__pseudonym__startswith=attribution.UNNAMED).values_list("subject")
        )
        batch.only("pk").delete()
        attribution.unused(Subject.objects.filter(pk__in=[pk for (pk,) in stand_ins])).delete()


def _close(duty: Erasure) -> bool:
    """Delete the recordings and the pseudonym. False if something new of the subject stands in the way."""
    pseudonym = duty.pseudonym
    _delete(holdings.recordings(pseudonym).filter(retained=None))
    with transactions.brief():
        hold_everything()
        subject = Subject.objects.filter(pseudonym=pseudonym)
        list(subject.select_for_update())
        attribution.unused(subject).delete()
        if subject.exists() or uploads.waiting_of(pseudonym).exists():
            return False
        Erasure.objects.filter(pk=duty.pk).update(pseudonym="")
    return True


def _delete(rows: QuerySet[Any]) -> None:
    """Delete rows with their files and all that hangs on them, from the leaves up, and stop their jobs."""
    model = rows.model
    for numbers in transactions.batches(list(rows.order_by().values_list("pk", flat=True))):
        batch = model._base_manager.filter(pk__in=numbers)
        if _has_job(model):
            with transactions.brief():
                _stop_jobs(batch)
        for link in _cascading_links(model):
            _delete(link.related_model._base_manager.filter(**{f"{link.field.name}__in": numbers}))
        with transactions.brief():
            if model is StoredRecording:
                hold_everything()
                batch = batch.filter(retained=None)  # a case cut just now must stay findable
            files.discard(*file_references.names_in(batch))
            batch.only("pk").delete()


def _cascading_links(model: type[models.Model]) -> list[Any]:
    links: list[Any] = [link for link in model._meta.get_fields(include_hidden=True) if link.auto_created]
    return [
        link
        for link in links
        if getattr(link, "on_delete", None) is models.CASCADE
        and link.related_model is not CaseSource
        and not link.related_model._meta.auto_created  # the links by which a labelling is found go with it
    ]


def _has_job(model: type[models.Model]) -> bool:
    return any(field.name == "job" for field in model._meta.fields)


def _stop_jobs(rows: QuerySet[Any]) -> None:
    """Cancel the jobs of these rows and clear what they said, which may quote the file that they worked on."""
    their_jobs = Job.objects.filter(pk__in=list(rows.values_list("job", flat=True)))
    for job in their_jobs:
        jobs.cancel(job)
    their_jobs.update(error="", message="", result={})
