"""The comparison tables as text, each index with its own number of decimals."""

from collections.abc import Sequence
from typing import Any

from cbr.pipeline.summary.headlines import Measure
from signals.pressure import INDICES, REFLEX_INDICES, GroupRow, Index, Summary
from webui.analysis import _two_sides as two_sides
from webui.analysis._two_sides import number as number

Row = dict[str, Any]


def comparison(first: Summary, second: Summary) -> dict[str, list[Row]]:
    indices = [
        {
            "index": index,
            "cells": [_spread(one.means[name], one.deviations[name], index) for one in (first, second)],
            "change": _signed(100 * (second.means[name] / first.means[name] - 1), 1) + "%",
        }
        for name, index in INDICES.items()
        if first.means.get(name) and name in second.means
    ]
    reflex = [
        {"index": index, "cells": [number(one.reflex.get(name), index.decimals) for one in (first, second)]}
        for name, index in REFLEX_INDICES.items()
        if name in first.reflex or name in second.reflex
    ]
    return {"indices": indices, "reflex": reflex}


def group(rows: Sequence[GroupRow]) -> list[tuple[str, list[Row]]]:
    sections = {"Indices": INDICES, "Baroreflex": REFLEX_INDICES}
    return [
        (title, [_group_row(row, indices[row.name]) for row in rows if row.name in indices])
        for title, indices in sections.items()
    ]


def _group_row(row: GroupRow, index: Index) -> Row:
    return two_sides.as_text(row, Measure("", index.caption, index.unit, index.decimals)) | {"index": index}


def _spread(mean: float, spread: float, index: Index) -> str:
    return f"{number(mean, index.decimals)} ± {number(spread, index.decimals)}"


def _signed(value: float, decimals: int) -> str:
    return ("+" if round(value, decimals) > 0 else "") + number(value, decimals)
