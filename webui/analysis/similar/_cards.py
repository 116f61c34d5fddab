"""A visit's typical breath and measures, alone or beside another's."""

from collections.abc import Iterable, Mapping
from typing import Any

import numpy as np

from cbr.pipeline.summary import measure_in_words
from cbr.services.library import visit_fields
from signals.kinds.visit import FAMILIES, KIND, has_typical_breath, protocol_of
from signals.segment.types import Segment
from webui import charts

HEADLINES = ("mean_bpm", "rmssd_ms", "sdnn_ms", "swing_bpm", "normal_share")
_LEAST_REACH_BPM = 3.0  # a swing of no importance must look small


def visit_panel(
    visit: Segment, fields: Mapping[str, str] | None, position: int | None = None
) -> dict[str, Any]:
    """The context of `similar/visit.html`: one visit by itself, in the colour of the class at `position`."""
    return {
        "chart": breaths([(visit, "", position)], reach_bpm([visit]), height=220),
        "about": about(visit),
        "protocol": protocol_of(visit).in_words,
        "length_s": visit.end_s - visit.start_s,
        "measures": rows(_worth_listing(visit), visit),
        "fields": visit_fields.in_order(fields),
    }


def beside(visit: Segment, other: Segment, name: str, position: int | None, reach: float) -> dict[str, Any]:
    """What a card shows of another visit beside this one."""
    return {
        "name": name,
        "about": about(other),
        "chart": breaths([(visit, "This visit", None), (other, name, position or 0)], reach)
        if has_typical_breath(other)
        else None,
        "measures": rows(_worth_listing(visit, other), visit, other),
    }


def about(visit: Segment) -> str:
    """Age and sex, as far as they are known."""
    return ", ".join(
        measure_in_words(name, visit.context) for name in ("age_years", "female") if name in visit.context
    )


def rows(names: Iterable[str], *visits: Segment) -> list[list[str]]:
    """The caption and each visit's value, for the measures that any of the visits has."""
    return [
        [KIND.measures[name][0], *(measure_in_words(name, one.context) for one in visits)]
        for name in names
        if any(name in one.context for one in visits)
    ]


def reach_bpm(visits: Iterable[Segment]) -> float:
    """Half the height of an axis that holds all their typical breaths."""
    return max(
        _LEAST_REACH_BPM, *(1.15 * float(np.abs(one.samples - one.samples.mean()).max()) for one in visits)
    )


def breaths(
    visits: Iterable[tuple[Segment, str, int | None]], reach: float, height: int = 170
) -> charts.Figure | None:
    """The typical breaths about their means, each with its name and its class's place. None if there is none."""
    traces = [
        charts.line(
            np.arange(len(visit.samples)) / visit.rate_hz,
            visit.samples - visit.samples.mean(),
            charts.text(name),
            charts.INK if position is None else charts.colour(position),
            dash="dot" if position is None and name else "solid",
            hovertemplate="%{y:+.1f} bpm at %{x:.1f} s",
        )
        for visit, name, position in visits
        if has_typical_breath(visit)
    ]
    figure = charts.figure(
        traces,
        height=height,
        showlegend=any(trace["name"] for trace in traces),
        xaxis=charts.axis("Seconds into the typical breath", fixedrange=True),
        yaxis=charts.axis("bpm", range=[-reach, reach], fixedrange=True),
        margin={"l": 40, "r": 4, "t": 24, "b": 36},
    )
    return figure | {"config": {"displayModeBar": False}} if traces else None


def _worth_listing(*visits: Segment) -> list[str]:
    """Every measure but the classes that no breath has."""
    return [
        name
        for name in KIND.measures
        if name not in FAMILIES["classes"] or any(one.context.get(name) for one in visits)
    ]
