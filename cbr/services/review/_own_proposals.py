"""A clinician's own proposals, and what became of them."""

from collections.abc import Iterable
from typing import Any

from django.db.models import Count, Max, Min, Q, QuerySet

from cbr.models import Proposal
from cbr.services.base.access import Actor, Role, account, require
from cbr.services.recordings import recordings

_SAME_FATE = (
    "state",
    "decision__case_class",
    "case__case_class",
    "case__retired",
    "reviewed_by",
    "review_note",
)


def own_proposals(actor: Actor, state: str = "") -> "QuerySet[Proposal, dict[str, Any]]":
    """A row for the proposals of one analysis and class that fared alike, latest first. See `with_first`."""
    chosen = _own(actor).filter(state=state) if state else _own(actor)
    sets = chosen.values("decision__diagnosis__analysis", "visit", *_SAME_FATE)
    return sets.annotate(size=Count("pk"), first=Min("pk"), last=Max("pk")).order_by("-last")


def own_counts(actor: Actor) -> dict[str, int]:
    """How many of the actor's proposals are in each state."""
    return dict(_own(actor).values_list("state").annotate(Count("pk")).order_by())


def with_first(rows: Iterable[dict[str, Any]]) -> list[tuple[Proposal, int]]:
    """For each row of `own_proposals`, its first proposal and the number that it stands for."""
    sizes = {row["first"]: row["size"] for row in rows}
    analysis = "decision__diagnosis__analysis"
    found = Proposal.objects.select_related(
        f"{analysis}__library",
        f"{analysis}__recording",
        "decision__case_class",
        "case__case_class",
        "visit__library",
        "visit__recording",
        "reviewed_by",
    ).in_bulk(sizes)
    return [(found[pk], size) for pk, size in sizes.items() if pk in found]


def _own(actor: Actor) -> QuerySet[Proposal]:
    require(actor, Role.CLINICIAN)
    me, visible = account(actor), recordings.visible_to(actor)
    return Proposal.objects.filter(
        Q(decision__by=me, decision__diagnosis__analysis__recording__in=visible)
        | Q(visit__by=me, visit__recording__in=visible)
    )
