"""The audit trail, filtered, as a page and as CSV."""

from typing import Any

from django import forms
from django.db.models import QuerySet
from django.http import HttpRequest, HttpResponse, StreamingHttpResponse
from django.shortcuts import render

from cbr.models import Event
from cbr.services.curation import events
from webui.curation import wording
from webui.curation.forms import EventFilterForm, valid
from webui.pages import actor, csv_download, page_of


class _FilterForm(EventFilterForm):
    recording = forms.IntegerField(required=False, label="Recording number", min_value=1, max_value=2**31 - 1)
    field_order = ["who", "action", "library", "case", "recording"]


def event_list(request: HttpRequest) -> HttpResponse:
    form = _form(request)
    matching = _matching(request, form) if form.is_valid() else None
    page = page_of(request, [] if matching is None else matching.prefetch_related("library"))
    rows = [wording.told(event) for event in page]
    return render(request, "curation/trail.html", {"form": form, "page": page, "rows": rows})


def export(request: HttpRequest) -> StreamingHttpResponse:
    matching = _matching(request, _form(request))
    return csv_download("trail.csv", events.COLUMNS, events.rows(matching))


def _matching(request: HttpRequest, form: _FilterForm) -> QuerySet[Event]:
    wanted: dict[str, Any] = dict(valid(form))
    recording = wanted.pop("recording")
    matching = events.matching(actor(request), events.EventFilter(**wanted))
    return matching.filter(object_type="storedrecording", object_id=recording) if recording else matching


def _form(request: HttpRequest) -> _FilterForm:
    actions = [(action, wording.title(action)) for action in events.actions(actor(request))]
    return _FilterForm(request.GET, events.people(actor(request)), sorted(actions, key=lambda one: one[1]))
