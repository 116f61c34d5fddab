"""Excel and OpenDocument workbooks, read as any other table."""

from signals.readers.draft import Draft
from signals.readers.formats.plain import read_grid
from signals.readers.options import ReadOptions
from signals.readers.sources import Source, is_workbook
from signals.readers.table.workbook import grid_of


def recognises(source: Source) -> bool:
    return is_workbook(source)


def read(source: Source, options: ReadOptions) -> Draft:
    return read_grid(grid_of(source, options), "Excel", options)
