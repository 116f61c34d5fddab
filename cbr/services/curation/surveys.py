"""Long looks at a whole library, done in the background and kept until the next."""

from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np
from django.core.files.storage import default_storage
from django.db import transaction
from django.db.models import QuerySet
from django.utils import timezone

from cbr import jobs
from cbr.engine.evaluation.bootstrap import subject_codes
from cbr.jobs.registry import Handler
from cbr.models import Case, Library
from cbr.models.curation import Survey
from cbr.services import case_arrays, files, libraries, snapshots
from cbr.services.access import Actor, account, require
from cbr.services.curation.overview import READERS, require_cases
from signals.arrays import Floats, Ints, Progress, part_of

_BATCH = 10_000


@dataclass(frozen=True, eq=False)
class Placed:
    """The cases in use at `revision`, as points in the library's own similarity. Unknown subjects all differ."""

    revision: int
    case_ids: Ints
    class_ids: Ints
    subjects: Ints
    points: Floats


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


def place_cases(library: Library, progress: Progress) -> Placed:
    """A batch at a time, so that the samples of a large library are never all in memory."""
    require_cases(library)
    snapshot = snapshots.current(library, progress=part_of(progress, 0, 0.5))
    case_ids = list(library.cases.active().order_by("pk").values_list("pk", flat=True))
    placed, points = case_arrays.CaseArrays(), []
    for batch in batches(case_ids):
        cases = case_arrays.load(batch)
        points.append(snapshot.retriever.embed(cases.segments))
        placed.case_ids += cases.case_ids
        placed.class_ids += cases.class_ids
        placed.subject_ids += cases.subject_ids
        progress(0.5 + 0.5 * len(placed) / len(case_ids))
    columns = np.array(placed.case_ids), np.array(placed.class_ids), subject_codes(placed.subject_ids)
    return Placed(snapshot.revision, *columns, np.concatenate(points))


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
