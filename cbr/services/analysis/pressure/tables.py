"""Every pressure result as a header and rows of plain values, for CSV and JSON."""

from collections.abc import Iterable, Sequence
from dataclasses import asdict, astuple, fields
from typing import NamedTuple

import numpy as np

from signals.pressure import (
    INDICES,
    PREDICTORS,
    REFLEX_INDICES,
    Baroreflex,
    GroupRow,
    PulseSeries,
    Regression,
    Stretch,
    Summary,
    subject_values,
)
from signals.sbsa import Decomposition

_UNITS = {name: index.unit for name, index in (INDICES | REFLEX_INDICES).items()}


class Table(NamedTuple):
    header: list[str]
    rows: list[list[object]]

    def records(self) -> list[dict[str, object]]:
        return [dict(zip(self.header, row, strict=True)) for row in self.rows]


def pulses(series: PulseSeries, stretches: Sequence[Stretch] = ()) -> Table:
    names = [""] * len(series)
    for stretch in stretches:
        for row in np.flatnonzero(series.within(stretch.start_s, stretch.end_s)):
            names[row] = stretch.name
    columns = {**series.columns, "components": series["components"].astype(int).tolist()}
    rows = zip(range(1, len(series) + 1), names, *columns.values(), strict=True)
    return _table(["pulse", "stretch", *series.columns], rows)


def solitons(found: Decomposition, start_s: float) -> Table:
    curves = {
        "time_s": start_s + np.arange(len(found.samples)) / found.rate_hz,
        "pressure_mmhg": found.samples,
        "reconstruction_mmhg": found.reconstruction,
        "systolic_part_mmhg": found.systolic,
        "diastolic_part_mmhg": found.diastolic,
        **{f"soliton_{rank}_mmhg": soliton for rank, soliton in enumerate(found.solitons, 1)},
    }
    return _table(list(curves), zip(*curves.values(), strict=True))


def baroreflex_pairs(window: Baroreflex | None) -> Table:
    names = ["start_s", "interval_ms", *PREDICTORS]
    columns = [*(window.pulses[name] for name in names), window.next_interval_ms] if window else []
    return _table([*names, "next_interval_ms"], zip(*columns, strict=True))


def baroreflex(windows: Sequence[Baroreflex]) -> Table:
    rows = [
        [window.start_s, window.end_s, len(window.pulses), name, *astuple(regression)]
        for window in windows
        for name, regression in window.regressions.items()
    ]
    return _table(["start_s", "end_s", "pairs", "index", *(field.name for field in fields(Regression))], rows)


def comparison(stretches: Sequence[Stretch], summaries: Sequence[Summary]) -> Table:
    """A baroreflex figure is a median over windows, and has no mean or deviation."""
    rows = [
        [
            *astuple(stretch),
            one.pulses,
            name,
            _UNITS[name],
            one.means.get(name),
            one.deviations.get(name),
            median,
        ]
        for stretch, one in zip(stretches, summaries, strict=True)
        for name, median in (one.medians | one.reflex).items()
    ]
    return _table(["stretch", "start_s", "end_s", "pulses", "index", "unit", "mean", "sd", "median"], rows)


def group(names: Sequence[str], rows: Sequence[GroupRow]) -> Table:
    figures = [field.name for field in fields(GroupRow) if field.name != "name"]
    lines = [[row.name, _UNITS[row.name], *names, *(asdict(row)[name] for name in figures)] for row in rows]
    return _table(["index", "unit", "first", "second", *figures], lines)


def subjects(names: Sequence[str], people: Iterable[tuple[str, Sequence[tuple[Summary, Summary]]]]) -> Table:
    rows = []
    for subject, pairs in people:
        values = subject_values(pairs)
        for side, condition in enumerate(names):
            rows.append(
                [subject, condition, *(values[name][side] if name in values else None for name in _UNITS)]
            )
    return _table(["subject", "condition", *_UNITS], rows)


def _table(header: list[str], rows: Iterable[Iterable[object]]) -> Table:
    return Table(header, [[_plain(value) for value in row] for row in rows])


def _plain(value: object) -> object:
    if isinstance(value, float | np.floating):
        return float(f"{value:.9g}") if np.isfinite(value) else None
    return value
