"""Tables that hold more than one thing: several people, a row for each signal, a clock for each signal."""

import re
from collections import Counter
from dataclasses import replace

import numpy as np

from signals.arrays import Bools
from signals.errors import AmbiguousInput, InputError
from signals.readers import limits, names
from signals.readers.options import ReadOptions
from signals.readers.roles import HEART_ROLES
from signals.readers.table.columns import Column, Table
from signals.readers.table.time_column import is_time, part_time

_MOST_CHOICES = 50


def parts_of(table: Table, options: ReadOptions) -> list[Table]:
    """One person's values, as tables that each have one time column at most."""
    _refuse_cases(table)
    table = _one_person(table, options)
    return _by_signal(table) or _by_clock(table) or [table]


def _refuse_cases(table: Table) -> None:
    stems = Counter(match[1] for c in table.columns if (match := re.fullmatch(r"(\D*)\d[\d.]*", c.name)))
    labelled = any(names.normalised(name) in ("label", "class") for name in table.headings[:3])
    if labelled and max(stems.values(), default=0) >= 4 and not any(map(is_time, table.columns)):
        raise InputError(
            "This is a table of labelled cases, one a row, and no recording; import it into a library instead."
        )


def _rows(table: Table, kept: Bools) -> Table:
    columns = [replace(column, values=column.values[kept]) for column in table.columns]
    return replace(
        table, columns=[c for c in columns if not np.isnan(c.values).all()], lines=table.lines[kept]
    )


def _one_person(table: Table, options: ReadOptions) -> Table:
    column = next((column for column in table.columns if names.is_person(column.name)), None)
    people = np.unique(column.values[~np.isnan(column.values)]) if column else ()
    if column is None or len(people) < 2:
        return table
    if options.block is None:
        shown = [
            column.labels[int(code)] if column.labels else f"{code:g}" for code in people[:_MOST_CHOICES]
        ]
        choices = {str(number): f"{column.name} {person}" for number, person in enumerate(shown, 1)}
        raise AmbiguousInput(
            f"The table holds {len(people)} people: which one should be read?", "block", choices
        )
    if not 1 <= options.block <= len(people):
        raise InputError(f"There is no block {options.block}; choose one from 1 to {len(people)}.")
    # A name written once stands for the rows below it.
    latest = np.maximum.accumulate(np.where(np.isnan(column.values), 0, np.arange(len(column.values))))
    chosen = _rows(table, column.values[latest] == people[options.block - 1])
    if all(c.labels is not None or c.name == column.name for c in chosen.columns):
        raise InputError(f"Block {options.block} has no values; choose another.")
    return chosen


def _by_signal(table: Table) -> list[Table]:
    """The long form: time, the name of a signal, its value."""
    kinds = next((c for c in table.columns if c.labels and names.is_kind(c.name)), None)
    time, values = part_time(table)
    if kinds is None or kinds.labels is None or len(values) != 1 or not names.is_generic(values[0].name):
        return []
    headings = [names.split_unit(label) for label in kinds.labels]
    if not any(len(name) > 1 and names.role_by_name(name, unit) in HEART_ROLES for name, unit in headings):
        return []
    limits.check_channels(len(headings))
    parts = []
    for code, (name, unit) in enumerate(headings):
        signal, kept = Column(name, unit or values[0].unit, values[0].values), kinds.values == code
        # A measure that was taken once has no course in time.
        if np.isfinite(signal.values[kept]).sum() > (names.role_by_name(name, unit) not in HEART_ROLES):
            parts.append(_rows(replace(table, columns=[time, signal] if time else [signal]), kept))
    return parts


def _by_clock(table: Table) -> list[Table]:
    """Signals of different rates side by side, each after its own time column."""
    groups: list[list[Column]] = []
    for column in table.columns:
        if is_time(column) and (not groups or not is_time(groups[-1][-1])):
            groups.append([])
        if groups and column.labels is None:
            groups[-1].append(column)
    lengths = {int(np.isfinite(group[0].values).sum()) for group in groups}
    if len(lengths) < 2 or not is_time(table.columns[0]) or is_time(groups[-1][-1]):
        return []
    return [_rows(replace(table, columns=group), np.isfinite(group[0].values)) for group in groups]
