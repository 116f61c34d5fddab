"""Bringing a case table, annotated records or a library export."""

from typing import Any

from django.contrib import messages
from django.http import HttpRequest, HttpResponse
from django.shortcuts import redirect, render
from django.urls import reverse
from django.views.decorators.http import require_POST

from cbr.models import Job, Library
from cbr.services.base.access import Role, require
from cbr.services.curation import imports, overview
from cbr.services.library import wfdb_records
from webui.curation.cases import counted
from webui.curation.form_pages import form_page
from webui.curation.forms import ExportForm, TableForm, TableOptionsForm, VisitOptionsForm, VisitsForm
from webui.pages import actor


def new_table(request: HttpRequest, library_id: int) -> HttpResponse:
    library = overview.library_to_change(actor(request), library_id)
    if library.of_visits:
        return _new_visits(request, library)

    def save(file: list[Any], **options: Any) -> HttpResponse:
        if len(file) == 1:
            staged = imports.stage_table(actor(request), library, file[0], file[0].name, options)
        else:
            staged = imports.stage_records(
                actor(request), library, [(one.name, one) for one in file], options
            )
        return redirect("curation:import", staged.pk)

    form = TableForm(library, request.POST or None, request.FILES or None)
    return form_page(
        request,
        form,
        save,
        "curation/import_table.html",
        library=library,
        cutter=wfdb_records.CUTTERS.get(library.kind),
    )


def _new_visits(request: HttpRequest, library: Library) -> HttpResponse:
    def save(table: Any, folder: list[Any], recordings: list[Any], **options: Any) -> HttpResponse:
        named = [(one.name, one) for one in (*(folder or ()), *(recordings or ()))]
        staged = imports.stage_visits(actor(request), library, (table.name, table), named, options)
        return redirect("curation:import", staged.pk)

    form = VisitsForm(library, request.POST or None, request.FILES or None)
    return form_page(request, form, save, "curation/import_visits.html", library=library)


def new_library(request: HttpRequest) -> HttpResponse:
    require(actor(request), Role.CURATOR)

    def save(file: Any, name: str) -> HttpResponse:
        return redirect("curation:import", imports.stage_export(actor(request), file, name).pk)

    return form_page(
        request,
        ExportForm(request.POST or None, request.FILES or None),
        save,
        title="Import a library",
        lead="Make a new library from a file that PulseCase exported, here or elsewhere.",
        submit="Import",
        back=reverse("curation:libraries"),
    )


def detail(request: HttpRequest, import_id: int) -> HttpResponse:
    staged = imports.get(actor(request), import_id)
    if staged.outcome is not None:
        tell_outcome(request, staged.outcome)
        return redirect("curation:library", staged.library_id)
    page = {"staged": staged, "library": staged.library, "preview": staged.preview}
    if staged.library is None or (staged.job and staged.job.state != Job.State.DONE):
        return render(request, "curation/import_job.html", page | {"job": staged.job})

    def save(**options: Any) -> HttpResponse:
        imports.read_again(actor(request), staged, options)
        return redirect("curation:import", import_id)

    options_form = VisitOptionsForm if staged.library.of_visits else TableOptionsForm
    form = options_form(staged.library, request.POST or None, initial=staged.options)
    return form_page(request, form, save, "curation/import_preview.html", **page)


def tell_outcome(request: HttpRequest, outcome: dict[str, Any]) -> None:
    added, repeated = outcome["added"], outcome["duplicates"]
    rest = f" Left out {counted(repeated)} that the library already had." if repeated else ""
    updated = f" Brought {counted(outcome['updated'])} up to date." if "updated" in outcome else ""
    messages.success(request, f"Added {counted(added)}.{updated}{rest}")


@require_POST
def confirm(request: HttpRequest, import_id: int) -> HttpResponse:
    imports.confirm(actor(request), imports.get(actor(request), import_id))
    return redirect("curation:import", import_id)


@require_POST
def discard(request: HttpRequest, import_id: int) -> HttpResponse:
    staged = imports.get(actor(request), import_id)
    imports.give_up(actor(request), staged)
    if staged.library_id:
        return redirect("curation:import-table", staged.library_id)
    return redirect("curation:import-library")
