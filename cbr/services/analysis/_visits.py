"""Describing a recording as a visit, and asking a library of visits about it. Nothing is stored here."""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from typing import Any

from django.db.models import Q, QuerySet

from cbr.engine import FEWEST_ALIKE, beats_chance
from cbr.models import Analysis, Case, Library, StoredRecording
from cbr.models.analyses import StoredSummary
from cbr.pipeline import Examination
from cbr.pipeline.ranking import Differential, Ranker
from cbr.pipeline.segmentation import Segmentation
from cbr.pipeline.summary import summary_of, visit_of
from cbr.services.analysis import _interpreted, _versions, diagnosis
from cbr.services.base.access import Actor, Role, require
from cbr.services.library import case_arrays, cases, libraries, snapshots
from cbr.services.library.case_arrays import CaseArrays
from cbr.services.recordings import attribution
from signals import kinds
from signals.arrays import Progress, no_progress
from signals.errors import InputError
from signals.kinds.visit import has_typical_breath, is_measured, protocol_of
from signals.readers import SubjectRow
from signals.recording import Recording
from signals.segment.types import Segment, SegmentOptions
from signals.variability import Person

PHASE_COLUMN = "phase"
FEWEST_PEOPLE = 30
"""A library with fewer comparable people says that it is too small."""


@dataclass(frozen=True)
class Asked:
    """What a library of visits says of one.

    Attributes:
        ranker: The library without the subject's own visits.
        comparable: The visits that could vote.
        doubts: Why the ranking of the labels means little, if it does.
        remarks: What else the reader should know.
    """

    revision: int
    ranker: Ranker
    differential: Differential
    comparable: CaseArrays
    doubts: list[str]
    remarks: list[str]


def of_recording(
    recording: Recording,
    person: Person,
    options: SegmentOptions | None = None,
    phase: str = "",
    progress: Progress = no_progress,
) -> tuple[Segment, list[str]]:
    """The visit as the default libraries interpret it, and the summary's warnings."""
    examination = Examination(
        Segmentation(recording, options), diagnosis.checking_ranker, age_years=person.age_years
    )
    interpretation = examination.interpretation(progress)
    summary = summary_of(interpretation, person, markers=recording.markers).summary
    return visit_of(interpretation, summary, phase), summary["warnings"]


def phase_in(row: SubjectRow) -> str:
    """The phase that a row of a subject table names, or nothing for the whole recording."""
    return next((text.strip() for name, text in row.fields.items() if name.casefold() == PHASE_COLUMN), "")


def of_analysis(analysis: Analysis, summary: StoredSummary, phase: str = "") -> Segment:
    """The visit of a stored recording, as the clinician's decisions stand. Raises `InputError` if it is none."""
    return _measured(visit_of(_interpreted.of_parts(_versions.parts(analysis)), summary.content, phase))


def libraries_of_visits(actor: Actor) -> QuerySet[Library]:
    """The default first."""
    return libraries.visible_to(actor).filter(kind=kinds.VISIT).order_by("-is_default", "name")


def own_cases(library: Library, visit: Segment, whose: StoredRecording | str = "") -> QuerySet[Case]:
    """The visits in use of the same person: by their pseudonym, by the recording, or by a copy of its signal."""
    pseudonym = whose if isinstance(whose, str) else attribution.pseudonym(whose)
    same = Q(signal_hash=cases.signal_hash(visit))
    if isinstance(whose, StoredRecording):
        same |= Q(source__recording=whose)
    subjects = library.cases.filter(same).exclude(subject=None).values("subject")
    return library.cases.active().filter(same | Q(subject__in=subjects) | Q(subject__pseudonym=pseudonym))


def ask(actor: Actor, library: Library, visit: Segment, own: Sequence[int], method: str = "learned") -> Asked:
    """Rank the labels by the visits of other people. `own` are the ids of the cases that may not vote."""
    require(actor, Role.CLINICIAN, Role.CURATOR)
    if not (others := case_arrays.load(library.cases.active().exclude(pk__in=own))):
        raise InputError(f"The library {library.name!r} has no visit of another person; add some first.")
    snapshot = snapshots.current(library, method)
    ranker = replace(snapshot.ranker, retriever=snapshot.retriever.updated(removed=own))
    protocol, remarks = protocol_of(visit), []
    comparable = others.where([protocol_of(one) == protocol for one in others.segments])
    if comparable.people < FEWEST_ALIKE and len(comparable) < len(others):
        doubts = [
            f"Fewer than {FEWEST_ALIKE} other people were recorded under this protocol ({protocol.in_words}), "
            "so visits under others are compared too, and their measures do not mean the same."
        ]
        comparable = others
    else:
        doubts = []
        if left_out := len(others) - len(comparable):
            remarks.append(f"Visits under another protocol are left out: {left_out:,} of {len(others):,}.")
    if not has_typical_breath(visit):
        remarks.append("This visit has no typical breath, so only its other measures can be compared.")
        doubts += ["This method compares nothing but the typical breath."] * (method != "learned")
    differential = next(ranker.rank([visit]))
    doubts += _about_the_size(comparable) or _about_chance(library, method)
    doubts += ["This visit is unlike every visit in the library."] * differential.unfamiliar
    return Asked(snapshot.revision, ranker, differential, comparable, doubts, remarks)


def diagnose(
    actor: Actor,
    library: Library,
    recording: Recording,
    options: SegmentOptions | None = None,
    method: str = "learned",
    progress: Progress = no_progress,
    *,
    person: Person | None = None,
    subject: str = "",
    phase: str = "",
) -> diagnosis.Answer:
    """As `diagnosis.diagnose_recording`, with one segment. The visits of `subject` do not vote."""
    visit, warnings = of_recording(recording, person or Person(), options, phase, progress)
    own = list(own_cases(library, _measured(visit), subject).values_list("pk", flat=True))
    asked = ask(actor, library, visit, own, method)
    apart = [f"The subject's own visits do not vote: {len(own):,} in this library."] * bool(own)
    said = [*asked.doubts, *asked.remarks, *apart, *warnings]
    return diagnosis.Answer(
        library, asked.revision, method, said, iter([asked.differential]), whole=asked.differential
    )


def own_audit(library: Library) -> dict[str, Any] | None:
    """The headline of the audit by subject that was made when the library was last fitted."""
    fitted = library.indexes.filter(method="learned").values_list("summary", flat=True).first()
    return (fitted or {}).get("own_audit")


def _measured(visit: Segment) -> Segment:
    if not is_measured(visit):
        raise InputError(
            "None of the heart signal is usable, so there is nothing to compare; see the summary."
        )
    return visit


def _about_the_size(comparable: CaseArrays) -> list[str]:
    if comparable.people < FEWEST_PEOPLE:
        who = "1 other person" if comparable.people == 1 else f"{comparable.people} other people"
        return [
            f"The library is too small to suggest a label: it has {who} to compare with, "
            f"and needs {FEWEST_PEOPLE}."
        ]
    return ["All comparable visits have one label, so no other could come first."] * (
        len(set(comparable.class_ids)) == 1
    )


def _about_chance(library: Library, method: str) -> list[str]:
    """By the library's own audit, and by an auditor's if one has been made since the fit."""
    fitted_at = library.indexes.filter(method=method).values_list("revision", flat=True).first()
    runs = library.audit_runs.filter(protocol="subjects", sample=None, revision__gte=fitted_at or 0)
    latest = runs.filter(methods__0=method).exclude(finished_at=None).values_list("headline", flat=True)[:1]
    audits = [one for one in (*latest, own_audit(library) if method == "learned" else None) if one]
    if not audits:
        return ["The library has not been tested on people whom it had not seen; an auditor can do that."]
    return [
        "The library may be no better than chance: tested on people whom it had not seen, its first label was "
        f"right in {one['top1']:.0%} of {one['queries']:,} visits, and always naming the commonest gives "
        f"{one['top1_baseline']:.0%}.{' That lead could be luck.' * (one['top1'] > one['top1_baseline'])}"
        for one in audits
        if not beats_chance(one)
    ][:1]
