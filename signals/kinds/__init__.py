"""The kinds of case. A new kind is a module here with a `KIND`, and its name in `NAMES`."""

from collections.abc import Collection, Mapping
from importlib import import_module

from signals.errors import InputError
from signals.kinds.base import Cut, Kind
from signals.segment.types import SegmentOptions

__all__ = ["ANY", "DEFAULT", "NAMES", "VISIT", "Cut", "Kind", "allowed", "get", "known_as", "likeliest"]

NAMES = ("rsa", "ecg", "rhythm", "strip", "abp", "icg", "visit", "generic")
DEFAULT = "rsa"
ANY = "generic"
"""The kind of sequences that nothing more is known of."""
VISIT = "visit"
"""The kind whose case is a whole recording. It is described from the interpretation, and not cut."""
_NEEDS_AS = {"rhythm": "rsa", "strip": "ecg"}


def get(name: str) -> Kind:
    if name not in NAMES:
        raise InputError(f"There is no kind {name!r}; choose one of {', '.join(NAMES)}.")
    kind: Kind = import_module(f"{__name__}.{name}").KIND
    return kind


def allowed(stored: Collection[str]) -> list[str]:
    """The kinds that a stored recording allows. One that is newer than the recording needs what an older one does."""
    return [name for name in NAMES if name in stored or _NEEDS_AS.get(name) in stored]


def known_as(class_name: str, meanings: Mapping[str, str] | None) -> str:
    """The word by which code knows a class: its meaning, or else its name in quotation marks, which is no meaning.

    `meanings` gives each class's meaning by its name. With None, as for a bare retriever, the names are the meanings.
    """
    return class_name if meanings is None else meanings.get(class_name) or f"“{class_name}”"


def likeliest(roles: Collection[str], options: SegmentOptions) -> str:
    """The kind to analyse first, given the roles of a recording's channels."""
    return max(NAMES, key=lambda name: get(name).suits(roles, options))
