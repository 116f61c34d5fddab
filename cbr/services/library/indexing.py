"""The jobs that follow a change to a library: descriptors for new cases, and a refit when one is due."""

import json
from collections.abc import Sequence

from django.db import connection
from django.db.models import QuerySet

from cbr import jobs
from cbr.models import Case, Job, Library
from cbr.services.base import transactions
from cbr.services.base.access import Actor, Role, require
from cbr.services.library import case_arrays
from signals.arrays import Progress, no_progress

_CASES_PER_JOB = 2000
_CASES_PER_COMMIT = 500
# Changed cases count at once without a refit, so a fit is repeated only after this much has changed.
_REFIT_SHARE = 0.05
_REFIT_COUNT = 20_000


def describe_later(library: Library, case_ids: Sequence[int]) -> list[Job]:
    """Queue descriptors for these cases (ascending), in batches that several workers can share."""
    batches = (case_ids[start : start + _CASES_PER_JOB] for start in range(0, len(case_ids), _CASES_PER_JOB))
    return [
        jobs.submit(_describe, library_id=library.pk, first_id=ids[0], last_id=ids[-1]) for ids in batches
    ]


def refit_when_due(library: Library) -> Job | None:
    """Call after any change to the library's cases."""
    return refit_later(library) if _refit_due(library) else None


def refit_later(library: Library, *, force: bool = False) -> Job:
    return jobs.submit(_refit, key=f"refit:{library.pk}:{force}", library_id=library.pk, force=force)


def pending(library: Library) -> list[Job]:
    waiting = Job.objects.filter(
        state__in=[Job.State.QUEUED, Job.State.RUNNING], arguments__library_id=library.pk
    )
    return list(waiting.filter(kind__in=[_describe.kind, _refit.kind]).order_by("kind", "pk"))


def finish(library: Library, progress: Progress = no_progress) -> None:
    """Return once every case of the library is indexed."""
    jobs.finish(pending(library), progress)


def reindex(actor: Actor, library: Library, *, refit: bool = False) -> int:
    """Queue the cases whose descriptors are missing or outdated, and count them. Searches go on meanwhile."""
    require(actor, Role.CURATOR)
    case_ids = outdated(library.cases.all())
    with transactions.brief():
        describe_later(library, case_ids)
        refit_later(library, force=refit)
    return len(case_ids)


def outdated(cases: QuerySet[Case]) -> list[int]:
    """The ids, ascending, of those whose descriptors are missing or of an earlier version."""
    from signals import descriptors

    found = cases.filter(descriptor_version__lt=descriptors.VERSION)
    return list(found.order_by("pk").values_list("pk", flat=True))


def _refit_due(library: Library) -> bool:
    index = library.indexes.filter(method="learned").first()
    if index is None:
        return True
    changed = library.cases.filter(revision__gt=index.revision).values("pk")[:_REFIT_COUNT].count()
    return changed > 0 and changed >= min(_REFIT_SHARE * index.case_count, _REFIT_COUNT)


@jobs.handler("describe", title="Index new cases")
def _describe(run: jobs.Run, library_id: int, first_id: int, last_id: int) -> dict[str, int]:
    from signals import descriptors

    library = Library.objects.get(pk=library_id)
    batch = library.cases.filter(pk__range=(first_id, last_id), descriptor_version__lt=descriptors.VERSION)
    cases = case_arrays.load(batch)
    # One prepared statement: the ORM's bulk update builds a CASE expression that costs more than the descriptors.
    store = (
        f"UPDATE {Case._meta.db_table} SET descriptors = %s, descriptor_version = %s "
        "WHERE id = %s AND descriptor_version < %s"
    )
    for start in range(0, len(cases), _CASES_PER_COMMIT):
        part = slice(start, start + _CASES_PER_COMMIT)
        described = descriptors.describe(cases.segments[part], library.kind)
        rows = [
            (json.dumps(found, separators=(",", ":")), descriptors.VERSION, case_id, descriptors.VERSION)
            for case_id, found in zip(cases.case_ids[part], described, strict=True)
        ]
        with transactions.brief(), connection.cursor() as cursor:
            run.checkpoint()
            cursor.executemany(store, rows)
        run.progress(min(part.stop / len(cases), 1))
    return {"described": len(cases)}


@jobs.handler("refit", title="Fit the similarity")
def _refit(run: jobs.Run, library_id: int, force: bool) -> None:
    from cbr.services.library import index_store

    library = Library.objects.get(pk=library_id)
    if (force or _refit_due(library)) and library.cases.active().exists():
        index_store.build(library, "learned", run.progress)
        # The other methods fit nothing; their indexes are made afresh when next asked for.
        for other in library.indexes.exclude(method="learned"):
            index_store.drop(library, other)
