"""Stretches of a recording that are excluded as artefacts. Whoever may see the recording may mark them."""

from collections.abc import Iterable
from dataclasses import replace

from django.db import transaction

from cbr.models import StoredRecording
from cbr.models.lab import Artefacts
from cbr.models.pressure import PressureAnalysis
from cbr.services.base import trail
from cbr.services.base.access import Actor
from cbr.services.recordings import recordings
from signals.segment.gaps import merged, total_s
from signals.segment.heart.rate import EXCLUDED
from signals.segment.types import Gap, SegmentOptions


def gaps(recording_id: int) -> list[Gap]:
    marked = Artefacts.objects.filter(recording=recording_id).first()
    return [Gap(start_s, end_s, EXCLUDED) for start_s, end_s in marked.stretches_s] if marked else []


def applied(recording_id: int, options: SegmentOptions) -> SegmentOptions:
    """`options`, with the recording's artefacts excluded as well."""
    marked = tuple((gap.start_s, gap.end_s) for gap in gaps(recording_id))
    return replace(options, excluded_s=(*options.excluded_s, *marked))


def exclude(actor: Actor, stored: StoredRecording, stretches_s: Iterable[tuple[float, float]]) -> None:
    """Add to what is left out. Finished analyses stay as they are."""
    added = [Gap(float(start_s), float(end_s), EXCLUDED) for start_s, end_s in stretches_s]
    _change(actor, stored, "artefacts.exclude", added, keep=True)


def clear(actor: Actor, stored: StoredRecording) -> None:
    _change(actor, stored, "artefacts.clear", [], keep=False)


def _change(actor: Actor, stored: StoredRecording, action: str, added: list[Gap], *, keep: bool) -> None:
    recordings.get(actor, stored.pk)
    with transaction.atomic():
        marked, _ = Artefacts.objects.select_for_update().get_or_create(recording=stored)
        before = gaps(stored.pk)
        after = list(merged([*(before if keep else []), *added], 0, stored.duration_s))
        if after != before:
            marked.stretches_s = [[gap.start_s, gap.end_s] for gap in after]
            marked.save()
            stored.template_surveys.all().delete()
            outdate_pressure(stored.pk)
            trail.record(actor, action, stored, before=_facts(before), after=_facts(after))


def outdate_pressure(recording_id: int) -> None:
    """Have the pulses measured afresh when they are next asked for."""
    PressureAnalysis.objects.filter(recording_id=recording_id).update(version=0)


def _facts(marked: list[Gap]) -> dict[str, float]:
    return {"stretches": len(marked), "seconds": round(total_s(marked), 3)}
