"""The New analysis page, and the preview between it and the analysis."""

import re
from dataclasses import replace
from io import BytesIO
from typing import Any

from django.conf import settings as django_settings
from django.contrib import messages
from django.http import HttpRequest, HttpResponse
from django.shortcuts import redirect, render
from django.urls import reverse
from django.views.decorators.http import require_GET, require_POST

from cbr.models.uploads import Upload
from cbr.services.base.access import NotFound, Role, require
from cbr.services.uploads import previews, several, uploads
from fixtures.examples import EXAMPLES
from signals.readers import ReadOptions, limits
from webui.analysis.frame import first_page
from webui.charts import json_response
from webui.pages import actor, errors_into, number_in
from webui.uploads import _batch, charts
from webui.uploads.forms import AnswerForm, NewForm
from webui.uploads.preview_form import PreviewForm


def new(request: HttpRequest) -> HttpResponse:
    purpose = _purpose(request)
    uploads.require_bringer(actor(request), purpose)
    form = NewForm(request.POST, request.FILES) if request.method == "POST" else NewForm()
    if form.is_valid():
        with errors_into(form):
            upload = uploads.receive(actor(request), form.given(), form.settings(), purpose=purpose)
            return redirect("uploads:preview", upload.pk)
    context = {
        "form": form,
        "purpose": purpose,
        "examples": EXAMPLES,
        "waiting": uploads.unfinished(actor(request)),
        "largest_bytes": limits.MAX_FILE_BYTES,
        "most_files": limits.MAX_ARCHIVE_FILES,
        "longest_paste": django_settings.DATA_UPLOAD_MAX_MEMORY_SIZE,
        "largest": limits.in_words(limits.MAX_FILE_BYTES),
    }
    return render(request, "uploads/new.html", context)


@require_POST
def example(request: HttpRequest) -> HttpResponse:
    require(actor(request), Role.CLINICIAN)
    chosen = EXAMPLES.get(request.POST.get("example", ""))
    if chosen is None:
        raise NotFound("There is no such example; choose one on the New analysis page.")
    content = chosen.make()
    given = content if isinstance(content, str) else [("example.edf", BytesIO(content))]
    settings = uploads.Settings(name=f"Example: {chosen.title.lower()}")
    return _onward(uploads.receive(actor(request), given, settings, unattended=True, synthetic=True))


def preview(request: HttpRequest, upload_id: int) -> HttpResponse:
    upload = uploads.get(actor(request), upload_id)
    if upload.recording_id:
        return _onward(upload)
    if several.is_table(upload):
        return redirect("uploads:batch-table", upload.pk)
    if several.is_batch(upload):
        return _batch.page(request, upload)
    form = PreviewForm(upload, request.POST if request.method == "POST" else None)
    if "reset" in request.POST:
        return _onward(uploads.revise(actor(request), upload, uploads.Settings(upload.name, upload.subject)))
    if form.is_valid():
        with errors_into(form):
            return _onward(
                uploads.revise(actor(request), upload, form.settings(), confirm="analyse" in request.POST)
            )
    return _page(request, upload, form, AnswerForm(upload.question) if upload.question else None)


@require_POST
def answer(request: HttpRequest, upload_id: int) -> HttpResponse:
    upload = uploads.get(actor(request), upload_id)
    if not upload.question:
        return _onward(upload)
    if several.holds_several(upload):
        several.deal_out_later(actor(request), upload)
        return redirect("uploads:preview", upload.batch_id or upload.pk)
    form = AnswerForm(upload.question, request.POST)
    if form.is_valid():
        with errors_into(form):
            options = ReadOptions.from_dict(
                upload.read_options | {upload.question["option"]: form.cleaned_data["answer"]}
            )
            settings = replace(uploads.settings_of(upload), read_options=options)
            return _onward(uploads.revise(actor(request), upload, settings))
    return _page(request, upload, PreviewForm(upload), form)


@require_GET
def chart(request: HttpRequest, upload_id: int) -> HttpResponse:
    recording, timeline = previews.signals_of(uploads.get(actor(request), upload_id))
    start_s, end_s = number_in(request, "start_s", 0), number_in(request, "end_s", recording.duration_s)
    return json_response(charts.detail(recording, timeline, start_s, end_s))


@require_POST
def discard(request: HttpRequest, upload_id: int) -> HttpResponse:
    batch_id = uploads.get(actor(request), upload_id).batch_id
    uploads.discard(actor(request), upload_id)
    messages.success(request, "The upload was deleted.")
    return redirect("uploads:preview", batch_id) if batch_id else redirect("home")


def _onward(upload: Upload) -> HttpResponse:
    if upload.batch and upload.analysis and several.any_waiting(upload.batch):
        return redirect("uploads:preview", upload.batch_id)
    if upload.analysis:
        return redirect(first_page(upload.analysis))
    if not upload.recording_id:
        return redirect("uploads:preview", upload.pk)
    area, _, place = upload.purpose.partition(":")
    page = reverse("surveys:label", args=[int(place)]) if area == "label" else reverse(f"lab:{place}")
    return redirect(f"{page}?recording={upload.recording_id}")


def _purpose(request: HttpRequest) -> str:
    """What the upload is for, as `uploads.require_bringer` takes it.

    Labelling and the lab send their users here for a recording, and get them back with it.
    """
    if re.fullmatch(r"[0-9]{1,9}", request.GET.get("label", "")):
        return f"label:{request.GET['label']}"
    return f"lab:{request.GET['lab']}" if request.GET.get("lab") in ("wavelets", "synthesis") else ""


def _page(
    request: HttpRequest, upload: Upload, form: PreviewForm, answer_form: AnswerForm | None
) -> HttpResponse:
    unfinished = upload.job if upload.job and upload.job.state != upload.job.State.DONE else None
    context: dict[str, Any] = {
        "upload": upload,
        "summary": upload.summary,
        "job": unfinished,
        "form": form,
        "answer_form": answer_form,
        "several": several.holds_several(upload),
        "again": f"{reverse('uploads:new')}?{upload.purpose.replace(':', '=')}".rstrip("?"),
    }
    if upload.signals_file and not unfinished:
        recording, timeline = previews.signals_of(upload)
        context["detail"] = charts.detail(recording, timeline, *charts.first_window_s(recording, timeline))
        context["overview"] = charts.overview(recording, timeline)
    return render(request, "uploads/preview.html", context)
