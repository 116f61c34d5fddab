"""The two stretches, and the settings of SBSA."""

from typing import Any

from django import forms

from cbr.models.pressure import PressureAnalysis
from cbr.services.analysis.pressure.indices import STRETCH_NAME_LENGTH
from signals import sbsa
from signals.pressure import SbsaSettings, Stretch
from signals.recording import ChannelRole
from webui.pages import Form

_SIDES = {"first": "Sitting", "second": "Standing"}
_PARTS = ("name", "start_s", "end_s")


class StretchForm(Form):
    def __init__(self, analysis: PressureAnalysis, data: Any = None) -> None:
        marked = dict(zip(_SIDES, analysis.stretches, strict=False))
        super().__init__(
            data, initial={f"{side}_{p}": one[p] for side, one in marked.items() for p in _PARTS}
        )
        for side, example in _SIDES.items():
            self.fields[f"{side}_name"] = forms.CharField(
                label=f"{side.capitalize()} condition",
                max_length=STRETCH_NAME_LENGTH,
                widget=forms.TextInput({"placeholder": f"such as {example}"}),
            )
            self.fields[f"{side}_start_s"] = forms.FloatField(label="From (s)", min_value=0)
            self.fields[f"{side}_end_s"] = forms.FloatField(label="To (s)", min_value=0)

    def sides(self) -> list[tuple[str, list[forms.BoundField]]]:
        return [(side, [self[f"{side}_{part}"] for part in _PARTS]) for side in _SIDES]

    def stretches(self) -> list[Stretch]:
        return [Stretch(*(self.cleaned_data[f"{side}_{part}"] for part in _PARTS)) for side in _SIDES]


class SettingsForm(Form):
    channel = forms.ChoiceField()
    rule = forms.ChoiceField(
        label="Choose χ by",
        choices={"components": "Number of solitons", "chi": "A fixed value", "target_error": "Target error"},
    )
    components = forms.IntegerField(label="Solitons", min_value=2, max_value=60, required=False)
    chi = forms.FloatField(label="χ (per mmHg·s²)", min_value=0.01, max_value=1000, required=False)
    target_error = forms.FloatField(label="Target error (%)", min_value=0.5, max_value=50, required=False)
    systolic_components = forms.TypedChoiceField(
        label="Systolic part", coerce=int, choices={2: "First two solitons", 3: "First three solitons"}
    )

    def __init__(self, analysis: PressureAnalysis, data: Any = None) -> None:
        now = analysis.sbsa_settings
        initial = {
            "channel": analysis.channel,
            "rule": "chi" if now.chi else "target_error" if now.target_error else "components",
            "components": now.components or sbsa.COMPONENTS,
            "chi": now.chi or 15,
            "target_error": round(100 * (now.target_error or 0.02), 6),
            "systolic_components": now.systolic_components,
        }
        super().__init__(data, initial=initial)
        names = [one["name"] for one in analysis.recording.channels if one["role"] == ChannelRole.PRESSURE]
        self.fields["channel"] = forms.ChoiceField(label="Channel", choices=[(name, name) for name in names])

    def clean(self) -> None:
        rule = self.cleaned_data.get("rule")
        if rule and rule not in self.errors and self.cleaned_data.get(rule) is None:
            self.add_error(rule, "This way of choosing χ needs a number here.")

    def settings(self) -> SbsaSettings:
        rule = self.cleaned_data["rule"]
        value = self.cleaned_data[rule] / 100 if rule == "target_error" else self.cleaned_data[rule]
        chosen = {} if (rule, value) == ("components", sbsa.COMPONENTS) else {rule: value}
        return SbsaSettings(**chosen, systolic_components=self.cleaned_data["systolic_components"])
