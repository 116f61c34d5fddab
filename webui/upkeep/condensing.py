"""The page that proposes a condensed library and shows its audited effect."""

from typing import Any

from django.contrib import messages
from django.http import HttpRequest, HttpResponse
from django.shortcuts import redirect, render
from django.views.decorators.http import require_GET, require_POST

from cbr.engine.evaluation.protocols import PROTOCOLS
from cbr.models.curation import Survey
from cbr.services.curation.overview import library_to_change, library_to_read
from cbr.services.upkeep import condensing, surveys
from webui.pages import actor
from webui.upkeep.forms import ProposalForm, posted


@require_GET
def page(request: HttpRequest, library_id: int) -> HttpResponse:
    library = library_to_read(actor(request), library_id)
    survey = surveys.latest(actor(request), library, Survey.Topic.CONDENSING)
    context: dict[str, Any] = {"library": library, "survey": survey, "percents": condensing.PERCENTS}
    context["restorable"] = len(condensing.restorable(library))
    if survey and survey.finished_at:
        found = survey.findings
        positions = dict(library.classes.values_list("name", "position"))
        kept = sum(found["kept"].values())
        context |= {
            "protocol": PROTOCOLS[found["protocol"]],
            "kept": kept,
            "dropped": found["whole"]["queries"] - kept,
            "measures": [
                (title, found["whole"][key], found["condensed"][key], found[f"{key}_difference"], baseline)
                for title, key in (("Right first", "top1"), ("Right within three", "top3"))
                for baseline in [found["whole"][f"{key}_baseline"]]
            ],
            "classes": sorted(_rows(found, "classes", positions), key=lambda row: row["position"] or 0),
            "groups": _rows(found, "groups", {}),
            "changes": surveys.changes_since(survey),
        }
    return render(request, "upkeep/condense.html", context)


@require_POST
def propose(request: HttpRequest, library_id: int) -> HttpResponse:
    library = library_to_change(actor(request), library_id)
    condensing.propose(actor(request), library, **posted(ProposalForm, request))
    return redirect("surveys:condense", library_id)


@require_POST
def apply(request: HttpRequest, library_id: int, survey_id: int) -> HttpResponse:
    condensing.apply(actor(request), library_to_change(actor(request), library_id), survey_id)
    return redirect("surveys:condense", library_id)


@require_POST
def undo(request: HttpRequest, library_id: int, survey_id: int) -> HttpResponse:
    count = condensing.undo(actor(request), library_to_change(actor(request), library_id), survey_id)
    messages.success(request, f"{count:,} cases are in use again.")
    return redirect("surveys:condense", library_id)


def _rows(found: dict[str, Any], level: str, positions: dict[str, int]) -> list[dict[str, Any]]:
    after = found["condensed"][level]
    return [
        {
            "name": name,
            "position": positions.get(name),
            "cases": score["support"],
            "kept": found["kept"].get(name, 0),
            "before": score["f1"],
            "after": after[name]["f1"],
            "change": after[name]["f1"] - score["f1"],
        }
        for name, score in (found["whole"][level] or {}).items()
    ]
