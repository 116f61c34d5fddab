"""The kinds of case. A new kind is a module here with a `KIND`, and its name in `NAMES`."""

from importlib import import_module

from signals.errors import InputError
from signals.kinds.base import Cut, Kind

__all__ = ["NAMES", "Cut", "Kind", "get"]

NAMES = ("rsa", "ecg", "abp", "icg", "generic")


def get(name: str) -> Kind:
    if name not in NAMES:
        raise InputError(f"There is no kind {name!r}; choose one of {', '.join(NAMES)}.")
    kind: Kind = import_module(f"{__name__}.{name}").KIND
    return kind
