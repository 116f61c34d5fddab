"""The reading and cutting options of a recording, from one JSON object."""

import json
from dataclasses import fields
from typing import Any

from pydantic import TypeAdapter, ValidationError

from signals.errors import InputError
from signals.readers import ReadOptions
from signals.segment.types import TIMINGS, SegmentOptions

_READING = {field.name for field in fields(ReadOptions)}
_CUTTING = {field.name for field in fields(SegmentOptions)}
_cutting = TypeAdapter(SegmentOptions)


def parse_options(text: str) -> tuple[ReadOptions, SegmentOptions]:
    given = _json_object(text)
    if unknown := sorted(given.keys() - _READING - _CUTTING):
        raise InputError(
            f"There is no option {unknown[0]!r}; choose from {', '.join(sorted(_READING | _CUTTING))}."
        )
    if given.get("timing") not in (None, *TIMINGS):
        raise InputError(f"The option timing is wrong; choose {' or '.join(TIMINGS)}.")
    try:
        # Reading takes the channels too, and alone knows "none".
        cutting = _cutting.validate_python(
            {name: given[name] for name in given.keys() & _CUTTING if given[name] != "none"}
        )
    except ValidationError as error:
        first = error.errors()[0]
        raise InputError(f"The option {first['loc'][0]} is wrong: {first['msg']}.") from None
    stated = {name: getattr(cutting, name) for name in given.keys() & _CUTTING}
    return ReadOptions.from_dict(given), SegmentOptions.from_dict(stated)


def _json_object(text: str) -> dict[str, Any]:
    try:
        given = json.loads(text)
        storable = json.dumps(given, allow_nan=False, ensure_ascii=False).encode()
    except (ValueError, RecursionError):
        given = None
    if not isinstance(given, dict) or rb"\u0000" in storable:
        raise InputError(
            'The options are no JSON object of plain text and finite numbers; write {"rate_hz": 250}.'
        )
    return given
