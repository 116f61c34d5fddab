"""The list of libraries, a library's first page, and what is done to a library as a whole."""

import tempfile
from typing import Any

from django.contrib import messages
from django.http import FileResponse, HttpRequest, HttpResponse
from django.shortcuts import redirect, render
from django.urls import reverse
from django.views.decorators.http import require_POST

from cbr.engine.learned.families import FEWEST_CASES
from cbr.pipeline.interpretation import Rules
from cbr.services.base.access import Role, require
from cbr.services.curation import browsing, exports, library_edits, overview, switch_rule
from cbr.services.library import indexing, libraries
from signals import kinds
from webui import charts
from webui.curation.form_pages import form_page
from webui.curation.forms import EditLibraryForm, NameForm, NewLibraryForm, RuleForm, valid
from webui.pages import actor, attachment

_EXAMPLES = 5


def library_list(request: HttpRequest) -> HttpResponse:
    rows = [
        {
            "count": count,
            "shares": [(charts.colour(one.position), size) for one, size in count.classes if size],
        }
        for count in overview.all_libraries(actor(request))
    ]
    return render(request, "curation/libraries.html", {"rows": rows})


def detail(request: HttpRequest, library_id: int) -> HttpResponse:
    library = overview.library_to_read(actor(request), library_id)
    counts = overview.class_counts(actor(request), library)
    examples = browsing.examples(actor(request), library, _EXAMPLES)
    page = {
        "library": library,
        "rows": [(count, examples[count.case_class.pk]) for count in counts],
        "grouped": any(count.case_class.group for count in counts),
        "has_meanings": bool(kinds.get(library.kind).meanings),
        "rules": [
            (name, reason, name not in library.rules_off)
            for name, reason in Rules.of_kind(library.kind).items()
        ],
        "cases": sum(count.cases for count in counts),
        "retired": sum(count.retired for count in counts),
        "subjects": overview.subject_count(actor(request), library),
        "index": (index := library.indexes.filter(method="learned").first()),
        "in_use": [one["title"] for one in index.summary.get("families", ()) if one["used"]] if index else [],
        "fewest_to_try": FEWEST_CASES,
        "indexing": bool(indexing.pending(library)),
    }
    return render(request, "curation/library.html", page)


def new(request: HttpRequest) -> HttpResponse:
    require(actor(request), Role.CURATOR)

    def save(**told: Any) -> HttpResponse:
        return redirect("curation:library", library_edits.create(actor(request), **told).pk)

    asked = {"kind": request.GET.get("kind", kinds.DEFAULT)}
    form, back = NewLibraryForm(request.POST or None, initial=asked), reverse("curation:libraries")
    return form_page(request, form, save, title="New library", submit="Create", back=back)


def edit(request: HttpRequest, library_id: int) -> HttpResponse:
    library = overview.library_to_change(actor(request), library_id)
    back = reverse("curation:library", args=[library.pk])

    def save(**told: Any) -> HttpResponse:
        library_edits.edit(actor(request), library, **told)
        return redirect(back)

    stored = {"name": library.name, "description": library.description, "seen": library.revision}
    form = EditLibraryForm(request.POST or None, initial=stored)
    return form_page(request, form, save, title="Rename or describe the library", back=back)


def copy(request: HttpRequest, library_id: int) -> HttpResponse:
    source = overview.library_to_change(actor(request), library_id)

    def save(name: str) -> HttpResponse:
        library = library_edits.copy(actor(request), source, name)
        messages.success(request, f"This is the copy of {source.name}.")
        return redirect("curation:library", library.pk)

    return form_page(
        request,
        NameForm(request.POST or None, initial={"name": f"{source.name} copy"}),
        save,
        title=f"Copy {source.name}",
        lead="The copy has the same classes, rules and cases. Changes to one do not reach the other.",
        submit="Copy",
        back=reverse("curation:library", args=[source.pk]),
    )


@require_POST
def export(request: HttpRequest, library_id: int) -> FileResponse:
    library = overview.library_to_change(actor(request), library_id)
    file = tempfile.TemporaryFile()  # noqa: SIM115  The response closes it.
    exports.export(actor(request), library, file)
    file.seek(0)
    name = f"{library.name}-revision-{library.revision}.zip"
    return FileResponse(file, content_type="application/zip", headers=attachment(name))


@require_POST
def set_default(request: HttpRequest, library_id: int) -> HttpResponse:
    library = overview.library_to_change(actor(request), library_id)
    libraries.set_default(actor(request), library, "undo" not in request.POST)
    now = library.name if library.is_default else f"another library than {library.name}"
    messages.success(request, f"New analyses of this kind use {now}. Earlier results stay as they are.")
    return redirect("curation:library", library_id)


@require_POST
def rules(request: HttpRequest, library_id: int) -> HttpResponse:
    library = overview.library_to_change(actor(request), library_id)
    told = valid(RuleForm(request.POST))
    switch_rule(actor(request), library, told["rule"], on=told["state"] == "on")
    return redirect(reverse("curation:library", args=[library_id]) + "#rules")


@require_POST
def refit(request: HttpRequest, library_id: int) -> HttpResponse:
    overview.refit(actor(request), overview.library_to_change(actor(request), library_id))
    return redirect("curation:library", library_id)
