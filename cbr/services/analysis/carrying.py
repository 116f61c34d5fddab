"""Keeping a recording's decisions in its current version, whichever analysis they were made on.

A decision stands until its place is decided again. Each analysis gets a copy of those that it has the place and
the class for, always from the original, so nothing is lost along a chain of versions.
"""

from collections import defaultdict
from collections.abc import Callable, Sequence
from enum import StrEnum
from typing import Any, NamedTuple

from django.db.models import F, QuerySet

from cbr import jobs
from cbr.models import Analysis, CaseClass, Decision, Diagnosis, Proposal, StoredRecording
from cbr.services.analysis import lineage
from cbr.services.analysis._places import Places
from cbr.services.base import transactions
from cbr.services.library import class_names
from signals import kinds


class Verdict(NamedTuple):
    """A standing decision with its place."""

    pk: int
    analysis_id: int
    diagnosis_id: int
    start_s: float
    end_s: float
    class_id: int
    label: str
    meaning: str
    rank: int | None
    reason: str
    note: str
    in_group: bool
    spreads: bool
    by_id: int | None
    by: str | None

    @property
    def is_artefact(self) -> bool:
        return self.reason == Decision.Reason.ARTEFACT


_COLUMNS = (
    *("pk", "diagnosis__analysis", "diagnosis", "diagnosis__start_s", "diagnosis__end_s"),
    *("case_class", "case_class__name", "case_class__meaning"),
    *("rank", "reason", "note", "in_group", "spreads", "by", "by__username"),
)


class Obstacle(StrEnum):
    PLACE = "no segment lies there now"
    CLASS = "the library has no such class"
    OTHER_DECISION = "its segment has a later decision"
    NO_RESULT = "that tab has no result"


class LeftBehind(NamedTuple):
    kind: str
    verdict: Verdict
    obstacle: Obstacle

    def as_json(self) -> dict[str, Any]:
        """The decision in plain values, with "artefact" for the class of one that is marked so."""
        made = self.verdict
        return {
            "analysis": made.analysis_id,
            "noun": kinds.get(self.kind).noun,
            "start_s": made.start_s,
            "middle_s": (made.start_s + made.end_s) / 2,
            "label": made.reason if made.is_artefact else made.label,
            "note": made.note,
            "by": made.by or "the command line",
            "obstacle": str(self.obstacle),
        }


def standing() -> QuerySet[Decision]:
    """The latest decision on each place, as it was made."""
    return Decision.objects.filter(current=True, carried=False, replaced=False)


def decided_kinds(recording: StoredRecording) -> set[str]:
    return set(_decided_analyses(recording))


def _decided_analyses(recording: StoredRecording) -> dict[str, set[int]]:
    """The ids of the analyses on which standing decisions were made, by kind."""
    decided, found = standing().filter(diagnosis__analysis__recording=recording), defaultdict(set)
    for kind, pk in decided.values_list(
        "diagnosis__analysis__library__kind", "diagnosis__analysis"
    ).distinct():
        found[kind].add(pk)
    return found


def carry_decisions(run: jobs.Run, analysis: Analysis) -> None:
    """Give a new analysis the standing decisions. A proposal stays with the original, so that none is made twice."""
    _mark_replaced(analysis.recording, analysis.library.kind)
    _carry(analysis, run.checkpoint)


def note_change(recording: StoredRecording) -> None:
    """Mark that the recording has changes to carry over.

    Call in the transaction that stores a result or a decision, so that `catch_up` follows even after a crash.
    """
    StoredRecording.objects.filter(pk=recording.pk).update(uncarried_changes=F("uncarried_changes") + 1)


def note_undoing(analysis: Analysis) -> None:
    """Call in the transaction that undoes a decision, so that those which it had replaced stand again."""
    of_the_kind = analysis.recording.analyses.filter(library__kind=analysis.library.kind)
    Decision.objects.filter(diagnosis__analysis__in=of_the_kind, replaced=True).update(replaced=False)
    note_change(analysis.recording)


def catch_up(recording: StoredRecording) -> None:
    """Bring the standing decisions into the current version. It is safe to repeat, and to run twice at once."""
    row = StoredRecording.objects.filter(pk=recording.pk)
    if not (changes := row.values_list("uncarried_changes", flat=True).first()):
        return
    results = lineage.current_results(recording)
    for kind, decided_on in _decided_analyses(recording).items():
        if len(decided_on) > 1:
            _mark_replaced(recording, kind)
        if (result := results.get(kind)) and decided_on != {result.pk}:
            _carry(result)
    row.filter(uncarried_changes=changes).update(uncarried_changes=0)


def left_behind(recording: StoredRecording) -> list[LeftBehind]:
    """The standing decisions that the current version lacks, in order of time, but for those of a running part."""
    if not (decided := decided_kinds(recording)) or not (made_by := lineage.current(recording)):
        return []
    version, results = lineage.version_of(made_by), lineage.current_results(recording)
    found: list[LeftBehind] = []
    for kind in decided:
        if kind in results:
            found += _missing_from(results[kind])
        elif not (kind in version and lineage.running(version[kind])):
            found += [
                LeftBehind(kind, one, Obstacle.NO_RESULT) for one in _verdicts(_made_on(recording, kind))
            ]
    return sorted(found, key=lambda one: (one.verdict.start_s, one.verdict.pk))


def _made_on(recording: StoredRecording, kind: str) -> QuerySet[Decision]:
    return standing().filter(diagnosis__analysis__in=recording.analyses.filter(library__kind=kind))


def _verdicts(decisions: QuerySet[Decision]) -> list[Verdict]:
    """The decisions as verdicts, oldest first."""
    return [Verdict(*row) for row in decisions.order_by("pk").values_list(*_COLUMNS)]


def _held_by(analysis: Analysis) -> QuerySet[Decision]:
    return Decision.objects.filter(diagnosis__analysis=analysis, current=True)


def _mark_replaced(recording: StoredRecording, kind: str) -> None:
    """Mark each decision as replaced once all the segments at its place in another analysis have later ones."""
    made = _made_on(recording, kind)
    decided_on = set(made.values_list("diagnosis__analysis", flat=True).distinct())
    if len(decided_on) < 2:
        return
    verdicts, replaced, overturned = _verdicts(made), set(), set()
    for analysis in Analysis.objects.filter(pk__in=decided_on):
        places = Places(analysis)
        own = {one.diagnosis_id: one for one in verdicts if one.analysis_id == analysis.pk}
        for one in (one for one in verdicts if one.analysis_id != analysis.pk):
            there = [own.get(number) for number in places.at(one.start_s, one.end_s)]
            if there and all(other and other.pk > one.pk for other in there):
                replaced.add(one.pk)
                if any(
                    other and (other.label, other.is_artefact) != (one.label, one.is_artefact)
                    for other in there
                ):
                    overturned.add(one.pk)
    for batch in transactions.batches(sorted(replaced)):
        with transactions.brief():
            Decision.objects.filter(pk__in=batch).update(replaced=True)
            waiting = Proposal.objects.filter(state=Proposal.State.WAITING)
            waiting.filter(decision__in=overturned.intersection(batch)).update(state=Proposal.State.WITHDRAWN)


def _carry(analysis: Analysis, checkpoint: Callable[[], None] = lambda: None) -> None:
    made = _made_on(analysis.recording, analysis.library.kind)
    if not made.exclude(diagnosis__analysis=analysis).exists():
        return
    # Read first, so that a decision made meanwhile is never taken for an outdated one.
    rows = _held_by(analysis).values_list("diagnosis", "pk", "original")
    held = {diagnosis_id: (pk, original_id or pk) for diagnosis_id, pk, original_id in rows}
    classes, places = list(analysis.library.classes.all()), Places(analysis)
    wanted = {
        diagnosis_id: one
        for one in _verdicts(made)
        if one.is_artefact or _class_for(one, classes)
        for diagnosis_id in (
            [one.diagnosis_id] if one.analysis_id == analysis.pk else places.at(one.start_s, one.end_s)
        )
    }
    unchanged = {key for key, (_, origin) in held.items() if key in wanted and wanted[key].pk == origin}
    today = class_names.since(analysis.library, analysis.revision or analysis.library.revision)
    for batch in transactions.batches(sorted({*held, *wanted} - unchanged)):
        segments = Diagnosis.objects.filter(pk__in=wanted.keys() & batch).only("ranking")
        copies = [_copy(wanted[segment.pk], segment, classes, today) for segment in segments]
        with transactions.brief():
            checkpoint()
            list(Analysis.objects.select_for_update().filter(pk=analysis.pk).values_list("pk"))
            Decision.objects.filter(pk__in=[held[key][0] for key in batch if key in held]).update(
                current=False
            )
            taken = set(_held_by(analysis).filter(diagnosis__in=batch).values_list("diagnosis", flat=True))
            Decision.objects.bulk_create(one for one in copies if one and one.diagnosis_id not in taken)


def _class_for(verdict: Verdict, classes: Sequence[CaseClass]) -> CaseClass | None:
    """The class itself, or else one of its name or meaning. A shared name never outweighs another meaning."""
    named = [one for one in classes if one.name == verdict.label]
    candidates = (
        *(one for one in classes if one.pk == verdict.class_id),
        *(one for one in (*named, *classes) if verdict.meaning and one.meaning == verdict.meaning),
        *(one for one in named if not (one.meaning and verdict.meaning)),
    )
    return next(iter(candidates), None)


def _copy(
    verdict: Verdict, segment: Diagnosis, classes: Sequence[CaseClass], today: Callable[[str], str]
) -> Decision | None:
    suggested = [today(ranked["label"]) for ranked in segment.ranking[:3]]
    case_class = _class_for(verdict, classes)
    if verdict.is_artefact and (verdict.rank == 1 or not case_class):  # an artefact needs no class of its own
        case_class = next((one for one in classes if one.name == suggested[0]), case_class)
    if not case_class:
        return None
    return Decision(
        diagnosis=segment,
        case_class=case_class,
        label=case_class.name,
        rank=suggested.index(case_class.name) + 1 if case_class.name in suggested else None,
        reason=verdict.reason,
        note=verdict.note,
        in_group=verdict.in_group,
        spreads=verdict.spreads,
        by_id=verdict.by_id,
        carried=True,
        original_id=verdict.pk,
    )


def _missing_from(analysis: Analysis) -> list[LeftBehind]:
    """The standing decisions that an analysis lacks, each with its obstacle.

    One is not missed where stretches were joined and the segment at its place says all that it said.
    """
    kind, held = analysis.library.kind, _held_by(analysis)
    elsewhere = _made_on(analysis.recording, kind).exclude(diagnosis__analysis=analysis)
    if not (missing := _verdicts(elsewhere.exclude(pk__in=held.exclude(original=None).values("original")))):
        return []
    classes, places = list(analysis.library.classes.all()), Places(analysis)
    said = {one.diagnosis_id: one for one in _verdicts(held)}
    found = []
    for one in missing:
        there, case_class = places.at(one.start_s, one.end_s), _class_for(one, classes)
        if not there:
            found.append(LeftBehind(kind, one, Obstacle.PLACE))
        elif not ((other := said.get(there[0])) and (case_class or one.is_artefact)):
            found.append(LeftBehind(kind, one, Obstacle.CLASS))
        elif not _repeats(other, one, case_class):
            found.append(LeftBehind(kind, one, Obstacle.OTHER_DECISION))
    return found


def _repeats(held: Verdict, missing: Verdict, case_class: CaseClass | None) -> bool:
    same_class = missing.is_artefact or bool(case_class and case_class.pk == held.class_id)
    return same_class and held.is_artefact == missing.is_artefact and missing.note in ("", held.note)
