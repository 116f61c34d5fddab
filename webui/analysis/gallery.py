"""Quick review: a class's segments in groups of like ones, and the classes of a library with examples."""

from collections import Counter
from typing import Any

from django.contrib import messages
from django.core.paginator import Paginator
from django.http import HttpRequest, HttpResponse
from django.shortcuts import redirect, render

from cbr.models import Analysis, Decision
from cbr.services.analysis import analyses
from cbr.services.curation import browsing
from cbr.services.library import libraries
from cbr.services.review import decisions, gallery
from signals import kinds
from webui.analysis import group_charts, summaries
from webui.analysis.forms import GroupDecisionForm
from webui.analysis.frame import version
from webui.analysis.legend import Legend, class_counts
from webui.pages import actor, errors_into

_EXAMPLES = 4


def groups(request: HttpRequest, analysis_id: int) -> HttpResponse:
    analysis = analyses.get_finished(actor(request), analysis_id)
    legend = Legend(analysis.library)
    counts = class_counts(analysis, legend)
    label = request.GET.get("class", counts[0]["label"]).replace("\0", "")
    page = Paginator(gallery.of_class(analysis, label), gallery.PER_PAGE).get_page(request.GET.get("page"))
    form = GroupDecisionForm(analysis, request.POST if request.method == "POST" else None)
    if form.is_valid():
        with errors_into(form):
            group = gallery.group_named(analysis, label, page.number, form.cleaned_data["group"])
            numbers = group.narrowed_to(
                [int(one) for one in request.POST.getlist("ticked") if one.isdecimal()]
            )
            decided = decisions.decide(actor(request), analysis, numbers, in_group=True, **form.verdict())
            messages.success(request, _outcome(len(decided), len(group.numbers), len(numbers) - len(decided)))
            return redirect(f"{request.get_full_path()}#group-{group.key}")
    shown = {
        "version": version(request, analysis),
        "counts": counts,
        "label": label,
        "look": legend(label or None),
        "page": page,
        "form": form,
        "groups": [_shown(analysis, group) for group in gallery.groups(analysis, label, page.number)],
    }
    return render(request, "analysis/gallery.html", summaries.heading(analysis) | shown)


def _outcome(decided: int, size: int, spared: int) -> str:
    said = f"Decided on {decided:,} of the group's {size:,}."
    if spared:
        left = "was left as it was" if spared == 1 else "were left as they were"
        said += f" {spared:,} with an override or a note of {'its' if spared == 1 else 'their'} own {left}."
    return said


def _shown(analysis: Analysis, group: gallery.Group) -> dict[str, Any]:
    by_number = {one.number: one for one in analysis.diagnoses.filter(number__in=group.shown)}
    members = [by_number[number] for number in group.shown]
    segments = [one.segment for one in members]
    decided = decisions.current(analysis).filter(diagnosis__number__in=group.numbers.tolist())
    verdicts = Counter(
        "artefact" if reason == Decision.Reason.ARTEFACT else label
        for label, reason in decided.values_list("label", "reason")
    )
    return {
        "key": group.key,
        "size": len(group.numbers),
        "tiles": list(zip(members, group_charts.tile_outlines(analysis.library.kind, segments), strict=True)),
        "measures": group_charts.measure_rows(analysis.library.kind, segments),
        "verdicts": verdicts.most_common(),
    }


def guide(request: HttpRequest, library_id: int) -> HttpResponse:
    library = libraries.get(actor(request), library_id)
    examples = browsing.example_shapes(actor(request), library, _EXAMPLES)
    rows = [
        (one, group_charts.tile_outlines(library.kind, examples[one.pk])) for one in library.classes.all()
    ]
    page = {"library": library, "noun": kinds.get(library.kind).noun, "rows": rows}
    return render(request, "analysis/guide.html", page)
