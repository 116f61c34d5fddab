"""The segments that follow a decision: a sentence on them, a page that shows them, and the evidence of one."""

from typing import Any

from django.contrib import messages
from django.http import HttpRequest, HttpResponse
from django.shortcuts import redirect, render

from cbr.models import Analysis, Decision, Diagnosis
from cbr.pipeline.interpretation import changed_by
from cbr.services.analysis import analyses
from cbr.services.base.access import Conflict
from cbr.services.review import corrections, decisions
from signals import kinds
from signals.errors import InputError
from signals.kinds.base import plural
from webui.analysis import group_charts, summaries
from webui.analysis.frame import version
from webui.analysis.legend import Legend
from webui.pages import actor, number_in, page_of

_GROUPS_A_PAGE = 12
_MOST_DIGITS = 15


def outcome(analysis: Analysis, decision: Decision, number: int) -> dict[str, Any] | None:
    """What `analysis/outcome.html` says of the standing decision on a segment; None if it does not spread."""
    if not decision.spreads:
        return None
    found, kind = analyses.interpretation(analysis), analysis.library.kind
    spread = found.spread(kind).of(number)
    changed = changed_by(found, kind, number)
    return {
        "number": number,
        "label": None if decision.is_artefact else decision.case_class.name,
        # A rule may stop counting the neighbour of an artefact, which makes that no artefact.
        "changed": min(changed, len(spread.followers)) if decision.is_artefact else changed,
        "following": len(spread.followers),
        "held_back": len(spread.held_back),
        "findings": list(dict.fromkeys(one.held for one in spread.held_back)),
    }


def source_of(analysis: Analysis, diagnosis: Diagnosis) -> dict[str, Any] | None:
    """The decided segment that this one follows or is held back from following, with the outlines of both."""
    found, kind = analyses.interpretation(analysis), analysis.library.kind
    spread = found.spread(kind)
    own = next(
        (one for one in (*spread.followers, *spread.held_back) if one.number == diagnosis.number), None
    )
    if own is None:
        return None
    segments = [diagnosis.segment, *analyses.segments_of(analysis, [own.source])]
    return {
        "follower": own,
        "start_s": segments[1].start_s,
        "outlines": group_charts.tile_outlines(kind, segments),
        "explains": not own.held and found.counts(kind)[own.number - 1].counted == own.label,
    }


def followers(request: HttpRequest, analysis_id: int) -> HttpResponse:
    """All that follow a decision or are held back, or with `?source=` those of one decided segment."""
    analysis = analyses.get_finished(actor(request), analysis_id)
    if request.method == "POST":
        try:
            messages.success(request, _act(request, analysis))
        except Conflict as conflict:
            messages.warning(request, str(conflict))
        return redirect(request.get_full_path())
    source = int(number_in(request, "source", 0)) or None
    page, legend = (
        page_of(request, corrections.followings(analysis, source), _GROUPS_A_PAGE),
        Legend(analysis.library),
    )
    sources = decisions.current(analysis).filter(diagnosis__number__in=[one.source for one in page])
    decision_ids = dict(sources.values_list("diagnosis__number", "pk"))
    shown = {
        "version": version(request, analysis),
        "page": page,
        "source": source,
        "groups": [
            _shown(analysis, one) | {"look": legend(one.label), "decision_id": decision_ids.get(one.source)}
            for one in page
        ],
    }
    return render(request, "analysis/followers.html", summaries.heading(analysis) | shown)


def _act(request: HttpRequest, analysis: Analysis) -> str:
    """Undo a decision or confirm a group, and say what was done."""
    if "undo" in request.POST:
        return undone(request, analysis)
    ticked = [int(one) for one in request.POST.getlist("ticked") if _is_number(one)]
    key, label = request.POST.get("group", ""), request.POST.get("label") or None
    count = corrections.confirm(actor(request), analysis, key, label, ticked)
    noun = plural(kinds.get(analysis.library.kind).noun, count)
    return f"You decided {count:,} {noun} as {label or 'artefact'}."


def undone(request: HttpRequest, analysis: Analysis) -> str:
    """Undo the posted decision, and say so."""
    decision = decisions.undo(actor(request), analysis, posted_number(request, "undo"))
    noun = kinds.get(analysis.library.kind).noun
    return f"The decision on {noun} {decision.diagnosis.number} is undone, with all that followed it."


def posted_number(request: HttpRequest, name: str) -> int:
    """A whole number from the form. Raises `InputError` for anything else."""
    if not _is_number(text := request.POST.get(name, "")):
        raise InputError(f"{name} must be a whole number; reload the page and try again.")
    return int(text)


def _is_number(text: str) -> bool:
    return text.isdecimal() and len(text) <= _MOST_DIGITS


def _shown(analysis: Analysis, following: corrections.Following) -> dict[str, Any]:
    numbers = [following.source, *following.group.shown]
    segments = dict(zip(sorted(numbers), analyses.segments_of(analysis, numbers), strict=True))
    in_order = [segments[number] for number in numbers]
    outlines = group_charts.tile_outlines(analysis.library.kind, in_order)
    decided, *tiles = zip(numbers, (one.start_s for one in in_order), outlines, strict=True)
    return {"of": following, "size": len(following.group.numbers), "decided": decided, "tiles": tiles}
