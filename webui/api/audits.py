"""The auditor's routes."""

from typing import Annotated, Any

from django.http import HttpRequest
from ninja import Query, Router, Schema, Status
from pydantic import Field

from cbr.models.audits import AuditRun
from cbr.services import audits
from cbr.services.library import lookup
from webui.api.errors import answers
from webui.api.fields import Id, Name, Paging, Request
from webui.api.guards import caller

router = Router(tags=["audits"])


class NewAudit(Request):
    library: Name
    protocol: Name | None = Field(None, description="By default it follows from the rest: folds by subject")
    queries: Name | None = Field(None, description="A library to query this one with")
    frozen_set: Name | None = None
    against: Name | None = Field(None, description="A library to compare this one with, or `starter`")
    methods: Annotated[list[Name], Field(max_length=20)] = []
    folds: int = Field(5, ge=2, le=20)
    seed: Id = 0


class Audit(Schema):
    id: int
    library: str
    revision: int
    protocol: str
    methods: list[str]
    state: str = Field(description="queued, running, done, failed or cancelled")
    progress: float
    error: str | None


class AuditInFull(Audit):
    results: dict[str, Any] | None = Field(description="What `pulsecase audit --json` prints, once done")


class Audits(Schema):
    items: list[Audit]
    next: int | None


@router.get("audits", response=answers(200, Audits), url_name="audits", summary="Page through the audits")
def list_audits(request: HttpRequest, paging: Query[Paging]) -> Any:
    return paging.of(audits.visible_to(caller(request)), _shown)


@router.post("audits", response=answers(202, Audit), url_name="audits", summary="Start an audit")
def start_audit(request: HttpRequest, body: NewAudit) -> Any:
    actor = caller(request)
    library = lookup.named(actor, body.library)
    run = audits.start(
        actor,
        library,
        rival=audits.rival_named(actor, library, body.against) if body.against else None,
        queries=lookup.named(actor, body.queries) if body.queries else None,
        frozen_set=audits.frozen_set_named(actor, body.frozen_set) if body.frozen_set else None,
        **body.model_dump(include={"protocol", "methods", "folds", "seed"}),
    )
    return Status(202, _shown(run))


@router.get("audits/{int:run_id}", response=answers(200, AuditInFull), summary="Read an audit")
def read_audit(request: HttpRequest, run_id: Id, method: Name | None = None) -> Any:
    run = audits.get(caller(request), run_id)
    return _shown(run) | {
        "results": audits.results(caller(request), run_id, method) if run.finished_at else None
    }


def _shown(run: AuditRun) -> dict[str, Any]:
    assert run.job
    plain = {name: getattr(run, name) for name in ("id", "revision", "protocol", "methods", "state")}
    error = run.job.error if run.state == "failed" else None
    return plain | {"library": run.library.name, "progress": run.job.progress, "error": error}
