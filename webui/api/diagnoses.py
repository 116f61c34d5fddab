"""The clinician's routes: diagnose a sequence, bring a recording, read its analysis, decide."""

import json
from typing import Any

import numpy as np
from django.http import HttpRequest, HttpResponse
from ninja import File, Form, Query, Router, Status, UploadedFile

from cbr.models import Analysis, Diagnosis
from cbr.models.uploads import Upload
from cbr.pipeline.interpretation import Count
from cbr.services.analysis import analyses, diagnosis, summaries
from cbr.services.base.access import roles
from cbr.services.library import case_tables, lookup
from cbr.services.review import decisions, mark_span
from cbr.services.uploads import uploads
from webui.api.diagnosis_schemas import (
    Account,
    AnalysisState,
    Decided,
    Differential,
    Findings,
    GivenSpan,
    Marked,
    NumberedFinding,
    Progress,
    RecordingSettings,
    Sequence,
    Verdict,
)
from webui.api.errors import answers
from webui.api.fields import Id, Paging
from webui.api.guards import caller
from webui.api.options import parse_options

router = Router(tags=["diagnoses"])


@router.get("me", response=answers(200, Account), url_name="me", summary="The account that the token acts as")
def me(request: HttpRequest) -> Any:
    return {"username": caller(request).username, "roles": sorted(roles(caller(request)))}


@router.post("diagnose", response=answers(200, Differential), summary="Rank the classes for one sequence")
def diagnose(request: HttpRequest, body: Sequence) -> HttpResponse:
    """Rank the samples of one breath, beat or pulse. Nothing is stored."""
    library = lookup.named_or_default(caller(request), body.library)
    segment = case_tables.bare_segment(np.array(body.samples), library.kind, body.rate_hz, body.unit)
    found = diagnosis.diagnose_sequence(caller(request), library, segment, body.method)
    # Our own answer needs no second validation, which would cost as much as the search.
    return HttpResponse(json.dumps(found.as_json()), "application/json")


@router.post("recordings", response=answers(202, Progress), summary="Bring a recording to be analysed")
def add_recording(
    request: HttpRequest, files: File[list[UploadedFile]], settings: Form[RecordingSettings]
) -> Any:
    """Send the file, or all the files of one record, and poll `recordings/{id}`."""
    read_options, segment_options = parse_options(settings.options)
    chosen = uploads.Settings(
        settings.name, settings.subject, read_options, segment_options, settings.library, settings.method
    )
    named: Any = [(file.name or "recording", file) for file in files]
    return Status(202, _progress(uploads.receive(caller(request), named, chosen, unattended=True)))


@router.get("recordings/{int:upload_id}", response=answers(200, Progress), summary="Poll a recording")
def poll_recording(request: HttpRequest, upload_id: Id) -> Any:
    """Give the state of an upload. It answers for a day; the analysis that it names stays."""
    return _progress(uploads.get(caller(request), upload_id))


@router.get("analyses/{int:analysis_id}", response=answers(200, AnalysisState), summary="Read an analysis")
def read_analysis(request: HttpRequest, analysis_id: Id) -> Any:
    analysis = analyses.get(caller(request), analysis_id)
    kind, found = analysis.library.kind, analyses.interpretation(analysis) if analysis.finished_at else None
    return {
        **_state(analysis),
        "id": analysis.pk,
        "library": analysis.library.name,
        "synthetic": analysis.library.synthetic,
        "revision": analysis.revision,
        "method": analysis.method,
        "warnings": analysis.warnings,
        "timing": analysis.summary.get("timing"),
        "rhythm": found.rhythm.as_json() if found and summaries.draws_on(analysis) else None,
        "segments": analysis.summary.get("segments"),
        "counts": dict(analysis.summary.get("counts", [])),
        "counted": dict(found.totals(kind)) if found else {},
    }


@router.get(
    "analyses/{int:analysis_id}/segments", response=answers(200, Findings), summary="Page through results"
)
def read_segments(request: HttpRequest, analysis_id: Id, paging: Query[Paging]) -> Any:
    analysis = analyses.get_finished(caller(request), analysis_id)
    found = decisions.with_verdicts(analysis.diagnoses.defer("samples", "context"))
    counts = analyses.interpretation(analysis).counts(analysis.library.kind)
    return paging.of(found, lambda one: _finding(one, counts[one.number - 1]), key="number")


@router.post(
    "analyses/{int:analysis_id}/decisions", response=answers(201, Decided), summary="Accept or override"
)
def add_decisions(request: HttpRequest, analysis_id: Id, body: Verdict) -> Any:
    analysis = analyses.get_finished(caller(request), analysis_id)
    verdict = body.model_dump(exclude={"segments"})
    made = decisions.decide(caller(request), analysis, body.segments, **verdict)
    counts = {"decided": len(made)}
    if sources := {one.diagnosis.number for one in made if one.spreads}:
        spread = analyses.interpretation(analysis).spread(analysis.library.kind)
        counts["following"] = sum(one.source in sources for one in spread.followers)
        counts["held_back"] = sum(one.source in sources for one in spread.held_back)
    return Status(201, counts)


@router.post("analyses/{int:analysis_id}/spans", response=answers(201, Marked), summary="Mark a span by hand")
def add_span(request: HttpRequest, analysis_id: Id, body: GivenSpan) -> Any:
    """Call a span an episode or an artefact, or pin it to the report. It holds in every version of the recording."""
    analysis = analyses.get_finished(caller(request), analysis_id)
    return Status(201, {"id": mark_span(caller(request), analysis, **body.model_dump()).pk})


def _finding(found: Diagnosis, count: Count) -> dict[str, Any]:
    counted = diagnosis.counted(count)
    return {
        name: getattr(found, name) for name in NumberedFinding.model_fields if name not in counted
    } | counted


def _state(analysis: Analysis) -> dict[str, Any]:
    job = analysis.job
    if analysis.finished_at or job is None or job.pending:
        return {"state": "done" if analysis.finished_at else "pending", "error": None}
    return {"state": "failed", "error": job.error or "The analysis was cancelled."}


def _progress(upload: Upload) -> dict[str, Any]:
    if upload.analysis:
        state = _state(upload.analysis)
    elif uploads.state(upload) == "failed":
        error = upload.problem or (upload.job and upload.job.error) or "The reading was cancelled."
        state = {"state": "failed", "error": error}
    else:
        state = {"state": "pending", "error": None}
    return {"id": upload.pk, "analysis_id": upload.analysis_id, **state}
