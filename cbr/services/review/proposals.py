"""The queue of segments and visits that clinicians propose for a library."""

from collections import defaultdict
from collections.abc import Collection, Iterator
from contextlib import contextmanager
from dataclasses import dataclass
from datetime import datetime
from functools import partial
from typing import Any

from django.contrib.auth.models import User
from django.db import transaction
from django.db.models import Count, F, Max, Min, Q, QuerySet
from django.db.models.functions import Coalesce
from django.utils import timezone

from cbr.models import Case, CaseClass, Diagnosis, Event, Library, Proposal
from cbr.services.base import trail, transactions
from cbr.services.base.access import Actor, Conflict, NotFound, Role, account, require
from cbr.services.curation import case_edits
from cbr.services.curation.classes import clean_text
from cbr.services.library import libraries
from cbr.services.review import retention
from signals.errors import InputError

MOST_AT_ONCE = 5000
_BATCHES_SHOWN = 12


@dataclass(frozen=True)
class Place:
    """Where a proposal stands in the queue, from 1, and the ids of those on either side."""

    proposal: Proposal
    number: int
    total: int
    previous: int | None
    next: int | None


@dataclass(frozen=True)
class Step:
    """The proposals that one verdict closed, and the first of them."""

    first: Proposal
    count: int


def waiting(actor: Actor) -> QuerySet[Proposal]:
    """The waiting proposals, oldest first."""
    require(actor, Role.CURATOR)
    # A recording without an owner is being deleted.
    doomed = Q(visit__isnull=False, visit__by__isnull=False, visit__recording__owner=None)
    return _with_context().filter(state=Proposal.State.WAITING).exclude(doomed).order_by("pk")


def get(actor: Actor, proposal_id: int) -> Proposal:
    require(actor, Role.CURATOR)
    if proposal := _with_context().filter(pk=proposal_id).first():
        return proposal
    raise NotFound("There is no such proposal.")


def place(actor: Actor, proposal_id: int) -> Place | None:
    """That proposal if it waits, else the next that does, else the oldest."""
    queue = waiting(actor)
    if not (proposal := queue.filter(pk__gte=proposal_id).first() or queue.first()):
        return None
    earlier = Q(pk__lt=proposal.pk)
    around = queue.aggregate(
        number=Count("pk", filter=earlier) + 1,
        total=Count("pk"),
        previous=Max("pk", filter=earlier),
        next=Min("pk", filter=Q(pk__gt=proposal.pk)),
    )
    return Place(proposal, **around)


def batches(actor: Actor) -> list[dict[str, Any]]:
    """The oldest sets of `alike` proposals, each with its size and the id of its first."""
    sets = waiting(actor).values(
        "visit",
        analysis=F("decision__diagnosis__analysis"),
        library=Coalesce("decision__diagnosis__analysis__library__name", "visit__library__name"),
        proposer=Coalesce("decision__by__username", "visit__by__username"),
        label=Coalesce("decision__case_class__name", "visit__label"),
        position=F("decision__case_class__position"),
    )
    oldest = sets.annotate(size=Count("pk"), first=Min("pk")).order_by("first")[:_BATCHES_SHOWN]
    return [dict(batch) for batch in oldest]


def alike(actor: Actor, proposal: Proposal) -> QuerySet[Proposal]:
    """The waiting proposals of the same person, class and analysis, this one among them. A visit stands alone."""
    if not (decision := proposal.decision):
        return waiting(actor).filter(pk=proposal.pk)
    return waiting(actor).filter(
        decision__by=decision.by_id,
        decision__case_class=decision.case_class_id,
        decision__diagnosis__analysis=decision.diagnosis.analysis_id,
    )


def may_approve(actor: Actor, proposer_id: int | None) -> bool:
    """Whether the actor may approve. One's own proposal needs a second curator, if there is one."""
    reviewer = account(actor)
    if reviewer is None or reviewer.pk != proposer_id:
        return True
    return not User.objects.filter(is_active=True, groups__name=Role.CURATOR).exclude(pk=reviewer.pk).exists()


def approve(
    actor: Actor, proposal_ids: Collection[int], class_id: int | None = None, note: str = ""
) -> list[int]:
    """Retain the segments under the proposed class, or under `class_id`, and return their cases' ids.

    The next query finds them. Many are approved in steps that each count as they are made, and are undone as one.
    """
    with _reviewing(actor, proposal_ids) as (library, chosen):
        proposers = chosen.values_list(Coalesce("decision__by", "visit__by"), flat=True)
        if not all(may_approve(actor, by) for by in set(proposers)):
            raise InputError("You proposed this yourself; leave its approval to another curator.")
        approve_some = partial(_approve, actor, library, class_id, note, timezone.now())
        first, *later = transactions.batches(sorted(set(proposal_ids)))
        case_ids = approve_some(first)
    for batch in later:
        with transactions.brief():
            libraries.lock(library)
            case_ids += approve_some(batch)
    return case_ids


def _approve(
    actor: Actor, library: Library, class_id: int | None, note: str, at: datetime, proposal_ids: list[int]
) -> list[int]:
    """Approve those of the proposals that still wait, and give the ids of their cases."""
    proposals = list(waiting(actor).filter(pk__in=proposal_ids).select_for_update(of=["self"]))
    by_class, events = defaultdict(list), []
    for proposal in proposals:
        origin_note = f"Proposed by {proposal.offer.by or 'the command line'}, approved by {actor.username}"
        if decision := proposal.decision:
            by_class[class_id or decision.case_class_id, origin_note].append((proposal, decision.diagnosis))
        else:
            events.append(_retain_visit(actor, proposal, class_id, origin_note))
    for (chosen_id, origin_note), batch in by_class.items():
        events += _retain(actor, case_edits.class_of(library, chosen_id), batch, origin_note)
    Proposal.objects.bulk_update(proposals, ["case"])
    _close(actor, [proposal.pk for proposal in proposals], Proposal.State.APPROVED, note, events, at)
    return [proposal.case_id for proposal in proposals if proposal.case_id]


def reject(actor: Actor, proposal_ids: Collection[int], note: str = "") -> None:
    with _reviewing(actor, proposal_ids) as (library, chosen):
        proposals = chosen.select_related(None).select_related("decision__case_class", "visit")
        events = [_event(actor, "proposal.reject", one, library, {"state": "rejected"}) for one in proposals]
        _close(actor, proposal_ids, Proposal.State.REJECTED, note, events, timezone.now())


def last_step(actor: Actor) -> Step | None:
    """The actor's latest verdict that still stands."""
    step = _last_step(actor).select_related("case__case_class")
    return Step(first, step.count()) if (first := step.first()) else None


def undo(actor: Actor, proposal_id: int) -> None:
    """Put the proposals of `last_step`, named by its first, back in the queue, and retire their cases."""
    library = get(actor, proposal_id).library
    with transaction.atomic():
        libraries.lock(library)
        step = list(_last_step(actor).select_related("decision"))
        if not step or step[0].pk != proposal_id:
            raise Conflict("That is no longer your latest review, so nothing was undone; reload the page.")
        if any(map(_overtaken, step)):
            raise Conflict("The clinician has decided again since, so this review cannot be undone.")
        ids = [proposal.pk for proposal in step]
        if step[0].state == Proposal.State.APPROVED:
            verdicts = library.events.filter(
                action="proposal.approve", object_type="proposal", object_id__in=ids
            )
            latest = list(verdicts[: len(ids)])
            if any(event.before.get("was_a_case") for event in latest):
                raise InputError("This was a case before you approved it; change it on its own page instead.")
            made = Case.objects.filter(pk__in=[proposal.case_id for proposal in step])
            case_edits.retire(actor, library, made, seen=latest[0].revision or 0)
        change: dict[str, Any] = {"before": {"state": step[0].state}, "after": {"state": "waiting"}}
        Event.objects.bulk_create(
            trail.event(actor, "proposal.reopen", one, library=library, **change) for one in step
        )
        Proposal.objects.filter(pk__in=ids).update(
            state=Proposal.State.WAITING, case=None, review_note="", reviewed_by=None, reviewed_at=None
        )


def _overtaken(proposal: Proposal) -> bool:
    if decision := proposal.decision:
        return decision.replaced or not decision.current
    assert proposal.visit
    same = {f"visit__{name}": getattr(proposal.visit, name) for name in ("recording", "library", "phase")}
    return Proposal.objects.filter(pk__gt=proposal.pk, **same).exists()


def _last_step(actor: Actor) -> QuerySet[Proposal]:
    require(actor, Role.CURATOR)
    reviewed = Proposal.objects.filter(reviewed_by=account(actor), reviewed_at__isnull=False)
    return reviewed.filter(reviewed_at=reviewed.order_by("-reviewed_at").values("reviewed_at")[:1]).order_by(
        "pk"
    )


def _with_context() -> QuerySet[Proposal]:
    return Proposal.objects.select_related(
        "decision__by",
        "decision__case_class",
        "decision__diagnosis__analysis__library",
        "decision__diagnosis__analysis__recording__subject",
        "visit__by",
        "visit__library",
        "visit__recording__subject",
    )


@contextmanager
def _reviewing(actor: Actor, proposal_ids: Collection[int]) -> Iterator[tuple[Library, QuerySet[Proposal]]]:
    if not 0 < len(proposal_ids) <= MOST_AT_ONCE:
        require(actor, Role.CURATOR)
        raise InputError(f"Choose between 1 and {MOST_AT_ONCE:,} proposals.")
    library = get(actor, min(proposal_ids)).library
    with transaction.atomic():
        libraries.lock(library)
        for_it = Q(decision__diagnosis__analysis__library=library) | Q(visit__library=library)
        chosen = waiting(actor).filter(for_it, pk__in=proposal_ids)
        held = Proposal.objects.filter(pk__in=chosen.values("pk"), state=Proposal.State.WAITING)
        if len(held.select_for_update().values_list("pk")) < len(set(proposal_ids)):
            raise Conflict("The proposal was reviewed or withdrawn meanwhile, so nothing was saved.")
        yield library, chosen


def _retain(
    actor: Actor, case_class: CaseClass, batch: list[tuple[Proposal, Diagnosis]], note: str
) -> list[Event]:
    proposals = [proposal for proposal, _ in batch]
    segments = [(proposal.recording, diagnosis.segment) for proposal, diagnosis in batch]
    recording_ids = {recording.pk for recording, _ in segments}
    in_use = set(retention.retained_from(case_class.library, recording_ids, in_use=True).values())
    events = []
    for proposal, case_id in zip(proposals, retention.retain(actor, case_class, segments, note), strict=True):
        events.append(
            _approval(actor, proposal, case_class.library, case_class.name, case_id, case_id in in_use)
        )
    return events


def _retain_visit(actor: Actor, proposal: Proposal, class_id: int | None, note: str) -> Event:
    assert proposal.visit
    library = proposal.library
    label = case_edits.class_of(library, class_id).name if class_id else proposal.visit.label
    case, was_a_case = retention.retain_visit(actor, proposal.visit, label, note)
    return _approval(actor, proposal, library, case.case_class.name, case.pk, was_a_case)


def _approval(
    actor: Actor, proposal: Proposal, library: Library, label: str, case_id: int, was_a_case: bool
) -> Event:
    proposal.case_id = case_id
    after = {"state": "approved", "class": label, "case": case_id}
    event = _event(actor, "proposal.approve", proposal, library, after)
    if was_a_case:
        event.before["was_a_case"] = True
    return event


def _event(
    actor: Actor, action: str, proposal: Proposal, library: Library, after: dict[str, object]
) -> Event:
    label = proposal.decision.case_class.name if proposal.decision else proposal.offer.label
    before = {"state": "waiting", "class": label}
    return trail.event(actor, action, proposal, library=library, before=before, after=after)


def _close(
    actor: Actor, proposal_ids: Collection[int], state: str, note: str, events: list[Event], at: datetime
) -> None:
    Proposal.objects.filter(pk__in=proposal_ids).update(
        state=state,
        review_note=clean_text(note, "note"),
        reviewed_by=account(actor),
        reviewed_at=at,
    )
    Event.objects.bulk_create(events)
