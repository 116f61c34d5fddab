"""Proposing a smaller library, auditing the proposal, and applying it by retiring the other cases."""

from collections.abc import Mapping
from typing import Any

import numpy as np
from django.db import transaction

from cbr import jobs
from cbr.engine.curation import condensing_audit
from cbr.engine.evaluation import protocols, summary
from cbr.models import Case, Event, Library
from cbr.models.curation import Survey
from cbr.services.base import trail, transactions
from cbr.services.base.access import Actor, Conflict, Role, require
from cbr.services.curation import case_edits
from cbr.services.library import libraries
from cbr.services.upkeep import surveys
from signals.arrays import part_of
from signals.errors import InputError

PERCENTS = (10, 20, 33, 50)
FEWEST_CASES = 30
_FIGURES = ("queries", "top1", "top3", "top1_baseline", "top3_baseline", "classes", "groups")


def propose(actor: Actor, library: Library, percent: int = 20) -> Survey:
    """Queue the choice of about `percent` of the cases, and its audit. Nothing changes until `apply`."""
    require(actor, Role.CURATOR)
    if library.of_visits:
        raise InputError("Condensing would hide patients and their outcomes; retire single visits instead.")
    if percent not in PERCENTS:
        raise InputError(f"{percent}% cannot be kept; choose one of {', '.join(map(str, PERCENTS))}.")
    _require_enough(library.cases.active().count())
    return surveys.start(actor, library, Survey.Topic.CONDENSING, _propose, percent=percent)


def apply(actor: Actor, library: Library, survey_id: int) -> int:
    """Retire the cases that the proposal leaves out, and count them. The library must be as it was audited."""
    with transaction.atomic():
        survey = _held(actor, library, survey_id, applied=False)
        if surveys.changes_since(survey):
            raise Conflict("Cases have changed since this proposal was audited; propose again.")
        dropped = surveys.arrays_of(survey)["dropped"].tolist()
        after = {"percent": survey.options["percent"], "retired": len(dropped)}
        trail.record(actor, "library.condense", library, library=library, after=after)
        _note_revision(survey, library)
    untouched, retired = Case.objects.filter(revision__lte=library.revision), 0
    for case_ids in transactions.batches(dropped):
        with transactions.brief():  # `undo` works after any step
            survey = _held(actor, library, survey_id, applied=True)
            retired += case_edits.set_retired(
                actor, library, untouched.filter(pk__in=case_ids), True, by="condensing"
            )
            _note_revision(survey, library)
    return retired


def undo(actor: Actor, library: Library, survey_id: int | None = None) -> int:
    """Restore the cases that any condensing retired, whichever proposal `survey_id` is, and count them."""
    require(actor, Role.CURATOR)
    with transaction.atomic():
        libraries.lock(library)
    untouched, restored = Case.objects.filter(revision__lte=library.revision), 0
    if not (retired := restorable(library)):
        raise Conflict("No case is retired by condensing now, so nothing was changed; look again.")
    for case_ids in transactions.batches(retired):
        with transactions.brief():
            libraries.lock(library)
            restored += case_edits.set_retired(actor, library, untouched.filter(pk__in=case_ids), False)
    with transaction.atomic():
        surveys.discard(library.surveys.filter(findings__has_key="applied_revision"))
    return restored


def restorable(library: Library) -> list[int]:
    """The cases that were last retired by a condensing. The trail tells, since it outlasts every proposal."""
    by_condensing = {
        one for event in library.events.filter(action="library.condense") for one in _retirements(event)
    }
    if not by_condensing:
        return []
    changes = library.events.filter(action__in=["case.retire", "case.restore"], pk__gte=min(by_condensing))
    last = dict(changes.order_by("pk").values_list("object_id", "pk"))
    retired = library.cases.filter(retired=True).order_by("pk").values_list("pk", flat=True)
    return [case_id for case_id in retired if last.get(case_id) in by_condensing]


def _retirements(condensing: Event) -> list[int]:
    """The ids of its cases' events. Release 0.2.0 did not mark them, so they are known as the run that follows it."""
    later = Event.objects.filter(
        library=condensing.library_id,
        action="case.retire",
        actor_name=condensing.actor_name,
        pk__gt=condensing.pk,
    ).order_by("pk")
    if first := later.first():
        later = later.filter(after=first.after)
    return list(later.values_list("pk", flat=True)[: condensing.after["retired"]])


def _note_revision(survey: Survey, library: Library) -> None:
    survey.findings["applied_revision"] = library.revision
    survey.save(update_fields=["findings"])


def _held(actor: Actor, library: Library, survey_id: int, *, applied: bool) -> Survey:
    require(actor, Role.CURATOR)
    libraries.lock(library)
    survey = surveys.latest(actor, library, Survey.Topic.CONDENSING)
    as_seen = survey and survey.pk == survey_id and applied == ("applied_revision" in survey.findings)
    if survey and survey.finished_at and as_seen:
        return survey
    raise Conflict("That proposal was applied or replaced meanwhile, so nothing was changed; look again.")


def _require_enough(count: int) -> None:
    if count < FEWEST_CASES:
        raise InputError(
            f"Condensing needs {FEWEST_CASES} cases in use and there are {count}; keep them all."
        )


@jobs.handler("condense", title="Condense a library and audit the effect")
def _propose(run: jobs.Run, survey_id: int) -> None:
    if not (survey := surveys.unfinished(survey_id)):
        return
    library, share = survey.library, survey.options["percent"] / 100
    roster = surveys.take_roster(library)
    groups = dict(library.classes.exclude(group="").values_list("name", "group"))
    plan = protocols.Plan(kind=library.kind, groups=groups)
    _require_enough(len(roster))
    cases = roster.load(part_of(run.progress, 0, 0.03))
    run.progress(0.03, "Choosing the cases to keep")
    retriever = protocols.fit(plan, "learned", cases, part_of(run.progress, 0.03, 0.15))
    kept = condensing_audit.condensed(plan, cases, retriever, share)
    run.progress(0.18, "Auditing the whole and the condensed library, fold by fold")
    effect = condensing_audit.audit(plan, cases, share, part_of(run.progress, 0.18, 1))
    names, counts = np.unique(kept.labels, return_counts=True)
    findings = {
        "kept": dict(zip(names.tolist(), counts.tolist(), strict=True)),
        **_figures(effect, plan.groups),
    }
    surveys.store(run, survey, library.revision, findings, dropped=np.setdiff1d(cases.ids, kept.ids))


def _figures(effect: condensing_audit.Effect, groups: Mapping[str, str]) -> dict[str, Any]:
    paired = summary.compare(effect.whole, effect.condensed)
    sides = {"whole": effect.whole, "condensed": effect.condensed}
    summaries = {side: summary.summarise(outcomes, groups) for side, outcomes in sides.items()}
    return {
        **{side: {name: found.get(name) for name in _FIGURES} for side, found in summaries.items()},
        "protocol": effect.protocol,
        "warnings": effect.warnings,
        "top1_difference": paired.top1,
        "top3_difference": paired.top3,
    }
