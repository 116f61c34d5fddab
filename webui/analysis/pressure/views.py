"""The page of one pressure recording."""

from collections.abc import Callable
from typing import Any

from django.http import Http404, HttpRequest, HttpResponse, StreamingHttpResponse
from django.shortcuts import redirect, render
from django.urls import reverse
from django.views.decorators.http import require_POST

from cbr.models.pressure import PressureAnalysis
from cbr.services.analysis import lineage
from cbr.services.analysis.pressure import indices, tables
from cbr.services.base.access import Role, holds
from signals import pressure
from signals.errors import InputError
from signals.pressure.reflex import FEWEST_PAIRS, WINDOW_BEATS
from webui.analysis.descriptors.panel import soliton_context
from webui.analysis.frame import frame
from webui.analysis.pressure import charts, rows
from webui.analysis.pressure.forms import SettingsForm, StretchForm
from webui.pages import actor, csv_download, errors_into, number_in

_MOST_BEATS = 1000


def detail(request: HttpRequest, recording_id: int) -> HttpResponse:
    return _page(request, indices.of_recording(actor(request), recording_id))


def pulse(request: HttpRequest, recording_id: int) -> HttpResponse:
    analysis = indices.finished(actor(request), recording_id)
    return render(request, "pressure/pulse.html", _pulse(request, analysis))


def baroreflex(request: HttpRequest, recording_id: int) -> HttpResponse:
    analysis = indices.finished(actor(request), recording_id)
    return render(request, "pressure/baroreflex.html", _baroreflex(request, analysis))


@require_POST
def mark(request: HttpRequest, recording_id: int) -> HttpResponse:
    analysis = indices.finished(actor(request), recording_id)
    form = StretchForm(analysis, request.POST)
    clearing = "clear" in request.POST
    if clearing or form.is_valid():
        with errors_into(form):
            indices.mark(actor(request), analysis, [] if clearing else form.stretches())
            return redirect(
                reverse("pressure:detail", args=[recording_id]) + ("" if clearing else "#comparison")
            )
    return _page(request, analysis, stretch_form=form)


@require_POST
def configure(request: HttpRequest, recording_id: int) -> HttpResponse:
    analysis = indices.of_recording(actor(request), recording_id)
    form = SettingsForm(analysis, request.POST)
    if form.is_valid():
        with errors_into(form):
            indices.configure(actor(request), analysis, form.cleaned_data["channel"], form.settings())
            return redirect("pressure:detail", recording_id)
    return _page(request, analysis, settings_form=form)


def csv(request: HttpRequest, recording_id: int, table: str) -> StreamingHttpResponse:
    analysis = indices.finished(actor(request), recording_id)
    series, row = analysis.series, _row(request, analysis)
    makers: dict[str, Callable[[], tables.Table]] = {
        "pulses": lambda: tables.pulses(series, analysis.marked),
        "solitons": lambda: tables.solitons(indices.decomposition(analysis, row), series["start_s"][row]),
        "baroreflex": lambda: tables.baroreflex(pressure.baroreflex_windows(series, _beats(request))),
        "pairs": lambda: tables.baroreflex_pairs(_window(request, analysis)),
        "comparison": lambda: tables.comparison(analysis.marked, indices.comparison(analysis)),
    }
    if table not in makers:
        raise Http404
    return csv_download(f"{analysis.recording.name}-{table}.csv", *makers[table]())


def _page(request: HttpRequest, analysis: PressureAnalysis, **forms: Any) -> HttpResponse:
    stored = analysis.recording
    page: dict[str, Any] = {
        "analysis": analysis,
        "recording": stored,
        "classes": lineage.one_of_each_recording(stored.analyses.all()).first()
        if holds(actor(request), Role.CLINICIAN)
        else None,
        "stretch_form": StretchForm(analysis),
        "settings_form": SettingsForm(analysis),
    }
    if page["classes"]:
        page["frame"] = frame(request, page["classes"])
    if analysis.finished:
        names = ["Whole recording", *(stretch.name for stretch in analysis.marked)]
        page["sensitivities"] = list(zip(names, indices.sensitivities(analysis), strict=True))
        page |= _pulse(request, analysis) | _baroreflex(request, analysis) | _comparison(analysis)
        page["series_chart"] = charts.beat_to_beat(analysis, page["pulse"]["middle_s"])
    return render(request, "pressure/detail.html", page | forms)


def _row(request: HttpRequest, analysis: PressureAnalysis) -> int:
    """The pulse that the query string names by a time in it, or by number."""
    if "at" in request.GET:
        return analysis.series.row_at(number_in(request, "at", 0))
    return min(max(int(number_in(request, "pulse", 1)), 1), len(analysis.series)) - 1


def _pulse(request: HttpRequest, analysis: PressureAnalysis) -> dict[str, Any]:
    series, row = analysis.series, _row(request, analysis)
    values = {name: float(column[row]) for name, column in series.columns.items()}
    return {
        "recording": analysis.recording,
        "pulse": values | {"number": row + 1, "middle_s": (values["start_s"] + values["end_s"]) / 2},
        "pulse_count": len(series),
        "solitons": soliton_context(indices.decomposition(analysis, row), "mmHg", is_pulse=True),
    }


def _beats(request: HttpRequest) -> int:
    return min(max(int(number_in(request, "beats", WINDOW_BEATS)), FEWEST_PAIRS), _MOST_BEATS)


def _window(request: HttpRequest, analysis: PressureAnalysis) -> pressure.Baroreflex | None:
    """The baroreflex from the time that the query string gives, or else from the start of the second stretch."""
    default_s = analysis.marked[1].start_s if analysis.stretches else 0.0
    return pressure.baroreflex(analysis.series, number_in(request, "from", default_s), _beats(request))


def _baroreflex(request: HttpRequest, analysis: PressureAnalysis) -> dict[str, Any]:
    window = _window(request, analysis)
    page = {
        "recording": analysis.recording,
        "window": window,
        "beats": _beats(request),
        "fewest": FEWEST_PAIRS,
    }
    if window is None:
        return page
    windows = pressure.baroreflex_windows(analysis.series, _beats(request))
    plots = [
        {
            "index": pressure.INDICES[name],
            "figure": charts.regression(window, name),
            "fit": (fit := window.regressions.get(name)),
            "slope": rows.number(fit.slope if fit else None, 3 if name == "lambda1" else 2),
            "slope_unit": pressure.REFLEX_INDICES[f"{name}_slope"].unit,
        }
        for name in pressure.PREDICTORS
    ]
    course = charts.r2_course(windows, window, analysis.recording.duration_s) if len(windows) > 1 else None
    return page | {"plots": plots, "course": course}


def _comparison(analysis: PressureAnalysis) -> dict[str, Any]:
    if not analysis.stretches:
        return {}
    try:
        summaries = indices.comparison(analysis)
    except InputError as error:
        return {"comparison_problem": str(error)}
    sides = list(zip(analysis.marked, summaries, charts.STRETCH_SHADES.values(), strict=True))
    return {"comparison": rows.comparison(*summaries), "sides": sides}
