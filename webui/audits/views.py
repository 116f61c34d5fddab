from typing import Any

import numpy as np
from django.contrib import messages
from django.http import HttpRequest, HttpResponse
from django.shortcuts import redirect, render
from django.urls import reverse
from django.views.decorators.http import require_POST

from cbr.engine.evaluation import metrics
from cbr.engine.evaluation.protocols import OPTIMISTIC
from cbr.models.audits import AuditRun
from cbr.services import audits
from cbr.services.audits import reading
from cbr.services.base.access import Role, require
from cbr.services.library import libraries
from webui.audits import charts, panels
from webui.audits.forms import FreezeForm, RunForm, whole_number
from webui.pages import actor, errors_into, page_of

_CASES_PER_PAGE = 8
_SUBJECTS_SHOWN = 200


def run_list(request: HttpRequest) -> HttpResponse:
    page = page_of(request, audits.visible_to(actor(request)).defer("curves"), 25)
    context = {
        "page": page,
        "rows": _titled(page),
        "libraries": libraries.visible_to(actor(request)),
        "studies": audits.studies.visible_to(actor(request)),
        "frozen_sets": audits.frozen_sets(actor(request)),
    }
    return render(request, "audits/list.html", context)


def new(request: HttpRequest) -> HttpResponse:
    require(actor(request), Role.AUDITOR, Role.CURATOR)
    form = RunForm(request.POST or None, initial=request.GET.dict())
    if form.is_valid():
        with errors_into(form):
            run = audits.start(actor(request), rival=form.chosen_rival(actor(request)), **form.settings())
            return redirect("audits:run", run.pk)
    context: dict[str, Any] = {
        "form": form,
        "researching": form.researching(),
        "everyday": [],
        "optimistic": [],
    }
    for choice in form["protocol"].subwidgets:
        name = choice.data["value"]
        context["optimistic" if name in OPTIMISTIC else "everyday"].append(
            (choice, panels.PROTOCOL_NOTES[name])
        )
    return render(request, "audits/new.html", context)


def freeze(request: HttpRequest) -> HttpResponse:
    require(actor(request), Role.AUDITOR)
    form = FreezeForm(request.POST or None, initial=request.GET.dict())
    if form.is_valid():
        with errors_into(form):
            frozen = audits.freeze(actor(request), **form.cleaned_data)
            messages.success(request, f"{frozen.case_count:,} cases are frozen as {frozen.name}.")
            return redirect(
                f"{reverse('audits:new')}?library={frozen.library_id}&protocol=frozen&frozen_set={frozen.pk}"
            )
    lead = (
        "Whole subjects are set aside with their labels as they are today. Relabelling or retiring those "
        "cases later does not change the test, so audits of different revisions stay comparable. The "
        "library itself keeps them."
    )
    context = {"title": "Freeze a test set", "lead": lead, "submit": "Freeze", "back": reverse("audits:list")}
    return render(request, "parts/form_page.html", {"form": form, **context})


def dashboard(request: HttpRequest, run_id: int) -> HttpResponse:
    run = audits.get(actor(request), run_id)
    if not run.finished_at:
        return render(request, "audits/pending.html", {"run": run, "test": panels.test_title(run)})
    results = audits.results(actor(request), run_id, request.GET.get("method"))
    context = {
        **panels.dashboard(run, results),
        "subjects": results["subjects"][:_SUBJECTS_SHOWN],
        "comparable": _titled(_comparable(request, run)),
        "cases_url": f"{reverse('audits:cases', args=[run.pk])}?method={results['method']}",
    }
    return render(request, "audits/run.html", context)


@require_POST
def rerun(request: HttpRequest, run_id: int) -> HttpResponse:
    repeat = audits.run_on_current if "current" in request.POST else audits.rerun
    return redirect("audits:run", repeat(actor(request), run_id).pk)


def cases(request: HttpRequest, run_id: int) -> HttpResponse:
    run, asked = audits.get(actor(request), run_id), request.GET
    wanted: dict[str, Any] = {
        **{name: asked.get(name) for name in ("truth", "first")},
        **{name: name in asked for name in ("grouped", "wrong")},
        **{
            f"{name}_id": whole_number(request.GET, name) if name in asked else None
            for name in ("subject", "case")
        },
    }
    answers = reading.select(run, reading.outcomes(run, asked.get("method")), **wanted)
    page = page_of(request, range(len(answers)), _CASES_PER_PAGE)
    cards = panels.case_cards(run, list(reading.rows(answers.take(np.array(page.object_list, dtype=int)))))
    context = {"run": run, "page": page, "cards": cards, "wanted": wanted}
    return render(request, "audits/cases.html", {**context, "method": asked.get("method") or run.methods[0]})


def compare(request: HttpRequest) -> HttpResponse:
    require(actor(request), Role.AUDITOR, Role.CURATOR)
    comparison = audits.compare(
        actor(request), *sorted(whole_number(request.GET, name) for name in ("before", "after"))
    )
    paired = comparison.paired
    page = page_of(request, paired.changed_rows())
    measures = [
        (
            title,
            *(float(side.hits(within).mean()) for side in (paired.before, paired.after)),
            difference,
            metrics.commonest_share(paired.after.truth, within),
        )
        for title, within, difference in (
            ("Right first", 1, paired.top1),
            ("Right within three", 3, paired.top3),
        )
    ]
    context = {
        "comparison": comparison,
        "runs": _titled([comparison.before, comparison.after]),
        "measures": measures,
        "page": page,
        "changed": panels.changed_cases(comparison, page),
    }
    return render(request, "audits/compare.html", context)


def over_time(request: HttpRequest, library_id: int) -> HttpResponse:
    runs = audits.visible_to(actor(request)).filter(library_id=library_id).exclude(finished_at=None)
    library = libraries.get(actor(request), library_id)
    series = panels.revision_series(run for run in runs.defer("curves") if not run.optimistic)
    use = audits.agreement(actor(request), library)
    agreed = {"top1": "Agreed with the first", "top3": "Chose one of the three"}
    context = {
        "library": library,
        "rows": _titled(runs[:10]),
        "use": use,
        "overrides": sum(reason["count"] for reason in use["reasons"]),
        "revision_chart": series and charts.revisions(series),
        "agreement_chart": charts.shares_over_time(use["over_time"], agreed, "decisions"),
        "unfamiliar_chart": charts.shares_over_time(
            use["unfamiliar_over_time"], {"unfamiliar": "Unfamiliar"}, "queries"
        ),
    }
    return render(request, "audits/library.html", context)


def _titled(runs: Any) -> list[tuple[AuditRun, str]]:
    return [(run, panels.test_title(run)) for run in runs]


def _comparable(request: HttpRequest, run: AuditRun) -> list[AuditRun]:
    """Recent runs whose queries came from the same library."""
    others = audits.visible_to(actor(request)).exclude(finished_at=None).exclude(pk=run.pk).defer("curves")
    source = run.query_library or run.library
    return list(
        (others.filter(query_library=source) | others.filter(query_library=None, library=source))[:30]
    )
