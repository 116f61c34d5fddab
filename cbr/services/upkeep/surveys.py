"""Long looks at a whole library, done in the background and kept until the next."""

from collections.abc import Iterator, Mapping, Sequence
from typing import Any

import numpy as np
from django.core.files.storage import default_storage
from django.db import transaction
from django.db.models import QuerySet
from django.utils import timezone

from cbr import jobs
from cbr.jobs.registry import Handler
from cbr.models import Case, Library
from cbr.models.curation import Survey
from cbr.services.audits.rosters import Roster
from cbr.services.base import files
from cbr.services.base.access import Actor, account, require
from cbr.services.curation.overview import READERS, require_cases
from cbr.services.library import libraries

_BATCH = 10_000


def latest(actor: Actor, library: Library, topic: str) -> Survey | None:
    require(actor, *READERS)
    return library.surveys.select_related("job").filter(topic=topic).first()


def start(actor: Actor, library: Library, topic: str, work: Handler, **options: Any) -> Survey:
    """Replace the library's survey of this topic, unless the same one is under way."""
    require_cases(library)
    with transaction.atomic():
        libraries.lock(library)
        earlier = latest(actor, library, topic)
        if earlier and earlier.job and earlier.job.pending and earlier.options == options:
            return earlier
        discard(library.surveys.filter(topic=topic))
        survey = library.surveys.create(topic=topic, options=options)
        survey.job = jobs.submit(work, by=account(actor), survey_id=survey.pk)
        survey.save(update_fields=["job"])
    return survey


def discard(surveys: QuerySet[Survey]) -> None:
    for survey in surveys.select_related("job"):
        if survey.job:
            jobs.cancel(survey.job)
        files.discard(survey.arrays_file)
    surveys.delete()


def changes_since(survey: Survey) -> int:
    """How many cases were added or changed after a finished survey."""
    return survey.library.cases.filter(revision__gt=survey.revision or 0).count()


def batches(case_ids: Sequence[int]) -> Iterator[QuerySet[Case]]:
    for start in range(0, len(case_ids), _BATCH):
        yield Case.objects.filter(pk__in=case_ids[start : start + _BATCH])


def unfinished(survey_id: int) -> Survey | None:
    return Survey.objects.select_related("library").filter(pk=survey_id, finished_at=None).first()


def take_roster(library: Library) -> Roster:
    """The cases in use, at the revision that `library` holds afterwards."""
    with transaction.atomic():
        libraries.lock(library)
        require_cases(library)
        return Roster.of(library)


def store(run: jobs.Run, survey: Survey, revision: int, findings: Mapping[str, Any], **arrays: Any) -> None:
    with transaction.atomic():
        run.checkpoint()
        name = files.write("surveys", ".npz", lambda file: np.savez(file, **arrays)) if arrays else ""
        Survey.objects.filter(pk=survey.pk).update(
            revision=revision, findings=findings, arrays_file=name, finished_at=timezone.now()
        )


def arrays_of(survey: Survey) -> dict[str, Any]:
    with default_storage.open(survey.arrays_file) as file, np.load(file, allow_pickle=False) as arrays:
        return dict(arrays)
