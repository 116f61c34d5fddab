"""The heading and the tabs that all pages of one result share."""

from typing import Any

from django.http import HttpRequest
from django.urls import reverse

from cbr.models import Analysis
from cbr.pipeline.interpretation import STRETCHES
from cbr.pipeline.summary import SHORTEST_VISIT_S
from cbr.services.analysis import analyses, carrying, lineage, summaries
from cbr.services.library import libraries, starters
from signals import kinds
from webui.pages import actor

# A recording this short is a single breath, and its differential is all there is to say.
_SHORTEST_SUMMARISED_S = 20.0
_LEFT_BEHIND_LISTED = 20


def frame(request: HttpRequest, analysis: Analysis) -> dict[str, Any]:
    standing = version(request, analysis)  # first, since it may start parts that the tabs lead to
    return {
        "analysis": analysis,
        "recording": analysis.recording,
        "has_summary": summaries.possible(analysis.recording),
        "can_be_a_visit": analysis.recording.duration_s >= SHORTEST_VISIT_S,
        **_with_one_rhythm(_tabs(request, analysis), analysis),
        # Release 0.1.0 stored no timing, and its starters called many healthy breaths and beats abnormal.
        "outdated": bool(analysis.finished_at) and "timing" not in analysis.summary,
        "version": standing,
    }


def version(request: HttpRequest, analysis: Analysis) -> dict[str, Any]:
    """For a superseded result, the way to the same page of the current one; else the decisions that it lacks."""
    made_by = lineage.current(analysis.recording)
    if made_by and lineage.superseded(analysis):
        return {"superseded": True, **_same_page(request, analysis, made_by)}
    if not (made_by and analysis.finished_at):
        return {}
    analyses.start_decided_parts(actor(request), made_by)
    missed = carrying.left_behind(analysis.recording)
    return {"left_behind": len(missed), "rows": [one.as_json() for one in missed[:_LEFT_BEHIND_LISTED]]}


def _same_page(request: HttpRequest, analysis: Analysis, made_by: Analysis) -> dict[str, str]:
    view, kind = request.resolver_match.view_name if request.resolver_match else "", analysis.library.kind
    if view.startswith("analyses:summary"):
        return {"url": reverse("analyses:summary", args=[made_by.pk])}
    if view in ("analyses:similar", "analyses:propose-visit"):
        return {"url": reverse("analyses:similar", args=[made_by.pk])}
    part = lineage.version_of(made_by).get(kind)
    if not part or lineage.broken_off(part):
        return {"start_url": reverse("analyses:as-kind", args=[made_by.pk, kind])}
    in_gallery = view == "analyses:gallery" and part.finished_at
    return {"url": reverse(view if in_gallery else "analyses:detail", args=[part.pk])}


def first_page(analysis: Analysis) -> str:
    """Where a result opens."""
    recording = analysis.recording
    summarised = summaries.possible(recording) and recording.duration_s > _SHORTEST_SUMMARISED_S
    return reverse("analyses:summary" if summarised else "analyses:detail", args=[analysis.pk])


def _with_one_rhythm(tabs: list[dict[str, Any]], analysis: Analysis) -> dict[str, Any]:
    """The kinds that show the rhythm share a tab. It opens the strips of an ECG, and has `views` to change to."""
    views = sorted(
        (tab for tab in tabs if kinds.get(tab["kind"]).has_episodes), key=lambda tab: tab["kind"] == STRETCHES
    )
    own = next((tab for tab in views if tab["analysis"] == analysis), None)
    others = [tab for tab in tabs if tab not in views]
    if views:
        others.insert(min(map(tabs.index, views)), (own or views[0]) | {"title": kinds.get(STRETCHES).tab})
    named = [tab | ({"title": "Beat intervals"} if tab["kind"] == STRETCHES else {}) for tab in views]
    return {"tabs": others, "views": named if own and len(views) > 1 else []}


def _tabs(request: HttpRequest, analysis: Analysis) -> list[dict[str, Any]]:
    """Within its version, every analysis that the recording's signals allow and that some library can answer."""
    answerable = {
        *starters.NAMES.values(),
        *libraries.visible_to(actor(request)).values_list("kind", flat=True),
    }
    latest = {kind: one for kind, one in lineage.version_of(analysis).items() if not lineage.broken_off(one)}
    latest[analysis.library.kind] = analysis
    return [
        {"kind": kind.name, "title": kind.tab, "role": kind.role, "analysis": latest.get(kind.name)}
        for kind in map(kinds.get, kinds.NAMES)
        if kind.tab and kind.name in analysis.recording.allowed_kinds and kind.name in answerable
    ]
