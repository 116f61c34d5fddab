"""A spectrum: a column of positions, such as m/z or ppm, and a column of intensities."""

from dataclasses import dataclass

import numpy as np

from signals.arrays import Floats
from signals.errors import InputError
from signals.readers import Paths, opened
from signals.readers.options import DEFAULTS, ReadOptions
from signals.readers.table.columns import read_table
from signals.readers.table.sideways import upright
from signals.readers.table.workbook import grid_of

_FEWEST_POINTS = 8


@dataclass(frozen=True, eq=False)
class Spectrum:
    """`axis` rises, whichever way the file ran. `axis_name` is empty if the file gives none."""

    axis: Floats
    intensity: Floats
    axis_name: str
    warnings: tuple[str, ...] = ()


class NotASpectrum(InputError):
    """The table was read, but is too short or has no axis."""


def read_spectrum(path: Paths, options: ReadOptions = DEFAULTS) -> Spectrum:
    """Of the first two columns of numbers, the one in order is the axis. A lone one is intensities, by position."""
    warnings: list[str] = []
    with opened(path, options) as source:
        table = read_table(upright(grid_of(source, options), warnings))
    warnings += table.warnings
    columns = [column for column in table.columns if column.labels is None]
    if len(columns) > 2 and (np.diff(columns[0].values) == 1).all() and _is_ordered(columns[1].values):
        columns = columns[1:]
    if len(columns) > 2:
        warnings.append(
            f"The table has {len(columns)} columns of numbers; the first two were read as axis and intensity."
        )
    columns = sorted(columns[:2], key=lambda column: not _is_ordered(column.values))
    if len(columns) == 1 and _is_ordered(columns[0].values):
        raise NotASpectrum("The table holds an axis but no intensities; export both columns.")
    intensity = columns[-1].values
    axis = columns[0].values if len(columns) > 1 else np.arange(len(intensity), dtype=float)
    complete = np.isfinite(axis) & np.isfinite(intensity)
    if not complete.all():
        warnings.append(f"Rows that lack a value were left out: {np.sum(~complete):,}.")
    axis, intensity = axis[complete], intensity[complete]
    if len(axis) < _FEWEST_POINTS:
        raise NotASpectrum(
            f"The spectrum is too short, {len(axis)} points; it needs at least {_FEWEST_POINTS}."
        )
    if not _is_ordered(axis):
        raise NotASpectrum("Neither column is in order, so there is no axis; sort the rows by m/z or ppm.")
    order = slice(None, None, 1 if axis[-1] > axis[0] else -1)
    name = f"{columns[0].name} ({columns[0].unit})".removesuffix(" ()") if len(columns) > 1 else "point"
    return Spectrum(axis[order], intensity[order], name, tuple(warnings))


def _is_ordered(values: Floats) -> bool:
    steps = np.diff(values[np.isfinite(values)])
    return bool(steps.any() and ((steps >= 0).all() or (steps <= 0).all()))
