"""The parts of a version that its summary draws on."""

from cbr.models import Analysis
from cbr.pipeline.interpretation import kinds_for
from cbr.services.analysis import analyses
from cbr.services.analysis._interpreted import parts
from cbr.services.analysis.lineage import Parts, running
from cbr.services.base.access import Actor

__all__ = ["Parts", "awaited", "parts", "running", "start_missing"]


def awaited(analysis: Analysis) -> Analysis | None:
    """The analysis that the summary waits for: this one until it has finished, and then any part still running."""
    if not analysis.finished_at:
        return analysis
    return next(filter(running, parts(analysis).values()), None)


def start_missing(actor: Actor, analysis: Analysis, found: Parts) -> None:
    for kind in kinds_for(analysis.recording.allowed_kinds, analyses.timeline_of(analysis)):
        if kind not in found:
            analyses.start_part(actor, analysis, kind)
