"""Choosing a public database, and watching it become a library."""

from django.contrib import messages
from django.http import HttpRequest, HttpResponse
from django.shortcuts import redirect, render

from cbr.models import Job
from cbr.services.base.access import Role, require
from cbr.services.library import public_sets
from webui.curation.form_pages import form_page
from webui.curation.forms import FetchForm
from webui.curation.imports import tell_outcome
from webui.pages import actor


def choose(request: HttpRequest) -> HttpResponse:
    require(actor(request), Role.CURATOR)
    rows = [(one, public_sets.under_way(one)) for one in public_sets.SETS.values()]
    return render(request, "curation/public_sets.html", {"rows": rows})


def fetch(request: HttpRequest, name: str) -> HttpResponse:
    require(actor(request), Role.CURATOR)
    public = public_sets.named(name)

    def save(library: str, as_default: bool) -> HttpResponse:
        job = public_sets.fetch_later(actor(request), public, library, as_default=as_default)
        return redirect("curation:fetching", job.pk)

    form = FetchForm(request.POST or None, initial={"library": public.name, "as_default": True})
    return form_page(request, form, save, "curation/public_set.html", public=public)


def progress(request: HttpRequest, job_id: int) -> HttpResponse:
    job = public_sets.job_of(actor(request), job_id)
    if job.state != Job.State.DONE:
        public = public_sets.named(job.arguments["name"])
        return render(request, "curation/public_set.html", {"public": public, "job": job})
    tell_outcome(request, job.result)
    for warning in job.result["warnings"]:
        messages.warning(request, warning)
    return redirect("curation:library", job.result["library_id"])
