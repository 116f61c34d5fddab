from typing import Any

from django import forms
from django.contrib.auth.models import User

from cbr.engine import METHODS
from cbr.models import Analysis, Decision, Library
from cbr.models.cases import NAME_LENGTH
from cbr.services import libraries, recordings
from signals import kinds
from webui.pages import Form


class DecisionForm(Form):
    label = forms.ChoiceField(label="Class", required=False)
    reason = forms.ChoiceField(
        label="Reason, if you override", required=False, choices=[("", "–"), *Decision.Reason.choices]
    )
    note = forms.CharField(label="Note", required=False, max_length=2000)
    propose = forms.BooleanField(label="Propose for the library", required=False)

    def __init__(self, analysis: Analysis, *args: Any, **kwargs: Any) -> None:
        super().__init__(*args, **kwargs)
        self.classes = [(name, name) for name in analysis.library.classes.values_list("name", flat=True)]
        self.offer("label", self.classes)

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
        self.fields["label"].help_text = "Accepting leaves out the unfamiliar ones."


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
        return f"{library.name} ({kinds.get(library.kind).noun}s{', synthetic' if library.synthetic else ''})"


class AgainForm(Form):
    library = _LibraryField(Library.objects.none(), empty_label=None)
    method = forms.ChoiceField(choices=[(name, method.title) for name, method in METHODS.items()])
    flip_breathing = forms.BooleanField(
        label="The breathing signal falls with inspiration",
        required=False,
        help_text="For a belt or a thermistor.",
    )

    def __init__(self, user: User, analysis: Analysis, *args: Any, **kwargs: Any) -> None:
        super().__init__(*args, **kwargs)
        field = self.fields["library"]
        assert isinstance(field, _LibraryField)
        field.queryset = libraries.visible_to(user).filter(kind__in=analysis.recording.kinds)
        if not any(channel["role"] == "respiration" for channel in analysis.recording.channels):
            del self.fields["flip_breathing"]


class RecordingForm(Form):
    name = forms.CharField(max_length=200)
    subject = forms.CharField(
        required=False,
        max_length=NAME_LENGTH,
        help_text="A pseudonym, never a name. It links one person's recordings.",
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
