"""A pseudonym in text that people typed, where no link to the subject leads an erasure."""

import re
from collections import Counter
from collections.abc import Iterator
from typing import Any

from django.db.models import Model, QuerySet

from cbr.models import Case, CaseClass, Decision, Event, Job, Library, Proposal, StoredRecording
from cbr.models.analyses import Signature
from cbr.models.lab import StoredSpectrum, Wavelet
from cbr.services.base import transactions

STRUCK = "[erased]"

_TEXTS: tuple[tuple[str, type[Model], str], ...] = (
    ("Descriptions", Library, "description"),
    ("Descriptions", CaseClass, "description"),
    ("Ids and sources of cases", Case, "external_id"),
    ("Ids and sources of cases", Case, "origin_note"),
    ("Notes", Decision, "note"),
    ("Notes", Signature, "impression"),
    ("Notes", Proposal, "review_note"),
    ("Names of recordings", StoredRecording, "name"),
    ("Names of wavelets and spectra", Wavelet, "name"),
    ("Names of wavelets and spectra", StoredSpectrum, "name"),
    ("Error messages", Job, "error"),
)
_TYPED_FACTS = ("name", "description", "group", "copy_of")
_TYPED_IN_REPORTS = ("name", "library", "note", "description", "text", "problem", "warnings")


def count(pseudonym: str) -> dict[str, int]:
    """How many texts of each kind hold the pseudonym as a word of its own."""
    return dict(Counter(caption for caption, _, _ in _found(pseudonym)))


def strike(pseudonym: str) -> None:
    for batch in transactions.batches(list(_found(pseudonym))):
        with transactions.brief():
            for _, row, changes in batch:
                row.update(**changes)


def strike_as_subject(pseudonym: str) -> None:
    """From the signed reports of recordings that have been given to another subject since."""
    with transactions.brief():
        for signature in _signed_as(pseudonym).select_for_update():
            assert signature.report
            signature.report["recording"]["subject"] = STRUCK
            signature.save(update_fields=["report"])


def is_signed_for(pseudonym: str) -> bool:
    return _signed_as(pseudonym).exists()


def _signed_as(pseudonym: str) -> QuerySet[Signature]:
    rows = Signature.objects.values_list("pk", "report__recording")
    return Signature.objects.filter(
        pk__in=[pk for pk, about in rows if about and about["subject"] == pseudonym]
    )


def _struck(value: Any, word: re.Pattern[str], typed: bool = False) -> Any:
    if isinstance(value, dict):
        return {name: _struck(inner, word, name in _TYPED_IN_REPORTS) for name, inner in value.items()}
    if isinstance(value, list):
        return [_struck(one, word, typed) for one in value]
    return word.sub(STRUCK, value) if typed and isinstance(value, str) else value


def _found(pseudonym: str) -> Iterator[tuple[str, QuerySet[Any], dict[str, Any]]]:
    word = re.compile(rf"(?<![\w-]){re.escape(pseudonym)}(?![\w-])")
    for caption, model, column in _TEXTS:
        rows, limit = model._base_manager, model._meta.get_field(column).max_length  # type: ignore[union-attr]
        for number, text in rows.filter(**{f"{column}__contains": pseudonym}).values_list("pk", column):
            if word.search(text):
                yield caption, rows.filter(pk=number), {column: word.sub(STRUCK, text)[:limit]}
    for number, report in Signature.objects.values_list("pk", "report").iterator(20):
        if (struck := _struck(report, word)) != report:
            yield "Signed reports", Signature.objects.filter(pk=number), {"report": struck}
    # The base manager lacks the guard that keeps the trail append-only; this is the one exception to it.
    events = Event._base_manager
    typed = events.filter(object_type__in=["library", "caseclass"])
    for number, *sides in typed.values_list("pk", "before", "after"):
        before, after = (
            {name: word.sub(STRUCK, value) if name in _TYPED_FACTS else value for name, value in side.items()}
            for side in sides
        )
        if [before, after] != sides:
            yield "Events of the trail", events.filter(pk=number), {"before": before, "after": after}
