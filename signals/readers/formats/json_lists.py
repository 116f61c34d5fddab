"""JSON with lists of intervals or samples: bare, under a key, or as one object a row. JSON Lines too."""

import json
import re
from collections.abc import Iterator
from typing import Any

import numpy as np

from signals.errors import InputError
from signals.readers import limits, names
from signals.readers.draft import Draft, damaged
from signals.readers.formats import plain
from signals.readers.options import ReadOptions
from signals.readers.table.cells import numbers
from signals.readers.table.text import Text
from signals.readers.variables import MOST_VARIABLES, Place, Value, draft_of_variables

_COMMENT_LINE = re.compile(r"^[ \t]*(?://|#|/\*).*", re.MULTILINE)
_LAST_COMMA = re.compile(r",(?=\s*[\]}])")
_START = re.compile(r'\s*(?:\[\s*)*\{\s*"|\s*(?:\[\s*)+(?:-?\d|null|NaN|")')
# Up to this many objects in a list may be channels that each have their samples. More are rows.
_MOST_CHANNEL_OBJECTS = 64


def recognises(text: Text) -> bool:
    """Whether the text is JSON.

    What only resembles a list, such as the output of a program, is left to the reader of tables.
    """
    start = _COMMENT_LINE.sub("", next(text.pieces(), "")).lstrip()
    if not _START.match(start[:1000]) or (text.pasted and plain.is_one_named_list(start)):
        return False
    return "{" in start[:1000] or (not text.pasted and _is_one_list(text))


def _is_one_list(text: Text) -> bool:
    try:  # Past the limit, too, it is left to that reader.
        return isinstance(json.loads(_content(text)), list)
    except (ValueError, RecursionError):
        return False


def _content(text: Text) -> str:
    """The whole text, without the comments and last commas that people add."""
    blocks, size = [], 0
    for block in text.pieces():
        blocks.append(block)
        size += len(block)
        limits.check_parsed_size(size, "JSON")
    return _LAST_COMMA.sub("", _COMMENT_LINE.sub("", "".join(blocks))).rstrip("; \n")


def read(text: Text, options: ReadOptions) -> Draft:
    variables: dict[Place, Value] = {}
    with damaged("JSON file"):
        for place, value in _variables(_parsed(_content(text)), ()):
            variables[place] = value
            if len(variables) > MOST_VARIABLES:
                raise InputError("The JSON file has too many keys to be a recording; export its lists alone.")
    return draft_of_variables(variables, "Pasted text" if text.pasted else "JSON", options)


def _parsed(content: str) -> Any:
    try:
        return json.loads(content)
    except json.JSONDecodeError as error:
        if error.msg == "Extra data":
            return [json.loads(line) for line in content.splitlines() if line.strip()]
        raise InputError(
            f"The JSON breaks off or is faulty at line {error.lineno}; export it again."
        ) from None


def _variables(value: Any, place: Place) -> Iterator[tuple[Place, Value]]:
    if isinstance(value, dict):
        for key, inner in value.items():
            yield from _variables(inner, (*place, key))
    elif not isinstance(value, list):
        yield from _list([value], place)
    elif value and all(isinstance(item, dict) for item in value):
        yield from _objects(value, place)
    else:
        yield from _list(value, place)


def _objects(items: list[dict[str, Any]], place: Place) -> Iterator[tuple[Place, Value]]:
    lists = {key: None for item in items for key, value in item.items() if isinstance(value, list)}
    labels = [tuple(v for k, v in item.items() if isinstance(v, str) and names.is_kind(k)) for item in items]
    if len(items) == 1 or (lists and len(set(labels)) == len(items) <= _MOST_CHANNEL_OBJECTS):
        for number, item in enumerate(items):
            yield from _variables(item, (*place, str(number)))
        return
    keys = list({key: None for item in items for key in item})
    limits.check_channels(len(keys))
    if lists:
        items = [row for item in items for row in _one_value_a_row(item, list(lists))]
    limits.check_padding(len(keys) * len(items), sum(map(len, items)))
    for key in keys:
        column = [item.get(key) for item in items]
        if any(isinstance(value, dict) for value in column):
            yield from _objects([value if isinstance(value, dict) else {} for value in column], (*place, key))
        else:
            yield from _list(column, (*place, key))


def _one_value_a_row(packet: dict[str, Any], keys: list[str]) -> Iterator[dict[str, Any]]:
    """A row for each of the intervals or samples that a packet brings under one time."""
    lists = {key: value for key in keys if isinstance(value := packet.get(key), list)}
    count = max([1, *map(len, lists.values())])
    limits.check_padding(count * len(packet), count + len(packet))
    for at in range(count):
        yield packet | {key: values[at] if at < len(values) else None for key, values in lists.items()}


def _list(items: list[Any], place: Place) -> Iterator[tuple[Place, Value]]:
    if items and all(isinstance(item, list) for item in items):
        yield from _rows(items, place)
        return
    if any(isinstance(item, list | dict | bool) for item in items):
        return
    texts = [item for item in items if isinstance(item, str)]
    if not texts:
        yield place, np.array(items, float)
        return
    cells = ["" if item is None else str(item) for item in items]
    values, unread = numbers(cells)
    if unread.any() and 2 * unread.sum() < len(cells) and 2 * len(texts) < len(cells):
        raise InputError(
            f"Position {np.argmax(unread) + 1} of a list has text where a number should be; correct it."
        )
    yield place, cells if unread.any() else values


def _rows(rows: list[list[Any]], place: Place) -> Iterator[tuple[Place, Value]]:
    if len(set(map(len, rows))) > 1:
        yield from _list([item for row in rows for item in row], place)  # Packets of different lengths.
    elif not any(isinstance(item, str | list | dict) for row in rows for item in row):
        yield place, np.array(rows, float)
    elif len(rows[0]) <= limits.MAX_CHANNELS:
        has_header = all(isinstance(item, str) for item in rows[0])
        for at, column in enumerate(zip(*rows[has_header:], strict=True)):
            yield from _list(list(column), (*place, rows[0][at] if has_header else str(at)))
