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


def count(pseudonym: str) -> dict[str, int]:
    """How many texts of each kind hold the pseudonym as a word of its own."""
    return dict(Counter(caption for caption, _, _ in _found(pseudonym)))


def strike(pseudonym: str) -> None:
    for batch in transactions.batches(list(_found(pseudonym))):
        with transactions.brief():
            for _, row, changes in batch:
                row.update(**changes)


def _found(pseudonym: str) -> Iterator[tuple[str, QuerySet[Any], dict[str, Any]]]:
    word = re.compile(rf"(?<![\w-]){re.escape(pseudonym)}(?![\w-])")
    for caption, model, column in _TEXTS:
        rows, limit = model._base_manager, model._meta.get_field(column).max_length  # type: ignore[union-attr]
        for number, text in rows.filter(**{f"{column}__contains": pseudonym}).values_list("pk", column):
            if word.search(text):
                yield caption, rows.filter(pk=number), {column: word.sub(STRUCK, text)[:limit]}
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
