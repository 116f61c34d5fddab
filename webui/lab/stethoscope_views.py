"""Peaks of a spectrum, fitted and heard. With no spectrum chosen, the page shows a synthetic one."""

from dataclasses import dataclass, fields

from django.contrib import messages
from django.http import HttpRequest, HttpResponse, QueryDict
from django.shortcuts import redirect, render
from django.urls import reverse
from django.views.decorators.http import require_GET, require_POST

from cbr.models.lab import StoredSpectrum
from cbr.services.base.access import Role, require
from cbr.services.lab import spectra
from cbr.services.recordings import recordings
from fixtures import lab_examples
from signals import dynalet, kinds, stethoscope
from signals.errors import AmbiguousInput, InputError
from signals.ranges import require_between
from signals.readers import ReadOptions
from signals.readers.spectrum import Spectrum, read_spectrum
from signals.stethoscope import FittedPeak, Playing
from webui.charts import json_response
from webui.lab import answers, forms
from webui.lab import stethoscope_charts as charts
from webui.pages import actor, download, number_in

_MOST_PEAKS = 100
_BEAT_POINTS = 256


@dataclass(frozen=True)
class _Listening:
    """`fitted` holds the peaks that were found, and among them `chosen`, which may have been clicked instead."""

    stored: StoredSpectrum | None
    spectrum: Spectrum
    fitted: list[FittedPeak]
    chosen: FittedPeak
    playing: Playing

    def asked_for(self, given: QueryDict) -> list[FittedPeak]:
        return self.fitted if given.get("which") == "all" else [self.chosen]


@require_GET
def page(request: HttpRequest) -> HttpResponse:
    user, asked = actor(request), forms.cleaned(forms.SpectrumForm(request.GET))
    context = {
        "tab": "stethoscope",
        "spectra": spectra.visible_to(user).only("name")[:200],
        "stored": spectra.get(user, asked["spectrum"]) if asked else None,
        "example_name": lab_examples.SPECTRUM_NAME,
        "form": forms.ListeningForm(initial=request.GET.dict()),
        "cases_form": forms.CasesForm().offering(user, [kinds.ANY]),
    }
    return render(request, "lab/stethoscope.html", context)


@require_POST
def load(request: HttpRequest) -> HttpResponse:
    require(actor(request), *recordings.BRINGERS)
    with forms.uploaded_file(request, spectra.MOST_BYTES) as path:
        try:
            spectrum = read_spectrum(path, ReadOptions.from_dict(request.POST.dict()))
        except AmbiguousInput as doubt:
            return json_response(
                {"question": doubt.question, "option": doubt.option, "choices": doubt.choices}
            )
    stored = spectra.store(actor(request), path.name, spectrum, request.POST.get("subject", ""))
    return answers.go_to(f"{reverse('lab:stethoscope')}?spectrum={stored.pk}")


@require_POST
def delete(request: HttpRequest, spectrum_id: int) -> HttpResponse:
    spectra.delete(actor(request), spectrum_id)
    messages.success(request, "The spectrum was deleted.")
    return redirect("lab:stethoscope")


@require_GET
def peaks(request: HttpRequest) -> HttpResponse:
    heard = _listening(request, request.GET)
    figures = {
        "whole": charts.whole(heard.spectrum, [one.peak for one in heard.fitted], heard.chosen.peak),
        "fit": charts.fit(heard.spectrum, heard.chosen),
    }
    pitches_hz = heard.playing.pitches_hz(heard.spectrum, heard.fitted)
    context = {"rows": list(zip(heard.fitted, pitches_hz, strict=True)), "chosen": heard.chosen}
    return answers.update(request, figures, {"peak-list": "peaks", "fit-facts": "peak_fit"}, context)


@require_GET
def peak_sound(request: HttpRequest) -> HttpResponse:
    heard = _listening(request, request.GET)
    fitted = heard.asked_for(request.GET)
    name = f"peak-{fitted[0].peak.position:.6g}.wav" if len(fitted) == 1 else "peaks.wav"
    return download(heard.playing.wav(heard.spectrum, fitted), name, "audio/wav")


@require_GET
def dynalet_sound(request: HttpRequest) -> HttpResponse:
    """Any Dynalet model from its parameters alone, so that whoever sees a fit can hear it."""
    require(actor(request), *Role)
    try:
        parameters = [float(number) for number in request.GET.get("parameters", "").split(",")[:100]]
    except ValueError:
        raise InputError("The parameters are not numbers; use the Listen button beside a fit.") from None
    wave = dynalet.decode(parameters, _BEAT_POINTS)
    audio = stethoscope.tone(wave, number_in(request, "pitch_hz", stethoscope.SOL_HZ))
    return download(stethoscope.wav_bytes(audio), "modelled-beat.wav", "audio/wav")


@require_POST
def add_peaks(request: HttpRequest) -> HttpResponse:
    require(actor(request), Role.CURATOR)
    heard, names = _listening(request, request.POST), forms.cleaned(forms.CasesForm(request.POST))
    subject = heard.stored.subject if heard.stored else None
    library, added = spectra.add_peaks(
        actor(request),
        heard.asked_for(request.POST),
        names["library"],
        names["label"],
        subject=subject.pseudonym if subject else None,
        synthetic=heard.stored is None,
    )
    return answers.cases_added(library, len(added.case_ids), added.duplicates)


def _listening(request: HttpRequest, given: QueryDict) -> _Listening:
    require(actor(request), *recordings.BRINGERS)
    asked = forms.cleaned(forms.ListeningForm(given))
    stored = spectra.get(actor(request), asked["spectrum"]) if "spectrum" in asked else None
    spectrum = stored.spectrum if stored else lab_examples.spectrum()
    require_between("The number of peaks", asked.get("peaks", 12), 1, _MOST_PEAKS)
    found = stethoscope.find_peaks(spectrum.axis, spectrum.intensity, asked.get("peaks", 12))
    chosen = max(found, key=lambda peak: peak.prominence)
    if "at" in asked:
        chosen = stethoscope.peak_near(spectrum.axis, spectrum.intensity, asked["at"])
    listed = sorted({*found, chosen}, key=lambda peak: peak.position)
    fitted = stethoscope.fit_peaks(spectrum, listed, asked.get("components", 2))
    playing = Playing(**{field.name: asked[field.name] for field in fields(Playing) if field.name in asked})
    return _Listening(stored, spectrum, fitted, fitted[listed.index(chosen)], playing)
