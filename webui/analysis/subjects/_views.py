"""The list of subjects, and the form for what a clinic knows about a visit."""

from typing import Any

from django import forms
from django.contrib import messages
from django.db import transaction
from django.http import HttpRequest, HttpResponse
from django.shortcuts import render
from django.template.defaultfilters import pluralize
from django.urls import reverse

from cbr.models import StoredRecording
from cbr.models.cases import NAME_LENGTH
from cbr.services.analysis import lineage, summaries
from cbr.services.base.access import Role, require
from cbr.services.library import visit_fields
from cbr.services.recordings import details, recordings, subjects
from webui.analysis.frame import first_page
from webui.analysis.summary.forms import PersonForm
from webui.pages import actor, back_to, errors_into, page_of

_OFFERED_ROWS, _BLANK_ROWS = 8, 2


class DetailsForm(PersonForm):
    label = forms.CharField(
        label="Label: the diagnosis or group",
        required=False,
        max_length=NAME_LENGTH,
        widget=forms.TextInput({"list": "labels", "autocomplete": "off"}),
    )


def listing(request: HttpRequest) -> HttpResponse:
    search, open_only = request.GET.get("q", ""), "open" in request.GET
    found = subjects.listed(actor(request), search, without_outcome=open_only)
    page = {"page": page_of(request, found), "search": search, "open_only": open_only}
    return render(request, "subjects/list.html", page)


def edit_details(request: HttpRequest, recording_id: int) -> HttpResponse:
    require(actor(request), Role.CLINICIAN)
    stored = recordings.get(actor(request), recording_id)
    recordings.require_owner(actor(request), stored)
    analysis, offer = lineage.current(stored), details.offered_person(actor(request), stored)
    back = first_page(analysis) if analysis else reverse("subjects:list")
    initial = {"label": stored.label, **vars(offer[0] if offer else summaries.person_of(stored))}
    form = DetailsForm(request.POST if request.method == "POST" else None, initial=initial)
    typed = list(zip(request.POST.getlist("name"), request.POST.getlist("text"), strict=False))
    if form.is_valid():
        with errors_into(form):
            _save(request, stored, form, typed)
            return back_to(request, back)
    words = subjects.vocabulary(actor(request))
    page = {
        "recording": stored,
        "form": form,
        "offered_from": offer and not form.is_bound and offer[1],
        "rows": [(name, text, words.fields.get(name, [])) for name, text in typed or _rows(stored, words)],
        "words": words,
        "back": back,
        "next": request.POST.get("next") or request.GET.get("next", ""),
    }
    return render(request, "subjects/details.html", page)


def _save(request: HttpRequest, stored: StoredRecording, form: DetailsForm, fields: details.Fields) -> None:
    with transaction.atomic():
        followed = details.set_details(
            actor(request), stored, label=form.cleaned_data["label"], fields=fields
        )
        details.set_person(actor(request), stored, form.person())
    also = (
        f" The change also shows on {followed:,} case{pluralize(followed)} of the library."
        if followed
        else ""
    )
    messages.success(request, f"Saved.{also}")


def _rows(stored: StoredRecording, words: subjects.Vocabulary) -> list[Any]:
    """Return the recording's fields, then empty ones: treatment and outcome, the commonest in use, and blanks."""
    names = [name for name, _ in stored.fields]
    for role in (visit_fields.TREATMENT, visit_fields.OUTCOME):
        names.append(
            next(name for name in (*names, *words.fields, role) if visit_fields.role_of(name) == role)
        )
    spelt: dict[str, str] = {}
    for name in [*names, *list(words.fields)[:_OFFERED_ROWS]]:
        spelt.setdefault(name.casefold(), name)
    return [(name, dict(stored.fields).get(name, "")) for name in [*spelt.values(), *[""] * _BLANK_ROWS]]
