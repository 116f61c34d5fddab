"""The list of a library's cases, one case's page, and changes to the cases chosen on either."""

from typing import Any

from django.contrib import messages
from django.db.models import QuerySet
from django.http import HttpRequest, HttpResponse
from django.shortcuts import redirect, render
from django.urls import reverse
from django.views.decorators.http import require_POST

from cbr.models import Case, Library
from cbr.services.curation import browsing, case_edits, overview
from cbr.services.library import libraries
from signals import kinds
from signals.errors import InputError
from webui.analysis.legend import captioned
from webui.analysis.similar import visit_panel
from webui.curation import charts, wording
from webui.curation.form_pages import form_page
from webui.curation.forms import CaseFilterForm, ChangeForm, VisitFieldsForm, valid
from webui.pages import actor, back_to, page_of


def case_list(request: HttpRequest, library_id: int) -> HttpResponse:
    library = overview.library_to_read(actor(request), library_id)
    form = CaseFilterForm(library, request.GET)
    matching = browsing.matching(actor(request), library, form.wanted()) if form.is_valid() else None
    page = page_of(request, [] if matching is None else matching.values_list("pk", flat=True))
    context = {
        "library": library,
        "form": form,
        "classes": form.classes,
        "page": page,
        "cases": browsing.by_id(actor(request), page).values(),
        "filter": request.GET.urlencode(),
        "filtered": form.has_changed(),
        "may_restore": bool(request.GET.get("state")),
    }
    return render(request, "curation/cases.html", context)


def detail(request: HttpRequest, case_id: int) -> HttpResponse:
    case = browsing.get(actor(request), case_id)
    context = {
        "case": case,
        "library": case.library,
        "classes": list(case.library.classes.values_list("pk", "name")),
        "signal": charts.signal(case.segment, case.case_class.position),
        "measures": captioned(case.measures, case.library.kind),
        "similar": browsing.similar(actor(request), case),
        "history": [wording.told(event) for event in browsing.history(actor(request), case)],
    }
    if case.library.of_visits:
        context["visit"] = visit_panel(case.segment, case.fields, case.case_class.position)
    return render(request, "curation/case.html", context)


def edit_fields(request: HttpRequest, case_id: int) -> HttpResponse:
    case, back = browsing.get(actor(request), case_id), reverse("curation:case", args=[case_id])
    libraries.require_kind(overview.library_to_change(actor(request), case.library_id), kinds.VISIT)
    form = VisitFieldsForm(case, request.POST or None)

    def save(seen: int, **_: str) -> HttpResponse:
        case_edits.set_fields(actor(request), case, form.told(), seen=seen)
        return redirect(back)

    lead = "Every clinician sees them with the case. Empty a field to remove it."
    return form_page(request, form, save, title=f"Fields of case {case_id}", lead=lead, back=back)


def descriptors(request: HttpRequest, case_id: int) -> HttpResponse:
    from webui.analysis.descriptors.panel import with_opinions

    case = browsing.get(actor(request), case_id)
    return render(request, "descriptors/panel.html", with_opinions(case.library, case.segment, without=case))


@require_POST
def change(request: HttpRequest, library_id: int) -> HttpResponse:
    """The cases are those ticked, or with `everything` all that the filter in the query string matches."""
    library = overview.library_to_change(actor(request), library_id)
    told = valid(ChangeForm(request.POST))
    try:
        messages.success(request, _apply(request, library, _chosen(request, library, told), told))
    except InputError as error:
        messages.error(request, str(error))
    return back_to(request, reverse("curation:cases", args=[library_id]))


def counted(cases: int) -> str:
    return "1 case" if cases == 1 else f"{cases:,} cases"


def _chosen(request: HttpRequest, library: Library, told: dict[str, Any]) -> QuerySet[Case]:
    if told["everything"]:
        return browsing.matching(actor(request), library, CaseFilterForm(library, request.GET).wanted())
    ticked = request.POST.getlist("case")
    if not ticked or not all(number.isdecimal() and len(number) < 18 for number in ticked):
        raise InputError("No case is chosen; tick at least one.")
    return library.cases.filter(pk__in=map(int, ticked))


def _apply(request: HttpRequest, library: Library, cases: QuerySet[Case], told: dict[str, Any]) -> str:
    who, seen = actor(request), told["seen"]
    if told["action"] == "relabel":
        if told["to_class"] is None:
            raise InputError("No class is chosen; choose the one to give.")
        count, done = case_edits.relabel(who, library, cases, told["to_class"], seen=seen), "Relabelled"
    elif told["action"] == "subject":
        count = case_edits.set_subject(who, library, cases, told["to_subject"], seen=seen)
        done = "Changed the subject of"
    elif told["action"] == "retire":
        count, done = case_edits.retire(who, library, cases, seen=seen), "Retired"
    else:
        count, done = case_edits.restore(who, library, cases, seen=seen), "Restored"
    return f"{done} {counted(count)}." if count else "Nothing needed changing."
