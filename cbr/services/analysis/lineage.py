"""Which analyses of a recording make up a version, and which version is current.

A version is one analysis of each kind, all cut alike: its parts. The current one is that of the latest result
that a person asked for. Adding a part to an earlier version does not make it current.
"""

from django.db.models import Case, OuterRef, Q, QuerySet, Subquery, When

from cbr.models import Analysis, Job, StoredRecording
from signals.segment.types import SegmentOptions

Parts = dict[str, Analysis]


def running(analysis: Analysis) -> bool:
    return bool(not analysis.finished_at and analysis.job and analysis.job.pending)


def broken_off(analysis: Analysis) -> bool:
    """Whether it failed or was cancelled."""
    return not analysis.finished_at and not running(analysis)


def version_of(analysis: Analysis) -> Parts:
    """By kind: this analysis, and the latest that are cut alike, passing over failures where there is another."""
    alike = sorted(_cut_alike(analysis), key=lambda one: (one == analysis, not broken_off(one), one.pk))
    return {one.library.kind: one for one in alike}


def current(recording: StoredRecording) -> Analysis | None:
    """The result that made the current version, or None before any has finished."""
    return _results(recording).order_by("for_summary", "-pk").first()


def current_results(recording: StoredRecording) -> Parts:
    """By kind, the latest finished analysis of the current version."""
    alike = [made_by, *_cut_alike(made_by)] if (made_by := current(recording)) else []
    return {one.library.kind: one for one in reversed(alike) if one.finished_at}


def superseded(analysis: Analysis) -> bool:
    """Whether a later version, or a later result of its kind, has taken its place."""
    if analysis.finished_at:
        return analysis not in current_results(analysis.recording).values()
    made_by = current(analysis.recording)
    return bool(made_by and made_by.pk > analysis.pk and analysis not in version_of(made_by).values())


def latest_result(recording: StoredRecording, kind: str) -> Analysis | None:
    """That of the current version, or else the latest of that kind in any."""
    return current_results(recording).get(kind) or _results(recording).filter(library__kind=kind).first()


def one_of_each_recording(found: QuerySet[Analysis]) -> QuerySet[Analysis]:
    """The latest that a person asked for, passing over failures where there is another.

    Each has the id of any `later_failure` that was passed over.
    """
    failed = Q(finished_at=None, job__state__in=[Job.State.FAILED, Job.State.CANCELLED])
    own = Analysis.objects.filter(recording=OuterRef("recording"))
    best = own.order_by(Case(When(failed, then=1), default=0), "for_summary", "-pk")
    later = own.filter(failed, for_summary=False, pk__gt=OuterRef("pk"))
    chosen = found.filter(pk=Subquery(best.values("pk")[:1]))
    return chosen.annotate(later_failure=Subquery(later.values("pk")[:1]))


def _results(recording: StoredRecording) -> QuerySet[Analysis]:
    return recording.analyses.exclude(finished_at=None).select_related("library", "job")


def _cut_alike(analysis: Analysis) -> list[Analysis]:
    """The analyses that were cut as this one was, newest first and with itself among them."""
    cut = _cut(analysis)
    return [one for one in analysis.recording.analyses.select_related("library", "job") if _cut(one) == cut]


def _cut(analysis: Analysis) -> tuple[SegmentOptions, list[list[float]]]:
    return SegmentOptions.from_dict(analysis.options), analysis.artefacts_s
