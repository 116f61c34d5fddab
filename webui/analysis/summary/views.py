"""The Summary tab."""

import json
from typing import Any

from django.http import HttpRequest, HttpResponse
from django.shortcuts import redirect, render
from django.urls import reverse
from django.views.decorators.http import require_POST

from cbr.models import Analysis
from cbr.pipeline.summary import figures
from cbr.services.analysis import analyses, file_summaries, first_look, summaries
from cbr.services.analysis.batches import Outcome
from cbr.services.base.access import Conflict
from cbr.services.recordings import details
from signals.errors import InputError
from signals.variability import STANDARD_SPECTRUM, SpectralSettings
from webui.analysis.frame import frame
from webui.analysis.summary import panels
from webui.analysis.summary.course_chart import course_chart
from webui.analysis.summary.forms import (
    LandmarkForm,
    PersonForm,
    PhaseForms,
    ScheduleForm,
    SpectralForm,
    given_phases,
    phase_forms,
)
from webui.pages import actor, download, errors_into

_KNOWN_FIRST = ("mean_bpm", "lowest_bpm", "highest_bpm", "usable_share", "pauses")


def summary(request: HttpRequest, analysis_id: int) -> HttpResponse:
    return _page(request, analyses.get(actor(request), analysis_id))


@require_POST
def person(request: HttpRequest, analysis_id: int) -> HttpResponse:
    analysis = analyses.get_finished(actor(request), analysis_id)
    form = PersonForm(request.POST)
    if form.is_valid():
        with errors_into(form):
            summaries.set_person(actor(request), analysis, form.person())
            return _back(analysis, "")
    return _page(request, analysis, person_form=form)


@require_POST
def spectral(request: HttpRequest, analysis_id: int) -> HttpResponse:
    analysis, form = (
        analyses.get_finished(actor(request), analysis_id),
        SpectralForm(STANDARD_SPECTRUM, request.POST),
    )
    if form.is_valid():
        with errors_into(form):
            details.set_spectral(actor(request), analysis.recording, form.settings())
            return _back(analysis, "#variability")
    return _page(request, analysis, spectral_form=form)


@require_POST
def phases(request: HttpRequest, analysis_id: int) -> HttpResponse:
    analysis = analyses.get_finished(actor(request), analysis_id)
    forms, clearing, problem = PhaseForms(request.POST), "clear" in request.POST, ""
    if clearing or forms.is_valid():
        try:
            summaries.set_phases(actor(request), analysis, [] if clearing else given_phases(forms))
            return _back(analysis, "#phases")
        except InputError as error:
            problem = str(error)
    return _page(request, analysis, phase_forms=forms, phase_problem=problem)


@require_POST
def schedule(request: HttpRequest, analysis_id: int) -> HttpResponse:
    analysis, form = analyses.get_finished(actor(request), analysis_id), ScheduleForm(request.POST)
    if form.is_valid():
        with errors_into(form):
            summaries.set_schedule(actor(request), analysis, form.steps())
            return _back(analysis, "#resonance")
    return _page(request, analysis, schedule_form=form)


@require_POST
def landmarks(request: HttpRequest, analysis_id: int, at: int) -> HttpResponse:
    analysis = analyses.get_finished(actor(request), analysis_id)
    stored = summaries.of(actor(request), analysis)
    if not stored or at >= len(stored.content["valsalva"]):
        return _back(analysis, "")
    form = LandmarkForm(at, stored.content["valsalva"][at], request.POST)
    if "clear" in request.POST or form.is_valid():
        with errors_into(form):
            changes = None if "clear" in request.POST else form.changes()
            summaries.move_landmarks(actor(request), analysis, stored.content["valsalva"], at, changes)
            return _back(analysis, "#valsalva")
    return _page(request, analysis, refused_landmarks=(at, form))


def export(request: HttpRequest, analysis_id: int, suffix: str) -> HttpResponse:
    analysis = analyses.get_finished(actor(request), analysis_id)
    stored = summaries.of(actor(request), analysis)
    if stored is None:
        raise Conflict("The summary is not ready yet; open its tab and wait for it.")
    name = analysis.recording.name
    if suffix == "json":
        return download(json.dumps(stored.content, indent=1), f"{name}-summary.json", "application/json")
    lines = file_summaries.as_csv([Outcome(name, stored.content)])
    return download("\ufeff" + "".join(lines), f"{name}-summary.csv", "text/csv; charset=utf-8")


def _back(analysis: Analysis, anchor: str) -> HttpResponse:
    return redirect(reverse("analyses:summary", args=[analysis.pk]) + anchor)


def _first_look(request: HttpRequest, analysis: Analysis) -> dict[str, Any] | None:
    if not (found := first_look.of(actor(request), analysis)):
        return None
    timeline, made = found
    course = course_chart(timeline, made.summary, made.curves)
    course["layout"]["dragmode"] = False  # phases are marked in the whole summary
    return {"stats": panels.stats(figures(made.summary), _KNOWN_FIRST), "course": course}


def _page(request: HttpRequest, analysis: Analysis, **forms: Any) -> HttpResponse:
    stored = summaries.of(actor(request), analysis)
    if stored is None and (awaited := summaries.awaited(analysis)):
        waiting = {"job": awaited.job, "first_look": _first_look(request, analysis)}
        return render(request, "summary/page.html", frame(request, analysis) | waiting)
    # The last part may have finished between the two questions.
    stored = stored or summaries.of(actor(request), analysis)
    assert stored
    page = frame(request, analysis) | panels.context(analysis, stored)
    offer = details.offered_person(actor(request), analysis.recording)
    settings = SpectralSettings.from_dict(stored.content["hrv"]["spectral"])
    page |= {
        "person_form": PersonForm(initial=vars(offer[0]) if offer else stored.content["person"]),
        "offered_from": offer and offer[1],
        "spectral": settings,
        "spectral_form": SpectralForm(settings),
        "phase_forms": phase_forms(stored.content),
        "schedule_form": ScheduleForm(),
    }
    refused_at, refused = forms.pop("refused_landmarks", (None, None))
    for at, one in enumerate(page["manoeuvres"]):
        one["form"] = refused if at == refused_at else LandmarkForm(at, one)
    return render(request, "summary/page.html", page | forms)
