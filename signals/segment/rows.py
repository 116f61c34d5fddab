"""The contexts of very many segments as rows of one table, which takes a sixth of the memory of dictionaries."""

from collections.abc import ItemsView, Iterator, Mapping, Sequence
from functools import lru_cache
from typing import cast

import numpy as np

from signals.arrays import Floats


class Row(Mapping[str, float]):
    __slots__ = ("columns", "numbers")

    def __init__(self, columns: Mapping[str, int], numbers: Floats) -> None:
        self.columns, self.numbers = columns, numbers

    def __getitem__(self, name: str) -> float:
        return self.numbers.item(self.columns[name])

    def __iter__(self) -> Iterator[str]:
        return iter(self.columns)

    def __len__(self) -> int:
        return len(self.columns)

    def items(self) -> ItemsView[str, float]:
        return dict(zip(self.columns, self.numbers.tolist(), strict=True)).items()

    def __repr__(self) -> str:
        return repr(dict(self.items()))


def as_rows(names: Sequence[str], table: Floats) -> list[Row]:
    columns = _columns(tuple(names))
    return [Row(columns, numbers) for numbers in table]


@lru_cache(maxsize=8)
def _columns(names: tuple[str, ...]) -> dict[str, int]:
    """One mapping for all tables with these names, so that `as_table` can take their rows together."""
    return {name: column for column, name in enumerate(names)}


def as_table(contexts: Sequence[Mapping[str, float]], names: Sequence[str]) -> Floats:
    """A row for each context and a column for each name, with NaN for what a context lacks."""
    rows = cast(Sequence[Row], contexts)
    if rows and all(type(row) is Row and row.columns is rows[0].columns for row in rows):
        columns = np.array([rows[0].columns.get(name, -1) for name in names])
        table = np.concatenate([row.numbers for row in rows]).reshape(len(rows), -1)
        return np.where(columns < 0, np.nan, table.take(columns, axis=1))
    return np.array([[context.get(name, np.nan) for name in names] for context in contexts])
