"""What a clinic knows about a visit: its label, and fields of the clinic's own."""

from collections.abc import Iterable, Mapping
from datetime import date
from typing import Any

from django.db import transaction

from cbr.models import StoredRecording
from cbr.services.base import trail
from cbr.services.base.access import Actor
from cbr.services.base.names import clean_name
from cbr.services.library import visit_fields
from cbr.services.recordings import _attribution as attribution
from cbr.services.recordings import recordings
from signals.errors import InputError
from signals.readers import SubjectRow
from signals.variability import STANDARD_SPECTRUM, Person, SpectralSettings
from signals.variability.reference import OLDEST_YEARS

Fields = Mapping[str, str] | Iterable[Iterable[str]]
Known = dict[str, Any]


def checked(fields: Fields) -> list[list[str]]:
    """Return the fields as they are stored: pairs of name and text, without the empty ones."""
    kept: dict[str, list[str]] = {}
    for name, text in fields.items() if isinstance(fields, Mapping) else fields:
        if text := " ".join(text.split()):
            name = clean_name(name, "name of a field")
            if name.casefold() in kept:
                raise InputError(f"Two fields are called “{name}”; rename one.")
            kept[name.casefold()] = [
                name,
                clean_name(text, f"field “{name}”", limit=visit_fields.LONGEST_VALUE),
            ]
    if len(kept) > visit_fields.MOST_FIELDS:
        raise InputError(f"A visit holds up to {visit_fields.MOST_FIELDS} fields; leave some out.")
    visit_fields.for_a_case(dict(kept.values()))
    return list(kept.values())


def set_details(actor: Actor, stored: StoredRecording, *, label: str, fields: Fields) -> int:
    """Replace the label and the fields, and count the library's visits that followed.

    Neither names nor texts enter the trail, which an erasure leaves whole.
    """
    recordings.require_owner(actor, stored)
    label, pairs = clean_name(label, "label", required=False), checked(fields)
    with transaction.atomic():
        attribution.hold_libraries()
        if not _change(actor, stored, "recording.details", label=label, fields=pairs):
            return 0
        return visit_fields.follow(actor, stored)


def set_person(actor: Actor, stored: StoredRecording, person: Person) -> None:
    """Keep the sex, and the age at the time of the recording. Whoever can see it may give them."""
    recordings.get(actor, stored.pk)
    _change(actor, stored, "recording.person", age_years=person.age_years, sex=person.sex or "")


def set_spectral(actor: Actor, stored: StoredRecording, settings: SpectralSettings) -> None:
    """Keep the bands and the detrending under which the recording is summarised."""
    recordings.get(actor, stored.pk)
    _change(
        actor,
        stored,
        "recording.spectral",
        spectral={} if settings == STANDARD_SPECTRUM else settings.as_dict(),
    )


def offered_person(actor: Actor, stored: StoredRecording) -> tuple[Person, StoredRecording] | None:
    """Return what the subject's last recording adds to this one's age and sex, with that recording.

    The age is advanced by the time between the two.
    """
    if not stored.subject_id or (stored.age_years is not None and stored.sex):
        return None
    others = recordings.visible_to(actor).filter(subject=stored.subject_id).exclude(pk=stored.pk)
    known = sorted(others.exclude(age_years=None, sex=""), key=lambda one: (one.date, one.pk), reverse=True)
    aged = next((one for one in known if one.age_years is not None), None)
    sexed = next((one for one in known if one.sex), None)
    age_years, source = stored.age_years, None if stored.sex else sexed
    if age_years is None and aged:
        advanced = round((aged.age_years or 0) + (stored.date - aged.date).days / 365.25, 1)
        if 0 <= advanced <= OLDEST_YEARS:
            age_years, source = advanced, aged
    sex = stored.sex or (sexed.sex if sexed else None)
    return (Person(age_years, sex), source) if source else None


def of_row(row: SubjectRow) -> Known:
    """Return what a row of a subject table knows, checked, as plain values. Empty cells are left out."""
    try:
        known = {
            "subject": clean_name(row.subject, "subject"),
            "label": clean_name(row.label, "label", required=False),
            "age_years": row.age_years,
            "sex": row.sex,
            "date": row.date and row.date.isoformat(),
            "fields": checked(row.fields),
        }
    except InputError as error:
        raise InputError(f"Line {row.line} of the subject table: {error}") from None
    return {name: value for name, value in known.items() if value not in (None, "", [])}


def of_recording(stored: StoredRecording) -> Known:
    """Return what is known of a recording, in the form of `of_row`."""
    return {
        "subject": stored.subject and stored.subject.pseudonym,
        "label": stored.label,
        "age_years": stored.age_years,
        "sex": stored.sex,
        "date": stored.recorded_on and stored.recorded_on.isoformat(),
        "fields": stored.fields,
    }


def merged(old: Known, new: Known) -> Known:
    """Return `old` with `new` laid over it. A field keeps its place and the spelling of its name."""
    fields = {name.casefold(): [name, text] for name, text in old.get("fields", [])}
    for name, text in new.get("fields", []):
        fields.setdefault(name.casefold(), [name, text])[1] = text
    return old | new | {"fields": checked(fields.values())}


def fill(actor: Actor, stored: StoredRecording, known: Known) -> None:
    """Add what a subject table knows to the recording. What it does not know stays."""
    recordings.require_owner(actor, stored)
    with transaction.atomic():
        attribution.hold_libraries()
        stored.refresh_from_db()
        old = of_recording(stored)
        new = merged(old, known)
        if new["subject"] != old["subject"]:
            shared_with = list(stored.shared_with.all())
            recordings.edit(actor, stored, name=stored.name, subject=new["subject"], shared_with=shared_with)
        recordings.set_date(actor, stored, new["date"] and date.fromisoformat(new["date"]))
        _change(actor, stored, "recording.person", age_years=new["age_years"], sex=new["sex"])
        set_details(actor, stored, label=new["label"], fields=new["fields"])


def _change(actor: Actor, stored: StoredRecording, action: str, **values: object) -> bool:
    """Store the values with an event that holds none of them, and say whether any was new."""
    with transaction.atomic():
        held = StoredRecording.objects.select_for_update(no_key=True).filter(pk=stored.pk)
        changed = held.values(*values).first() not in (None, values)
        for name, value in values.items():
            setattr(stored, name, value)
        if changed:
            held.update(**values)
            trail.record(actor, action, stored)
    return changed
