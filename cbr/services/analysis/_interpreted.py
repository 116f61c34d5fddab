"""The interpretation of a stored recording, from the votes and the decisions of one version's parts."""

from collections import defaultdict
from collections.abc import Callable, Hashable, Iterable, Iterator
from contextlib import contextmanager
from contextvars import ContextVar
from dataclasses import dataclass, field
from functools import cache, lru_cache, partial
from hashlib import sha256
from typing import Any, NamedTuple, TypeVar

from django.core.files.storage import default_storage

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
    interpret,
)
from cbr.services.analysis import _likeness, diagnosis, lineage
from cbr.services.library import class_names
from signals import kinds
from signals.errors import InputError
from signals.segment.types import Timeline
from signals.storage import load_timeline

_OF_A_VOTE = Vote._fields[:7]
_Read = TypeVar("_Read")
_already_read: ContextVar[dict[Hashable, Any] | None] = ContextVar("already_read", default=None)


class _State(NamedTuple):
    """All that the interpretation of some parts rests on and that can change, in brief."""

    parts: tuple[tuple[int, str, bool, bool], ...]
    decisions: tuple[int, ...] = ()
    spans: tuple[Span, ...] = ()
    age_years: float | None = None
    classes: tuple[tuple[int, str], ...] = ()


@dataclass(frozen=True)
class _Version:
    """Parts as the key of a cache, which holds while their `state` does."""

    state: _State
    parts: lineage.Parts = field(compare=False)


@dataclass(frozen=True)
class _Part:
    """One analysis as the key of a cache, which holds while `basis` does."""

    basis: Hashable
    analysis: Analysis = field(compare=False)


@contextmanager
def one_reading() -> Iterator[None]:
    """Within it, what an interpretation rests on is read from the database once. Change nothing meanwhile."""
    token = _already_read.set({} if (known := _already_read.get()) is None else known)
    try:
        yield
    finally:
        _already_read.reset(token)


def _once(key: Hashable, read: Callable[[], _Read]) -> _Read:
    if (known := _already_read.get()) is None:
        return read()
    if key not in known:
        known[key] = read()
    found: _Read = known[key]
    return found


def parts(analysis: Analysis) -> lineage.Parts:
    """By kind, those of its version that the summary draws on. A failure is passed over where there is another."""
    version = _once(analysis.pk, partial(lineage.version_of, analysis))
    return {kind: version[kind] for kind in KINDS if kind in version}


def interpretation(analysis: Analysis) -> Interpretation:
    """That of the finished parts of its version, as the decisions and the classes stand.

    A kind that the summary does not draw on is interpreted by itself.
    """
    kind = analysis.library.kind
    return of_parts(parts(analysis) if kind in KINDS else {kind: analysis})


def of_parts(found: lineage.Parts) -> Interpretation:
    """The interpretation of these parts of one version. Raises `InputError` if none has finished."""
    return _interpreted(_Version(_state(found), found))


def basis(found: lineage.Parts) -> str:
    """A digest of all that the interpretation of these parts rests on."""
    return sha256(repr(_state(found)).encode()).hexdigest()


def _state(found: lineage.Parts) -> _State:
    every = list(found.values())
    own = tuple((one.pk, one.timeline_file, one.finished_at is None, lineage.running(one)) for one in every)

    def read() -> _State:
        decided = Decision.objects.filter(diagnosis__analysis__in=every, current=True)
        recording = StoredRecording.objects.filter(pk=every[0].recording_id)
        return _State(
            own,
            tuple(sorted(decided.values_list("pk", flat=True))),
            tuple(spans_on(every[0])),
            recording.values_list("age_years", flat=True).first(),
            tuple(_classes_today(every).items()),
        )

    return _once(own, read) if every else _State(own)


def timeline_of(analysis: Analysis) -> Timeline:
    with default_storage.open(analysis.timeline_file) as file:
        return load_timeline(file)


def newest_timeline(found: lineage.Parts) -> Timeline:
    """That of the newest finished part, since one from an earlier release knows no pauses."""
    return timeline_of(_newest(found))


def votes_of(part: Analysis, classes_today: str | None = None) -> Votes:
    """The votes of an analysis under today's names of its classes, or why it has none."""
    if not part.finished_at:
        return Votes(refusal=_failure(part))
    classes_today = classes_today or _classes_today([part])[part.library_id]
    return _votes(_Part((part.timeline_file, part.pk, classes_today), part))


def verdicts_of(part: Analysis) -> dict[int, Verdict]:
    """The standing decisions on an analysis, by the number of the segment."""
    return _verdicts([part])[part.pk]


def _verdicts(found: Iterable[Analysis]) -> dict[int, dict[int, Verdict]]:
    """Those of several analyses, by the id of each."""
    verdicts: dict[int, dict[int, Verdict]] = defaultdict(dict)
    standing = Decision.objects.filter(diagnosis__analysis__in=found, current=True)
    columns = ("diagnosis__analysis", "diagnosis__number", "case_class__name", "reason", "spreads")
    for analysis_id, number, label, reason, spreads in standing.values_list(*columns):
        verdicts[analysis_id][number] = Verdict(label, reason == Decision.Reason.ARTEFACT, spreads)
    return verdicts


@lru_cache(maxsize=4)
def _interpreted(version: _Version) -> Interpretation:
    found, state, newest = version.parts, version.state, _newest(version.parts)
    classes, verdicts = dict(state.classes), _verdicts(found.values())
    votes = {
        kind: votes_of(part, classes[part.library_id])
        for kind, part in found.items()
        if not lineage.running(part)
    }
    decisions = {kind: verdicts[part.pk] for kind, part in found.items() if part.finished_at}
    timed = _Part(newest.timeline_file, newest)
    if STRETCHES not in votes and newest.library.kind in KINDS:
        votes = {STRETCHES: _stretches_meanwhile(timed), **votes}
    return interpret(_timeline(timed), votes, decisions, spans=state.spans, age_years=state.age_years)


@lru_cache(maxsize=4)
def _timeline(known: _Part) -> Timeline:
    return timeline_of(known.analysis)


@lru_cache(maxsize=4)
def _stretches_meanwhile(known: _Part) -> Votes:
    """The stretches as the default library ranks them, on which the other kinds rest until their part has finished."""
    timeline = _timeline(known)
    return backed_up(stretch_votes(timeline, diagnosis.checking_ranker), timeline)


@lru_cache(maxsize=8)
def _votes(known: _Part) -> Votes:
    part = known.analysis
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
    about = (library.name, classes, meanings, offered, tuple(library.rules_off), tuple(part.warnings))
    votes = Votes(every, *about, likeness=cache(partial(_likeness.of, part, today)))
    return backed_up(votes, timeline_of(part)) if library.kind == STRETCHES else votes


def spans_on(analysis: Analysis) -> list[Span]:
    """The episodes and artefacts marked by hand on its recording, earliest mark first."""
    marked = MarkedSpan.objects.filter(recording=analysis.recording_id).exclude(meaning=MarkedSpan.PINNED)
    return [Span(*row) for row in marked.values_list("meaning", "start_s", "end_s")]


def _classes_today(found: Iterable[Analysis]) -> dict[int, str]:
    """What bears on the votes in each part's library, as text by the library's id."""
    told = {part.library_id: "" for part in found}
    facts = (
        "library",
        "pk",
        "name",
        "description",
        "group",
        "meaning",
        "library__name",
        "library__rules_off",
    )
    for row in CaseClass.objects.filter(library__in=told).order_by("pk").values_list(*facts):
        told[row[0]] += repr(row)
    return told


def _newest(found: lineage.Parts) -> Analysis:
    if finished := [one for one in found.values() if one.finished_at]:
        return max(finished, key=lambda one: one.pk)
    raise InputError(next(map(_failure, found.values())))


def _failure(part: Analysis) -> str:
    return (part.job and part.job.error) or f"The analysis against {part.library.name} was cancelled."
