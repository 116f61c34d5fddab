"""One report of several recordings of a subject on one day, as it is today and as it was signed."""

from typing import Any

from django.http import HttpRequest, HttpResponse
from django.shortcuts import redirect, render
from django.template.loader import render_to_string

from cbr.models import Analysis, StoredRecording
from cbr.services.analysis import analyses
from cbr.services.review import reports, signing
from webui.analysis._sheet import sheet
from webui.analysis.forms import SignatureForm
from webui.analysis.report import signing_form
from webui.pages import actor, errors_into


def visit(request: HttpRequest, analysis_id: int) -> HttpResponse:
    """The page of one report on a subject's recordings of a day.

    `?with=` names the recordings to include beside this one; without it, all of the day are.
    """
    analysis = analyses.get_finished(actor(request), analysis_id)
    of_the_day = reports.of_the_day(actor(request), analysis.recording)
    asked = {str(analysis.recording_id), *request.GET.getlist("with")}
    chosen = [one for one in of_the_day if "with" not in request.GET or str(one.recording_id) in asked]
    form = SignatureForm(request.POST if request.method == "POST" else None)
    if form.is_valid():
        with errors_into(form):
            first, *_ = signing.sign_together(actor(request), chosen, **form.cleaned_data)
            return redirect("analyses:signed-visit", first.analysis_id, first.pk)
    today = [reports.of(actor(request), one) for one in chosen]
    page = _page(analysis, [(one.recording, report) for one, report in zip(chosen, today, strict=True)])
    page |= signing_form(today, None, form) | {
        "choices": [(one.recording, one in chosen) for one in of_the_day]
    }
    return render(request, "analysis/visit.html", page)


def signed_visit(request: HttpRequest, analysis_id: int, signature_id: int) -> HttpResponse:
    analysis = analyses.get(actor(request), analysis_id)
    signature = signing.get(actor(request), analysis, signature_id)
    if not (together := (signature.report or {}).get("together")):
        return redirect("analyses:signed", analysis_id, signature_id)
    every = signing.signed_with(actor(request), signature)
    reasons = [(one, signing.superseded(one, reports.of(actor(request), one.analysis))) for one in every]
    page = _page(analysis, [(one.analysis.recording, one.report or {}) for one in every]) | {
        "signature": signature,
        "superseded": [(one.analysis.recording, reason) for one, reason in reasons if reason],
        "lacking": len(together["recordings"]) - len(every),
    }
    return render(request, "analysis/visit.html", page)


def _page(analysis: Analysis, shown: list[tuple[StoredRecording, reports.Report]]) -> dict[str, Any]:
    sheets = [sheet(recording, report) | {"recording": recording} for recording, report in shown]
    for one in sheets:
        one["html"] = {
            part: render_to_string(f"analysis/report_{part}.html", one)
            for part in ("body", "details", "evidence")
        }
    return {"analysis": analysis, "sheets": sheets, "about": sheets[0]["about"]}
