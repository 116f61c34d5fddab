"""The summary of a stored recording, which follows the clinician's decisions.

A summary draws on one analysis of each kind, all cut under the same options: its parts. Those that nobody has
asked for yet are started here as ordinary analyses, so that each finding leads to segments that can be decided on.
"""

from collections.abc import Mapping, Sequence
from dataclasses import asdict, dataclass, field
from functools import lru_cache
from hashlib import sha256

from django.db import transaction

from cbr.models import Analysis, Library, StoredRecording
from cbr.models.analyses import StoredSummary
from cbr.pipeline.interpretation import BREATHS, KINDS, kinds_for
from cbr.pipeline.summary import VERSION, Section, summary_of
from cbr.services.analysis import _interpreted, analyses
from cbr.services.analysis._interpreted import newest_timeline as newest_timeline
from cbr.services.analysis._interpreted import one_reading as one_reading
from cbr.services.analysis._versions import Parts, awaited, parts, running, start_missing
from cbr.services.base import trail
from cbr.services.base.access import Actor
from cbr.services.library import class_names
from cbr.services.recordings import details
from signals.errors import InputError
from signals.recording import Marker
from signals.variability import Person, Phase, SpectralSettings, valsalva
from signals.variability.phases import SCHEDULE, checked


def possible(recording: StoredRecording) -> bool:
    """Whether it has a heart signal."""
    return BREATHS in recording.kinds


def draws_on(analysis: Analysis) -> bool:
    """Whether it is a part of a summary."""
    return possible(analysis.recording) and analysis.library.kind in KINDS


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
    """The first finding of the stored summary, unless something has outdated it. It makes no summary."""
    return stored_part(analysis, "content__findings__0")


def stored_part(analysis: Analysis, lookup: str = "content") -> Section | None:
    """The stored summary or a part of it, or None if there is none or something has outdated it."""
    stored = StoredSummary.objects.filter(analysis=analysis).values_list("basis", lookup).first()
    return stored[1] if stored and stored[0] == _basis(analysis, parts(analysis)) else None


def person_of(recording: StoredRecording) -> Person:
    return Person(recording.age_years, recording.sex or None)


def set_person(actor: Actor, analysis: Analysis, person: Person) -> None:
    """Keep the age at the time of the recording, and the sex, with the recording and out of the trail."""
    details.set_person(actor, analyses.get(actor, analysis.pk).recording, person)


def set_phases(actor: Actor, analysis: Analysis, phases: Sequence[Phase]) -> None:
    """Keep the user's own phases with the recording. With none, they are found by themselves again."""
    recording = analyses.get_finished(actor, analysis.pk).recording
    timeline = analyses.timeline_of(analysis)
    phases = checked(phases, timeline.start_s, timeline.end_s)
    with transaction.atomic():
        StoredRecording.objects.filter(pk=recording.pk).update(phases=[asdict(phase) for phase in phases])
        after = {"phases_s": [[phase.start_s, phase.end_s] for phase in phases]}
        trail.record(actor, "recording.phases", recording, after=after)


def set_schedule(actor: Actor, analysis: Analysis, steps: Sequence[Phase]) -> None:
    """Put the steps of `phases.schedule` in the place of an earlier schedule. The user's other phases stay."""
    recording = analyses.get_finished(actor, analysis.pk).recording
    others = [Phase(**phase) for phase in recording.phases if phase.get("source") != SCHEDULE]
    set_phases(actor, analysis, [*others, *steps])


def set_landmarks(actor: Actor, analysis: Analysis, landmarks: valsalva.Moved) -> None:
    """Keep the moved landmarks of Valsalva manoeuvres. With none, all are found by themselves again."""
    recording = analyses.get_finished(actor, analysis.pk).recording
    timeline = analyses.timeline_of(analysis)
    moved = [list(one) for one in valsalva.checked(landmarks, timeline.start_s, timeline.end_s)]
    with transaction.atomic():
        StoredRecording.objects.filter(pk=recording.pk).update(landmarks=moved)
        trail.record(actor, "recording.landmarks", recording, after={"landmarks": moved})


def move_landmarks(
    actor: Actor,
    analysis: Analysis,
    manoeuvres: Sequence[Section],
    at: int,
    changes: Mapping[str, float | None] | None,
) -> None:
    """Change the landmarks of one of a summary's manoeuvres. A time of None resets one, and no changes all of them."""
    strains = [valsalva.Strain(one["start_s"], one["end_s"], one["source"]) for one in manoeuvres]
    moved = [(name, time_s) for name, time_s in (changes or {}).items() if time_s is not None]
    for name, time_s in moved:
        if valsalva.nearest(strains, name, time_s) != at:
            raise InputError(f"“{valsalva.LANDMARKS[name]}” lies too far from this strain; move it nearer.")
    ends = {"start": strains[at].start_s, "release": strains[at].end_s} | dict(moved)
    if ends["release"] - ends["start"] < valsalva.SHORTEST_S:
        raise InputError(f"A strain lasts {valsalva.SHORTEST_S:g} s or more; move its start or its release.")
    kept = [
        (name, time_s)
        for name, time_s in analyses.get(actor, analysis.pk).recording.landmarks
        if valsalva.nearest(strains, name, time_s) != at or (changes is not None and name not in changes)
    ]
    set_landmarks(actor, analysis, [*kept, *moved])


def so_far(analysis: Analysis) -> StoredSummary:
    """The summary of a finished analysis's version as far as its parts have finished. It starts and stores nothing."""
    found = parts(analysis)
    basis = _basis(analysis, found)
    stored = StoredSummary.objects.filter(analysis__recording=analysis.recording, basis=basis).first()
    return stored or StoredSummary(
        analysis=analysis, basis=basis, **_unstored(_Known(basis, analysis, found))
    )


@dataclass(frozen=True)
class _Known:
    """An analysis with its parts as the key of a cache, which holds while `basis` does."""

    basis: str
    analysis: Analysis = field(compare=False)
    found: Parts = field(compare=False)


@lru_cache(maxsize=4)
def _unstored(known: _Known) -> dict[str, Section]:
    return _worked_out(known.analysis, known.found)


def incomplete(analysis: Analysis) -> bool:
    """Whether a part that bears on the figures of this finished analysis has yet to be ranked."""
    found, wanted = (
        parts(analysis),
        kinds_for(analysis.recording.allowed_kinds, analyses.timeline_of(analysis)),
    )
    return any(kind not in found or running(found[kind]) for kind in wanted)


def classes_of(library: Library) -> dict[str, tuple[str, str]]:
    """The description and the group of each class, by its name."""
    return class_names.described(library)[0]


def _basis(analysis: Analysis, found: Parts) -> str:
    recording = analysis.recording
    rests_on = (VERSION, _interpreted.basis(found), recording.age_years, recording.sex, recording.phases)
    return sha256(
        repr((rests_on, recording.landmarks, sorted(recording.spectral.items()))).encode()
    ).hexdigest()


def _make(analysis: Analysis, found: Parts) -> StoredSummary:
    # Taken first, so that a decision made meanwhile outdates this summary rather than being missed.
    basis = _basis(analysis, found)
    fields = {"basis": basis, **_worked_out(analysis, found)}
    return StoredSummary.objects.update_or_create(analysis=analysis, defaults=fields)[0]


def _worked_out(analysis: Analysis, found: Parts) -> dict[str, Section]:
    recording, interpretation = analysis.recording, _interpreted.of_parts(found)
    phases = [Phase(**phase) for phase in recording.phases]
    markers = [Marker(*marker) for marker in analysis.summary.get("markers", [])]
    spectral = SpectralSettings.from_dict(recording.spectral)
    made = summary_of(interpretation, person_of(recording), phases, markers, recording.landmarks, spectral)
    totals = {kind: interpretation.totals(kind) for kind in found}
    return {"content": made.summary, "curves": made.curves | {"totals": totals}}
