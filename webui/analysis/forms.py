from dataclasses import asdict
from typing import Any

from django import forms
from django.contrib.auth.models import User

from cbr.engine import METHODS
from cbr.models import Analysis, Decision, Library
from cbr.models.cases import NAME_LENGTH
from cbr.pipeline.interpretation import SPREADING
from cbr.services.library import libraries
from cbr.services.recordings import recordings
from cbr.services.review.signing import IMPRESSION_LENGTH
from signals import kinds
from signals.errors import InputError
from signals.segment.breathing.sources import LONGEST_BREATH_S, SHORTEST_BREATH_S
from signals.segment.types import SegmentOptions
from webui.pages import Form


class DecisionForm(Form):
    label = forms.ChoiceField(label="Class")
    reason = forms.ChoiceField(
        label="Reason, if you override", required=False, choices=[("", "–"), *Decision.Reason.choices]
    )
    note = forms.CharField(label="Note", required=False, max_length=2000)
    propose = forms.BooleanField(label="Propose for the library", required=False)

    def __init__(self, analysis: Analysis, *args: Any, **kwargs: Any) -> None:
        super().__init__(*args, **kwargs)
        self.classes = [(name, name) for name in analysis.library.classes.values_list("name", flat=True)]
        self.offer("label", [("", "Choose…"), *self.classes])

    def offer(self, name: str, choices: list[tuple[str, str]]) -> None:
        field = self.fields[name]
        assert isinstance(field, forms.ChoiceField)
        field.choices = choices

    def verdict(self) -> dict[str, Any]:
        given = self.cleaned_data
        return {
            "label": given["label"] or None,
            **{name: given[name] for name in ("reason", "note", "propose")},
        }


class OneDecisionForm(DecisionForm):
    alone = forms.BooleanField(required=False)
    field_order = ["label", "reason", "note", "alone"]

    def __init__(self, analysis: Analysis, *args: Any, **kwargs: Any) -> None:
        super().__init__(analysis, *args, **kwargs)
        kind = kinds.get(analysis.library.kind)
        self.fields["alone"].label = f"Only this {kind.noun}, and no similar ones"
        if kind.name not in SPREADING or analysis.summary["segments"] < 2:
            del self.fields["alone"]

    def verdict(self) -> dict[str, Any]:
        return super().verdict() | {"spread": not self.cleaned_data.get("alone")}


class ManyDecisionsForm(DecisionForm):
    first = forms.IntegerField(label="From number", min_value=1)
    last = forms.IntegerField(label="To number", min_value=1)
    suggested = forms.ChoiceField(label="Only those suggested as", required=False)
    undecided = forms.BooleanField(label="Leave earlier decisions as they are", required=False, initial=True)
    field_order = ["first", "last", "suggested", "undecided"]

    def __init__(self, analysis: Analysis, *args: Any, **kwargs: Any) -> None:
        super().__init__(analysis, *args, **kwargs)
        self.offer("label", [("", "Accept each suggestion"), *self.classes])
        self.offer(
            "suggested", [("", "Any class"), *((name, name) for name, _ in analysis.summary["counts"])]
        )
        self.fields["label"].required = False
        self.fields["label"].help_text = "Accepting leaves out the unfamiliar ones."


class GroupDecisionForm(DecisionForm):
    group = forms.CharField(max_length=8)
    action = forms.ChoiceField(choices=[(name, name) for name in ("accept", "relabel", "artefact")])

    def __init__(self, analysis: Analysis, *args: Any, **kwargs: Any) -> None:
        super().__init__(analysis, *args, **kwargs)
        self.fields["label"].required = False

    def verdict(self) -> dict[str, Any]:
        verdict, action = super().verdict(), self.cleaned_data["action"]
        if action == "relabel" and not verdict["label"]:
            raise InputError("No class is chosen; choose one before you press Relabel.")
        if action == "relabel":
            return verdict | {"reason": Decision.Reason.SHAPE}
        return verdict | {"label": None, "reason": Decision.Reason.ARTEFACT if action == "artefact" else ""}


class SignatureForm(Form):
    impression = forms.CharField(max_length=IMPRESSION_LENGTH, widget=forms.Textarea({"rows": 3}))
    seen = forms.CharField(widget=forms.HiddenInput)
    incomplete = forms.BooleanField(
        label="I sign this report without the part that failed or was cancelled", required=False
    )


class _TimesField(forms.CharField):
    def to_python(self, value: Any) -> Any:
        time_s = forms.FloatField(min_value=0)
        return [time_s.clean(word) for word in (value or "").split()]


class CorrectionForm(Form):
    added_beats_s = _TimesField(required=False)
    removed_beats_s = _TimesField(required=False)
    added_onsets_s = _TimesField(required=False)
    removed_onsets_s = _TimesField(required=False)


class _LibraryField(forms.ModelChoiceField):
    def label_from_instance(self, library: Any) -> str:
        return f"{library.name} ({kinds.get(library.kind).nouns}{', synthetic' if library.synthetic else ''})"


def timing_field() -> forms.ChoiceField:
    return forms.ChoiceField(
        label="Judge each breath's timing",
        required=False,
        choices=[("", "Automatically"), ("usual", "Against the usual timing"), ("recorded", "As recorded")],
        help_text="The recording's usual timing allows for a sensor that lags or drifts. "
        "It is the automatic choice unless you give the lag, a paced rate or the onsets.",
    )


class AgainForm(Form):
    rarely_changed = ("method",)
    library = _LibraryField(Library.objects.none(), empty_label=None)
    method = forms.ChoiceField(choices=[(name, method.title) for name, method in METHODS.items()])
    flip_breathing = forms.BooleanField(
        label="The breathing signal falls with inspiration",
        required=False,
        help_text="For a belt or a thermistor.",
    )
    breathing_delay_s = forms.FloatField(
        label="The breathing signal lags by (s)",
        required=False,
        min_value=-30,
        max_value=30,
        help_text="A sidestream capnograph lags by the time that the gas takes through its tube; see its manual.",
    )
    timing = timing_field()
    paced_per_min = forms.FloatField(
        label="Paced breaths a minute",
        required=False,
        min_value=60 / LONGEST_BREATH_S,
        max_value=60 / SHORTEST_BREATH_S,
        help_text="Leave it empty to find the breaths in the signals.",
    )
    paced_start_s = forms.FloatField(label="The pacing starts at (s)", required=False, min_value=0)

    def __init__(self, user: User, analysis: Analysis, *args: Any, **kwargs: Any) -> None:
        super().__init__(*args, **kwargs)
        field = self.fields["library"]
        assert isinstance(field, _LibraryField)
        field.queryset = libraries.visible_to(user).filter(kind__in=analysis.recording.allowed_kinds)
        roles = analysis.recording.roles
        breaths = kinds.get(analysis.library.kind).on_breaths
        asked = {
            "flip_breathing": breaths and "respiration" in roles,
            "breathing_delay_s": breaths and bool(roles & {"respiration", "co2"}),
            "timing": breaths,
            "paced_per_min": breaths,
            "paced_start_s": breaths,
        }
        for name in (name for name, applies in asked.items() if not applies):
            del self.fields[name]

    def breathing(self) -> dict[str, Any]:
        """The `SegmentOptions` that were asked about; an empty field stands for the default."""
        defaults = asdict(SegmentOptions())
        return {
            name: value or defaults[name] for name, value in self.cleaned_data.items() if name in defaults
        }


class RecordingForm(Form):
    name = forms.CharField(max_length=200)
    subject = forms.CharField(
        required=False,
        max_length=NAME_LENGTH,
        help_text="A pseudonym, never a name. It links one person's recordings.",
    )
    recorded_on = forms.DateField(
        required=False,
        widget=forms.DateInput({"type": "date"}, "%Y-%m-%d"),
        input_formats=["%Y-%m-%d"],
        help_text="Without it, the day that the recording was brought stands in.",
    )
    shared_with = forms.ModelMultipleChoiceField(
        User.objects.none(), required=False, widget=forms.CheckboxSelectMultiple, label="Shared with"
    )

    def __init__(self, user: User, *args: Any, **kwargs: Any) -> None:
        super().__init__(*args, **kwargs)
        field = self.fields["shared_with"]
        assert isinstance(field, forms.ModelMultipleChoiceField)
        colleagues = field.queryset = recordings.colleagues(user)
        if not colleagues:
            field.help_text = "There are no colleagues to share with yet."
