"""Choosing recordings to label, and labelling them a group at a time."""

from itertools import zip_longest
from typing import Any

from django.contrib import messages
from django.db.models import Count, Q
from django.http import HttpRequest, HttpResponse
from django.shortcuts import redirect, render
from django.views.decorators.http import require_GET, require_POST

from cbr.models.curation import Labelling
from cbr.services.curation.overview import library_to_change
from cbr.services.upkeep import labelling as service
from signals import kinds
from signals.errors import InputError
from webui.analysis import group_charts
from webui.analysis.legend import CLASS_KEYS
from webui.pages import actor, number_in, page_of
from webui.upkeep.forms import RecordingsForm, StepForm, posted

# S, X and U are for skip, split and undo.


def choose(request: HttpRequest, library_id: int) -> HttpResponse:
    library = library_to_change(actor(request), library_id)
    if library.of_visits:
        messages.info(request, "Visits get their labels from a subject table, and not group by group.")
        return redirect("curation:import-table", library_id)
    if request.method == "POST":
        try:
            started = service.start(actor(request), library, posted(RecordingsForm, request)["recording"])
            return redirect("surveys:labelling", started.pk)
        except InputError as error:
            messages.error(request, str(error))
    usable, brought = service.usable_recordings(actor(request), library), number_in(request, "recording", 0)
    counts = {"all_groups": Count("groups"), "open_groups": Count("groups", filter=Q(groups__state="open"))}
    context = {
        "library": library,
        "noun": kinds.get(library.kind).noun,
        "page": page_of(request, usable, 100),
        "brought": brought,
        "unfit": brought and all(stored.pk != brought for stored in usable),
        "begun": service.own(actor(request)).filter(library=library).annotate(**counts).order_by("-pk"),
    }
    return render(request, "upkeep/choose.html", context)


@require_GET
def page(request: HttpRequest, labelling_id: int) -> HttpResponse:
    labelling = service.get(actor(request), labelling_id)
    library = labelling.library
    context: dict[str, Any] = {
        "library": library,
        "labelling": labelling,
        "noun": kinds.get(library.kind).noun,
    }
    if labelling.grouped_at:
        tally, classes = service.tally(labelling), list(library.classes.all())
        context |= {
            "tally": tally,
            "total": tally.segments.total(),
            "classes": list(zip_longest(classes, CLASS_KEYS[: len(classes)])),
            "made": [(one, tally.by_class[one.pk]) for one in classes if tally.by_class[one.pk]],
        }
        if offer := service.next_offer(actor(request), labelling, int(number_in(request, "group", 0))):
            segments = [one.segment for one in offer.shown]
            context |= {
                "offer": offer,
                "figure": group_charts.overlay(segments),
                "tiles": list(zip(offer.shown, group_charts.outlines(segments), strict=True)),
                "measures": group_charts.measure_rows(library.kind, segments),
            }
    return render(request, "upkeep/labelling.html", context)


@require_POST
def step(request: HttpRequest, labelling_id: int) -> HttpResponse:
    labelling = service.get(actor(request), labelling_id)
    told = posted(StepForm, request)
    _take(request, labelling, told)
    response = redirect("surveys:labelling", labelling_id)
    if told["action"] in ("split", "reopen"):
        response["Location"] += f"?group={told['group']}"
    return response


@require_POST
def close(request: HttpRequest, labelling_id: int) -> HttpResponse:
    labelling = service.get(actor(request), labelling_id)
    service.close(actor(request), labelling)
    return redirect("surveys:label", labelling.library_id)


def _take(request: HttpRequest, labelling: Labelling, told: dict[str, Any]) -> None:
    if told["action"]:
        steps = {"split": service.split, "skip": service.skip, "reopen": service.reopen}
        steps[told["action"]](actor(request), labelling, told["group"])
    else:
        unticked = set(told["shown"]) - set(told["ticked"])
        service.label(actor(request), labelling, told["group"], told["name"] or told["new_name"], unticked)
