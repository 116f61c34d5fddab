"""The tab Similar patients, and proposing its visit for the library."""

from typing import Any
from urllib.parse import urlencode

from django import forms
from django.contrib import messages
from django.http import HttpRequest, HttpResponse
from django.shortcuts import redirect, render
from django.urls import reverse
from django.views.decorators.http import require_POST

from cbr.engine.results import DIFFERENTIAL
from cbr.models import Analysis, Library
from cbr.pipeline.summary import phases_of_visits
from cbr.services import review
from cbr.services.analysis import analyses, lineage, similar_patients, summaries, visits
from cbr.services.base.access import NotFound
from cbr.services.library import visit_fields
from cbr.services.recordings import recordings
from signals.errors import InputError
from signals.segment.types import Segment
from webui.analysis.frame import frame
from webui.analysis.legend import Legend
from webui.analysis.similar import _cards
from webui.pages import Form, actor, errors_into, number_in


class _ProposalForm(Form):
    library = forms.IntegerField(min_value=0, max_value=2**62, widget=forms.HiddenInput)
    phase = forms.CharField(required=False, widget=forms.HiddenInput)
    label = forms.CharField(
        label="Diagnosis or group", widget=forms.TextInput({"list": "labels", "autocomplete": "off"})
    )


def similar(request: HttpRequest, analysis_id: int) -> HttpResponse:
    """`?library=` and `?phase=` choose what is compared; by default the whole recording, with the default library."""
    analysis = analyses.get(actor(request), analysis_id)
    return _page(request, analysis, number_in(request, "library", 0), request.GET.get("phase", ""))


def of_recording(request: HttpRequest, recording_id: int) -> HttpResponse:
    if not (current := lineage.current(recordings.get(actor(request), recording_id))):
        raise NotFound("This recording has no result yet.")
    return redirect("analyses:similar", analyses.get(actor(request), current.pk).pk)


@require_POST
def propose(request: HttpRequest, analysis_id: int) -> HttpResponse:
    analysis, form = analyses.get_finished(actor(request), analysis_id), _ProposalForm(request.POST)
    valid, told = form.is_valid(), form.cleaned_data
    if valid:
        with errors_into(form):
            if not (library := visits.libraries_of_visits(actor(request)).filter(pk=told["library"]).first()):
                raise InputError("There is no such library of visits; reload the page.")
            review.propose_visit(actor(request), analysis, library, told["label"], told["phase"])
            messages.success(request, "The visit is proposed. Others see it once a curator has approved it.")
            chosen = urlencode({"library": library.pk, "phase": told["phase"]})
            return redirect(f"{reverse('analyses:similar', args=[analysis_id])}?{chosen}")
    return _page(request, analysis, told.get("library", 0), told.get("phase", ""), form)


@require_POST
def withdraw(request: HttpRequest, analysis_id: int) -> HttpResponse:
    recording, number = analyses.get(actor(request), analysis_id).recording, request.POST.get("proposal", "")
    review.withdraw_visit(
        actor(request), recording, int(number) if number.isdecimal() and len(number) < 18 else 0
    )
    return redirect("analyses:similar", analysis_id)


def _page(
    request: HttpRequest, analysis: Analysis, library_id: float, phase: str, form: Form | None = None
) -> HttpResponse:
    summary, recording = summaries.of(actor(request), analysis), analysis.recording
    if summary is None and (awaited := summaries.awaited(analysis)):
        return render(request, "similar/page.html", frame(request, analysis) | {"job": awaited.job})
    summary = summary or summaries.so_far(analysis)  # the last part has finished between the two questions
    every = list(visits.libraries_of_visits(actor(request)))
    library = next((one for one in every if one.pk == library_id), every[0] if every else None)
    page = frame(request, analysis) | {
        "libraries": every,
        "library": library,
        "phases": list(phases_of_visits(summary.content)),
        "phase": phase,
        "proposals": review.proposed_visits(actor(request), recording).exclude(state="withdrawn"),
    }
    try:
        visit = visits.of_analysis(analysis, summary, phase)
    except InputError as error:
        return render(request, "similar/page.html", page | {"problem": str(error)})
    page |= _comparison(request, analysis, library, visit, phase)
    page["visit"] = _cards.visit_panel(visit, visit_fields.shareable(dict(recording.fields)))
    if library and recording.owner == request.user:
        told = {"library": library.pk, "phase": phase, "label": recording.label}
        page["form"] = form or _ProposalForm(initial=told)
    return render(request, "similar/page.html", page)


def _comparison(
    request: HttpRequest, analysis: Analysis, library: Library | None, visit: Segment, phase: str
) -> dict[str, Any]:
    who, recording = actor(request), analysis.recording
    own = list(visits.own_cases(library, visit, recording).values_list("pk", flat=True)) if library else []
    earlier = similar_patients.own_visits(who, recording, visit, own, phase)
    page: dict[str, Any] = {}
    patients: list[similar_patients.Patient] = []
    if library and library.cases.active().exclude(pk__in=own).exists():
        asked, legend = visits.ask(who, library, visit, own), Legend(library)
        patients, ranking = similar_patients.nearest(asked, visit), asked.differential.ranking
        page = {
            "asked": asked,
            "audit": visits.own_audit(library),
            "top": [(legend(one["label"]), one["probability"]) for one in ranking[:DIFFERENTIAL]],
            "tallies": similar_patients.tallies(patients),
        }
    reach = _cards.reach_bpm(
        [visit, *(one.case.segment for one in patients), *(one.visit for one in earlier)]
    )
    # What holds for all of them is said once.
    page["caveats"] = [
        said
        for one in patients[:1]
        for said in one.caveats
        if all(said in other.caveats for other in patients)
    ]
    page["patients"] = [
        _cards.beside(visit, one.case.segment, f"Patient {number}", one.case.case_class.position, reach)
        | {
            "patient": one,
            "caveats": [said for said in one.caveats if said not in page["caveats"]],
            "groups": [
                (title, _cards.rows(names, visit, one.case.segment))
                for title, names in (("Alike", one.alike), ("Different", one.different))
            ],
        }
        for number, one in enumerate(patients, 1)
    ]
    page["earlier"] = [
        _cards.beside(visit, one.visit, "That visit", 0, reach)
        | {"own": one, "groups": [("Measures", _cards.rows(_cards.HEADLINES, visit, one.visit))]}
        for one in earlier
    ]
    return page
