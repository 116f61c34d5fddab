"""The lab's forms. Ranges are checked where the numbers are used, so that pages and commands agree."""

from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path
from tempfile import TemporaryDirectory
from typing import Any

from django import forms
from django.http import HttpRequest

from cbr.services.base.access import Actor
from cbr.services.library import libraries
from cbr.services.uploads.upload_files import plain_name
from signals import kinds, stethoscope
from signals.errors import InputError
from signals.readers.limits import in_words
from signals.synthesis.export import FORMATS
from webui.pages import Form


def cleaned(form: forms.BaseForm) -> dict[str, Any]:
    """The values that were given, or the first fault as one sentence."""
    for name, errors in form.errors.items():
        raise InputError(f"{form.fields[name].label or name}: {errors[0]}")
    return {name: value for name, value in form.cleaned_data.items() if value not in (None, "")}


@contextmanager
def uploaded_file(request: HttpRequest, most_bytes: int) -> Iterator[Path]:
    """The posted file on disk for as long as the block lasts, under a harmless form of its name."""
    file = request.FILES.get("file")
    if file is None:
        raise InputError("No file was given; choose one first.")
    if (file.size or 0) > most_bytes:
        raise InputError(f"The file is larger than {in_words(most_bytes)}; export a smaller one.")
    with TemporaryDirectory(prefix="pulsecase-") as folder:
        path = Path(folder, plain_name(file.name or ""))
        with path.open("wb") as copy:
            copy.writelines(file.chunks())
        yield path


def _number(
    label: str, step: float | str = "any", *, required: bool = False, **more: Any
) -> forms.FloatField:
    widget = forms.NumberInput({"step": step, "placeholder": more.pop("empty", "")})
    return forms.FloatField(label=label, required=required, widget=widget, **more)


def _whole(label: str, **more: Any) -> forms.IntegerField:
    return forms.IntegerField(label=label, required=False, max_value=2**32 - 1, **more)


def _choice(label: str, choices: dict[str, str], **more: Any) -> forms.ChoiceField:
    return forms.ChoiceField(label=label, required=False, choices=list(choices.items()), **more)


class SourceForm(Form):
    recording = _whole("Recording", min_value=1)
    channel = forms.CharField(required=False, strip=False)
    threshold = _number("Correlation to join", 0.01)
    cut = _choice(
        "Cut the beats", {"": "As suits the signal", "minima": "At the minima", "aligned": "By the peaks"}
    )


class ModelForm(Form):
    survey = _whole("Templates", min_value=1)
    template = _whole("Template", min_value=1)
    harmonics = _whole("Harmonics", min_value=1)


class RecipeForm(Form):
    sweep = _choice(
        "Course", {"constant": "Constant", "linear": "Linear sweep", "quadratic": "Quadratic sweep"}
    )
    start_bpm = _number("Rate, bpm", empty="60")
    end_bpm = _number("Sweep to, bpm", empty="80")
    there_and_back = forms.BooleanField(label="And back again", required=False)
    variation = _choice("Beat lengths", {"none": "Even", "random": "Random", "henon": "Hénon map"})
    spread = _number("Spread, share", 0.01, empty="0.1")
    breathing_s = _number("Swing, s", 0.01, empty="none")
    beats_per_breath = _number("Beats a breath", empty="12")
    breaths_per_min = _number("Or breaths a minute")
    snr_db = _number("White noise, SNR dB", empty="none")
    hum_share = _number("Hum, share of peak", 0.01, empty="none")
    mains_hz = _choice("Mains", {"50": "50 Hz", "60": "60 Hz"})
    duration_s = _number("Duration, s", empty="80")
    rate_hz = _number("Sampling, Hz", empty="250")
    seed = _whole("Seed", min_value=0)
    format = _choice("Format", {name: name for name in FORMATS})

    def clean_mains_hz(self) -> float:
        return float(self.cleaned_data["mains_hz"] or 50)

    def groups(self) -> list[tuple[str, list[forms.BoundField]]]:
        names = {
            "Heart rate": "sweep start_bpm end_bpm there_and_back variation spread",
            "Breathing": "breathing_s beats_per_breath breaths_per_min",
            "Disturbances": "snr_db hum_share mains_hz",
            "Output": "duration_s rate_hz seed",
        }
        return [(title, [self[name] for name in fields.split()]) for title, fields in names.items()]


class ResolutionForm(Form):
    window_s = _number("Window, s", initial=6)
    cycles = _number("Wavelet cycles", initial=24)
    smoothing_s = _number("Time smoothing, s", initial=2.5)


class SampleForm(Form):
    start_s = _number("From, s", required=True)
    end_s = _number("To, s", required=True)
    taper = _number("Fade the ends, share", 0.05, initial=0, min_value=0, max_value=1)


class SearchForm(Form):
    wavelet = forms.IntegerField(label="Wavelet", min_value=1, max_value=2**32)
    stretch = _number("Stretch", initial=1.25, help_text="Events may be this many times longer or shorter.")
    duration_s = _number("Length of the wave, s", empty="the wavelet's own")


class _RowsField(forms.RegexField):
    def __init__(self) -> None:
        super().__init__(r"^[0-9,]*$", label="Events", required=False)

    def clean(self, value: Any) -> list[int]:
        return [int(number[:12]) for number in super().clean(value).split(",") if number]


class EventsForm(Form):
    events = _RowsField()
    margin_s = _number("Margin on each side, s", initial=0)

    def clean_events(self) -> list[int]:
        return list(self.cleaned_data["events"])


class ReviewForm(Form):
    ticked = _RowsField()
    unticked = _RowsField()
    threshold = _number("Threshold")


class SpectrumForm(Form):
    spectrum = _whole("Spectrum", min_value=1)


class ListeningForm(SpectrumForm):
    at = _number("Position")
    peaks = _whole("Peaks to find", initial=12, min_value=1)
    components = _whole("Limit cycles", initial=2, min_value=1)
    voice = _choice("Play", stethoscope.VOICES)
    pitch_hz = _number("Pitch, Hz", initial=392)
    note_s = _number("Note, s", initial=1)
    octaves = _number("Rise along the axis, octaves", initial=0)


class CasesForm(Form):
    """Asks for the library and the class of new cases.

    The library is typed, with those that suit as suggestions, so that a new one needs no other page.
    """

    library = forms.CharField(
        label="Library",
        help_text="Made if it is missing.",
        widget=forms.TextInput({"list": "libraries"}),
    )
    label = forms.CharField(label="Class")
    kind = _choice("A new library holds", {name: kinds.get(name).title for name in kinds.NAMES})

    def offering(self, actor: Actor, allowed_kinds: list[str]) -> "CasesForm":
        self.suggestions = libraries.visible_to(actor).filter(kind__in=allowed_kinds)
        titles = {name: kinds.get(name).title for name in allowed_kinds}
        self.fields["kind"] = _choice("A new library holds", titles)
        if len(titles) == 1:
            del self.fields["kind"]
        return self
