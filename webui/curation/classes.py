"""A class's gallery, and adding, editing, merging and removing classes."""

from typing import Any

from django.contrib import messages
from django.http import HttpRequest, HttpResponse
from django.shortcuts import redirect, render
from django.urls import reverse
from django.views.decorators.http import require_POST

from cbr.models import CaseClass
from cbr.services.base.access import Role, require
from cbr.services.curation import browsing, classes, overview
from signals import kinds
from signals.kinds.visit import has_typical_breath
from webui.curation import charts
from webui.curation.cases import counted
from webui.curation.form_pages import form_page
from webui.curation.forms import ClassForm, EditClassForm, MergeForm, SeenForm, valid
from webui.pages import actor, page_of

_PER_PAGE, _IN_THE_BAND = 48, 200


def gallery(request: HttpRequest, class_id: int) -> HttpResponse:
    case_class = classes.get(actor(request), class_id)
    library = case_class.library
    case_ids = browsing.scattered(actor(request), case_class)
    page = page_of(request, case_ids, _PER_PAGE)
    sample = [case.segment for case in browsing.by_id(actor(request), case_ids[:_IN_THE_BAND]).values()]
    sample = list(filter(has_typical_breath, sample)) if library.of_visits else sample
    context = {
        "library": library,
        "case_class": case_class,
        "has_meanings": bool(kinds.get(library.kind).meanings),
        "classes": list(library.classes.values_list("pk", "name")),
        "page": page,
        "cases": browsing.by_id(actor(request), page).values(),
        "sampled": len(sample),
        "shape": sample and charts.typical_shape(sample, library.kind, case_class.position),
        "unused": not (case_class.cases.exists() or case_class.decisions.exists()),
        "filter": f"case_class={case_class.pk}",
    }
    return render(request, "curation/class.html", context)


def new(request: HttpRequest, library_id: int) -> HttpResponse:
    library = overview.library_to_change(actor(request), library_id)
    back = reverse("curation:library", args=[library.pk])

    def save(**told: Any) -> HttpResponse:
        messages.success(request, f"The class {classes.add(actor(request), library, **told)} was added.")
        return redirect(back)

    form = ClassForm(request.POST or None).offer(library)
    return form_page(request, form, save, title=f"New class in {library.name}", submit="Add", back=back)


def edit(request: HttpRequest, class_id: int) -> HttpResponse:
    case_class = _to_change(request, class_id)
    back = reverse("curation:class", args=[class_id])

    def save(**told: Any) -> HttpResponse:
        classes.edit(actor(request), case_class, **told)
        return redirect(back)

    form = EditClassForm(request.POST or None).offer(case_class.library)
    stored = {name: getattr(case_class, name) for name in form.fields if name != "seen"}
    form.initial = stored | {"seen": case_class.library.revision}
    if groups := sorted(set(case_class.library.classes.exclude(group="").values_list("group", flat=True))):
        form.fields["group"].help_text += f" In use: {', '.join(groups)}."
    lead = "A new name changes no finding. Earlier results keep the name that the class had at the time."
    return form_page(request, form, save, title="Edit the class", lead=lead, back=back)


def merge(request: HttpRequest, class_id: int) -> HttpResponse:
    source = _to_change(request, class_id)

    def save(into: int, seen: int) -> HttpResponse:
        moved = classes.merge(actor(request), source, into, seen=seen)
        messages.success(request, f"{source.name} was merged into this class, with {counted(moved)}.")
        return redirect("curation:class", into)

    form = MergeForm(request.POST or None, initial={"seen": source.library.revision})
    form.fields["into"].help_text = _meaning_at_stake(source)
    return form_page(
        request,
        form.offer(source.library, without=class_id),
        save,
        title=f"Merge {source.name}",
        lead=f"The class is removed, and the other takes over its {counted(source.cases.count())}. "
        "This cannot be undone in one step; to try it out, merge in a copy of the library.",
        submit="Merge",
        back=reverse("curation:class", args=[class_id]),
    )


@require_POST
def remove(request: HttpRequest, class_id: int) -> HttpResponse:
    case_class = _to_change(request, class_id)
    classes.remove(actor(request), case_class, **valid(SeenForm(request.POST)))
    messages.success(request, f"The class {case_class.name} was removed.")
    return redirect("curation:library", case_class.library_id)


def _meaning_at_stake(source: CaseClass) -> str:
    if not source.meaning:
        return ""
    shared = source.library.classes.filter(meaning=source.meaning).exclude(pk=source.pk).exists()
    last = (
        ""
        if shared
        else " No other class has this meaning, so analyses with this library could no longer report it."
    )
    return (
        f"This class means “{source.meaning_caption}”. If the other class means something else, "
        f"this meaning is lost, and these cases and decisions count as that instead.{last}"
    )


def _to_change(request: HttpRequest, class_id: int) -> CaseClass:
    require(actor(request), Role.CURATOR)
    return classes.get(actor(request), class_id)
