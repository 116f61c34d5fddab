"""Telling a pseudonym from the same letters meaning something else, and striking it from one value.

A distinctive pseudonym, such as `s017`, is struck wherever it stands. A plain one, such as `anna` or `rr`, could be
one of the program's own words, so codes and keys are left. One such as `101` or `A` could also stand in a sentence
that the program wrote, so inside JSON it is struck from typed text alone.
"""

import re
from typing import Any

from cbr.models import CaseClass, Event, Library, Subject
from cbr.services.base import files

_SHORT = re.compile(r".{1,3}|[\W\d]+")
_WORD = re.compile(r"[a-z_]+\d{0,2}")

# Names of columns and of keys in JSON. Any other is taken to hold text.
_CODES = {
    *("action", "arguments", "basis", "boundary", "channel", "channels", "code", "format", "key", "kind"),
    *("kinds", "meaning", "method", "methods", "object_type", "options", "origin", "protocol", "purpose"),
    *("queue", "read_options", "reason", "role", "roles", "rules_off", "segment_options", "settings", "sex"),
    *("software", "state", "timing", "topic", "unit"),
}
_TYPED = {
    *("class", "classes", "copy_of", "description", "files", "group", "label", "library", "name", "names"),
    *("note", "problem", "subject"),
}


class Striker:
    def __init__(self, pseudonym: str) -> None:
        self._short = bool(_SHORT.fullmatch(pseudonym))
        self._plain = self._short or bool(_WORD.fullmatch(pseudonym))
        self._pattern = _pattern(pseudonym, self._plain)
        self._names_in_use = _names_in_use(pseudonym) if self._plain else set()
        self._former_classes = _former_classes() - self._names_in_use if self._plain else set()

    def struck(self, value: Any, column: str, mark: str) -> Any:
        """A column's text or JSON, with `mark` in place of the pseudonym."""
        return self._within(value, column, mark, typed=isinstance(value, str))

    def _within(self, value: Any, name: str, mark: str, typed: bool = False) -> Any:
        if self._plain and name in _CODES:
            return value
        if isinstance(value, dict):
            return {self._key(key, mark): self._within(one, key, mark) for key, one in value.items()}
        if isinstance(value, list):
            return [self._within(one, name, mark) for one in value]
        if isinstance(value, str) and (
            typed or not self._short or name in _TYPED or value in self._former_classes
        ):
            return self._text(value, mark)
        return value

    def _key(self, key: str, mark: str) -> str:
        return key if self._plain and key not in self._former_classes else self._text(key, mark)

    def _text(self, text: str, mark: str) -> str:
        if text in self._names_in_use or files.NAME.fullmatch(text):
            return text
        return self._pattern.sub(lambda found: mark if found["own"] else found[0], text)


def _pattern(pseudonym: str, plain: bool) -> re.Pattern[str]:
    """Matches it as a word of its own, in the group `own`, unless it is part of another subject's pseudonym."""
    before, after = r"(?<![^\W_])", r"(?![^\W_])"
    if plain:  # not as a part of a compound, a decimal number or a time
        before += r"(?<!-)" + r"(?<!\d[.,:])" * pseudonym[0].isdigit()
        after += r"(?!-)" + r"(?![.,:]\d)" * pseudonym[-1].isdigit()
    own = re.compile(f"{before}{re.escape(pseudonym)}{after}")
    longer = Subject.objects.filter(pseudonym__contains=pseudonym).exclude(pseudonym=pseudonym)
    others = sorted(filter(own.search, longer.values_list("pseudonym", flat=True)), key=len, reverse=True)
    choices = "|".join([*map(re.escape, others), f"(?P<own>{re.escape(pseudonym)})"])
    return re.compile(f"{before}(?:{choices}){after}")


def _names_in_use(pseudonym: str) -> set[str]:
    """The pseudonym, if a class or a library has it as its name.

    A class `V` or a library `test` is likelier to share a plain pseudonym by chance than to be named after it.
    """
    borne = any(model._base_manager.filter(name=pseudonym).exists() for model in (CaseClass, Library))
    return {pseudonym} if borne else set()


def _former_classes() -> set[str]:
    changes = Event.objects.filter(object_type="caseclass").values_list("before", flat=True)
    return {before["name"] for before in changes if "name" in before}
