"""The comparison tables as text, each index with its own number of decimals."""

from collections.abc import Sequence
from typing import Any

from signals.pressure import INDICES, REFLEX_INDICES, GroupRow, Index, Summary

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


def number(value: float | None, decimals: int) -> str:
    return "–" if value is None else f"{value:z,.{decimals}f}".replace("-", "−")


def _group_row(row: GroupRow, index: Index) -> Row:
    return {
        "index": index,
        "cells": [
            _spread(row.first_mean, row.first_sem, index),
            _spread(row.second_mean, row.second_sem, index),
        ],
        "p": "< 0.001" if row.p < 0.001 else f"{row.p:.3f}",
        "stars": row.stars,
        "subjects": row.subjects,
    }


def _spread(mean: float, spread: float, index: Index) -> str:
    return f"{number(mean, index.decimals)} ± {number(spread, index.decimals)}"


def _signed(value: float, decimals: int) -> str:
    return ("+" if round(value, decimals) > 0 else "") + number(value, decimals)
