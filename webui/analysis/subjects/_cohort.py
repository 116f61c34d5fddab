"""The page that compares two groups."""

from dataclasses import astuple, fields
from typing import Any

from django import forms
from django.http import Http404, HttpRequest, HttpResponse, HttpResponseBase
from django.shortcuts import redirect, render

from cbr.services.analysis import cohorts
from cbr.services.recordings import details
from signals.errors import InputError
from signals.groups import GroupRow
from signals.variability import STANDARD_SPECTRUM
from webui.analysis import _two_sides as two_sides
from webui.analysis.summary.forms import SpectralForm
from webui.pages import Form, actor, csv_download, download, errors_into

_CHARTED = ("mean_bpm", "rmssd_ms", "rmssd_centile", "sdnn_ms", "lf_ms2", "hf_ms2", "swing_bpm", "dfa_alpha1")
_WAYS = {cohorts.LABEL: "Label", cohorts.SEX: "Sex", cohorts.PHASE: "Phase of the recording"}


class AgesForm(Form):
    youngest = forms.IntegerField(label="Age from", required=False, min_value=0, max_value=120)
    oldest = forms.IntegerField(label="Age to", required=False, min_value=0, max_value=120)


def page(request: HttpRequest) -> HttpResponse:
    ages = AgesForm(request.GET)
    cohort = _cohort(request, ages)
    usual = next(iter(cohort.spectral)) if len(cohort.spectral) == 1 else None
    form = SpectralForm(usual or STANDARD_SPECTRUM, request.POST if request.method == "POST" else None)
    if form.is_valid():
        with errors_into(form):
            settings = form.settings()
            if not cohort.members:
                raise InputError(
                    "No recordings are compared yet; wait for the comparison, and set them then."
                )
            for stored in cohort.members:
                details.set_spectral(actor(request), stored, settings)
            return redirect(request.get_full_path())
    context = {
        "cohort": cohort,
        "ways": [(way, _WAYS.get(way) or way.removeprefix(cohorts.FIELD)) for way in cohort.ways],
        "by_phase": cohort.question.by == cohorts.PHASE,
        "ages": ages,
        "spectral": usual,
        "spectral_form": form,
        "rows": [
            (two_sides.as_ratio_text if row.name in cohort.logged else two_sides.as_text)(
                row, cohorts.COMPARED[row.name]
            )
            for row in cohort.rows
        ],
        **(_charts(cohort, request.GET.get("plot", "")) if cohort.rows else {}),
    }
    return render(request, "subjects/cohort.html", context)


def csv(request: HttpRequest, table: str) -> HttpResponseBase:
    if table not in ("table", "recordings"):
        raise Http404
    cohort = _cohort(request, AgesForm(request.GET))
    if not cohort.rows:
        raise InputError("There is no comparison yet; open the cohort page and choose two groups.")
    name = f"{'-'.join(cohort.names)}-{table}.csv"
    if table == "recordings":
        return download("\ufeff" + "".join(cohorts.as_csv(cohort)), name, "text/csv; charset=utf-8")
    spectral = str(*cohort.spectral) if len(cohort.spectral) == 1 else ""
    header = [
        "measure",
        *(one.name for one in fields(GroupRow)[1:]),
        "scale",
        "first",
        "second",
        "phase",
        "paired",
        "spectrum",
    ]
    about = [*cohort.names, cohort.phase, cohort.paired, spectral]
    return csv_download(
        name,
        header,
        ([*astuple(row), "ln" if row.name in cohort.logged else "linear", *about] for row in cohort.rows),
    )


def _cohort(request: HttpRequest, ages: AgesForm) -> cohorts.Cohort:
    ages.is_valid()
    asked: dict[str, Any] = {
        name: request.GET[name] for name in ("by", "first", "second", "phase") if request.GET.get(name)
    }
    return cohorts.compare(actor(request), cohorts.Question(**asked, **ages.cleaned_data))


def _charts(cohort: cohorts.Cohort, asked: str) -> dict[str, Any]:
    present = {row.name for row in cohort.rows}
    plots = [
        (
            cohorts.COMPARED[name],
            two_sides.by_subject(
                cohort.subjects,
                cohort.names,
                name,
                cohorts.COMPARED[name],
                cohort.paired,
                name in cohort.logged,
            ),
        )
        for name in dict.fromkeys([asked, *_CHARTED])
        if name in present
    ]
    return {"plots": plots, "effects": two_sides.effects(cohort.rows, cohorts.COMPARED, cohort.names)}
