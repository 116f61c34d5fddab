"""The review queue: one proposal at a time, beside its evidence."""

from typing import Any

from django.contrib import messages
from django.http import HttpRequest, HttpResponse
from django.shortcuts import redirect, render
from django.urls import reverse
from django.views.decorators.http import require_POST

from cbr.models import CaseClass, Decision, Proposal
from cbr.services.analysis import evidence
from cbr.services.base.access import Conflict
from cbr.services.curation import browsing
from cbr.services.review import proposals, retention
from signals import kinds
from webui.analysis import match_charts
from webui.analysis.legend import Legend, captioned
from webui.analysis.similar import visit_panel
from webui.curation.forms import ReviewForm, valid
from webui.pages import actor, number_in

_ALIKE_SHOWN, _EXAMPLES = 21, 7


def queue(request: HttpRequest) -> HttpResponse:
    place = proposals.place(actor(request), int(min(max(number_in(request, "proposal", 0), 0), 2**62)))
    page: dict[str, Any] = {"place": place, "last": proposals.last_step(actor(request))}
    if place:
        page |= _evidence(request, place.proposal) | {"batches": proposals.batches(actor(request))}
    partial = request.headers.get("X-Requested-With") == "fetch"
    return render(
        request, f"curation/{'parts/proposal' if partial else 'review'}.html", page | {"partial": partial}
    )


@require_POST
def decide(request: HttpRequest, proposal_id: int) -> HttpResponse:
    proposal = proposals.get(actor(request), proposal_id)
    told = valid(ReviewForm(request.POST))
    chosen = {proposal.pk}
    if told["alike_up_to"]:
        alike = proposals.alike(actor(request), proposal).filter(pk__lte=told["alike_up_to"])
        chosen |= set(alike.values_list("pk", flat=True))
    try:
        if told["verdict"] == "approve":
            proposals.approve(actor(request), chosen, told["to_class"], told["note"])
        else:
            proposals.reject(actor(request), chosen, told["note"])
    except Conflict as error:
        messages.warning(request, str(error))
    return _to(proposal_id)


@require_POST
def undo(request: HttpRequest, proposal_id: int) -> HttpResponse:
    proposals.undo(actor(request), proposal_id)
    return _to(proposal_id)


def _to(proposal_id: int) -> HttpResponse:
    return redirect(f"{reverse('curation:review')}?proposal={proposal_id}")


def _evidence(request: HttpRequest, proposal: Proposal) -> dict[str, Any]:
    who, library, offer = actor(request), proposal.library, proposal.offer
    classes = list(library.classes.all())
    if isinstance(offer, Decision):
        proposed, shown = offer.case_class, _of_a_segment(offer)
    else:
        proposed = next((one for one in classes if one.name == offer.label), CaseClass(name=offer.label))
        shown = {"visit": visit_panel(offer.segment, retention.fields_to_approve(offer), proposed.position)}
    alike = proposals.alike(who, proposal)
    alike_ids = list(alike.values_list("pk", flat=True)[: proposals.MOST_AT_ONCE - 1])
    spread = alike_ids[:: -(-len(alike_ids) // _ALIKE_SHOWN) or 1]
    examples = browsing.scattered(who, proposed)[:_EXAMPLES] if proposed.pk else ()
    return shown | {
        "proposal": proposal,
        "proposed": proposed,
        "library": library,
        "classes": classes,
        "examples": browsing.by_id(who, examples).values(),
        "alike_ids": alike_ids,
        "alike": alike.filter(pk__in=spread),
        "may_approve": proposals.may_approve(who, offer.by_id),
    }


def _of_a_segment(decision: Decision) -> dict[str, Any]:
    diagnosis = decision.diagnosis
    library = diagnosis.analysis.library
    legend, noun = Legend(library), kinds.get(library.kind).noun
    matches, _ = evidence.matches(diagnosis)
    return {
        "decision": decision,
        "diagnosis": diagnosis,
        "noun": noun,
        "suggested": [(legend(ranked["label"]), ranked["probability"]) for ranked in diagnosis.ranking[:3]],
        "measures": captioned(diagnosis.measures, library.kind),
        "overlay": match_charts.overlay(diagnosis.segment, library.kind, noun, matches, legend, height=300),
    }
