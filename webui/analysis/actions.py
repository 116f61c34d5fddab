"""What a clinician does to a whole analysis."""

from django.contrib import messages
from django.http import HttpRequest, HttpResponse
from django.shortcuts import redirect, render
from django.urls import reverse
from django.views.decorators.http import require_POST

from cbr.models import Analysis
from cbr.services.analysis import analyses, carrying, lineage
from cbr.services.base.access import Role, holds
from cbr.services.erasure import mistakes
from cbr.services.recordings import recordings
from cbr.services.review import decisions
from signals import kinds
from signals.errors import InputError
from signals.kinds.base import plural
from webui.analysis import forms
from webui.pages import Form, actor, errors_into, page_of


def decide_many(request: HttpRequest, analysis_id: int) -> HttpResponse:
    analysis = analyses.get_finished(actor(request), analysis_id)
    noun = kinds.get(analysis.library.kind).noun
    initial = {"first": 1, "last": analysis.summary["segments"], **request.GET.dict()}
    form = forms.ManyDecisionsForm(analysis, request.POST or None, initial=initial)
    if form.is_valid():
        with errors_into(form):
            given = form.cleaned_data
            numbers = decisions.numbers_between(
                analysis,
                given["first"],
                given["last"],
                suggested=given["suggested"],
                undecided=given["undecided"],
                familiar=not given["label"],
            )
            decisions.decide(actor(request), analysis, numbers, spread=False, **form.verdict())
            messages.success(request, f"Decided on {len(numbers):,} {plural(noun, len(numbers))}.")
            return redirect(f"{_url(analysis)}?segment={numbers[0]}")
    return _form_page(request, analysis, form, f"Decide on many {plural(noun)}", "Record decisions")


@require_POST
def correct(request: HttpRequest, analysis_id: int) -> HttpResponse:
    analysis = analyses.get_finished(actor(request), analysis_id)
    form = forms.CorrectionForm(request.POST)
    if not form.is_valid():
        raise InputError("A correction is not a time in seconds; make it on the chart again.")
    corrected = analyses.correct(actor(request), analysis, form.cleaned_data)
    first_s = min(time_s for times_s in form.cleaned_data.values() for time_s in times_s)
    return redirect(f"{_url(corrected)}?at={first_s:.2f}")


def analyse_again(request: HttpRequest, analysis_id: int) -> HttpResponse:
    analysis = analyses.get(actor(request), analysis_id)
    options = analyses.options_of(analysis)
    initial = {
        "library": analysis.library,
        "method": analysis.method,
        "flip_breathing": options.flip_breathing,
        "breathing_delay_s": options.breathing_delay_s or None,
        "timing": options.timing,
        "paced_per_min": options.paced_per_min,
        "paced_start_s": options.paced_start_s or None,
    }
    form = forms.AgainForm(actor(request), analysis, request.POST or None, initial=initial)
    if form.is_valid():
        given = form.cleaned_data
        options = analyses.with_breathing(options, form.breathing())
        again = analyses.start(actor(request), analysis.recording, given["library"], given["method"], options)
        return redirect(_url(again))
    lead = "The recording is compared with the library as it is today. This analysis is kept."
    lead += " Decisions carry over, and any that cannot are listed."
    if lineage.superseded(analysis):
        lead += (
            " This result is superseded: starting from it sets aside the corrections that were made since."
        )
    if options.added_onsets_s or options.removed_onsets_s:
        lead += " Your corrected boundaries carry over unless you change the breathing settings."
    return _form_page(request, analysis, form, "Analyse again", "Analyse", lead)


@require_POST
def analyse_as(request: HttpRequest, analysis_id: int, kind: str) -> HttpResponse:
    analysis = analyses.get(actor(request), analysis_id)
    return redirect(_url(analyses.start_part(actor(request), analysis, kinds.get(kind).name)))


def left_behind(request: HttpRequest, analysis_id: int) -> HttpResponse:
    analysis = analyses.get(actor(request), analysis_id)
    page = page_of(request, carrying.left_behind(analysis.recording), 200)
    shown = {"analysis": analysis, "page": page, "rows": [one.as_json() for one in page]}
    return render(request, "analysis/left_behind.html", shown)


def edit_recording(request: HttpRequest, analysis_id: int) -> HttpResponse:
    analysis = analyses.get(actor(request), analysis_id)
    stored = analysis.recording
    recordings.require_owner(actor(request), stored)
    initial = {"name": stored.name, "subject": stored.subject or "", "shared_with": stored.shared_with.all()}
    form = forms.RecordingForm(
        actor(request), request.POST or None, initial=initial | {"recorded_on": stored.recorded_on}
    )
    if form.is_valid():
        with errors_into(form):
            recordings.set_date(actor(request), stored, form.cleaned_data.pop("recorded_on"))
            if moved := recordings.edit(actor(request), stored, **form.cleaned_data):
                messages.success(
                    request,
                    f"The subject was also changed for {moved:,} case{'s' * (moved != 1)} cut from this recording.",
                )
            for user in form.cleaned_data["shared_with"]:
                if not holds(user, Role.CLINICIAN):
                    messages.warning(
                        request,
                        f"{user} can label this recording and use it in the lab, but cannot open its results; "
                        "an administrator can grant the clinician role.",
                    )
            return redirect(_url(analysis))
    lead = f"In the trail, which also says who opened it, this is recording {stored.pk}."
    return _form_page(request, analysis, form, "Name, subject, date and sharing", "Save", lead)


def delete_recording(request: HttpRequest, analysis_id: int) -> HttpResponse:
    analysis = analyses.get(actor(request), analysis_id)
    recordings.require_owner(actor(request), analysis.recording)
    form = Form(request.POST if request.method == "POST" else None)
    if form.is_valid():
        with errors_into(form):
            mistakes.delete_recording(actor(request), analysis.recording)
            messages.success(request, "The recording was deleted.")
            return redirect("analyses:list")
    lead = (
        "Its signals, analyses, decisions and signed reports go for good, as does any labelling that uses it."
    )
    return _form_page(request, analysis, form, f"Delete {analysis.recording.name}?", "Delete", lead)


def _url(analysis: Analysis) -> str:
    return reverse("analyses:detail", args=[analysis.pk])


def _form_page(
    request: HttpRequest, analysis: Analysis, form: Form, title: str, submit: str, lead: str = ""
) -> HttpResponse:
    page = {"form": form, "title": title, "submit": submit, "lead": lead, "back": _url(analysis)}
    return render(request, "parts/form_page.html", page)
