"""The map of a library."""

from typing import Any

import numpy as np
from django.http import HttpRequest, HttpResponse
from django.shortcuts import redirect, render
from django.views.decorators.http import require_GET, require_POST

from cbr.models import Library
from cbr.models.curation import Survey
from cbr.services.curation import browsing
from cbr.services.curation.overview import library_to_read
from cbr.services.upkeep import maps, surveys
from webui import charts
from webui.analysis.group_charts import measure_rows, overlay
from webui.pages import actor, number_in

_MARGIN = 0.03


@require_GET
def page(request: HttpRequest, library_id: int) -> HttpResponse:
    library = library_to_read(actor(request), library_id)
    survey = surveys.latest(actor(request), library, Survey.Topic.MAP)
    if not survey and library.cases.active().exists():
        survey = maps.draw(actor(request), library)
    context: dict[str, Any] = {"library": library, "survey": survey}
    if survey and survey.finished_at:
        view = maps.view(actor(request), library, (0, 0), (1, 1))
        bare = {"visible": False, "range": [-_MARGIN, 1 + _MARGIN]}
        figure = charts.figure(
            _traces(library, view),
            height=620,
            xaxis=bare,
            yaxis=bare,
            showlegend=True,
            uirevision="kept",
            margin={"l": 0, "r": 0, "t": 24, "b": 0},
            legend={"orientation": "h", "x": 0, "y": 0, "yanchor": "top", "itemsizing": "constant"},
        )
        context |= {"figure": figure, "caption": _caption(view), "changes": surveys.changes_since(survey)}
    return render(request, "upkeep/map.html", context)


@require_POST
def draw(request: HttpRequest, library_id: int) -> HttpResponse:
    maps.draw(actor(request), library_to_read(actor(request), library_id))
    return redirect("surveys:map", library_id)


@require_GET
def points(request: HttpRequest, library_id: int) -> HttpResponse:
    library = library_to_read(actor(request), library_id)
    low = number_in(request, "left", 0), number_in(request, "bottom", 0)
    high = number_in(request, "right", 1), number_in(request, "top", 1)
    view = maps.view(actor(request), library, low, high)
    return charts.json_response({"data": _traces(library, view), "caption": _caption(view)})


@require_GET
def case(request: HttpRequest, library_id: int) -> HttpResponse:
    library = library_to_read(actor(request), library_id)
    found = browsing.get(actor(request), int(min(abs(number_in(request, "case", 0)), 2**53)))
    context = {
        "case": found,
        "figure": overlay([found.segment], charts.colour(found.case_class.position), height=200),
        "measures": measure_rows(library.kind, [found.segment]),
    }
    return render(request, "upkeep/map_case.html", context)


def _traces(library: Library, view: maps.View) -> list[dict[str, Any]]:
    """A trace per class, empty or not, so that a class hidden in the legend stays hidden after a zoom."""
    size = 9 if len(view.case_ids) < 500 else 6
    traces = []
    for case_class in library.classes.all():
        rows = np.flatnonzero(view.class_ids == case_class.pk)
        position, name = case_class.position, charts.text(case_class.name)
        marker = {"color": charts.colour(position), "symbol": charts.symbol(position), "size": size}
        traces.append(
            {
                "type": "scatter",
                "mode": "markers",
                "uid": str(case_class.pk),
                "name": name,
                "x": view.places[rows, 0],
                "y": view.places[rows, 1],
                "customdata": view.case_ids[rows],
                "text": [charts.text(view.subjects[row]) for row in rows],
                "marker": {**marker, "opacity": 0.8},
                "hovertemplate": f"<b>{name}</b><br>Case %{{customdata}}<br>%{{text}}<extra></extra>",
            }
        )
    return traces


def _caption(view: maps.View) -> str:
    shown = len(view.case_ids)
    if shown == view.inside:
        return f"{shown:,} case{'' if shown == 1 else 's'} in view."
    return f"{shown:,} of the {view.inside:,} cases in view, with large classes thinned; zoom in for more."
