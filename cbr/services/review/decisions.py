"""Revise: a clinician accepts or overrides suggestions, and may propose them for the library."""

from collections.abc import Callable, Iterable

from django.db import transaction
from django.db.models import Case, OuterRef, Q, QuerySet, Subquery, Value, When

from cbr.models import Analysis, CaseClass, Decision, Diagnosis, Event, Proposal
from cbr.pipeline.interpretation import SPREADING
from cbr.services.analysis import analyses, carrying
from cbr.services.analysis.time_course import ARTEFACT
from cbr.services.base import trail
from cbr.services.base.access import Actor, Conflict, NotFound, account
from cbr.services.curation import renames
from signals.errors import InputError

MOST_AT_ONCE = 20_000
_NOTE_LENGTH = 2000


def decide(
    actor: Actor,
    analysis: Analysis,
    numbers: Iterable[int],
    label: str | None = None,
    *,
    reason: str = "",
    note: str = "",
    propose: bool = False,
    in_group: bool = False,
    spread: bool | None = None,
) -> list[Decision]:
    """Give the numbered segments `label`, or with None accept each one's first suggestion.

    An override needs a reason, and the reason "artefact" leaves a segment out of the summary whatever its class.
    A waiting proposal stays while its segment keeps the class, and is withdrawn otherwise.
    With `in_group`, a segment that was overridden or given a note outside a group is left as it is.
    With `spread`, similar undecided segments follow. By default they follow a decision on a single segment.
    """
    analysis = analyses.get_finished(actor, analysis.pk)
    if reason and reason not in Decision.Reason.values:
        raise InputError(f"There is no reason {reason!r}; choose one of {', '.join(Decision.Reason.values)}.")
    if len(note) > _NOTE_LENGTH or "\0" in note:
        raise InputError(f"The note must be plain text of at most {_NOTE_LENGTH} characters.")
    if propose and reason == Decision.Reason.ARTEFACT and label is None:
        raise InputError(
            "An artefact is no example of its suggested class; do not propose it for the library."
        )
    numbers = set(numbers)
    spreads = (len(numbers) == 1 and not in_group) if spread is None else spread
    with transaction.atomic():
        Analysis.objects.select_for_update().get(pk=analysis.pk)
        diagnoses = _numbered(analysis, numbers)
        if in_group:
            spared = set(_considered(analysis).values_list("diagnosis", flat=True))
            diagnoses = [one for one in diagnoses if one.pk not in spared]
        classes = {case_class.name: case_class for case_class in analysis.library.classes.all()}
        today = renames.since(analysis)
        decisions = [_decision(actor, found, label, today, classes, reason, note) for found in diagnoses]
        for decision in decisions:
            decision.in_group, decision.spreads = in_group, spreads and analysis.library.kind in SPREADING
        before = _replace(decisions, propose)
        carrying.note_change(analysis.recording)
        Event.objects.bulk_create(
            trail.event(
                actor,
                "decision.record",
                decision.diagnosis,
                library=analysis.library,
                before={"label": before.get(decision.diagnosis_id), "suggested": decision.diagnosis.label},
                after={"label": decision.label, "reason": decision.reason, "proposed": propose}
                | ({"spreads": True} if decision.spreads else {}),
            )
            for decision in decisions
        )
    carrying.catch_up(analysis.recording)
    return decisions


def _considered(analysis: Analysis) -> QuerySet[Decision]:
    return current(analysis).filter(in_group=False).exclude(rank=1, reason="", note="")


def _replace(decisions: list[Decision], propose: bool) -> dict[int, str]:
    """Store the decisions as the current ones, and return the earlier class of each segment by its id."""
    new = {decision.diagnosis_id: decision for decision in decisions}
    earlier = Decision.objects.filter(diagnosis__in=new, current=True)
    rows = list(earlier.values_list("diagnosis", "label", "pk", "original"))
    successors = {original_id or pk: new[diagnosis_id] for diagnosis_id, _, pk, original_id in rows}
    proposals = list(Proposal.objects.filter(decision__in=successors).select_related("decision"))
    earlier.update(current=False)
    Decision.objects.bulk_create(decisions)
    handed_on = [(one, successors[one.decision_id]) for one in proposals if one.decision_id]
    _settle_proposals(handed_on, decisions, propose)
    return {diagnosis_id: label for diagnosis_id, label, *_ in rows}


def _settle_proposals(
    earlier: list[tuple[Proposal, Decision]], decisions: list[Decision], propose: bool
) -> None:
    """Carry on or withdraw the earlier proposals, and with `propose` make new ones.

    `earlier` pairs each proposal with the decision that now takes its place.
    """
    unproposed = {decision.diagnosis_id: decision for decision in decisions}
    for proposal, new in earlier:
        old = proposal.decision
        if old and _say_the_same(old, new) and (proposal.state == Proposal.State.WAITING or not propose):
            proposal.decision = unproposed.pop(new.diagnosis_id)
        elif proposal.state == Proposal.State.WAITING:
            proposal.state = Proposal.State.WITHDRAWN
    Proposal.objects.bulk_update([proposal for proposal, _ in earlier], ["decision", "state"], batch_size=200)
    if propose:
        Proposal.objects.bulk_create(Proposal(decision=decision) for decision in unproposed.values())


def undo(actor: Actor, analysis: Analysis, decision_id: int) -> Decision:
    """Take a decision back, with all that followed it, and let any earlier one on its place stand again.

    Returns the decision. Undoing it twice changes nothing. Raises `Conflict` if a later one has taken its place.
    """
    analysis = analyses.get_finished(actor, analysis.pk)
    with transaction.atomic():
        Analysis.objects.select_for_update().get(pk=analysis.pk)
        own = Decision.objects.filter(diagnosis__analysis=analysis).select_related("diagnosis")
        if not (decision := own.filter(pk=decision_id).first()):
            raise NotFound("This analysis has no such decision.")
        if decision.undone:
            return decision
        if not decision.current:
            raise Conflict("That segment has been decided again since; reload the page to see how.")
        made = decision.as_made
        rows = Decision.objects.filter(Q(pk=made.pk) | Q(original=made))
        places = list(rows.filter(current=True).values_list("diagnosis", flat=True))
        rows.update(current=False, undone=True)
        _hand_back_proposal(made, {place: _reinstated(place) for place in places}.get(made.diagnosis_id))
        carrying.note_undoing(analysis)
        before = {"label": decision.label, "reason": decision.reason}
        trail.record(actor, "decision.undo", decision.diagnosis, library=analysis.library, before=before)
    carrying.catch_up(analysis.recording)
    return decision


def _reinstated(diagnosis_id: int) -> Decision | None:
    """Make the latest decision that was made on a segment, and not undone, its current one."""
    made = Decision.objects.filter(diagnosis=diagnosis_id, carried=False, undone=False)
    if earlier := made.order_by("pk").last():
        made.filter(pk=earlier.pk).update(current=True)
    return earlier


def _hand_back_proposal(undone: Decision, earlier: Decision | None) -> None:
    """A proposal goes to a reinstated decision that says the same. Otherwise one that is waiting is withdrawn."""
    proposal = Proposal.objects.filter(decision=undone)
    if earlier and _say_the_same(earlier, undone) and not Proposal.objects.filter(decision=earlier).exists():
        proposal.update(decision=earlier)
    else:
        proposal.filter(state=Proposal.State.WAITING).update(state=Proposal.State.WITHDRAWN)


def _say_the_same(one: Decision, other: Decision) -> bool:
    return one.case_class_id == other.case_class_id and one.is_artefact == other.is_artefact


def withdraw(actor: Actor, analysis: Analysis, number: int) -> None:
    """Take back a segment's waiting proposal. The decision stands."""
    found = analyses.segment(analyses.get_finished(actor, analysis.pk), number)
    with transaction.atomic():
        originals = found.decisions.filter(current=True).values("original")
        here = Q(decision__diagnosis=found) | Q(decision__in=originals)
        waiting = Proposal.objects.filter(here, state=Proposal.State.WAITING)
        if waiting.update(state=Proposal.State.WITHDRAWN):
            trail.record(actor, "proposal.withdraw", found, library=analysis.library)


def current(analysis: Analysis) -> QuerySet[Decision]:
    return Decision.objects.filter(diagnosis__analysis=analysis, current=True)


def with_verdicts(diagnoses: QuerySet[Diagnosis]) -> QuerySet[Diagnosis]:
    """The diagnoses, each with a `decision`: the decided class, "artefact", or None."""
    verdict = Case(When(reason=Decision.Reason.ARTEFACT, then=Value(ARTEFACT)), default="label")
    decided = Decision.objects.filter(diagnosis=OuterRef("pk"), current=True).values(verdict=verdict)
    return diagnoses.annotate(decision=Subquery(decided))


def labels_between(analysis: Analysis, first: int, last: int) -> dict[int, str]:
    """The decided class of each segment of a stretch that has one, by number."""
    chosen = current(analysis).filter(diagnosis__number__range=(first, last))
    return dict(chosen.values_list("diagnosis__number", "label"))


def verdicts_between(analysis: Analysis, first: int, last: int) -> dict[int, str]:
    """The same, with "artefact" for those that are marked so."""
    chosen = with_verdicts(analysis.diagnoses.filter(number__range=(first, last)))
    return {number: verdict for number, verdict in chosen.values_list("number", "decision") if verdict}  # type: ignore[misc]


def numbers_between(
    analysis: Analysis,
    first: int,
    last: int,
    *,
    suggested: str = "",
    undecided: bool = False,
    familiar: bool = False,
) -> list[int]:
    """The segments of a stretch, narrowed to one suggested class, to the undecided or to the familiar."""
    chosen = analysis.diagnoses.filter(number__gte=first, number__lte=last)
    if suggested:
        chosen = chosen.filter(label=suggested)
    if suggested or familiar:
        chosen = chosen.filter(unfamiliar=False)
    if undecided:
        chosen = chosen.exclude(decisions__current=True)
    if numbers := list(chosen.values_list("number", flat=True)):
        return numbers
    raise InputError("Nothing in that stretch is left to decide on; widen it, or include earlier decisions.")


def _numbered(analysis: Analysis, numbers: set[int]) -> list[Diagnosis]:
    if not 0 < len(numbers) <= MOST_AT_ONCE:
        raise InputError(f"Choose between 1 and {MOST_AT_ONCE:,} segments to decide on.")
    if missing := [number for number in numbers if not 1 <= number <= analysis.summary["segments"]]:
        raise NotFound(f"This analysis has no segment {min(missing)}; it has {analysis.summary['segments']}.")
    return list(
        analysis.diagnoses.filter(number__in=numbers).only("analysis_id", "number", "label", "ranking")
    )


def _decision(
    actor: Actor,
    diagnosis: Diagnosis,
    label: str | None,
    today: Callable[[str], str],
    classes: dict[str, CaseClass],
    reason: str,
    note: str,
) -> Decision:
    label = label or today(diagnosis.label)
    if label not in classes:
        raise InputError(f"The library has no class {label!r} now; choose one of {', '.join(classes)}.")
    suggested = [today(ranked["label"]) for ranked in diagnosis.ranking[:3]]
    overridden = label != today(diagnosis.label)
    if overridden and not reason:
        raise InputError("Give a reason for overriding the suggestion.")
    return Decision(
        diagnosis=diagnosis,
        case_class=classes[label],
        label=label,
        rank=suggested.index(label) + 1 if label in suggested else None,
        reason=reason if overridden or reason == Decision.Reason.ARTEFACT else "",
        note=note.strip(),
        by=account(actor),
    )
