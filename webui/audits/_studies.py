"""The auditor's pages of a reader study."""

from django.contrib import messages
from django.http import HttpRequest, HttpResponse, HttpResponseBase
from django.shortcuts import redirect, render
from django.urls import reverse
from django.views.decorators.http import require_POST

from cbr.services.audits import blind, studies
from cbr.services.base.access import Role, require
from webui.audits.forms import FreezeResultForm, StudyForm
from webui.pages import actor, csv_download, errors_into

_CONFUSIONS_SHOWN = 8


def new(request: HttpRequest) -> HttpResponse:
    require(actor(request), Role.AUDITOR)
    form = StudyForm(request.POST or None, initial=request.GET.dict())
    if form.is_valid():
        with errors_into(form):
            return redirect("audits:study", studies.draw(actor(request), **form.cleaned_data).pk)
    lead = (
        "Clinicians label the same random cases blind, without a suggestion, a stored label or each other’s "
        "answers. The system’s accuracy can then be read against what people achieve."
    )
    context = {
        "title": "New reader study",
        "lead": lead,
        "submit": "Draw the cases",
        "back": reverse("audits:list"),
    }
    return render(request, "parts/form_page.html", {"form": form, **context})


def dashboard(request: HttpRequest, study_id: int) -> HttpResponse:
    study = studies.get(actor(request), study_id)
    form = FreezeResultForm(
        request.POST or None, initial={"name": f"{study.library.name[:70]}, readers {study.pk}"}
    )
    if form.is_valid():
        with errors_into(form):
            frozen = studies.freeze(actor(request), study, form.cleaned_data["name"])
            messages.success(request, f"{frozen.case_count:,} cases are frozen as {frozen.name}.")
            return redirect("audits:study", study_id)
    context = {"study": study, "form": form, "parts": blind.with_counts(study.readers.select_related("user"))}
    if not studies.is_reading(actor(request), study):
        sheet = studies.sheet(actor(request), study)
        figures = sheet.figures()
        context |= {
            "sheet": sheet,
            "figures": figures,
            "confusions": figures["confusions"][:_CONFUSIONS_SHOWN],
            "system_confusions": figures["system_confusions"][:_CONFUSIONS_SHOWN],
            "with_result": sum(bool(row.result) for row in sheet.rows),
            "against_stored": [row for row in sheet.rows if row.result not in ("", row.stored)],
        }
    return render(request, "audits/study.html", context)


@require_POST
def close(request: HttpRequest, study_id: int) -> HttpResponse:
    studies.close(actor(request), studies.get(actor(request), study_id))
    return redirect("audits:study", study_id)


def export(request: HttpRequest, study_id: int) -> HttpResponseBase:
    sheet = studies.sheet(actor(request), studies.get(actor(request), study_id))
    return csv_download(f"reader-study-{study_id}.csv", *sheet.table())
