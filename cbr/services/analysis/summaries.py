"""The summary of a stored recording, which follows the clinician's decisions.

A summary draws on one analysis of each kind, all cut under the same options: its parts. Those that nobody has
asked for yet are started here as ordinary analyses, so that each finding leads to segments that can be decided on.
"""

from collections.abc import Sequence
from dataclasses import asdict
from hashlib import sha256

from django.db import transaction
from django.db.models import Count, Max

from cbr.models import Analysis, Decision, Library, StoredRecording
from cbr.models.analyses import StoredSummary
from cbr.pipeline.summary import VERSION, Material, Reading, Readings, summarise
from cbr.pipeline.summary.material import BREATHS, Section
from cbr.services.analysis import analyses
from cbr.services.analysis._versions import Parts, awaited, parts, running, start_missing
from cbr.services.base import trail
from cbr.services.base.access import Actor
from signals.errors import InputError
from signals.recording import Marker
from signals.segment.types import Timeline
from signals.variability import Person, Phase
from signals.variability.phases import checked


def possible(recording: StoredRecording) -> bool:
    """Whether it has a heart signal."""
    return BREATHS in recording.kinds


def of(actor: Actor, analysis: Analysis) -> StoredSummary | None:
    """The summary as the decisions stand, or None while `awaited` names an analysis.

    It is worked out again only when something that it rests on has changed.
    Raises `InputError` for a recording without a heart signal.
    """
    analysis = analyses.get(actor, analysis.pk)
    if not possible(analysis.recording):
        raise InputError(
            "This recording has no heart signal, so it has no summary; open its segments instead."
        )
    if not analysis.finished_at:
        return None
    found = parts(analysis)
    if stored := StoredSummary.objects.filter(analysis=analysis, basis=_basis(analysis, found)).first():
        return stored
    start_missing(actor, analysis, found)
    return None if awaited(analysis) else _make(analysis, parts(analysis))


def first_finding(analysis: Analysis) -> Section | None:
    """For a list, which makes no summary: that of the stored one, unless something has outdated it."""
    stored = (
        StoredSummary.objects.filter(analysis=analysis).values_list("basis", "content__findings__0").first()
    )
    return stored[1] if stored and stored[0] == _basis(analysis, parts(analysis)) else None


def person_of(recording: StoredRecording) -> Person:
    return Person(recording.age_years, recording.sex or None)


def set_person(actor: Actor, analysis: Analysis, person: Person) -> None:
    """The age, at the time of the recording, and the sex are kept with it, and out of the trail."""
    recording = analyses.get(actor, analysis.pk).recording
    with transaction.atomic():
        StoredRecording.objects.filter(pk=recording.pk).update(
            age_years=person.age_years, sex=person.sex or ""
        )
        trail.record(actor, "recording.person", recording)


def set_phases(actor: Actor, analysis: Analysis, phases: Sequence[Phase]) -> None:
    """Keep the user's own phases with the recording. With none, they are found by themselves again."""
    recording = analyses.get_finished(actor, analysis.pk).recording
    timeline = analyses.timeline_of(analysis)
    phases = checked(phases, timeline.start_s, timeline.end_s)
    with transaction.atomic():
        StoredRecording.objects.filter(pk=recording.pk).update(phases=[asdict(phase) for phase in phases])
        after = {"phases_s": [[phase.start_s, phase.end_s] for phase in phases]}
        trail.record(actor, "recording.phases", recording, after=after)


def timeline_of(found: Parts) -> Timeline:
    """That of the newest part, since one from an earlier release knows no pauses."""
    finished = [one for one in found.values() if one.finished_at]
    if not finished:
        raise InputError(next(filter(None, map(_failure, found.values()))))
    return analyses.timeline_of(max(finished, key=lambda one: one.pk))


def _basis(analysis: Analysis, found: Parts) -> str:
    recording = analysis.recording
    states = [(one.pk, one.finished_at is None, running(one)) for one in found.values()]
    decided = Decision.objects.filter(diagnosis__analysis__in=found.values(), current=True)
    decisions = decided.aggregate(count=Count("pk"), latest=Max("pk"))
    rests_on = (VERSION, states, decisions, recording.age_years, recording.sex, recording.phases)
    return sha256(repr(rests_on).encode()).hexdigest()


def _make(analysis: Analysis, found: Parts) -> StoredSummary:
    # Taken first, so that a decision made meanwhile outdates this summary rather than being missed.
    basis = _basis(analysis, found)
    made = summarise(_material(analysis, found))
    fields = {"basis": basis, "content": made.summary, "curves": made.curves}
    return StoredSummary.objects.update_or_create(analysis=analysis, defaults=fields)[0]


def _material(analysis: Analysis, found: Parts) -> Material:
    recording, timeline = analysis.recording, timeline_of(found)
    warnings: list[str] = []
    for part in found.values():
        warnings += part.warnings if part.finished_at else [_failure(part)]
    return Material(
        timeline,
        {kind: _readings(part) for kind, part in found.items() if part.finished_at},
        [Marker(*marker) for marker in analysis.summary.get("markers", [])],
        [*warnings, *timeline.warnings],
        person_of(recording),
        [Phase(**phase) for phase in recording.phases],
    )


def _failure(part: Analysis) -> str:
    return (part.job and part.job.error) or f"The analysis against {part.library.name} was cancelled."


def _readings(part: Analysis) -> Readings:
    current = Decision.objects.filter(diagnosis__analysis=part, current=True)
    decided = {number: rest for number, *rest in current.values_list("diagnosis__number", "label", "reason")}
    readings = []
    for row in part.diagnoses.values_list(*Reading._fields[:7]).iterator():
        reading = Reading(*row)
        if reading.number in decided:
            label, reason = decided[reading.number]
            artefact = reason == Decision.Reason.ARTEFACT
            reading = reading._replace(
                label=label, probability=1.0, unfamiliar=False, decided=True, artefact=artefact
            )
        readings.append(reading)
    return Readings(readings, part.library.name, classes_of(part.library))


def classes_of(library: Library) -> dict[str, tuple[str, str]]:
    return {one.name: (one.description, one.group) for one in library.classes.all()}
