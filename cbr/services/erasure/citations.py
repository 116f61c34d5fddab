"""Taking erased cases out of other people's stored results."""

from collections.abc import Sequence
from typing import Any

from django.db.models import Min

from cbr.models import Analysis, Case, Diagnosis, Library
from cbr.models.analyses import DiagnosisBlock
from cbr.services.base import transactions


def forget(library: Library, case_ids: list[int]) -> None:
    earliest = min(
        Case._base_manager.filter(pk__in=batch).aggregate(first=Min("added_revision", default=0))["first"]
        for batch in transactions.batches(case_ids)
    )
    analyses = Analysis.objects.filter(library=library).exclude(revision__lt=earliest)
    gone = set(case_ids)
    for analysis_id in list(analyses.values_list("pk", flat=True)):
        _forget_in_summary(analysis_id, gone)
        whole = Diagnosis.objects.filter(analysis=analysis_id, block_first=None)
        for batch in transactions.batches(list(whole.values_list("pk", flat=True))):
            _forget_in(Diagnosis, Diagnosis.NAMING_CASES, batch, gone)
        for block_id in list(
            DiagnosisBlock.objects.filter(analysis=analysis_id).values_list("pk", flat=True)
        ):
            _forget_in(DiagnosisBlock, ["citations"], [block_id], gone)


def _forget_in(
    model: type[Diagnosis | DiagnosisBlock], fields: Sequence[str], ids: list[int], gone: set[int]
) -> None:
    """The rows are searched under no lock; only those that cite a case are read again under one."""
    stored = model.objects.only(*fields, *["block_first"] * (model is Diagnosis)).order_by("pk")
    if citing := [one.pk for one in stored.filter(pk__in=ids) if one.forget(gone)]:
        with transactions.brief():
            for one in stored.filter(pk__in=citing).select_for_update():
                one.forget(gone)
                one.save(update_fields=fields)


def _forget_in_summary(analysis_id: int, gone: set[int]) -> None:
    analysis = Analysis.objects.filter(pk=analysis_id)
    if any(_without(summary, gone) != summary for summary in analysis.values_list("summary", flat=True)):
        with transactions.brief():
            for summary in analysis.select_for_update().values_list("summary", flat=True):
                analysis.update(summary=_without(summary, gone))


def _without(value: Any, gone: set[int]) -> Any:
    """A summary cites a case as a dict with its `case_id`, in a list at any depth."""
    if isinstance(value, dict):
        return {name: _without(inner, gone) for name, inner in value.items()}
    if isinstance(value, list):
        kept = (one for one in value if not (isinstance(one, dict) and one.get("case_id") in gone))
        return [_without(one, gone) for one in kept]
    return value
