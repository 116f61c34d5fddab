"""A clinician offers a recording, or one phase of it, to a library of visits."""

from django.db import transaction
from django.db.models import QuerySet

from cbr.models import Analysis, Library, Proposal, StoredRecording
from cbr.models.curation import ProposedVisit
from cbr.services.analysis import analyses, summaries, visits
from cbr.services.base import trail
from cbr.services.base.access import Actor, Conflict, NotFound, Role, account, require
from cbr.services.base.names import clean_name
from cbr.services.library import libraries, visit_fields
from cbr.services.recordings import recordings
from signals import kinds

_State = Proposal.State


def propose_visit(
    actor: Actor, analysis: Analysis, library: Library, label: str, phase: str = ""
) -> Proposal:
    """Offer the visit as it is described now, with the recording's fields. Only the recording's owner may.

    It takes the place of a waiting proposal of the same visit, unless that says the same.
    """
    analysis = analyses.get_finished(actor, analysis.pk)
    recording, label = analysis.recording, clean_name(label, "label")
    recordings.require_owner(actor, recording)
    libraries.require_kind(library, kinds.VISIT)
    if not (summary := summaries.of(actor, analysis)):
        raise Conflict("The summary is not ready yet; open its tab and wait for it.")
    stored = ProposedVisit.fields_of(visits.of_analysis(analysis, summary, phase))
    told = {"label": label, "fields": visit_fields.for_a_case(dict(recording.fields))}
    with transaction.atomic():
        libraries.lock(library)
        waiting = proposed_visits(actor, recording).filter(
            state=_State.WAITING, visit__library=library, visit__phase=phase
        )
        for earlier in waiting:
            if all(getattr(earlier.visit, name) == value for name, value in told.items()) and (
                earlier.visit and earlier.visit.context == stored["context"]
            ):
                return earlier
            withdraw_visit(actor, recording, earlier.pk)
        visit = ProposedVisit.objects.create(
            recording=recording, library=library, phase=phase, by=account(actor), **told, **stored
        )
        proposal = Proposal.objects.create(visit=visit)
        trail.record(actor, "proposal.visit", proposal, library=library, after={"recording": recording.pk})
    return proposal


def proposed_visits(actor: Actor, recording: StoredRecording) -> QuerySet[Proposal]:
    """The proposals of a recording's visits, latest first."""
    require(actor, Role.CLINICIAN)
    found = Proposal.objects.filter(
        visit__recording=recording, visit__recording__in=recordings.visible_to(actor)
    )
    return found.select_related("visit__library", "case__case_class").order_by("-pk")


def withdraw_visit(actor: Actor, recording: StoredRecording, proposal_id: int) -> None:
    """Take back a proposal if it still waits."""
    recordings.require_owner(actor, recording)
    if not (proposal := proposed_visits(actor, recording).filter(pk=proposal_id).first()):
        raise NotFound("This recording has no such proposal.")
    with transaction.atomic():
        if Proposal.objects.filter(pk=proposal_id, state=_State.WAITING).update(state=_State.WITHDRAWN):
            trail.record(actor, "proposal.withdraw", proposal, library=proposal.library)
