"""The interpretation of a stored recording, from the votes and the decisions of one version's parts."""

from collections.abc import Iterable
from dataclasses import dataclass, field
from functools import lru_cache
from hashlib import sha256

from django.core.files.storage import default_storage
from django.db.models import Count, Max

from cbr.models import Analysis, CaseClass, Decision, Library, MarkedSpan, StoredRecording
from cbr.pipeline import backed_up, stretch_votes
from cbr.pipeline.interpretation import (
    KINDS,
    STRETCHES,
    Interpretation,
    Span,
    Verdict,
    Vote,
    Votes,
    for_the_age,
    interpret,
)
from cbr.services.analysis import diagnosis, lineage
from cbr.services.library import class_names
from signals import kinds
from signals.errors import InputError
from signals.segment.types import Timeline
from signals.storage import load_timeline

_OF_A_VOTE = Vote._fields[:7]


@dataclass(frozen=True)
class _Known:
    """Analyses as the key of a cache, which holds while `basis` does."""

    basis: object
    parts: lineage.Parts = field(compare=False)


def interpretation(analysis: Analysis) -> Interpretation:
    """That of the finished parts of its version, as the decisions and the classes stand.

    A kind that the summary does not draw on is interpreted by itself.
    """
    kind, version = analysis.library.kind, lineage.version_of(analysis)
    parts = {name: version[name] for name in KINDS if name in version} if kind in KINDS else {kind: analysis}
    return of_parts(parts)


def of_parts(parts: lineage.Parts) -> Interpretation:
    age_years = StoredRecording.objects.values_list("age_years", flat=True).get(
        pk=_newest(parts).recording_id
    )
    return _interpreted(
        _Known((basis(parts), *(one.timeline_file for one in parts.values())), parts), age_years
    )


def basis(parts: lineage.Parts) -> str:
    """A digest of all that the interpretation of these parts rests on."""
    states = [(one.pk, one.finished_at is None, lineage.running(one)) for one in parts.values()]
    decided = Decision.objects.filter(diagnosis__analysis__in=parts.values(), current=True)
    decisions = decided.aggregate(count=Count("pk"), latest=Max("pk"))
    return sha256(
        repr((states, decisions, spans_of(parts), _classes_today(parts.values()))).encode()
    ).hexdigest()


def timeline_of(analysis: Analysis) -> Timeline:
    with default_storage.open(analysis.timeline_file) as file:
        return load_timeline(file)


def newest_timeline(found: lineage.Parts) -> Timeline:
    """That of the newest finished part, since one from an earlier release knows no pauses."""
    return timeline_of(_newest(found))


def votes_of(part: Analysis) -> Votes:
    """The votes of an analysis under today's names of its classes, or why it has none."""
    if not part.finished_at:
        return Votes(refusal=_failure(part))
    return _votes(_Known((part.timeline_file, part.pk, _classes_today([part])), {"": part}))


def verdicts_of(part: Analysis) -> dict[int, Verdict]:
    """The standing decisions on an analysis, by the number of the segment."""
    standing = Decision.objects.filter(diagnosis__analysis=part, current=True)
    return {
        number: Verdict(label, reason == Decision.Reason.ARTEFACT)
        for number, label, reason in standing.values_list("diagnosis__number", "case_class__name", "reason")
    }


@lru_cache(maxsize=4)
def _interpreted(known: _Known, age_years: float | None) -> Interpretation:
    parts = known.parts
    votes = {kind: votes_of(part) for kind, part in parts.items() if not lineage.running(part)}
    decisions = {kind: verdicts_of(part) for kind, part in parts.items() if part.finished_at}
    newest = _newest(parts)
    timeline = timeline_of(newest)
    if STRETCHES not in votes and newest.library.kind in KINDS:
        votes = {STRETCHES: _stretches_meanwhile(_Known(newest.timeline_file, {"": newest})), **votes}
    return for_the_age(interpret(timeline, votes, decisions, spans=spans_of(parts)), age_years)


@lru_cache(maxsize=4)
def _stretches_meanwhile(known: _Known) -> Votes:
    """The other kinds rest on the rhythm, so until its part has finished the default library ranks it here."""
    timeline = newest_timeline(known.parts)
    return backed_up(stretch_votes(timeline, diagnosis.checking_ranker), timeline)


@lru_cache(maxsize=8)
def _votes(known: _Known) -> Votes:
    (part,) = known.parts.values()
    library = Library.objects.get(pk=part.library_id)
    today = lru_cache(class_names.since(library, part.revision or 0))
    rows = part.diagnoses.values_list(*_OF_A_VOTE).iterator()
    every = [
        Vote(number, start_s, end_s, today(label), *rest) for number, start_s, end_s, label, *rest in rows
    ]
    if kinds.get(library.kind).has_episodes:
        for at, ranking in enumerate(part.diagnoses.values_list("ranking", flat=True)):
            chances = dict.fromkeys((today(one["label"]) for one in ranking), 0.0)
            for one in ranking:
                chances[today(one["label"])] += one["probability"]
            every[at] = every[at]._replace(chances=chances)
    classes, meanings = class_names.described(library)
    # Earlier releases did not record which classes had cases.
    offered = (
        list(dict.fromkeys(map(today, part.summary["offered"])))
        if "offered" in part.summary
        else list(classes)
    )
    votes = Votes(
        every, library.name, classes, meanings, offered, tuple(library.rules_off), tuple(part.warnings)
    )
    return backed_up(votes, timeline_of(part)) if library.kind == STRETCHES else votes


def spans_of(parts: lineage.Parts) -> list[Span]:
    """The episodes and artefacts marked by hand on their recording, earliest mark first."""
    marked = MarkedSpan.objects.filter(recording__in={part.recording_id for part in parts.values()})
    return [
        Span(*row)
        for row in marked.exclude(meaning=MarkedSpan.PINNED).values_list("meaning", "start_s", "end_s")
    ]


def _classes_today(parts: Iterable[Analysis]) -> str:
    classes = CaseClass.objects.filter(library__in=[part.library_id for part in parts]).order_by("pk")
    facts = ("pk", "name", "description", "group", "meaning", "library__name", "library__rules_off")
    return repr(list(classes.values_list(*facts)))


def _newest(parts: lineage.Parts) -> Analysis:
    if finished := [one for one in parts.values() if one.finished_at]:
        return max(finished, key=lambda one: one.pk)
    raise InputError(next(map(_failure, parts.values())))


def _failure(part: Analysis) -> str:
    return (part.job and part.job.error) or f"The analysis against {part.library.name} was cancelled."
