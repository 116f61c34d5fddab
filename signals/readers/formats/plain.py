"""CSV, TSV, plain lists and pasted numbers."""

import re
from itertools import islice

from signals.readers.draft import Draft
from signals.readers.options import ReadOptions
from signals.readers.table.columns import read_table
from signals.readers.table.grid import Grid
from signals.readers.table.packed import unpacked
from signals.readers.table.sideways import upright
from signals.readers.table.signals import draft_of
from signals.readers.table.text import Text

_LIST = re.compile(
    r"""(?:\{?\s{0,9}["']?(?P<name>[a-z]\w{0,30})["']?\s?(?:=|<-|:)\s?|(?=c\(|(?:np\.)?array\())
    (?:c|(?:np\.)?array)?[(\[]{1,2}(?P<values>[\d\s.,e+-]+)[)\]]{1,2}[\s;}]*""",
    re.IGNORECASE | re.VERBOSE,
)
_R_POSITION = re.compile(r"^ {0,9}\[\d+\] (?= *\d)", re.MULTILINE)


def recognises(text: Text) -> bool:
    return True


def read(text: Text, options: ReadOptions) -> Draft:
    name = "Pasted text" if text.pasted else "Text table"
    return read_grid(Grid.from_text(_without_code(text), options.decimal), name, options)


def is_one_named_list(content: str) -> bool:
    return _LIST.fullmatch(content.strip()) is not None


def _without_code(text: Text) -> Text:
    """The numbers of a list copied from a program: rr = c(812, 790), array([…]), {"rr": […]} or R's output."""
    content, *more = islice(text.blocks(), 2)
    if not more and (match := _LIST.fullmatch(content.strip())):
        return Text.from_paste(
            f"{match['name'] or 'Values'}: " + " ".join(match["values"].replace(",", ", ").split())
        )
    if not more and _R_POSITION.match(content):
        return Text.from_paste(" ".join(_R_POSITION.sub("", content).split()) or content)
    return text


def read_grid(grid: Grid, format_name: str, options: ReadOptions) -> Draft:
    warnings: list[str] = []
    table = read_table(upright(unpacked(grid, options), warnings), with_events=True)
    table.warnings += warnings
    return draft_of(table, format_name, options)
