"""The age and sex of the person, and the user's own phases."""

import re
from typing import Any

from django import forms

from cbr.pipeline.summary import Section
from cbr.pipeline.words import elapsed
from signals.variability import Phase
from signals.variability.phases import MOST_PHASES, NAME_LENGTH
from signals.variability.reference import SEXES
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


class ClockField(forms.CharField):
    """A time since the start, as minutes and seconds or in seconds."""

    def clean(self, value: Any) -> float:
        text = super().clean(value).removeprefix("+")
        if not re.fullmatch(r"(\d{1,4}:){0,2}\d{1,7}(\.\d{1,9})?", text):
            raise forms.ValidationError("Give a time such as 5:20, or seconds.")
        return sum(float(part) * 60**place for place, part in enumerate(reversed(text.split(":"))))


class PhaseForm(Form):
    name = forms.CharField(max_length=NAME_LENGTH)
    start_s = ClockField(label="From")
    end_s = ClockField(label="To")


PhaseForms = forms.formset_factory(
    PhaseForm, extra=0, can_delete=True, max_num=2 * MOST_PHASES, absolute_max=100
)


def phase_forms(summary: Section) -> "forms.BaseFormSet[PhaseForm]":
    def time(seconds: float) -> str:
        return elapsed(round(seconds, 1)) + f"{round(seconds, 1) % 1:.1f}"[1:].removesuffix(".0")

    rows = [
        {"name": one["name"], "start_s": time(one["start_s"]), "end_s": time(one["end_s"])}
        for one in summary["phases"]
    ]
    return PhaseForms(initial=rows)


def given_phases(valid: "forms.BaseFormSet[PhaseForm]") -> list[Phase]:
    rows = [form.cleaned_data for form in valid if form.cleaned_data and not form.cleaned_data["DELETE"]]
    return [Phase(row["name"], row["start_s"], row["end_s"]) for row in rows]
