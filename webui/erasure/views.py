"""Erasing a subject: see what there is, then confirm."""

from typing import Any

from django.contrib import messages
from django.http import HttpRequest, HttpResponse
from django.shortcuts import redirect, render

from cbr.services.base.access import Role, require
from cbr.services.erasure import erasure, leftovers
from signals.errors import InputError
from webui.curation.forms import EraseForm
from webui.pages import actor, errors_into


def erase(request: HttpRequest) -> HttpResponse:
    """Both steps are posted, which keeps the pseudonym out of addresses and so out of logs."""
    require(actor(request), Role.ADMINISTRATOR)
    form = EraseForm(request.POST or None)
    page: dict[str, Any] = {"form": form, "outstanding": leftovers.outstanding()}
    if form.is_valid():
        told = form.cleaned_data
        with errors_into(form):
            found = erasure.footprint(actor(request), told["subject"])
            page |= {"found": found, "by_library": sorted(found.cases.items())}
            if "again" in request.POST:
                if told["again"] != told["subject"]:
                    raise InputError("The two pseudonyms differ, so nothing was erased; type it again.")
                erased = erasure.erase(actor(request), told["subject"], mentions_too=told["mentions"])
                _report(request, erased)
                return redirect("curation:erase")
    return render(request, "curation/erase.html", page)


def _report(request: HttpRequest, erased: erasure.Footprint) -> None:
    if erased.unfinished:
        messages.warning(request, f"The erasure has begun, with {erased}, but is not finished.")
    else:
        messages.success(request, f"The subject was erased, with {erased}.")
    if erased.unclaimed_files:
        messages.warning(
            request,
            f"{erased.unclaimed_files:,} stored files that no row refers to may be another database's, and were "
            "left; the command pulsecase tidy lists them.",
        )
