"""The heading and the tabs that all pages of one result share."""

from typing import Any

from django.http import HttpRequest
from django.urls import reverse

from cbr.models import Analysis
from cbr.services.analysis import summaries
from cbr.services.library import libraries, starters
from signals import kinds
from webui.pages import actor

# A recording this short is a single breath, and its differential is all there is to say.
_SHORTEST_SUMMARISED_S = 20.0


def frame(request: HttpRequest, analysis: Analysis) -> dict[str, Any]:
    return {
        "analysis": analysis,
        "recording": analysis.recording,
        "has_summary": summaries.possible(analysis.recording),
        "tabs": _tabs(request, analysis),
        # Release 0.1.0 stored no timing, and its starters called many healthy breaths and beats abnormal.
        "outdated": bool(analysis.finished_at) and "timing" not in analysis.summary,
        "correction": analysis.corrections.exclude(finished_at=None).first(),
    }


def first_page(analysis: Analysis) -> str:
    """Where a result opens."""
    recording = analysis.recording
    summarised = summaries.possible(recording) and recording.duration_s > _SHORTEST_SUMMARISED_S
    return reverse("analyses:summary" if summarised else "analyses:detail", args=[analysis.pk])


def _tabs(request: HttpRequest, analysis: Analysis) -> list[dict[str, Any]]:
    """Every analysis that the recording's signals allow and that some library can answer."""
    answerable = {
        *starters.NAMES.values(),
        *libraries.visible_to(actor(request)).values_list("kind", flat=True),
    }
    others = analysis.recording.analyses.select_related("library").exclude(
        job__state__in=("failed", "cancelled")
    )
    latest = {other.library.kind: other for other in others.reverse()}
    latest |= {kind: part for kind, part in summaries.parts(analysis).items() if part.finished_at}
    latest[analysis.library.kind] = analysis
    return [
        {"kind": kind.name, "title": kind.tab, "role": kind.role, "analysis": latest.get(kind.name)}
        for kind in map(kinds.get, kinds.NAMES)
        if kind.tab and kind.name in analysis.recording.allowed_kinds and kind.name in answerable
    ]
