"""Units that a table states on lines of their own, above its header."""

import re

from signals.readers import names, units
from signals.readers.table.columns import Table
from signals.readers.table.time_column import is_time

_SETTING = re.compile(
    r"\W*(?P<of>[\w ]{0,30}?)[ _]?(?:units?|einheit)\b[\s:=]+(?P<unit>.{1,30}?)\s*", re.IGNORECASE
)


def apply(table: Table) -> None:
    """ "Time unit: ms" is for the times, "RR unit: s" for that signal, and "Unit: s" for the only one."""
    numeric = [column for column in table.columns if column.labels is None]
    times, signals = [c for c in numeric if is_time(c)], [c for c in numeric if not is_time(c)]
    for match in filter(None, (_SETTING.fullmatch(line[:100]) for line in table.above)):
        unit, role = units.understood(match["unit"]), names.role_by_name(match["of"], "")
        if names.is_time(match["of"]):
            meant = times
        elif role is not None:
            meant = [column for column in signals if names.role_by_name(column.name, "") == role]
        else:
            meant = signals or times if len(signals) <= 1 and not match["of"].strip() else []
        for column in meant:
            column.unit = column.unit or unit or (match["unit"] if units.is_count(match["unit"]) else "")
