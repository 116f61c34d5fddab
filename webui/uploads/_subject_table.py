"""The page on which a subject table is previewed and applied."""

import base64
import binascii
from typing import Any

from django.contrib import messages
from django.http import HttpRequest, HttpResponse
from django.shortcuts import redirect, render
from django.template.defaultfilters import pluralize

from cbr.models.uploads import Upload
from cbr.services.base.access import NotFound, Role, require
from cbr.services.uploads import several, subject_tables, uploads
from signals.errors import AmbiguousInput, InputError
from signals.readers import limits
from webui.pages import actor

# The table travels in the preview's form, so that no copy waits on the server for an erasure to find.
_MOST_BYTES = 4 * 2**20
_QUESTIONS = ("date_order", "subjects_sheet")
_MOST_SHOWN = 200


def subject_table(request: HttpRequest, upload_id: int | None = None) -> HttpResponse:
    """Preview or apply a table.

    `upload_id` is a batch, or the table that came with one. Without it, the table is for stored recordings.
    """
    require(actor(request), Role.CLINICIAN)
    try:
        upload = None if upload_id is None else uploads.get(actor(request), upload_id)
    except NotFound:
        # Applying a table deletes its upload, so a second click finds none.
        if not (batch_id := request.POST.get("batch", "")).isdecimal() or not batch_id.isascii():
            raise
        messages.info(request, "That table has been applied or discarded already.")
        return redirect("uploads:preview", batch_id)
    brought = upload if upload and several.is_table(upload) else None
    batch = brought.batch if brought else upload
    given = {} if request.FILES else request.POST
    answers = {name: given[name] for name in _QUESTIONS if given.get(name)}
    page: dict[str, Any] = {"batch": batch, "answers": answers, "most_shown": _MOST_SHOWN}
    try:
        if content := _content(request, brought):
            page["content"] = base64.b64encode(content).decode()
            plan = subject_tables.plan(actor(request), subject_tables.read(content, answers), batch)
            if "apply" in request.POST:
                subject_tables.apply(actor(request), plan, brought)
                count = len(plan.matches)
                messages.success(request, f"The table was applied to {count:,} recording{pluralize(count)}.")
                return redirect("uploads:preview", batch.pk) if batch else redirect("subjects:list")
            page |= _preview(plan)
    except AmbiguousInput as question:
        page["question"] = question
    except InputError as error:
        page["problem"] = str(error)
    return render(request, "uploads/subject_table.html", page)


def _content(request: HttpRequest, brought: Upload | None) -> bytes:
    if file := request.FILES.get("table"):
        content = file.read(_MOST_BYTES + 1)
    elif "content" in request.POST:
        try:
            content = base64.b64decode(request.POST["content"], validate=True)
        except (binascii.Error, ValueError):
            raise InputError("The table did not arrive whole; choose it again.") from None
    else:
        content = subject_tables.content_of(brought) if brought else b""
    if len(content) > _MOST_BYTES:
        raise InputError(f"The table is over {limits.in_words(_MOST_BYTES)}; split it, or save it as CSV.")
    if not content and request.method == "POST":
        raise InputError("No table was given, or it is empty; choose a CSV file or a workbook.")
    return bytes(content)


def _preview(plan: subject_tables.Plan) -> dict[str, Any]:
    return {
        "plan": plan,
        "matches": sorted(plan.matches, key=lambda one: not one.replaced)[:_MOST_SHOWN],
        "replacing": sum(bool(one.replaced) for one in plan.matches),
    }
