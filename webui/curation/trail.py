"""The audit trail, filtered, as a page and as CSV."""

from django.http import HttpRequest, HttpResponse, StreamingHttpResponse
from django.shortcuts import render

from cbr.services.curation import events
from webui.curation import wording
from webui.curation.forms import EventFilterForm
from webui.pages import actor, csv_download, page_of


def event_list(request: HttpRequest) -> HttpResponse:
    form = _form(request)
    matching = events.matching(actor(request), form.wanted()) if form.is_valid() else None
    page = page_of(request, [] if matching is None else matching.prefetch_related("library"))
    rows = [wording.told(event) for event in page]
    return render(request, "curation/trail.html", {"form": form, "page": page, "rows": rows})


def export(request: HttpRequest) -> StreamingHttpResponse:
    matching = events.matching(actor(request), _form(request).wanted())
    return csv_download("trail.csv", events.COLUMNS, events.rows(matching))


def _form(request: HttpRequest) -> EventFilterForm:
    actions = [(action, wording.title(action)) for action in events.actions(actor(request))]
    return EventFilterForm(
        request.GET, events.people(actor(request)), sorted(actions, key=lambda one: one[1])
    )
