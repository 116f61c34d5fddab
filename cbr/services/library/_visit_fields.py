"""What a clinic knows of a visit, as its case carries it: text by name, with the treatment and the outcome."""

import datetime
import re
from collections.abc import Mapping

from django.db import transaction

from cbr.models import Case, Event, Library, StoredRecording
from cbr.models.curation import CaseSource
from cbr.services.base import trail
from cbr.services.base.access import Actor
from cbr.services.base.names import clean_name
from cbr.services.library import libraries
from signals.errors import InputError

TREATMENT, OUTCOME, DATE = "treatment", "outcome", "date"
MOST_FIELDS, LONGEST_VALUE = 100, 2000

_ROLES = {OUTCOME: {"outcome", "outcomes"}, TREATMENT: {"treatment", "treatments", "therapy"}}
_NOTES = {"note", "notes", "comment", "comments", "remark", "remarks"}
_IDENTIFYING = {"surname", "dob", "birthdate", "birthday", "address", "phone", "email"}
_NAMES_A_PERSON = {"name", "first", "last", "full", "given", "family", "patient"}
# A case is one line of an export, which holds 64 KiB.
_MOST_BYTES = 32_000


def role_of(name: str) -> str:
    """`OUTCOME` or `TREATMENT` for a field whose name holds that word, and otherwise nothing."""
    return next((role for role, words in _ROLES.items() if words & _words(name)), "")


def shareable(fields: Mapping[str, str]) -> dict[str, str]:
    """Those that are neither empty nor private, each on one line."""
    return {
        name: " ".join(text.split()) for name, text in fields.items() if text.strip() and not is_private(name)
    }


def for_a_case(fields: Mapping[str, str], date: datetime.date | None = None) -> dict[str, str]:
    """The `shareable` fields, checked, with the visit's date."""
    kept = {
        clean_name(name, "name of a field"): clean_name(text, f"field “{name}”", limit=LONGEST_VALUE)
        for name, text in shareable(fields).items()
    }
    if len(ascii(kept)) > _MOST_BYTES:
        raise InputError("The fields of a case hold at most 32 kB together; leave some out.")
    return kept | ({DATE: date.isoformat()} if date else {})


def in_order(fields: Mapping[str, str] | None) -> list[tuple[str, str]]:
    """The names and texts, by `place_of`."""
    return sorted((fields or {}).items(), key=lambda one: place_of(one[0]))


def place_of(name: str) -> tuple[int, str]:
    """Sorts the treatments first, then the outcomes, then the other fields by name."""
    return (TREATMENT, OUTCOME, "").index(role_of(name)), name.casefold()


def followed(
    approved: Mapping[str, str], earlier: Mapping[str, str], now: Mapping[str, str]
) -> dict[str, str]:
    """The `approved` fields once their recording's have changed from `earlier` to `now`.

    A treatment or an outcome follows, and a field that was cleared goes. Anything else needs a new approval.
    """
    changed = {name: value for name, value in now.items() if role_of(name) and value != earlier.get(name)}
    kept = {name: value for name, value in approved.items() if name in now or name not in earlier}
    return kept | for_a_case(changed)


def follow(actor: Actor, recording: StoredRecording) -> int:
    """Bring a change of the recording's fields to its visits in every library, and count those that changed.

    Call it after the fields are saved. What a curator has corrected stands until that field changes again.
    """
    now, count = dict(recording.fields), 0
    sources = CaseSource.objects.filter(recording=recording, fields__isnull=False)
    with transaction.atomic():
        for library in Library.objects.filter(pk__in=sources.values("case__library")).order_by("pk"):
            libraries.lock(library)
            changes = {
                one.case: followed(one.case.fields or {}, one.fields or {}, now)
                for one in sources.filter(case__library=library).select_related("case")
            }
            count += store(actor, library, changes)
        sources.update(fields=now)
    return count


def store(actor: Actor, library: Library, fields: Mapping[Case, Mapping[str, str]]) -> int:
    """Give each case its fields, in a transaction that holds the library, and count the cases that changed.

    Neither names nor texts enter the trail, which an erasure leaves whole.
    """
    if changed := [case for case, new in fields.items() if new != (case.fields or {})]:
        revision = libraries.advance(library)
        for case in changed:
            case.fields, case.revision = dict(fields[case]), revision
        Case.objects.bulk_update(changed, ["fields", "revision"], batch_size=200)
        Event.objects.bulk_create(
            trail.event(actor, "case.fields", case, library=library) for case in changed
        )
    return len(changed)


def is_private(name: str) -> bool:
    """Whether a field of this name holds notes, or says who the patient is. No case carries it."""
    words = _words(name)
    names_somebody = "name" in words and words <= _NAMES_A_PERSON
    return bool(words & (_NOTES | _IDENTIFYING)) or names_somebody or words >= {"date", "birth"}


def _words(name: str) -> set[str]:
    return set(re.findall(r"[^\W_]+", name.casefold()))
