"""The versions of a stored recording. A version is one analysis of each kind, all cut alike: its parts."""

from django.db import transaction

from cbr.models import Analysis, Library, StoredRecording
from cbr.pipeline.summary import KINDS
from cbr.pipeline.summary.material import kinds_for
from cbr.services.analysis import analyses
from cbr.services.base.access import Actor
from cbr.services.library import starters

Parts = dict[str, Analysis]


def awaited(analysis: Analysis) -> Analysis | None:
    """The analysis that the summary waits for: this one until it has finished, and then any part still running."""
    if not analysis.finished_at:
        return analysis
    return next(filter(running, parts(analysis).values()), None)


def running(analysis: Analysis) -> bool:
    return bool(not analysis.finished_at and analysis.job and analysis.job.pending)


def parts(analysis: Analysis) -> Parts:
    """By kind: this analysis, and the latest under the same options, passing over failures where there is another."""
    options = analyses.options_of(analysis)
    siblings = analysis.recording.analyses.select_related("library", "job").filter(library__kind__in=KINDS)
    alike = [one for one in siblings if analyses.options_of(one) == options]
    alike.sort(
        key=lambda one: (
            one.pk == analysis.pk,
            bool(one.finished_at) or running(one),
            one.pk,
        )
    )
    latest = {one.library.kind: one for one in alike}
    return {kind: latest[kind] for kind in KINDS if kind in latest}


def start_missing(actor: Actor, analysis: Analysis, found: Parts) -> None:
    recording = analysis.recording
    wanted = kinds_for(recording.allowed_kinds, analyses.timeline_of(analysis))
    libraries = [starters.default_for(kind) for kind in wanted if kind not in found]
    if not libraries:
        return
    with transaction.atomic():
        StoredRecording.objects.select_for_update().get(pk=recording.pk)
        present = parts(analysis)
        for library in libraries:
            if library and library.kind not in present:
                _start_part(actor, analysis, library)


def _start_part(actor: Actor, analysis: Analysis, default: Library) -> None:
    """After a correction, a part takes over from the same kind's part of the corrected result."""
    earlier = parts(analysis.replaces).get(default.kind) if analysis.replaces else None
    earlier = earlier if earlier and earlier.finished_at else None
    library, method = (earlier.library, earlier.method) if earlier else (default, "learned")
    part = analyses.start(
        actor, analysis.recording, library, method, analyses.options_of(analysis), replaces=earlier
    )
    Analysis.objects.filter(pk=part.pk).update(for_summary=True)
