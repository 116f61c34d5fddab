"""Spans that a clinician marks by hand: episodes, artefacts, and strips pinned to the report."""

from django.db import transaction

from cbr.models import Analysis, MarkedSpan, StoredRecording
from cbr.pipeline.interpretation import Span
from cbr.services.analysis import analyses, summaries
from cbr.services.base import trail
from cbr.services.base.access import Actor, account
from cbr.services.curation.classes import clean_text
from signals.errors import InputError
from signals.recording import ChannelRole

_MOST_SPANS, _MOST_PINNED = 500, 12


def mark_span(
    actor: Actor, analysis: Analysis, meaning: str, start_s: float, end_s: float, note: str = ""
) -> MarkedSpan:
    """Call a span of the recording an episode or an artefact, or pin it. Where spans overlap, the later counts.

    Marking the same again changes nothing.
    """
    recording = analyses.get_finished(actor, analysis.pk).recording
    pinning = meaning == MarkedSpan.PINNED
    if not summaries.possible(recording) or (pinning and ChannelRole.ECG not in recording.roles):
        raise InputError(
            f"This recording has no {'ECG to pin' if pinning else 'heart signal'}; nothing was marked."
        )
    timeline = analyses.timeline_of(analysis)
    span = Span("artefact" if pinning else meaning, start_s, end_s).checked(timeline)
    facts = {"meaning": meaning, "start_s": span.start_s, "end_s": span.end_s}
    note = clean_text(note, "note")
    with transaction.atomic():
        StoredRecording.objects.select_for_update().get(pk=recording.pk)
        latest = recording.marked_spans.last()
        if latest and recording.marked_spans.filter(pk=latest.pk, note=note, **facts).exists():
            return latest
        alike = recording.marked_spans.filter(meaning=meaning) if pinning else recording.marked_spans
        if alike.count() >= (most := _MOST_PINNED if pinning else _MOST_SPANS):
            raise InputError(
                f"A recording takes at most {most} {'pinned strips' if pinning else 'spans'}; remove one."
            )
        marked = recording.marked_spans.create(note=note, by=account(actor), **facts)
        trail.record(actor, "span.mark", recording, after=facts)
    return marked


def remove_span(actor: Actor, analysis: Analysis, span_id: int) -> None:
    """Take a marked span back, if it is still there. The trail keeps its place and what it was called."""
    recording = analyses.get(actor, analysis.pk).recording
    with transaction.atomic():
        found = recording.marked_spans.filter(pk=span_id)
        if facts := found.values("meaning", "start_s", "end_s").first():
            found.delete()
            trail.record(actor, "span.remove", recording, before=dict(facts))
