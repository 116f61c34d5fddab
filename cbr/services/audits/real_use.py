"""How clinicians' decisions compare with the suggestions. Counts only: no recording and no note is shown."""

from datetime import timedelta
from typing import Any

from django.db.models import Count, Exists, F, Min, OuterRef, Q, QuerySet
from django.db.models.functions import Trunc
from django.utils import timezone

from cbr.models import Analysis, Decision, Diagnosis, Library, StoredRecording
from cbr.services.analysis import carrying
from cbr.services.base.access import Actor, Role, require

_AGREEMENT = {
    "decisions": Count("pk"),
    "top1": Count("pk", filter=Q(rank=1)),
    "top3": Count("pk", filter=Q(rank__isnull=False)),
}
_FAMILIARITY = {"queries": Count("pk"), "strange": Count("pk", filter=Q(unfamiliar=True))}


def agreement(actor: Actor, library: Library) -> dict[str, Any]:
    """Shares overall, by period and by decided class, with the reasons for overriding, in plain values.

    Only the standing decision on each place counts, and it counts where it was made. A recording that was
    analysed again counts once: its latest queries of a kind replace the earlier. An artefact that was given
    no other class is no verdict on the suggestion.
    """
    require(actor, Role.AUDITOR, Role.CURATOR)
    decisions = carrying.standing().filter(diagnosis__analysis__library=library)
    behind = StoredRecording.objects.filter(uncarried_changes__gt=0)
    for recording in behind.filter(pk__in=decisions.values("diagnosis__analysis__recording")):
        carrying.catch_up(recording)
    decisions = decisions.exclude(reason=Decision.Reason.ARTEFACT, rank=1)
    queries = Diagnosis.objects.filter(analysis__in=_latest_results(library))
    period = _period(library)
    commonest_first = (F("decisions").desc(), "case_class__name")
    by_class = decisions.values("case_class__name").annotate(**_AGREEMENT).order_by(*commonest_first)
    reasons = (
        decisions.exclude(reason="").values_list("reason").annotate(n=Count("pk")).order_by("-n", "reason")
    )
    familiarity = queries.aggregate(**_FAMILIARITY)
    classes = [{"label": row.pop("case_class__name"), **_shares(row)} for row in map(dict, by_class)]
    total = _shares(decisions.aggregate(**_AGREEMENT))
    commonest = [row["decisions"] / total["decisions"] for row in classes]
    return {
        "library": library.name,
        **total,
        "top1_baseline": sum(commonest[:1]),
        "top3_baseline": sum(commonest[:3]),
        **_familiarity(familiarity),
        "period": period,
        "over_time": [_shares(row) for row in _by_period(decisions, "created_at", period, _AGREEMENT)],
        "unfamiliar_over_time": [
            _familiarity(row) for row in _by_period(queries, "analysis__created_at", period, _FAMILIARITY)
        ],
        "classes": classes,
        "reasons": [{"reason": key, "title": Decision.Reason(key).label, "count": n} for key, n in reasons],
    }


def _latest_results(library: Library) -> QuerySet[Analysis]:
    finished = Analysis.objects.filter(library__kind=library.kind).exclude(finished_at=None)
    later = finished.filter(recording=OuterRef("recording"), pk__gt=OuterRef("pk"))
    return finished.filter(~Exists(later), library=library)


def _period(library: Library) -> str:
    first = library.analyses.aggregate(first=Min("created_at"))["first"]
    age = timezone.now() - first if first else timedelta(0)
    return "day" if age < timedelta(days=21) else "week" if age < timedelta(days=210) else "month"


def _by_period(
    rows: QuerySet[Any], field: str, period: str, counts: dict[str, Count]
) -> list[dict[str, Any]]:
    grouped = rows.values(start=Trunc(field, period)).annotate(**counts).order_by("start")
    return [{**row, "start": row["start"].date().isoformat()} for row in grouped]


def _shares(row: dict[str, Any]) -> dict[str, Any]:
    return {
        **row,
        **{key: row[key] / row["decisions"] if row["decisions"] else None for key in ("top1", "top3")},
    }


def _familiarity(row: dict[str, Any]) -> dict[str, Any]:
    strange = row.pop("strange")
    return {**row, "unfamiliar": strange / row["queries"] if row["queries"] else None}
