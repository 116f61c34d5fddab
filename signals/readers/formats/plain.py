"""CSV, TSV, plain lists and pasted numbers."""

from signals.readers.draft import Draft
from signals.readers.options import ReadOptions
from signals.readers.table.columns import read_table
from signals.readers.table.grid import Grid
from signals.readers.table.sideways import upright
from signals.readers.table.signals import draft_of
from signals.readers.table.text import Text


def recognises(text: Text) -> bool:
    return True


def read(text: Text, options: ReadOptions) -> Draft:
    name = "Pasted text" if text.pasted else "Text table"
    return read_grid(Grid.from_text(text, options.decimal), name, options)


def read_grid(grid: Grid, format_name: str, options: ReadOptions) -> Draft:
    warnings: list[str] = []
    table = read_table(upright(grid, warnings))
    table.warnings += warnings
    return draft_of(table, format_name, options)
