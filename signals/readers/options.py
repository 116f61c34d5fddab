"""What the user says about a file, where the file is silent or wrong."""

import codecs
import math
from collections.abc import Collection, Mapping
from dataclasses import asdict, dataclass, field, fields
from typing import Any

from signals.errors import InputError
from signals.readers.units import SECONDS_PER, seconds_per
from signals.recording import ChannelRole

DECIMALS = ("comma", "point")
NO_CHANNEL = "none"


@dataclass(frozen=True)
class ReadOptions:
    """Plain values only, so that it is stored as JSON.

    `role` and `unit` describe a file's only signal, and `rate_hz` all of its signals. `roles`, `units` and
    `rates_hz` do so by channel name. A unit of time may be a fraction or a multiple, such as "s/256" or
    "10 ms". `record` picks a file of an archive, `sheet` one of a workbook and `block` one of a LabChart
    export or one person of a table. `beat_channel` names the heart's channel, and `breath_channel`
    that of the breathing, or is "none".
    """

    rate_hz: float | None = None
    role: str | None = None
    unit: str | None = None
    roles: Mapping[str, str] = field(default_factory=dict)
    units: Mapping[str, str] = field(default_factory=dict)
    rates_hz: Mapping[str, float] = field(default_factory=dict)
    beat_channel: str | None = None
    breath_channel: str | None = None
    decimal: str | None = None
    time_unit: str | None = None
    encoding: str | None = None
    record: str | None = None
    sheet: str | None = None
    block: int | None = None

    def __post_init__(self) -> None:
        for rate_hz in (self.rate_hz, *self.rates_hz.values()):
            if rate_hz is not None and not (math.isfinite(rate_hz) and rate_hz > 0):
                raise InputError(f"A sampling rate of {rate_hz:g} Hz is impossible; give a positive number.")
        for role in (self.role, *self.roles.values()):
            _check_choice("role", role, [str(known) for known in ChannelRole])
        _check_choice("decimal mark", self.decimal, DECIMALS)
        if self.time_unit is not None and seconds_per(self.time_unit) is None:
            raise InputError(
                f"There is no time unit {self.time_unit!r}; choose one of {', '.join(SECONDS_PER)}, "
                "or give ticks as in s/256."
            )
        if self.encoding is not None:
            _check_encoding(self.encoding)

    @classmethod
    def from_dict(cls, values: Mapping[str, Any]) -> "ReadOptions":
        """Take the settings that `values` holds, also as text. Other keys and empty values are ignored."""
        given = {f.name: values[f.name] for f in fields(cls) if values.get(f.name) not in (None, "")}
        for name, value in given.items():
            try:
                given[name] = _CONVERSIONS.get(name, str)(value)
            except (TypeError, ValueError, OverflowError):
                raise InputError(f"{value!r} is no value for {name}; correct it or leave it out.") from None
        return cls(**given)

    def as_dict(self) -> dict[str, Any]:
        """The settings that were given."""
        return {name: value for name, value in asdict(self).items() if value not in (None, {})}


_CONVERSIONS: dict[str, Any] = {
    "rate_hz": float,
    "block": int,
    "decimal": lambda mark: {",": "comma", ".": "point"}.get(mark, mark),
    "roles": lambda roles: {str(name): str(role) for name, role in dict(roles).items()},
    "units": lambda units: {str(name): str(unit) for name, unit in dict(units).items()},
    "rates_hz": lambda rates: {str(name): float(rate) for name, rate in dict(rates).items()},
}


def _check_choice(noun: str, value: str | None, choices: Collection[str]) -> None:
    if value is not None and value not in choices:
        raise InputError(f"There is no {noun} {value!r}; choose one of {', '.join(choices)}.")


def _check_encoding(name: str) -> None:
    try:
        b"0000".decode(codecs.lookup(name).name, errors="replace")
    except (LookupError, ValueError):
        raise InputError(f"There is no encoding {name!r}; name one such as utf-8 or cp1250.") from None


DEFAULTS = ReadOptions()
