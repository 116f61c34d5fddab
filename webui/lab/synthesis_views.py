"""Synthetic signals. Nothing is stored: every request makes the signal again from its seeded settings."""

import io
from dataclasses import dataclass
from typing import Any
from zipfile import ZIP_DEFLATED, ZipFile

from django.http import HttpRequest, HttpResponse, QueryDict
from django.shortcuts import render
from django.views.decorators.http import require_GET, require_POST

from cbr.models.lab import TemplateSurvey
from cbr.services.base.access import NotFound, Role, require
from cbr.services.lab import synthesis
from cbr.services.recordings import recordings
from signals import stethoscope, time_frequency
from signals.errors import InputError
from signals.synthesis.export import export_files
from signals.synthesis.fourier import PAPER_MODEL, USUAL_HARMONICS, FourierModel
from signals.synthesis.generator import SHOWPIECE, Recipe, SyntheticSignal, synthesise
from signals.synthesis.rhythm import Rhythm
from signals.synthesis.templates import USUAL_THRESHOLD
from webui.lab import answers, forms
from webui.lab import synthesis_charts as charts
from webui.pages import actor, download, number_in

MOST_SAMPLES = 2_000_000

_PRESETS = {
    "Steady": Recipe(),
    "Sweep": Recipe(Rhythm(40, 80, "linear"), snr_db=20),
    "Chaos": Recipe(Rhythm(variation="henon"), snr_db=20),
    "Showpiece": SHOWPIECE,
}
_NAMES = {"icg": "impedance cardiogram", "ecg": "ECG", "pressure": "pressure"}


@dataclass(frozen=True)
class _Beat:
    model: FourierModel
    survey: TemplateSurvey | None = None
    template: int = 0


@require_GET
def page(request: HttpRequest) -> HttpResponse:
    user, asked = actor(request), forms.cleaned(forms.SourceForm(request.GET))
    own = recordings.visible_to(user)
    typed = request.GET.dict()
    context: dict[str, Any] = {
        "tab": "synthesis",
        "recordings": [stored for stored in own[:200] if synthesis.modellable_channels(stored)],
        "source_form": forms.SourceForm(initial={"threshold": USUAL_THRESHOLD} | asked),
        "recipe_form": forms.RecipeForm(initial=typed if "seed" in typed else _values(_PRESETS["Sweep"])),
        "resolution_form": forms.ResolutionForm(initial=typed),
        "presets": {title: _values(recipe) for title, recipe in _PRESETS.items()},
    }
    role, ready = PAPER_MODEL.role, True
    if "recording" in asked:
        stored = context["recording"] = recordings.get(user, asked["recording"])
        context["channels"] = synthesis.modellable_channels(stored)
        settings = asked.get("channel", ""), asked.get("threshold", USUAL_THRESHOLD), asked.get("cut", "")
        try:
            survey = context["survey"] = synthesis.survey(user, stored.pk, *settings)
            ready = survey.result is not None
        except NotFound:
            raise
        except InputError as error:
            context["refusal"], ready = str(error), False
        if ready:
            role = survey.found.role
            context |= _templates(survey, typed.get("template", ""))
    context |= {
        "ready": ready,
        "model_form": forms.ModelForm(initial={"harmonics": USUAL_HARMONICS[role]} | typed),
        "cases_form": forms.CasesForm().offering(user, [synthesis.KIND_OF_ROLE[role]]),
    }
    return render(request, "lab/synthesis.html", context)


@require_GET
def preview(request: HttpRequest) -> HttpResponse:
    beat = _beat(request, request.GET)
    signal, found = _signal(beat, request.GET), beat.survey.found if beat.survey else None
    start_s = number_in(request, "at_s", 0) - charts.WINDOW_S / 2
    start_s = max(0, min(start_s, signal.recipe.duration_s - charts.WINDOW_S))
    figures = {
        "beat": charts.beat(beat.model, found, beat.template),
        "signal": charts.window(signal, start_s),
        "rate": charts.rate(signal, start_s),
    }
    context = {
        "signal": signal,
        "name": _NAMES[beat.model.role],
        "correlation": found.correlation(beat.model, beat.template) if found else None,
        "rates_bpm": [60 * signal.fundamental_hz.min(), 60 * signal.fundamental_hz.max()],
    }
    return answers.update(request, figures, {"signal-facts": "signal_facts", "fit": "beat_fit"}, context)


@require_GET
def distributions(request: HttpRequest) -> HttpResponse:
    signal = _signal(_beat(request, request.GET), request.GET)
    resolution = time_frequency.Resolution(**forms.cleaned(forms.ResolutionForm(request.GET)))
    comparison = time_frequency.compare(signal, resolution)
    figures = {one.name: charts.distribution(comparison, one) for one in comparison.distributions}
    context = {"comparison": comparison, "partial": signal.recipe.duration_s > time_frequency.LONGEST_S}
    return answers.update(request, figures, {"scores": "scores"}, context)


@require_GET
def download_signal(request: HttpRequest) -> HttpResponse:
    signal, file_format = (
        _signal(_beat(request, request.GET), request.GET),
        request.GET.get("format") or "csv",
    )
    archive = io.BytesIO()
    with ZipFile(archive, "w", ZIP_DEFLATED, compresslevel=1) as files:
        for name, content in export_files(signal, file_format).items():
            files.writestr(name, content)
    return download(archive.getvalue(), f"synthetic-{signal.model.role}-{file_format}.zip", "application/zip")


@require_GET
def beat_sound(request: HttpRequest) -> HttpResponse:
    wave = _beat(request, request.GET).model.waveform()
    audio = stethoscope.tone(wave, number_in(request, "pitch_hz", stethoscope.SOL_HZ))
    return download(stethoscope.wav_bytes(audio), "modelled-beat.wav", "audio/wav")


@require_POST
def add_beats(request: HttpRequest) -> HttpResponse:
    require(actor(request), Role.CURATOR)
    beat, names = _beat(request, request.POST), forms.cleaned(forms.CasesForm(request.POST))
    source = beat.survey.recording if beat.survey else None
    signal = _signal(beat, request.POST)
    library, added = synthesis.add_beats(actor(request), signal, names["library"], names["label"], source)
    return answers.cases_added(library, len(added.case_ids), added.duplicates)


def _beat(request: HttpRequest, given: QueryDict) -> _Beat:
    require(actor(request), *recordings.BRINGERS)
    asked = forms.cleaned(forms.ModelForm(given))
    if "survey" not in asked:
        return _Beat(PAPER_MODEL.truncated(asked.get("harmonics", PAPER_MODEL.harmonics)))
    survey, template = (
        synthesis.finished_survey(actor(request), asked["survey"]),
        asked.get("template", 1) - 1,
    )
    return _Beat(survey.found.model(template, asked.get("harmonics")), survey, template)


def _signal(beat: _Beat, given: QueryDict) -> SyntheticSignal:
    recipe = Recipe.from_dict(forms.cleaned(forms.RecipeForm(given)))
    if recipe.duration_s * recipe.rate_hz > MOST_SAMPLES:
        raise InputError(
            f"This page makes up to {MOST_SAMPLES:,} samples; shorten the signal, or use pulsecase synthesise."
        )
    return synthesise(beat.model, recipe)


def _templates(survey: TemplateSurvey, chosen: str) -> dict[str, Any]:
    found = survey.found
    numbers = [str(row + 1) for row in range(len(found.shapes))]
    rows = [
        {"number": number, "shape": shape, "count": int(count), "share": float(count / len(found.peaks_s))}
        for number, shape, count in zip(numbers, found.shapes, found.counts, strict=False)
    ]
    return {
        "templates": rows,
        "chosen": chosen if chosen in numbers else "1",
        "occurrences": charts.occurrences(found),
    }


def _values(recipe: Recipe) -> dict[str, Any]:
    """As they are typed: no ".0", and an empty field for a disturbance that is off."""
    values = recipe.as_dict() | {"hum_share": recipe.hum_share or None}
    values["breathing_s"] = recipe.rhythm.breathing_s or None
    return {name: f"{value:g}" if isinstance(value, float) else value for name, value in values.items()}
