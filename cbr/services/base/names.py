"""The rules for names that users choose."""

import unicodedata

from cbr.models.cases import NAME_LENGTH
from signals.errors import InputError


def clean_name(text: str, what: str, *, limit: int = NAME_LENGTH, required: bool = True) -> str:
    name = unicodedata.normalize("NFC", text).strip()
    if required and not name:
        raise InputError(f"The {what} is empty; give it a name.")
    if len(name) > limit:
        raise InputError(f"The {what} has {len(name)} characters; shorten it to {limit}.")
    if any(unicodedata.category(character) in ("Cc", "Cs") for character in name):
        raise InputError(f"The {what} holds a line break or a control character; remove it.")
    return name
