"""Which recording and library a job works on."""

from collections.abc import Iterator, Sequence
from typing import Any

from django.apps import apps

from cbr.models import Job, Library
from cbr.models.uploads import Upload
from cbr.services.base.access import Actor, account, holds
from cbr.services.recordings import recordings

# By a job's argument, or by its kind and argument: the row that this numbers, and its recording and library.
_LEADS_TO = {
    "analysis_id": ("Analysis", "recording", "library"),
    "recording_id": ("StoredRecording", "pk", ""),
    "upload_id": ("Upload", "recording", ""),
    "search_id": ("EventSearch", "recording", ""),
    "beat_templates survey_id": ("TemplateSurvey", "recording", ""),
    "survey_id": ("Survey", "", "library"),
    "library_id": ("Library", "", "pk"),
    "run_id": ("AuditRun", "", "library"),
    "study_id": ("ReaderStudy", "", "library"),
    "import_id": ("StagedImport", "", "library"),
    "labelling_id": ("Labelling", "", "library"),
    "target_id": ("CaseClass", "", "library"),
}


def topics(actor: Actor, jobs: Sequence[Job]) -> list[str]:
    """A few words for each job. A recording that the actor may not open goes by its number."""
    recording_ids, library_ids = _ids(jobs, 1), _ids(jobs, 2)
    libraries = dict(Library.with_unfinished.filter(pk__in=library_ids.values()).values_list("pk", "name"))
    names: dict[int, str] = {}
    if any(holds(actor, role) for role in recordings.BRINGERS):
        names = dict(
            recordings.visible_to(actor).filter(pk__in=recording_ids.values()).values_list("pk", "name")
        )
    uploads = Upload.objects.filter(owner=account(actor), job__in=jobs)
    waiting = dict(uploads.values_list("job", "name"))

    def words(job: Job) -> Iterator[str]:
        number = recording_ids.get(job.pk)
        yield names.get(number, f"recording {number}") if number else waiting.get(job.pk, "")
        library = libraries.get(library_ids.get(job.pk, 0)) or job.arguments.get("library_name")
        yield f"library {library}" if library else ""

    return [", ".join(filter(None, words(job))) for job in jobs]


def _ids(jobs: Sequence[Job], column: int) -> dict[int, int]:
    """By job, the id to which this column of the table leads, with one query for each kind of row."""
    numbers: dict[tuple[str, str], dict[int, Any]] = {}
    for job in jobs:
        for name, number in job.arguments.items():
            row = _LEADS_TO.get(f"{job.kind} {name}") or _LEADS_TO.get(name)
            if row and row[column]:
                numbers.setdefault((row[0], row[column]), {})[job.pk] = number
    found: dict[int, int] = {}
    for (model, field), by_job in numbers.items():
        rows = apps.get_model("cbr", model)._base_manager.filter(pk__in=by_job.values())
        ids = dict(rows.values_list("id", field))
        found |= {job_id: ids[number] for job_id, number in by_job.items() if ids.get(number)}
    return found
