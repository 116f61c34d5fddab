"""Named arrays, as MATLAB and JSON files hold them, read as tables.

Arrays of one length are the columns of a table. Of all else only rates, units and the names of channels
are taken, so nothing about the person is carried over.
"""

import re
from collections import defaultdict
from collections.abc import Callable, Iterator, Mapping

import numpy as np

from signals.errors import InputError
from signals.readers import limits, names, units
from signals.readers.draft import Draft
from signals.readers.options import ReadOptions
from signals.readers.roles import HEART_ROLES
from signals.readers.table import clock, stated_rate, time_column
from signals.readers.table.columns import Column, Table
from signals.readers.table.signals import add_tables
from signals.recording import ChannelRole

Place = tuple[str, ...]
Value = np.ndarray | list[str]
"""Numbers of any shape, or texts."""

MOST_VARIABLES = 2000
_FEWEST_VALUES = 2
_TITLES = re.compile(
    r"(?:(?:channel|chan|signal|column) )?(?:label|title|name|type|channel|column)s?(?: block 1)?"
)
_UNITS = re.compile(r"units?(?: block 1)?")
_STEP = re.compile(r"isi|dt|sampl\w* (?:interval|period)")


def draft_of_variables(variables: Mapping[Place, Value], format_name: str, options: ReadOptions) -> Draft:
    """The draft of a file of named arrays.

    `variables` maps the keys that lead to each value, from the outermost, to the value.
    """
    groups: defaultdict[int, list[tuple[Place, Column]]] = defaultdict(list)
    for place in variables:
        for column in _columns(variables, place):
            groups[len(column.values)].append((place, column))
            limits.check_channels(sum(map(len, groups.values())) - 1)
    if not groups:
        raise InputError(f"The {format_name} file holds no list of numbers; export the intervals or samples.")
    draft, tables = Draft(format_name, []), []
    main = max(groups, key=lambda length: (_has_role(groups[length], HEART_ROLES), length))
    for length in sorted(groups, key=lambda length: length != main):
        place, columns = groups[length][0][0], [column for _, column in groups[length]]
        rate_hz = _rate_hz(variables, place, columns, own_only=length != main)
        timed = (
            rate_hz or any(map(time_column.is_time, columns)) or _has_role(groups[length], (ChannelRole.RR,))
        )
        wanted = _has_role(groups[length], (*HEART_ROLES, ChannelRole.RESPIRATION, ChannelRole.CO2))
        if length == main or (wanted and (timed or any(c.name in options.rates_hz for c in columns))):
            above = [f"Sampling rate: {rate_hz:f} Hz"] if rate_hz else []
            above += _stamps(variables)
            tables.append(Table(columns, np.arange(1, length + 1), above, place="Position"))
        elif wanted:
            draft.warnings.append(
                f"“{columns[0].name}” has no sampling rate of its own and was left out (--rate-hz NAME=HZ gives one)."
            )
    add_tables(draft, tables, options)
    return draft


def _stamps(variables: Mapping[Place, Value]) -> list[str]:
    """The single time stamps, such as that of the start, as the lines above a table."""
    single = (
        (place, value) for place, value in variables.items() if isinstance(value, list) and len(value) == 1
    )
    return [
        f"{place[-1]}: {value[0]}"
        for place, value in single
        if place and clock.CLOCK.fullmatch(value[0][:64])
    ]


def _has_role(group: list[tuple[Place, Column]], roles: tuple[ChannelRole, ...]) -> bool:
    return any(names.role_by_name(column.name, column.unit) in roles for _, column in group)


def _columns(variables: Mapping[Place, Value], place: Place) -> Iterator[Column]:
    value = variables[place]
    name, unit = names.split_unit(_name(place))
    if names.is_identity(name) or any(map(names.is_position, place)):
        return
    if isinstance(value, list):
        if len(value) >= _FEWEST_VALUES and clock.CLOCK.fullmatch(value[0][:64]):
            yield Column(
                name, "", clock.seconds(value)[0], True, local_offset_s=clock.local_offset_s(value[0])
            )
        return
    matrix = np.atleast_1d(np.squeeze(value))
    if matrix.ndim > 2 or matrix.size < _FEWEST_VALUES or (matrix.size < 8 and _is_setting(place)):
        return
    rows = np.atleast_2d(matrix.T if matrix.ndim == 2 and len(matrix) >= matrix.shape[1] else matrix)
    limits.check_channels(len(rows) - 1)
    titles, stated = (_texts(variables, place, pattern, len(rows)) for pattern in (_TITLES, _UNITS))
    for number, values in enumerate(rows):
        title = _title(name, titles[number], number, rows)
        values = np.where(np.isfinite(values), values, np.nan).astype(limits.sample_type(matrix.size))
        own_unit = _own_unit(variables, place) or ("" if names.is_time(title) else stated[number])
        if not np.isnan(values).all():
            yield Column(title, unit or units.understood(own_unit) or own_unit, values)


def _own_unit(variables: Mapping[Place, Value], place: Place) -> str:
    """An array's unit, from a key such as rr_unit or timeUnit beside it or further out."""
    words = names.normalised(_name(place))
    for other, value in variables.items():
        if other and isinstance(value, list) and value and place[: len(other) - 1] == other[:-1]:
            of, _, last = names.normalised(other[-1]).rpartition(" ")
            if (
                of
                and _UNITS.fullmatch(last)
                and (words.startswith(of) or (names.is_time(of) and names.is_time(words)))
            ):
                return value[0]
    return ""


def _name(place: Place) -> str:
    """The last key, unless it says nothing and one further out names a signal, as in ecg.values."""
    keys = [key for key in place if not key.isdigit()]
    if keys and names.is_generic(keys[-1]) and not names.is_time(keys[-1]):
        return next((key for key in reversed(keys) if names.role_by_name(key, "")), keys[-1])
    return keys[-1] if keys else ""


def _title(name: str, label: str, number: int, rows: np.ndarray) -> str:
    if len(rows) == 1:
        # Beside a single array a name may be anybody's, so only its meaning is kept.
        role = names.role_by_name(label, "") if names.is_generic(name) and not names.is_time(name) else None
        return name if role is None else label if names.is_plain_heading(label) else names.TITLES[role]
    if label or not names.role_by_name(name, ""):
        return label
    return "Time" if number == 0 and time_column.rises(rows[0].astype(float)) else name


def _is_setting(place: Place) -> bool:
    return any(stated_rate.is_rate_name(key) for key in place)


def _nearest(variables: Mapping[Place, Value], place: Place, fits: Callable[[Place], object]) -> list[Place]:
    """The other variables that fit, those that share the most keys with `place` first."""

    def shared(other: Place) -> int:
        return next((n for n, (a, b) in enumerate(zip(place, other, strict=False)) if a != b), len(place))

    return sorted(
        (other for other in variables if other and other != place and fits(other)), key=shared, reverse=True
    )


def _texts(variables: Mapping[Place, Value], place: Place, key: re.Pattern[str], count: int) -> list[str]:
    """One text a column, from a variable beside the array or further out."""
    for other in _nearest(variables, place, lambda other: key.fullmatch(names.normalised(other[-1]))):
        texts = variables[other]
        if isinstance(texts, list) and place[: len(other) - 1] == other[:-1] and not _is_private(other):
            if len(texts) == count:
                return [text.strip() for text in texts]
            if key is _UNITS and len(set(texts)) == 1:
                return [texts[0].strip()] * count
    return [""] * count


def _is_private(place: Place) -> bool:
    return any(map(names.is_identity, place[:-1]))


def _rate_hz(
    variables: Mapping[Place, Value], place: Place, columns: list[Column], *, own_only: bool
) -> float | None:
    """A rate that names this signal, or stands in its structure, or else is the file's only one."""
    roles = {names.role_by_name(column.name, column.unit) for column in columns}
    general = set()
    for other in _nearest(variables, place, lambda other: _as_rate_hz(variables, other)):
        about = names.role_by_name(" ".join(_without_rate(key) for key in other), "")
        is_beside = len(other) > 1 and other[:-1] == place[: len(other) - 1]
        if about in roles - {None} or (is_beside and about is None and not own_only):
            return _as_rate_hz(variables, other)
        if is_beside and about is None and _is_only_array(variables, other[:-1], place):
            return _as_rate_hz(variables, other)
        general |= {_as_rate_hz(variables, other)} if about is None else set()
    return general.pop() if len(general) == 1 and not own_only else None


def _is_only_array(variables: Mapping[Place, Value], scope: Place, place: Place) -> bool:
    inside = (other for other in variables if other[: len(scope)] == scope and other != place)
    return not any(np.size(variables[other]) >= 8 for other in inside)


def _without_rate(key: str) -> str:
    return re.sub(r"\b(?:fs|sr|hz|srate|sampl\w* ?(?:rate|freq\w*))\b", "", names.normalised(key))


def _as_rate_hz(variables: Mapping[Place, Value], place: Place) -> float | None:
    value = variables[place]
    if isinstance(value, list) and len(value) == 1 and _is_setting(place):
        return stated_rate.rate_in_unit_hz(value[0])
    if isinstance(value, list) or not 0 < value.size < 8 or not 0 < value.min() == value.max() < np.inf:
        return None
    number, words = float(value.flat[0]), names.normalised(place[-1])
    if _STEP.fullmatch(words):
        unit = variables.get((*place[:-1], f"{place[-1]}_units"), ["s"])
        seconds = units.seconds_per(unit[0]) if isinstance(unit, list) and unit else None
        return round(1 / (number * seconds), 6) if seconds else None
    return number if _is_setting(place) or words == "rate" or _without_rate(words) != words else None
