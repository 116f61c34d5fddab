"""The report of a recording's current version, in plain values that can be kept with a signature.

Its figures are the summary's. Its evidence is named by segment number, since a stored diagnosis never changes
and an erasure takes cases out of it. Signed copies of earlier releases have these keys, so add to them only.
"""

from collections import Counter, defaultdict
from typing import Any

from django.db.models import Max

from cbr.models import Analysis, Decision, StoredRecording
from cbr.pipeline.interpretation import BEATS, BREATHS, STRETCHES
from cbr.services.analysis import analyses, carrying, lineage, summaries, time_course
from cbr.services.base.access import Actor, NotFound
from cbr.services.curation import renames
from cbr.services.recordings import recordings
from cbr.services.review import decisions
from signals import kinds

Report = dict[str, Any]

_EXAMPLES = 3
_LEFT_BEHIND_LISTED = 5
_COUNTED_BY_SUMMARY = (STRETCHES, BEATS, BREATHS)
_VERDICT = {
    "suggested": "diagnosis__label",
    **{name: name for name in ("label", "rank", "reason", "note")},
    "by": "by__username",
}


def of(actor: Actor, analysis: Analysis) -> Report:
    """The report of the analysis's recording. It is not `ready` while a part is still running."""
    recording = analyses.get(actor, analysis.pk).recording
    if not (made_by := lineage.current(recording)):
        raise NotFound("This recording has no results yet.")
    analyses.start_decided_parts(actor, made_by)
    has_heart = summaries.possible(recording)
    summary = summaries.of(actor, made_by) if has_heart else None
    version = lineage.version_of(made_by)
    parts = [version[kind] for kind in kinds.NAMES if kind in version]
    return {
        "ready": bool(summary or not has_heart) and not any(map(lineage.running, parts)),
        "analysis": made_by.pk,
        "recording": _heading(recording),
        "summary": summary and summary.content,
        "curves": summary and summary.curves,
        "warnings": summary.content["warnings"] if summary else made_by.warnings,
        "parts": [_part(one) for one in parts if one.finished_at],
        "missing": [_missing(one) for one in parts if lineage.broken_off(one)],
        "left_behind": _left_behind(recording),
        "spans": _spans(recording),
    }


def of_the_subject(actor: Actor, recording: StoredRecording) -> list[Analysis]:
    """The current result of each recording of the same subject that the actor may see, this among them, by date."""
    visible = recordings.visible_to(actor)
    own = (
        visible.filter(subject=recording.subject_id)
        if recording.subject_id
        else visible.filter(pk=recording.pk)
    )
    return list(filter(None, map(lineage.current, sorted(own, key=lambda one: (one.date, one.pk)))))


def of_the_day(actor: Actor, recording: StoredRecording) -> list[Analysis]:
    """Those of `of_the_subject` that were made on the same day, and can be signed as one report."""
    return [one for one in of_the_subject(actor, recording) if one.recording.date == recording.date]


def _heading(recording: StoredRecording) -> dict[str, Any]:
    return {
        "name": recording.name,
        "subject": recording.subject and recording.subject.pseudonym,
        "date": recording.date.isoformat(),
        "dated": bool(recording.recorded_on),
        "synthetic": recording.synthetic,
    }


def _part(analysis: Analysis) -> dict[str, Any]:
    kind, course = analysis.library.kind, time_course.as_decided(analysis)
    counted = [course.labels[code] for code in course.codes.tolist()]
    decided = decisions.current(analysis)
    verdicts = Counter(decided.order_by("diagnosis__number").values_list(*_VERDICT.values()))
    latest, spread = (
        decided.aggregate(latest=Max("pk"))["latest"],
        analyses.interpretation(analysis).spread(kind),
    )
    following = Counter(one.label for one in spread.followers).most_common()
    undone = Decision.objects.filter(diagnosis__analysis=analysis, undone=True, pk__lt=latest or 0)
    return {
        "analysis": analysis.pk,
        "kind": kind,
        "library": analysis.library.name,
        "counts": [] if kind in _COUNTED_BY_SUMMARY else Counter(counted).most_common(),
        "examples": _examples(analysis, counted),
        "verdicts": [dict(zip(_VERDICT, one, strict=True), count=count) for one, count in verdicts.items()],
        "latest_decision": latest,
        "undone": sorted(undone.values_list("pk", flat=True)),
        "following": [{"label": label, "count": count} for label, count in following],
        "held_back": len(spread.held_back),
    }


def _examples(analysis: Analysis, counted: list[str | None]) -> list[int]:
    """For the commonest classes, the segment of median probability among those that count as was suggested."""
    today, upheld = renames.since(analysis), defaultdict(list)
    familiar = analysis.diagnoses.filter(unfamiliar=False).order_by("-probability", "number")
    for number, label in familiar.values_list("number", "label"):
        if counted[number - 1] in (label, today(label)):
            upheld[label].append(number)
    commonest = sorted(upheld.values(), key=len, reverse=True)[:_EXAMPLES]
    return [numbers[len(numbers) // 2] for numbers in commonest]


def _spans(recording: StoredRecording) -> list[dict[str, Any]]:
    marked = recording.marked_spans.order_by("start_s", "pk")
    rows = marked.values("meaning", "start_s", "end_s", "note", "by__username")
    return [{name.removesuffix("__username"): value for name, value in row.items()} for row in rows]


def _missing(part: Analysis) -> dict[str, str]:
    return {"kind": part.library.kind, "problem": part.job.error if part.job else ""}


def _left_behind(recording: StoredRecording) -> dict[str, Any]:
    found = carrying.left_behind(recording)
    return {"count": len(found), "listed": [one.as_json() for one in found[:_LEFT_BEHIND_LISTED]]}
