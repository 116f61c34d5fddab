"""The age and sex of the person, and the user's own phases, schedule and landmarks."""

import re
from typing import Any

from django import forms

from cbr.pipeline.summary import Section
from cbr.pipeline.words import elapsed
from signals.variability import DETRENDS, STANDARD_SPECTRUM, Person, Phase, SpectralSettings
from signals.variability.phases import MOST_PHASES, NAME_LENGTH, rates_in, schedule
from signals.variability.reference import SEXES
from signals.variability.valsalva import LANDMARKS
from webui.pages import Form


class PersonForm(Form):
    age_years = forms.FloatField(label="Age in years", required=False, min_value=0, max_value=120)
    sex = forms.ChoiceField(
        required=False, choices=[("", "Not given"), *((sex, sex.title()) for sex in SEXES)]
    )

    def __init__(self, *args: Any, **kwargs: Any) -> None:
        super().__init__(*args, **kwargs)
        if age_years := self.initial.get("age_years"):
            self.initial = {**self.initial, "age_years": f"{age_years:g}"}

    def person(self) -> Person:
        return Person(self.cleaned_data["age_years"], self.cleaned_data["sex"] or None)


class SpectralForm(Form):
    lf_low = forms.FloatField(label="LF from (Hz)")
    lf_high = forms.FloatField(label="LF to (Hz)")
    hf_low = forms.FloatField(label="HF from (Hz)")
    hf_high = forms.FloatField(label="HF to (Hz)")
    detrend = forms.ChoiceField(label="Trend taken out", choices=DETRENDS)
    smoothing = forms.FloatField(label="λ of smoothness priors", required=False)

    def __init__(self, now: SpectralSettings, data: Any = None) -> None:
        standard = data is not None and "standard" in data
        super().__init__(self._values(STANDARD_SPECTRUM) if standard else data, initial=self._values(now))

    @classmethod
    def _values(cls, settings: SpectralSettings) -> dict[str, object]:
        values = (*settings.lf_hz, *settings.hf_hz, settings.detrend, f"{settings.smoothing:g}")
        return dict(zip(cls.base_fields, values, strict=True))

    def settings(self) -> SpectralSettings:
        given = self.cleaned_data
        bands = {f"{band}_hz": (given[f"{band}_low"], given[f"{band}_high"]) for band in ("lf", "hf")}
        unused = {} if given["detrend"] == "smoothness" else {"smoothing": None}
        return SpectralSettings.from_dict(given | bands | unused)


class ClockField(forms.CharField):
    """A time since the start, as minutes and seconds or in seconds."""

    def clean(self, value: Any) -> float | None:
        if not (text := super().clean(value).removeprefix("+")):
            return None
        if not re.fullmatch(r"(\d{1,4}:){0,2}\d{1,7}(\.\d{1,9})?", text):
            raise forms.ValidationError("Give a time such as 5:20, or seconds.")
        return sum(float(part) * 60**place for place, part in enumerate(reversed(text.split(":"))))


class PhaseForm(Form):
    name = forms.CharField(max_length=NAME_LENGTH)
    start_s = ClockField(label="From")
    end_s = ClockField(label="To")


PhaseForms = forms.formset_factory(
    PhaseForm, extra=0, can_delete=True, max_num=2 * MOST_PHASES, absolute_max=200
)


def _typed(seconds: float) -> str:
    return elapsed(round(seconds, 1)) + f"{round(seconds, 1) % 1:.1f}"[1:].removesuffix(".0")


def phase_forms(summary: Section) -> "forms.BaseFormSet[PhaseForm]":
    rows = [
        {"name": one["name"], "start_s": _typed(one["start_s"]), "end_s": _typed(one["end_s"])}
        for one in summary["phases"]
    ]
    return PhaseForms(initial=rows)


def given_phases(valid: "forms.BaseFormSet[PhaseForm]") -> list[Phase]:
    rows = [form.cleaned_data for form in valid if form.cleaned_data and not form.cleaned_data["DELETE"]]
    return [Phase(row["name"], row["start_s"], row["end_s"]) for row in rows]


class ScheduleForm(Form):
    prefix = "schedule"
    rates = forms.CharField(label="Breaths a minute", max_length=200, initial="6.5, 6, 5.5, 5, 4.5")
    start_s = ClockField(label="First step at", initial="0:00")
    step_s = ClockField(label="Each step lasts", initial="2:00")
    rest_s = ClockField(label="Rest between", initial="0:00")

    def steps(self) -> list[Phase]:
        given = dict(self.cleaned_data)
        return schedule(rates_in(given.pop("rates")), **given)


class LandmarkForm(Form):
    """The landmarks of the Valsalva manoeuvre at this place in the summary's list."""

    def __init__(self, at: int, manoeuvre: Section, data: Any = None) -> None:
        shown = {"start": manoeuvre["start_s"], "release": manoeuvre["end_s"]}
        shown |= {name: one["time_s"] for name, one in manoeuvre["landmarks"].items()}
        super().__init__(
            data, prefix=f"m{at}", initial={name: _typed(time_s) for name, time_s in shown.items()}
        )
        for name, title in LANDMARKS.items():
            if name in shown or manoeuvre["landmarks"]:
                self.fields[name] = ClockField(label=title, required=False)

    def changes(self) -> dict[str, float | None]:
        """The new time of each landmark that was changed, or None where it was emptied."""
        return {name: self.cleaned_data[name] for name in self.changed_data}
