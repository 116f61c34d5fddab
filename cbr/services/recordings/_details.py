"""What a clinic knows about a visit: its label, and fields of the clinic's own."""

from collections.abc import Iterable, Mapping

from django.db import transaction

from cbr.models import StoredRecording
from cbr.services.base import trail
from cbr.services.base.access import Actor
from cbr.services.base.names import clean_name
from cbr.services.recordings import recordings
from signals.errors import InputError

TEXT_LENGTH = 2000
MOST_FIELDS = 200

Fields = Mapping[str, str] | Iterable[Iterable[str]]


def checked(fields: Fields) -> list[list[str]]:
    """Return the fields as they are stored: pairs of name and text, without the empty ones."""
    kept: dict[str, list[str]] = {}
    for name, text in fields.items() if isinstance(fields, Mapping) else fields:
        if text := " ".join(text.split()):
            name = clean_name(name, "name of a field")
            if name.casefold() in kept:
                raise InputError(f"Two fields are called “{name}”; rename one.")
            kept[name.casefold()] = [name, clean_name(text, f"field “{name}”", limit=TEXT_LENGTH)]
    if len(kept) > MOST_FIELDS:
        raise InputError(f"A visit holds up to {MOST_FIELDS} fields; leave some out.")
    return list(kept.values())


def set_details(actor: Actor, stored: StoredRecording, *, label: str, fields: Fields) -> None:
    """Replace the label and the fields. Neither names nor texts enter the trail, which an erasure leaves whole."""
    recordings.require_owner(actor, stored)
    label, pairs = clean_name(label, "label", required=False), checked(fields)
    with transaction.atomic():
        held = StoredRecording.objects.select_for_update(no_key=True).filter(pk=stored.pk)
        stored.label, stored.fields = label, pairs
        if held.values_list("label", "fields").first() not in (None, (label, pairs)):
            stored.save(update_fields=["label", "fields"])
            trail.record(actor, "recording.details", stored, after={"fields": len(pairs)})
