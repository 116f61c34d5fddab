"""A pseudonym in text, where no link to the subject leads an erasure.

Every text and JSON column of every model is searched, so a new one needs no line here.
"""

import io
import json
from collections import Counter
from collections.abc import Iterator
from itertools import count as count_from
from typing import Any

import numpy as np
from django.apps import apps
from django.db import IntegrityError, models, transaction
from django.db.models import Q, QuerySet
from django.db.models.functions import Cast
from django.db.models.lookups import Contains

from cbr.models import CaseClass, Event, Library, audits
from cbr.models.analyses import Signature, StoredSummary
from cbr.services.base import transactions
from cbr.services.erasure._striking import Striker
from cbr.services.library import libraries

STRUCK = "[erased]"

# These say who somebody is, be it a member of staff or another subject, or they are Django's own.
_LEFT_ALONE = {
    *("cbr.Subject", "cbr.Erasure", "cbr.Upload.subject", "cbr.Event.actor_name", "auth.User.username"),
    *("auth.User.password", "auth.Group", "auth.Permission", "contenttypes.ContentType", "sessions.Session"),
}
_NAMED = (audits.FrozenSet, Library, CaseClass)
_CAPTIONS = {
    "Descriptions": ("Library.description", "CaseClass.description"),
    "Names of libraries, classes and test sets": ("Library", "CaseClass", "FrozenSet.name"),
    "Ids and sources of cases": ("Case",),
    "Notes": ("Decision.note", "Signature.impression", "Proposal"),
    "Names of recordings": ("StoredRecording.name",),
    "Labels and fields of recordings": ("StoredRecording.label", "StoredRecording.fields"),
    "Phases and channels of recordings": ("StoredRecording",),
    "Names of wavelets and spectra": ("Wavelet", "StoredSpectrum"),
    "Results and summaries": (
        "Analysis",
        "Diagnosis",
        "DiagnosisBlock",
        "Decision",
        "StoredSummary",
        "PressureAnalysis",
    ),
    "Signed reports": ("Signature",),
    "Audits": ("AuditRun", "AuditResult", "FrozenSet"),
    "Error messages": ("Job",),
    "Events of the trail": ("Event",),
}
_CAPTION_OF = {place: caption for caption, places in _CAPTIONS.items() for place in places}

_Model = type[models.Model]


def count(pseudonym: str) -> dict[str, int]:
    """How many rows of each kind hold the pseudonym as a word of its own."""
    striker = Striker(pseudonym)
    return dict(
        Counter(
            caption
            for model in _models()
            for _, columns in _found(model, pseudonym, striker)
            for caption in {_caption(model, column) for column in columns}
        )
    )


def strike(pseudonym: str) -> None:
    striker = Striker(pseudonym)
    mark = _free_mark(pseudonym, striker)
    for model in _models():
        for batch in transactions.batches([number for number, _ in _found(model, pseudonym, striker)]):
            with transactions.brief():
                # The base manager lacks the guard that keeps the trail append-only; this is the one exception.
                _strike_in(model._base_manager.filter(pk__in=batch), striker, mark)


def strike_as_subject(pseudonym: str) -> None:
    """Strike the pseudonym from the signed reports of recordings that have since been given to another subject."""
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


def _models() -> list[_Model]:
    """The models with columns to search.

    The trail and the names come last, since a strike that is taken up again goes by them.
    """
    searched = [model for model in apps.get_models() if _columns(model)]
    return sorted(searched, key=lambda model: (model in _NAMED, model is Event))


def _columns(model: _Model) -> dict[str, Any]:
    """A model's columns that may hold text. The binary ones of audits are packed arrays, which name the classes."""
    kinds: tuple[type, ...] = (models.CharField, models.TextField, models.JSONField)
    kinds += (models.BinaryField,) * (model.__module__ == audits.__name__)
    return {
        field.name: field
        for field in model._meta.fields
        if isinstance(field, kinds)
        and _LEFT_ALONE.isdisjoint({model._meta.label, f"{model._meta.label}.{field.name}"})
    }


def _found(model: _Model, pseudonym: str, striker: Striker) -> Iterator[tuple[Any, list[str]]]:
    """Each row that mentions it, and in which columns. The database picks out the rows that might."""
    columns, might = _columns(model), Q()
    for name, field in columns.items():
        if isinstance(field, models.BinaryField):
            might |= Q(**{f"{name}__isnull": False})
            continue
        # SQLite keeps JSON with all but ASCII escaped, and PostgreSQL does not.
        in_json = {json.dumps(pseudonym, ensure_ascii=escaped)[1:-1] for escaped in (True, False)}
        for spelling in in_json if isinstance(field, models.JSONField) else [pseudonym]:
            might |= Q(Contains(Cast(name, models.TextField()), spelling))
    for row in model._base_manager.filter(might).order_by().values("pk", *columns).iterator(100):
        if changes := _changes(columns, row, striker, STRUCK):
            yield row["pk"], list(changes)


def _strike_in(rows: QuerySet[Any], striker: Striker, mark: str) -> None:
    if rows.model is StoredSummary:  # it is worked out again from what is left
        rows.delete()
        return
    if rows.model is CaseClass:
        for library in Library.objects.filter(pk__in=rows.values("library")).order_by("pk"):
            libraries.advance(library)
    columns = _columns(rows.model)
    for row in list(rows.select_for_update().order_by("pk").values("pk", *columns)):
        try:
            with transaction.atomic():
                rows.filter(pk=row["pk"]).update(**_changes(columns, row, striker, mark))
        except (
            IntegrityError
        ):  # the text must differ from that of another row, which an earlier erasure struck
            rows.filter(pk=row["pk"]).update(**_changes(columns, row, striker, f"{mark}{row['pk']}"))


def _changes(columns: dict[str, Any], row: dict[str, Any], striker: Striker, mark: str) -> dict[str, Any]:
    changes = {}
    for name, field in columns.items():
        if isinstance(field, models.BinaryField):
            if packed := row[name] and _struck_from_arrays(row[name], striker, mark):
                changes[name] = packed
        elif (struck := striker.struck(row[name], name, mark)) != row[name]:
            changes[name] = struck[: field.max_length] if field.max_length else struck
    return changes


def _struck_from_arrays(packed: bytes, striker: Striker, mark: str) -> bytes | None:
    with np.load(io.BytesIO(packed), allow_pickle=False) as stored:
        arrays: dict[str, Any] = dict(stored)
    texts = {name: array.tolist() for name, array in arrays.items() if array.dtype.kind == "U"}
    struck: dict[str, Any] = {
        name: np.array(striker.struck(text, name, mark), str) for name, text in texts.items()
    }
    if all(struck[name].tolist() == text for name, text in texts.items()):
        return None
    np.savez_compressed(repacked := io.BytesIO(), **arrays | struck)
    return repacked.getvalue()


def _free_mark(pseudonym: str, striker: Striker) -> str:
    """A mark for the struck pseudonym that no name holds yet.

    Two classes must not come to share a name, and each must read the same in every result that names it.
    """
    names = [name for model in _NAMED for name in model._base_manager.values_list("name", flat=True)]
    if all(striker.struck(name, "name", STRUCK) == name for name in names if pseudonym in name):
        return STRUCK
    marks = (STRUCK if number == 1 else f"[erased {number}]" for number in count_from(1))
    return next(mark for mark in marks if not any(mark in name for name in names))


def _caption(model: _Model, column: str) -> str:
    name = model.__name__
    return _CAPTION_OF.get(f"{name}.{column}") or _CAPTION_OF.get(name, "Other stored text")
