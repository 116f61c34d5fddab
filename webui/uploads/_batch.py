"""The list of the files that were brought together, and what became of each."""

from collections import Counter

from django.http import HttpRequest, HttpResponse
from django.shortcuts import redirect, render

from cbr.models.uploads import Upload
from cbr.services.uploads import several
from signals.errors import InputError
from webui.analysis.frame import first_page
from webui.pages import actor, page_of

_ROWS = 500  # a form may have 1,000 fields


def page(request: HttpRequest, batch: Upload) -> HttpResponse:
    if not (entries := several.entries(actor(request), batch)):
        return redirect("home")
    fields = {entry.upload.pk: f"subject-{entry.upload.pk}" for entry in entries}
    typed = {entry_id: request.POST[field] for entry_id, field in fields.items() if field in request.POST}
    problem = ""
    if request.method == "POST":
        try:
            return _act(request, batch, typed)
        except InputError as error:
            problem = str(error)
    shown = page_of(request, entries, _ROWS)
    reading = [entry.upload.job for entry in entries if entry.state == "reading"]
    context = {
        "upload": batch,
        "page": shown,
        "rows": [
            (
                one,
                typed.get(one.upload.pk, one.upload.subject),
                one.upload.analysis and first_page(one.upload.analysis),
            )
            for one in shown
        ],
        "counts": dict(Counter(entry.state for entry in entries)),
        "ready": 0 if batch.purpose else sum(entry.state == "ready" for entry in shown),
        "waiting": sum(entry.waits for entry in entries),
        "tables": [entry.upload for entry in entries if entry.state == "table"],
        "job": reading[0] if reading else None,
        "problem": problem,
    }
    return render(request, "uploads/batch.html", context)


def _act(request: HttpRequest, batch: Upload, typed: dict[int, str]) -> HttpResponse:
    """Keep the pseudonyms that were typed, and then do what the button asks."""
    several.name_subjects(actor(request), batch, typed)
    if "each" in request.POST:
        several.analyse_each(actor(request), batch, set(typed))
    if "table" in request.POST:
        return redirect("uploads:batch-table", batch.pk)
    if (opened := request.POST.get("open", "")) in map(str, typed):
        return redirect("uploads:preview", opened)
    return redirect(request.get_full_path())
