"""Making a wavelet from a stretch of a recording, and the bank."""

from typing import Any

from django.contrib import messages
from django.http import HttpRequest, HttpResponse, QueryDict
from django.shortcuts import redirect, render
from django.template.defaultfilters import pluralize
from django.urls import reverse
from django.views.decorators.http import require_GET, require_POST

from cbr.models import StoredRecording
from cbr.services.base.access import NotFound, require
from cbr.services.lab import bank, searches
from cbr.services.recordings import artefacts, recordings
from fixtures import lab_examples
from signals.segment.gaps import total_s
from signals.spline_wavelet import Pattern, cut_pattern, exchange
from signals.spline_wavelet.channels import even_channel
from webui.lab import answers, forms
from webui.lab import wavelet_charts as charts
from webui.pages import actor, back_to, download, number_in, page_of

_SLOW_ROLES = ("rr", "heart_rate", "respiration", "co2")


@require_GET
def page(request: HttpRequest) -> HttpResponse:
    user, asked = actor(request), forms.cleaned(forms.SourceForm(request.GET))
    context: dict[str, Any] = {
        "tab": "wavelets",
        "recordings": recordings.visible_to(user)[:200],
        "wavelets": bank.current(user),
        "page": page_of(request, searches.visible_to(user).defer("candidates"), 20),
        "search_form": forms.SearchForm(),
    }
    if "recording" in asked:
        stored = recordings.get(user, asked["recording"])
        channel = next(
            (one for one in stored.channels if one["name"] == asked.get("channel")), stored.channels[0]
        )
        slow = channel["role"] in _SLOW_ROLES or (channel["rate_hz"] or 0) < 20
        offered = stored.synthetic and stored.name == lab_examples.EEG_NAME
        sample_s = dict(zip(("start_s", "end_s"), lab_examples.EEG_SAMPLE_S, strict=True)) if offered else {}
        context |= {
            "recording": stored,
            "channel": channel["name"],
            "span_s": 120 if slow else 10,
            "sample_form": forms.SampleForm(initial=sample_s),
            **artefact_context(stored),
        }
    return render(request, "lab/wavelets.html", context)


def artefact_context(stored: StoredRecording) -> dict[str, Any]:
    excluded = artefacts.gaps(stored.pk)
    return {"excluded_count": len(excluded), "excluded_s": total_s(excluded)}


def window_of(request: HttpRequest, stored: StoredRecording) -> charts.Window:
    """The stretch that the page's navigation asks for, kept within the recording."""
    span_s = min(max(number_in(request, "span_s", 10), 1e-3), stored.duration_s)
    start_s = max(0.0, min(number_in(request, "from_s", 0), stored.duration_s - span_s))
    return start_s, start_s + span_s


@require_POST
def example(request: HttpRequest) -> HttpResponse:
    return redirect(f"{reverse('lab:wavelets')}?recording={searches.example(actor(request)).pk}")


@require_GET
def strip(request: HttpRequest, recording_id: int) -> HttpResponse:
    stored = recordings.get(actor(request), recording_id)
    channel, _ = even_channel(recordings.signals_of(stored), request.GET.get("channel") or None)
    figure = charts.strip(channel, window_of(request, stored), artefacts.gaps(stored.pk))
    return answers.update(request, {"strip": figure})


@require_GET
def sample(request: HttpRequest, recording_id: int) -> HttpResponse:
    pattern = _pattern(recordings.get(actor(request), recording_id), request.GET)
    facts = {
        "pattern": pattern,
        "integral": pattern.wavelet.integral,
        "admissibility": pattern.wavelet.admissibility,
    }
    parts = {"sample-facts": "wavelet_facts"}
    return answers.update(request, {"wavelet": charts.wavelet(pattern)}, parts, facts)


@require_POST
def keep(request: HttpRequest, recording_id: int) -> HttpResponse:
    user = actor(request)
    stored = recordings.get(user, recording_id)
    wavelet = bank.keep(user, request.POST.get("name", ""), _pattern(stored, request.POST), stored)
    if "search" in request.POST:
        channel = request.POST.get("channel") or stored.channels[0]["name"]
        return answers.go_to(
            reverse("lab:search", args=[searches.start(user, wavelet, stored, [channel]).pk])
        )
    messages.success(request, f"{wavelet.name} is in the bank.")
    return answers.go_to("")


@require_POST
def remove(request: HttpRequest, wavelet_id: int) -> HttpResponse:
    wavelet = bank.get(actor(request), wavelet_id)
    if "undo" in request.POST:
        bank.undo(actor(request), wavelet)
        messages.success(request, f"{wavelet.name} is as it was before its last averaging.")
    else:
        bank.delete(actor(request), wavelet)
        messages.success(request, f"{wavelet.name} was deleted.")
    return back_to(request, reverse("lab:wavelets"))


@require_POST
def import_file(request: HttpRequest) -> HttpResponse:
    require(actor(request), *recordings.BRINGERS)
    with forms.uploaded_file(request, exchange.MOST_BYTES) as path:
        wavelets = exchange.read_wavelets(path)
    added = len(bank.bring_in(actor(request), wavelets))
    known = f"; the bank had {len(wavelets) - added:,} already" if added < len(wavelets) else ""
    messages.success(request, f"Imported {added:,} wavelet{pluralize(added)}{known}.")
    return answers.go_to("")


@require_GET
def export_bank(request: HttpRequest) -> HttpResponse:
    named = [(wavelet.name, wavelet.pattern) for wavelet in bank.current(actor(request)).reverse()]
    if not named:
        raise NotFound("The bank is empty; make or import a wavelet first.")
    return download(exchange.bank_json(named), "wavelets.json", "application/json")


@require_GET
def export_table(request: HttpRequest, wavelet_id: int) -> HttpResponse:
    wavelet = bank.get(actor(request), wavelet_id)
    return download(exchange.table_csv(wavelet.pattern), f"{wavelet.name}.csv", "text/csv")


def _pattern(stored: StoredRecording, given: QueryDict) -> Pattern:
    stretch = forms.cleaned(forms.SampleForm(given))
    return cut_pattern(recordings.signals_of(stored), given.get("channel") or None, **stretch)
