"""Marking a span by hand on a tab's strip, and what the tabs and the report show of such spans."""

from collections.abc import Iterable, Mapping
from typing import Any

from django import forms
from django.contrib import messages
from django.http import HttpRequest, HttpResponse
from django.shortcuts import redirect, render
from django.urls import reverse
from django.views.decorators.http import require_POST

from cbr.models import Analysis, MarkedSpan, StoredRecording
from cbr.pipeline.interpretation import Span
from cbr.services.analysis import analyses
from cbr.services.review import mark_span, remove_span
from signals.recording import ChannelRole
from webui.analysis import ecg_paper
from webui.analysis.summary.forms import ClockField
from webui.pages import Form, actor, errors_into, number_in

_TITLES = {**Span.MEANINGS, MarkedSpan.PINNED: "Pinned to the report"}


class SpanForm(Form):
    start_s = ClockField(label="From")
    end_s = ClockField(label="To")
    meaning = forms.ChoiceField(label="Call it")
    note = forms.CharField(label="Comment", required=False, max_length=2000)

    def __init__(self, recording: StoredRecording, *args: Any) -> None:
        super().__init__(*args, auto_id="span-%s")
        titles = _TITLES if ChannelRole.ECG in recording.roles else Span.MEANINGS
        self.fields["meaning"] = forms.ChoiceField(
            label="Call it", choices=[("", "Choose…"), *titles.items()]
        )


@require_POST
def change(request: HttpRequest, analysis_id: int) -> HttpResponse:
    """Mark a span, or with `?remove=ID` take one back."""
    analysis = analyses.get_finished(actor(request), analysis_id)
    back = reverse("analyses:detail", args=[analysis.pk])
    if "remove" in request.GET:
        remove_span(actor(request), analysis, int(number_in(request, "remove", 0)))
        messages.success(request, "The span is no longer marked.")
        return redirect(f"{back}#spans")
    form = SpanForm(analysis.recording, request.POST)
    if form.is_valid():
        with errors_into(form):
            marked = mark_span(actor(request), analysis, **form.cleaned_data)
            effect = (
                "The report shows that strip."
                if marked.meaning == marked.PINNED
                else "The summary follows it."
            )
            messages.success(request, f"The span is marked. {effect}")
            return redirect(f"{back}?at={(marked.start_s + marked.end_s) / 2:.2f}")
    page = {"form": form, "title": "Mark a span", "submit": "Mark", "back": back}
    return render(request, "parts/form_page.html", page)


def on_a_tab(recording: StoredRecording) -> dict[str, Any]:
    """The context of analysis/spans.html and of the form under the strip."""
    marked = recording.marked_spans.select_related("by").order_by("start_s")
    return {
        "span_form": SpanForm(recording),
        "spans": [(one, _TITLES[one.meaning], one.end_s - one.start_s) for one in marked],
    }


def in_a_report(analysis: Analysis, spans: Iterable[Mapping[str, Any]]) -> dict[str, Any]:
    """The context of analysis/report_spans.html, from a report's `spans`. A long pin shows its beginning."""
    listed, pinned = [], []
    for one in spans:
        if one["meaning"] != MarkedSpan.PINNED:
            listed.append(
                {**one, "title": _TITLES[one["meaning"]], "length_s": one["end_s"] - one["start_s"]}
            )
            continue
        middle_s = one["start_s"] + min(one["end_s"] - one["start_s"], ecg_paper.PRINTED_S) / 2
        if strip := ecg_paper.printed(
            analysis.recording, analyses.timeline_of(analysis).beat_channel, middle_s
        ):
            pinned.append(strip | {"by": one["by"], "note": one["note"]})
    return {"marked_spans": listed, "pinned": pinned}
