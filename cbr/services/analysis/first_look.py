"""What a long recording's beats show by themselves, while its segments are still being ranked."""

from cbr.models import Analysis
from cbr.pipeline.interpretation import interpret
from cbr.pipeline.summary import Summarised, summary_of
from cbr.services.analysis import analyses
from cbr.services.base.access import Actor
from signals.segment.types import Timeline

_WORTH_IT_FROM_S = 3600  # the whole summary of a shorter recording follows within seconds


def of(actor: Actor, analysis: Analysis) -> tuple[Timeline, Summarised] | None:
    """A summary from the times of the beats alone, if they are known. It does not judge the rhythm."""
    analysis = analyses.get(actor, analysis.pk)
    if not analysis.timeline_file or analysis.recording.duration_s < _WORTH_IT_FROM_S:
        return None
    try:
        timeline = analyses.timeline_of(analysis)
    except FileNotFoundError:  # the analysis has just finished, and replaced it
        return None
    if not timeline.beat_channel:
        return None
    return timeline, summary_of(interpret(timeline, {}))
