"""The forms that bring a recording in, and that answer a question about it."""

from typing import IO, Any

from django import forms

from cbr.services.uploads.uploads import Settings
from signals.errors import InputError
from signals.readers import ReadOptions
from signals.readers.names import TITLES
from signals.readers.units import CLOCK_CHOICES
from webui.pages import Form

ROLE_CHOICES = [(str(role), title) for role, title in TITLES.items()]


def number_field(label: str, **settings: Any) -> forms.FloatField:
    return forms.FloatField(label=label, required=False, **settings)


def choice_field(
    label: str, choices: list[tuple[str, str]], automatic: str = "Automatic"
) -> forms.ChoiceField:
    return forms.ChoiceField(label=label, required=False, choices=[("", automatic), *choices])


class ReadingFields(Form):
    """How a table is read, where its content does not say."""

    decimal = choice_field("Commas", [("comma", "Decimal marks (72,5)"), ("point", "Between values (72,75)")])
    time_unit = choice_field("Time column", list(CLOCK_CHOICES.items()))


class SeveralFiles(forms.FileInput):
    allow_multiple_selected = True


class NewForm(ReadingFields):
    upload = forms.Field(label="Files", required=False, widget=SeveralFiles)
    text = forms.CharField(
        label="Heart rates or RR intervals",
        required=False,
        strip=False,
        widget=forms.Textarea({"rows": 5, "placeholder": "68 70 73 76 75 72 69 67", "spellcheck": "false"}),
        help_text="The heart rates of one breath at two a second, a list of RR intervals, or cells from a spreadsheet.",
    )
    role = choice_field("The values are", ROLE_CHOICES)
    unit = forms.CharField(
        label="Unit",
        required=False,
        max_length=20,
        widget=forms.TextInput({"placeholder": "Automatic"}),
        help_text="Such as bpm, ms or s/256.",
    )
    rate_hz = number_field("Samples a second", widget=forms.NumberInput({"placeholder": "Automatic"}))

    def given(self) -> list[tuple[str, IO[bytes]]] | str:
        chosen, text = self.cleaned_data["upload"], self.cleaned_data["text"]
        if chosen:
            return [(file.name, file) for file in chosen]
        if not text.strip():
            raise InputError("Nothing was given; choose a file, or paste heart rates or RR intervals.")
        return str(text)

    def settings(self) -> Settings:
        return Settings(read_options=ReadOptions.from_dict(self.cleaned_data))

    def details(self) -> list[forms.BoundField]:
        return [self[name] for name in ("role", "unit", "rate_hz", "decimal", "time_unit")]

    def has_details(self) -> bool:
        return any(field.data for field in self.details())


class AnswerForm(Form):
    def __init__(self, question: dict[str, Any], data: Any = None) -> None:
        super().__init__(data)
        self.question = question["question"]
        self.fields["answer"] = (
            forms.ChoiceField(label="Choose one", choices=question["choices"], widget=forms.RadioSelect)
            if question["choices"]
            else forms.FloatField(
                label="Samples a second (Hz)", widget=forms.NumberInput({"autofocus": True})
            )
        )
