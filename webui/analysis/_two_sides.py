"""Charts and table rows of two groups or conditions, for cohorts and for the pressure study."""

import math
from collections.abc import Mapping, Sequence
from typing import Any

import numpy as np

from cbr.pipeline.summary.headlines import Measure
from signals.groups import BySubject, GroupRow
from webui.charts import ACCENT, INK, MUTED, UNFAMILIAR, Figure, axis, figure, line, text

_SHADES = (ACCENT, "#d55e00")
_LONGEST_NAME = 18


def number(value: float | None, decimals: int) -> str:
    return "–" if value is None else f"{value:z,.{decimals}f}".replace("-", "−")


def as_text(row: GroupRow, measure: Measure) -> dict[str, Any]:
    """Return the cells of a row: each side's mean ± standard error, the difference, the effect and p."""

    def shown(value: float) -> str:
        return number(
            value * measure.scale, measure.decimals or int(abs(row.first_mean * measure.scale) < 100)
        )

    sides = ((row.first_mean, row.first_sem), (row.second_mean, row.second_sem))
    return {
        "name": row.name,
        "index": measure,
        "cells": [f"{shown(mean)} ± {shown(error)}" for mean, error in sides],
        "counts": (row.first_subjects, row.second_subjects),
        "subjects": row.subjects,
        "difference": (shown(row.difference), f"{shown(row.difference_low)} to {shown(row.difference_high)}"),
        "effect": (
            number(row.effect, 2),
            "" if row.effect is None else f"{number(row.effect_low, 2)} to {number(row.effect_high, 2)}",
        ),
        "p": "< 0.001" if row.p < 0.001 else f"{row.p:.3f}",
        "stars": row.stars,
    }


def as_ratio_text(row: GroupRow, measure: Measure) -> dict[str, Any]:
    """As `as_text` for a row of logarithms: each side's geometric mean, and the ratio of the two."""
    ratio, low, high = (
        number(math.exp(one), 2) for one in (row.difference, row.difference_low, row.difference_high)
    )
    return as_text(row, measure) | {
        "cells": [f"{measure.shown(math.exp(mean))}*" for mean in (row.first_mean, row.second_mean)],
        "difference": (f"\N{MULTIPLICATION SIGN} {ratio}", f"{low} to {high}"),
    }


def by_subject(
    subjects: Sequence[tuple[str, BySubject]],
    sides: Sequence[str],
    name: str,
    measure: Measure,
    paired: bool = True,
    logarithmic: bool = False,
) -> Figure:
    """Draw a line for each subject from the first side to the second, or else a point on a box of their side."""
    values = [
        (text(subject), np.array(own[name]) * measure.scale) for subject, own in subjects if name in own
    ]
    if paired:
        style = {"mode": "lines+markers", "opacity": 0.7, "hoverinfo": "y+name"}
        traces = [line([0, 1], own, subject, ACCENT, 1.3, **style) for subject, own in values]
    else:
        traces = [_box(side, [(subject, own[side]) for subject, own in values]) for side in (0, 1)]
    reach = 0.3 if paired else 0.55
    x = axis(tickvals=[0, 1], ticktext=list(map(_short, sides)), range=[-reach, 1 + reach], fixedrange=True)
    y = axis(measure.unit)
    if logarithmic:
        every = np.array([own for _, own in values])
        if (spread := np.nanmax(every) / np.nanmin(every)) > 10:
            y |= {"type": "log", "dtick": 1 if spread > 100 else "D2", "minorloglabels": "complete"}
    return figure(traces, height=220, showlegend=False, xaxis=x, yaxis=y)


def effects(rows: Sequence[GroupRow], measures: Mapping[str, Measure], sides: Sequence[str]) -> Figure | None:
    """Draw each effect size with its interval, the largest first. Those whose interval holds zero are grey."""
    known = [
        (measures[row.name].caption, row.effect, row.effect_high - row.effect)
        for row in rows
        if row.effect is not None and row.effect_high is not None
    ]
    if not known:
        return None
    captions, sizes, reaches = zip(*sorted(known, key=lambda one: abs(one[1])), strict=True)
    trace = {
        "type": "scatter",
        "mode": "markers",
        "x": sizes,
        "y": captions,
        "error_x": {"array": reaches, "color": UNFAMILIAR, "thickness": 1.5, "width": 0},
        "marker": {
            "size": 9,
            "color": [
                UNFAMILIAR if abs(g) <= r else _SHADES[g > 0] for g, r in zip(sizes, reaches, strict=True)
            ],
        },
        "hovertemplate": "%{y}: %{x:.2f}<extra></extra>",
    }
    x = axis(
        f"Hedges' g; above 0, higher in {_short(sides[1])}",
        zeroline=True,
        zerolinecolor=MUTED,
        rangemode="tozero",
    )
    y = axis(type="category", dtick=1, range=[-0.7, len(known) - 0.3], fixedrange=True)
    return figure([trace], height=70 + 22 * len(known), xaxis=x, yaxis=y)


def _short(name: str) -> str:
    return text(name if len(name) <= _LONGEST_NAME else f"{name[: _LONGEST_NAME - 1]}…")


def _box(side: int, values: list[tuple[str, float]]) -> dict[str, Any]:
    known = [(subject, value) for subject, value in values if math.isfinite(value)]
    return {
        "type": "box",
        "x0": side,
        "y": [value for _, value in known],
        "text": [subject for subject, _ in known],
        "boxpoints": "all",
        "pointpos": 0,
        "jitter": 0.7,
        "width": 0.6,
        "hoveron": "points",
        "hoverinfo": "y+text",
        "fillcolor": "rgba(0,0,0,0)",
        "line": {"color": INK, "width": 1},
        "marker": {"color": _SHADES[side], "size": 5, "opacity": 0.6},
    }
