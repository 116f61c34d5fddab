"""The events that a wavelet found, its scalogram and its inverse transform."""

from typing import Any

from django.contrib import messages
from django.http import HttpRequest, HttpResponse, StreamingHttpResponse
from django.shortcuts import redirect, render
from django.urls import reverse
from django.views.decorators.http import require_GET, require_POST

from cbr.models.lab import EventSearch
from cbr.services.base.access import Role, require
from cbr.services.lab import bank, searches
from cbr.services.recordings import artefacts, recordings
from signals import kinds
from signals.errors import InputError
from signals.spline_wavelet import stretches
from signals.spline_wavelet.channels import even_channel
from webui.charts import plain
from webui.lab import answers, forms
from webui.lab import wavelet_charts as charts
from webui.lab.wavelet_views import artefact_context, window_of
from webui.pages import actor, back_to, csv_download, download, number_in

_MOST_CHANNELS_DRAWN = 6
_MOST_SAMPLES_DRAWN = 2**16
_WAVES_IN_A_WINDOW = 30


@require_POST
def start(request: HttpRequest, recording_id: int) -> HttpResponse:
    user = actor(request)
    stored, asked = recordings.get(user, recording_id), forms.cleaned(forms.SearchForm(request.POST))
    wavelet = bank.get(user, asked.pop("wavelet"))
    search = searches.start(user, wavelet, stored, request.POST.getlist("channels"), **asked)
    return answers.go_to(reverse("lab:search", args=[search.pk]))


@require_GET
def page(request: HttpRequest, search_id: int) -> HttpResponse:
    search = searches.get(actor(request), search_id)
    stored = search.recording
    context: dict[str, Any] = {"tab": "wavelets", "search": search, "recording": stored}
    if search.finished:
        matches, span_s = search.matches, float(f"{_WAVES_IN_A_WINDOW * search.duration_s:.2g}")
        fastest_hz = max(one["rate_hz"] or 4 for one in stored.channels if one["name"] in search.channels)
        longest_s = max(_MOST_SAMPLES_DRAWN / fastest_hz, 2 * search.duration_s)
        allowed_kinds = list(dict.fromkeys([kinds.ANY, *stored.kinds]))
        context |= {
            "matches": plain(vars(matches) | {"frame": charts.scores(stored.duration_s)}),
            "review": {"ticked": search.confirmed, "threshold": search.chosen_threshold},
            "span_s": min(span_s, longest_s),
            "longest_s": longest_s,
            "events_form": forms.EventsForm(),
            "cases_form": forms.CasesForm().offering(actor(request), allowed_kinds),
            **artefact_context(stored),
        }
    return render(request, "lab/search.html", context)


@require_GET
def window(request: HttpRequest, search_id: int) -> HttpResponse:
    search = searches.finished(actor(request), search_id)
    recording, shown = recordings.signals_of(search.recording), _channel_name(request, search)
    others = [name for name in search.channels if name != shown][: _MOST_CHANNELS_DRAWN - 1]
    names = [name for name in search.channels if name in (shown, *others)]
    even, stretch = (
        {name: even_channel(recording, name) for name in names},
        window_of(request, search.recording),
    )
    channel, rate_hz = even[shown]
    found = stretches.scalograms(channel.samples, rate_hz, search.pattern, *stretch)
    channels = [channel for channel, _ in even.values()]
    figure = charts.transform(channels, shown, found, stretch, artefacts.gaps(search.recording_id))
    return answers.update(request, {"transform": figure}, drawn=names)


@require_GET
def inverse(request: HttpRequest, search_id: int) -> HttpResponse:
    found, unit, lengths_s = _restored(request, search_id)
    context = {"difference": found.difference, "lengths_s": lengths_s}
    return answers.update(
        request, {"rebuilt": charts.inverse(found, unit)}, {"difference": "difference"}, context
    )


@require_GET
def inverse_csv(request: HttpRequest, search_id: int) -> HttpResponse:
    return download(_restored(request, search_id)[0].csv(), "inverse-transform.csv", "text/csv")


@require_GET
def events_csv(request: HttpRequest, search_id: int) -> StreamingHttpResponse:
    matches = searches.finished(actor(request), search_id).matches
    events = matches.table(matches.reaching(number_in(request, "threshold", matches.threshold)))
    header = ["start_s", "end_s", "score", "channel"]
    return csv_download("events.csv", header, ([event[name] for name in header] for event in events))


@require_POST
def review(request: HttpRequest, search_id: int) -> HttpResponse:
    searches.review(actor(request), search_id, **forms.cleaned(forms.ReviewForm(request.POST)))
    return HttpResponse(status=204)


@require_POST
def average(request: HttpRequest, search_id: int) -> HttpResponse:
    search = searches.finished(actor(request), search_id)
    again = searches.average(actor(request), search, forms.cleaned(forms.EventsForm(request.POST))["events"])
    messages.success(
        request, f"{again.wavelet.name} is now the mean of {again.wavelet.sample_count:,} samples."
    )
    return answers.go_to(reverse("lab:search", args=[again.pk]))


@require_POST
def exclude(request: HttpRequest, search_id: int) -> HttpResponse:
    search = searches.finished(actor(request), search_id)
    asked = forms.cleaned(forms.EventsForm(request.POST))
    searches.exclude(actor(request), search, asked["events"], asked.get("margin_s", 0))
    return answers.go_to("")


@require_POST
def add_events(request: HttpRequest, search_id: int) -> HttpResponse:
    require(actor(request), Role.CURATOR)
    search = searches.finished(actor(request), search_id)
    events, names = (
        forms.cleaned(forms.EventsForm(request.POST))["events"],
        forms.cleaned(forms.CasesForm(request.POST)),
    )
    library, added, known = searches.retain(
        actor(request), search, events, names["library"], names.get("kind", kinds.ANY), names["label"]
    )
    return answers.cases_added(library, added, known)


@require_POST
def include_again(request: HttpRequest, recording_id: int) -> HttpResponse:
    artefacts.clear(actor(request), recordings.get(actor(request), recording_id))
    messages.success(request, "Nothing is excluded from this recording any more.")
    return back_to(request, f"{reverse('lab:wavelets')}?recording={recording_id}")


@require_POST
def analyse(request: HttpRequest, recording_id: int) -> HttpResponse:
    analysis = searches.analyse_without_artefacts(
        actor(request), recordings.get(actor(request), recording_id)
    )
    return redirect("analyses:detail", analysis.pk)


def _channel_name(request: HttpRequest, search: EventSearch) -> str:
    name: str = request.GET.get("channel") or search.channels[0]
    if name not in search.channels:
        raise InputError(f"Channel {name!r} was not searched; choose one of {', '.join(search.channels)}.")
    return name


def _restored(request: HttpRequest, search_id: int) -> tuple[stretches.Restored, str, list[float]]:
    search = searches.finished(actor(request), search_id)
    channel, rate_hz = even_channel(recordings.signals_of(search.recording), _channel_name(request, search))
    usual_s = stretches.usual_lengths_s(search.pattern, rate_hz)
    lengths_s = [number_in(request, "shortest_s", usual_s[0]), number_in(request, "longest_s", usual_s[1])]
    start_s, end_s = window_of(request, search.recording)
    end_s = min(end_s, start_s + stretches.MOST_SAMPLES / rate_hz)
    found = stretches.restore(channel.samples, rate_hz, search.pattern.wavelet, lengths_s, start_s, end_s)
    return found, channel.unit, lengths_s
