"""The curator's routes: libraries and their cases."""

from datetime import datetime
from typing import Annotated, Any, Literal

import numpy as np
from django.http import HttpRequest
from ninja import Query, Router, Schema, Status
from pydantic import Field

from cbr.models import Case
from cbr.services.base.access import Role, require
from cbr.services.curation import browsing
from cbr.services.library import case_tables, cases, libraries, lookup
from signals.errors import InputError
from webui.api.errors import answers
from webui.api.fields import Id, Name, Paging, Positive, Request, Samples
from webui.api.guards import caller

router = Router(tags=["cases"])

MOST_CASES = 5000


class ClassOut(Schema):
    name: str
    description: str
    group: str
    meaning: str = Field("", description="The word by which summaries know the class; empty for none")


class LibraryOut(Schema):
    name: str
    kind: str
    description: str
    synthetic: bool
    revision: int
    rules_off: list[str] = []
    classes: list[ClassOut]


class CaseOut(Schema):
    id: int
    external_id: str
    label: str
    subject: str | None
    samples: list[float]
    rate_hz: float
    unit: str
    origin: str
    retired: bool
    indexed: bool
    created_at: datetime
    fields: dict[str, str] | None = Field(None, description="Of a visit: treatment, outcome and others")


class CaseInFull(CaseOut):
    context: dict[str, float]
    descriptors: dict[str, Any]


class Cases(Schema):
    items: list[CaseOut]
    next: int | None


class CaseQuery(Paging):
    library: Name
    state: Literal["active", "retired", "all"] = "active"


class NewCase(Request):
    label: Name
    samples: Samples
    subject: Name | None = None
    id: Name | None = Field(None, description="Your own id for the case")


class NewCases(Request):
    library: Name
    kind: Name | None = Field(None, description="Give it to create the library if there is none")
    rate_hz: Positive | None = None
    unit: Name | None = None
    origin: Literal["import", "public", "synthetic"] = "import"
    cases: Annotated[list[NewCase], Field(min_length=1, max_length=MOST_CASES)]


class Added(Schema):
    added: int
    duplicates: int
    case_ids: list[int]
    revision: int


@router.get(
    "libraries", response=answers(200, list[LibraryOut]), summary="List the libraries and their classes"
)
def list_libraries(request: HttpRequest) -> Any:
    return list(libraries.visible_to(caller(request)).prefetch_related("classes"))


@router.get("cases", response=answers(200, Cases), url_name="cases", summary="Page through a library's cases")
def list_cases(request: HttpRequest, query: Query[CaseQuery]) -> Any:
    library = lookup.named(caller(request), query.library)
    found = browsing.matching(caller(request), library, browsing.CaseFilter(state=query.state))
    return query.of(found.select_related("case_class", "subject").defer("descriptors"), _shown)


@router.post("cases", response=answers(201, Added), url_name="cases", summary="Add cases, all or nothing")
def add_cases(request: HttpRequest, body: NewCases) -> Any:
    """Add cases to a library. They count from the next query on, and the same cases sent again add nothing."""
    actor = caller(request)
    require(actor, Role.CURATOR)
    kind = body.kind or lookup.named(actor, body.library).kind
    new_cases = [_checked(place, given, body, kind) for place, given in enumerate(body.cases)]
    library = lookup.to_fill(actor, body.library, kind)
    added = cases.add(actor, library, new_cases)
    counts = {"added": len(added.case_ids), "duplicates": added.duplicates}
    return Status(201, {**counts, "case_ids": added.case_ids, "revision": library.revision})


@router.get(
    "cases/{int:case_id}", response=answers(200, CaseInFull), summary="Read a case with its descriptors"
)
def read_case(request: HttpRequest, case_id: Id) -> Any:
    case = browsing.get(caller(request), case_id)
    return _shown(case) | {"context": case.context, "descriptors": case.descriptors}


def _checked(place: int, given: NewCase, body: NewCases, kind: str) -> cases.NewCase:
    segment = case_tables.bare_segment(np.array(given.samples), kind, body.rate_hz, body.unit)
    case = cases.NewCase(given.label, segment, given.subject, given.id or "", body.origin)
    try:
        cases.check(kind, case)
    except InputError as error:
        raise InputError(f"cases.{place}: {error}") from None
    return case


def _shown(case: Case) -> dict[str, Any]:
    plain = ("id", "external_id", "rate_hz", "unit", "origin", "retired", "created_at", "fields")
    return {name: getattr(case, name) for name in plain} | {
        "label": case.case_class.name,
        "subject": case.subject and case.subject.pseudonym,
        "samples": case.segment.samples.tolist(),
        "indexed": case.descriptor_version > 0,
    }
