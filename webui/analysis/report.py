"""The report of a recording, as it is today and as it was signed."""

from typing import Any

from django.http import HttpRequest, HttpResponse
from django.shortcuts import redirect, render

from cbr.models import Analysis, Job
from cbr.models.analyses import Signature
from cbr.services.analysis import analyses, lineage
from cbr.services.review import reports, signing
from webui.analysis._sheet import sheet
from webui.analysis.forms import SignatureForm
from webui.pages import actor, errors_into


def report(request: HttpRequest, analysis_id: int) -> HttpResponse:
    """The page of the current version's report.

    The address of a superseded result keeps leading to what was signed on it.
    """
    analysis = analyses.get_finished(actor(request), analysis_id)
    from_superseded = lineage.superseded(analysis)
    if from_superseded and request.method != "POST" and (signature := signing.latest_on(analysis)):
        return signed(request, analysis_id, signature.pk)
    if from_superseded:
        analysis = lineage.current(analysis.recording) or analysis
    form = SignatureForm(request.POST if request.method == "POST" else None)
    if form.is_valid():
        with errors_into(form):
            signing.sign(actor(request), analysis, **form.cleaned_data)
            return redirect("analyses:report", analysis.pk)
    today, latest = reports.of(actor(request), analysis), signing.signatures(analysis.recording).first()
    holding = latest if latest and not signing.superseded(latest, today) else None
    page = _page(analysis, holding.report if holding else today, holding) | signing_form(
        [today], latest, form
    )
    page |= {
        "from_superseded": from_superseded,
        "of_the_day": len(reports.of_the_day(actor(request), analysis.recording)),
        "outdated": None if holding else latest,
        "job": None if today["ready"] else _awaited_job(analysis),
    }
    return render(request, "analysis/report.html", page)


def signed(request: HttpRequest, analysis_id: int, signature_id: int) -> HttpResponse:
    analysis = analyses.get(actor(request), analysis_id)
    signature, today = (
        signing.get(actor(request), analysis, signature_id),
        reports.of(actor(request), analysis),
    )
    page = _page(analysis, signature.report, signature)
    page |= {"superseded": signing.superseded(signature, today), "current_id": today["analysis"]}
    return render(request, "analysis/report.html", page)


def _page(analysis: Analysis, shown: reports.Report | None, signature: Signature | None) -> dict[str, Any]:
    recording = analysis.recording
    return {
        "analysis": analysis,
        "recording": recording,
        "signature": signature,
        "others": [one for one in signing.signatures(recording) if one != signature],
        **(sheet(recording, shown) if shown else {}),
    }


def _awaited_job(analysis: Analysis) -> Job | None:
    """That of a running part, or else of one that has just finished, so that the page still says what it waits for."""
    parts = lineage.version_of(analysis).values()
    return max(parts, key=lambda one: (lineage.running(one), one.pk)).job


def signing_form(
    today: list[reports.Report], latest: Signature | None, posted: SignatureForm
) -> dict[str, Any]:
    """The context of the form that signs a report.

    A refused impression comes back as it was typed, under the report as it is now.
    """
    basis = signing.joint_basis(today)
    impression = posted.data.get("impression", latest.impression if latest else "")
    form = SignatureForm(initial={"impression": impression, "seen": basis})
    if not any(one["missing"] for one in today):
        del form.fields["incomplete"]
    refusals = [error for errors in posted.errors.values() for error in errors]
    return {"form": basis and form, "typed": impression, "refusals": refusals}
