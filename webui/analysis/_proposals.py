"""The list of a clinician's proposals."""

from django.http import HttpRequest, HttpResponse
from django.shortcuts import render

from cbr.models import Proposal
from cbr.services import review
from signals import kinds
from webui.pages import actor, page_of


def proposals(request: HttpRequest) -> HttpResponse:
    state = request.GET.get("state", "")
    state = state if state in Proposal.State.values else ""
    page, counts = (
        page_of(request, review.own_proposals(actor(request), state)),
        review.own_counts(actor(request)),
    )
    rows = [(first, size, kinds.get(first.library.kind)) for first, size in review.with_first(page)]
    states = [(value, title, counts[value]) for value, title in Proposal.State.choices if value in counts]
    shown = {"page": page, "rows": rows, "state": state, "states": states, "total": sum(counts.values())}
    return render(request, "analysis/proposals.html", shown)
