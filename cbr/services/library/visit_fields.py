"""What a clinic knows of a visit, as its case carries it: text by name, with the treatment and the outcome."""

import re
from collections.abc import Mapping

from django.db import transaction

from cbr.models import Case, Library, StoredRecording
from cbr.models.curation import CaseSource
from cbr.services.base import trail
from cbr.services.base.access import Actor
from cbr.services.base.names import clean_name
from cbr.services.library import libraries
from signals.errors import InputError

TREATMENT, OUTCOME, DATE = "treatment", "outcome", "date"
MOST_FIELDS, LONGEST_VALUE = 100, 2000

_ROLES = {OUTCOME: {"outcome", "outcomes"}, TREATMENT: {"treatment", "treatments", "therapy"}}
_PRIVATE = {
    "note",
    "notes",
    "comment",
    "comments",
    "remark",
    "remarks",
    "surname",
    "dob",
    "birth",
    "birthdate",
}
_NAMES_A_PERSON = {"name", "first", "last", "full", "given", "family", "patient"}
# A case is one line of an export, which holds 64 KiB.
_MOST_BYTES = 32_000


def role_of(name: str) -> str:
    """`OUTCOME` or `TREATMENT` for a field whose name holds that word, and otherwise nothing."""
    return next((role for role, words in _ROLES.items() if words & _words(name)), "")


def for_a_case(fields: Mapping[str, str]) -> dict[str, str]:
    """The fields that others may see: checked, and without empty ones, notes, names and dates of birth."""
    kept = {
        clean_name(name, "name of a field"): value.strip()
        for name, value in fields.items()
        if value.strip() and not _is_private(name)
    }
    for name, value in kept.items():
        if len(value) > LONGEST_VALUE or "\0" in value:
            raise InputError(
                f"The field {name!r} must be plain text of at most {LONGEST_VALUE:,} characters."
            )
    if len(kept) > MOST_FIELDS or len(ascii(kept)) > _MOST_BYTES:
        raise InputError(f"A visit holds at most {MOST_FIELDS} fields of 32 kB together; leave some out.")
    return kept


def in_order(fields: Mapping[str, str] | None) -> list[tuple[str, str]]:
    """The treatment first, then the outcome, then the others by name."""
    places = (TREATMENT, OUTCOME, "")
    return sorted((fields or {}).items(), key=lambda one: (places.index(role_of(one[0])), one[0].casefold()))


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
    now, count = for_a_case(dict(recording.fields)), 0
    sources = CaseSource.objects.filter(recording=recording, fields__isnull=False)
    with transaction.atomic():
        for library in Library.objects.filter(pk__in=sources.values("case__library")).order_by("pk"):
            libraries.lock(library)
            for source in sources.filter(case__library=library).select_related("case"):
                fields = followed(source.case.fields or {}, source.fields or {}, now)
                count += store(actor, library, source.case, fields)
        sources.update(fields=now)
    return count


def store(actor: Actor, library: Library, case: Case, fields: Mapping[str, str]) -> bool:
    """Give the case these fields, in a transaction that holds the library. Says whether that changed it.

    The trail names the fields that changed, and none of their values.
    """
    old = case.fields or {}
    if not (changed := sorted(name for name in {*old, *fields} if old.get(name) != fields.get(name))):
        return False
    case.fields = dict(fields)
    Case.objects.filter(pk=case.pk).update(fields=case.fields, revision=libraries.advance(library))
    trail.record(actor, "case.fields", case, library=library, after={"fields": changed})
    return True


def _words(name: str) -> set[str]:
    return set(re.findall(r"[^\W_]+", name.casefold()))


def _is_private(name: str) -> bool:
    words = _words(name)
    return bool(words & _PRIVATE) or ("name" in words and words <= _NAMES_A_PERSON)
