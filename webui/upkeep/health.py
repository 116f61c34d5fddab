"""The health page of a library."""

from typing import Any

from django.contrib import messages
from django.http import HttpRequest, HttpResponse
from django.shortcuts import redirect, render
from django.template.defaultfilters import pluralize
from django.urls import reverse
from django.views.decorators.http import require_GET, require_POST

from cbr.models.curation import Survey
from cbr.services.curation import case_edits, overview
from cbr.services.curation.overview import library_to_change, library_to_read
from cbr.services.upkeep import health, surveys
from webui.pages import actor, back_to, page_of
from webui.upkeep.forms import SettleForm, posted

_SUSPECTS_PER_PAGE = 15


@require_GET
def page(request: HttpRequest, library_id: int) -> HttpResponse:
    library = library_to_read(actor(request), library_id)
    counts = overview.class_counts(actor(request), library)
    survey = surveys.latest(actor(request), library, Survey.Topic.HEALTH)
    if not survey and any(count.cases for count in counts):
        survey = health.check(actor(request), library)
    context: dict[str, Any] = {
        "library": library,
        "survey": survey,
        "classes": [count.case_class for count in counts],
        "thin": [count for count in counts if count.thin],
        "fewest": {"cases": overview.FEWEST_CASES, "subjects": overview.FEWEST_SUBJECTS},
    }
    if survey and survey.finished_at:
        doubts = page_of(request, health.open_doubts(survey), _SUSPECTS_PER_PAGE)
        context |= {
            "page": doubts,
            "suspects": health.suspects(actor(request), library, list(doubts)),
            "duplicates": health.duplicates(actor(request), library),
            "changes": surveys.changes_since(survey),
        }
    return render(request, "upkeep/health.html", context)


@require_POST
def check(request: HttpRequest, library_id: int) -> HttpResponse:
    health.check(actor(request), library_to_read(actor(request), library_id))
    return redirect("surveys:health", library_id)


@require_POST
def settle(request: HttpRequest, library_id: int) -> HttpResponse:
    library = library_to_change(actor(request), library_id)
    told = posted(SettleForm, request)
    case = library.cases.filter(pk=told["case"])
    if told["action"] == "relabel":
        case_edits.relabel(actor(request), library, case, told["case_class"] or 0, seen=told["seen"])
    else:
        edit = case_edits.retire if told["action"] == "retire" else case_edits.confirm
        edit(actor(request), library, case, seen=told["seen"])
    return back_to(request, reverse("surveys:health", args=[library_id]))


@require_POST
def retire_copies(request: HttpRequest, library_id: int) -> HttpResponse:
    count = health.retire_copies(actor(request), library_to_change(actor(request), library_id))
    messages.success(request, f"{count:,} cop{pluralize(count, 'y was,ies were')} retired.")
    return redirect("surveys:health", library_id)
