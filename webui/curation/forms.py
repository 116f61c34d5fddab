from typing import Any, Self

from django import forms
from django.utils.text import capfirst

from cbr.models import Case, CaseClass, Library
from cbr.services.curation import browsing, events, imports
from cbr.services.library import visit_fields, wfdb_records
from signals import kinds
from signals.errors import InputError
from webui.pages import Form
from webui.uploads.forms import SeveralFiles

_LARGEST_NUMBER = 2**62
_ANY = ("", "Any")


def _number(**settings: Any) -> forms.IntegerField:
    return forms.IntegerField(min_value=0, max_value=_LARGEST_NUMBER, **settings)


def _description(**settings: Any) -> forms.CharField:
    return forms.CharField(required=False, widget=forms.Textarea({"rows": 4}), **settings)


def _class_choices(library: Library) -> list[tuple[Any, str]]:
    return list(library.classes.values_list("pk", "name"))


def _change_of_meaning(source: CaseClass | None, target: CaseClass) -> str:
    if not source or source.meaning == target.meaning:
        return ""
    if not target.meaning:
        return f": takes the meaning “{source.meaning_caption}”"
    if not source.meaning:
        return f": the cases will mean “{target.meaning_caption}”"
    return f": loses this meaning, means “{target.meaning_caption}”"


def valid(form: forms.BaseForm) -> dict[str, Any]:
    """The values of a form that has no page of its own to show its errors on."""
    if form.is_valid():
        return form.cleaned_data
    name, errors = next(iter(form.errors.items()))
    raise InputError(f"{form[name].label}: {errors[0]}")


class SeenForm(Form):
    """Carries the library's revision when the page was drawn, so that a later change is not overwritten."""

    seen = _number(widget=forms.HiddenInput)


class NameForm(Form):
    name = forms.CharField(widget=forms.TextInput({"autofocus": True}))


class NewLibraryForm(NameForm):
    kind = forms.ChoiceField(
        choices=lambda: [(name, kinds.get(name).title) for name in kinds.NAMES],
        initial=kinds.DEFAULT,
        widget=forms.RadioSelect,
        label="What one case is",
    )
    starter_classes = forms.BooleanField(
        label="Begin with the starter's classes",
        required=False,
        help_text="Their names, descriptions and groups, without the synthetic cases.",
    )
    description = _description()


class EditLibraryForm(NameForm, SeenForm):
    description = _description()


class ClassForm(NameForm):
    meaning = forms.ChoiceField(
        required=False,
        help_text="What summaries and reports count its cases as, whatever the class is called. Several classes "
        "may share a meaning. A class without one is still suggested, but no finding rests on it.",
    )
    description = _description(help_text="Clinicians read this beside the suggestion.")
    group = forms.CharField(required=False, help_text="Audits also score classes by the group they share.")

    no_meaning = "None, unless its name is one of the words in brackets"

    def offer(self, library: Library) -> Self:
        """Offer the meanings of the library's kind, or no such field where it has none."""
        meanings = [
            (word, f"{caption} ({word})") for word, caption in kinds.get(library.kind).meanings.items()
        ]
        self.fields["meaning"].choices = [("", self.no_meaning), *meanings]  # type: ignore[attr-defined]
        if not meanings:
            del self.fields["meaning"]
        return self

    def clean_meaning(self) -> str | None:
        return self.cleaned_data["meaning"] or None


class EditClassForm(ClassForm, SeenForm):
    no_meaning = "None"

    def clean_meaning(self) -> str | None:
        """The meaning, or None if the request leaves the field out and so leaves the meaning alone."""
        return self.cleaned_data["meaning"] if "meaning" in self.data else None


class RuleForm(Form):
    rule = forms.CharField()
    state = forms.ChoiceField(choices=[(name, name) for name in ("on", "off")])


class MergeForm(SeenForm):
    into = forms.TypedChoiceField(coerce=int, label="Merge it into")

    def offer(self, library: Library, without: int) -> "MergeForm":
        classes = {one.pk: one for one in library.classes.all()}
        source = classes.pop(without, None)
        others = [(pk, one.name + _change_of_meaning(source, one)) for pk, one in classes.items()]
        self.fields["into"].choices = [("", "Choose a class"), *others]  # type: ignore[attr-defined]
        return self


class CaseFilterForm(Form):
    case_class = forms.TypedChoiceField(coerce=int, empty_value=None, required=False, label="Class")
    subject = forms.CharField(required=False)
    origin = forms.ChoiceField(choices=[_ANY, *Case.Origin.choices], required=False)
    state = forms.ChoiceField(
        choices=[("", "In use"), ("retired", "Retired"), ("all", "All")], required=False
    )
    text = forms.CharField(required=False, label="Number or id")

    def __init__(self, library: Library, data: Any) -> None:
        super().__init__(data)
        self.classes = _class_choices(library)
        self.fields["case_class"].choices = [_ANY, *self.classes]  # type: ignore[attr-defined]
        for name in ("case_class", "origin", "state"):
            self.fields[name].widget.attrs["data-submit-on-change"] = True

    def wanted(self) -> browsing.CaseFilter:
        told = valid(self)
        return browsing.CaseFilter(
            told["case_class"], told["subject"], told["origin"], told["state"] or "active", told["text"]
        )


class ChangeForm(SeenForm):
    action = forms.ChoiceField(choices=[(name, name) for name in ("relabel", "subject", "retire", "restore")])
    to_class = _number(required=False, label="Class")
    to_subject = forms.CharField(required=False, label="Subject")
    everything = forms.BooleanField(required=False)


class ReviewForm(Form):
    verdict = forms.ChoiceField(choices=[(name, name) for name in ("approve", "reject")])
    to_class = _number(required=False, label="Class")
    note = forms.CharField(required=False)
    alike_up_to = _number(required=False)


class TableOptionsForm(Form):
    rate_hz = forms.FloatField(required=False, label="Samples a second")
    unit = forms.CharField(required=False, max_length=40)
    origin = forms.ChoiceField(
        choices=[(origin.value, origin.label) for origin in imports.ORIGINS], required=False
    )
    origin_note = forms.CharField(
        required=False, label="Source", help_text="The data set, and who labelled it."
    )
    decimal = forms.ChoiceField(
        choices=[("", "As the table shows"), ("point", "Point: 1.5"), ("comma", "Comma: 1,5")],
        required=False,
        label="Decimal mark",
    )
    encoding = forms.CharField(required=False, help_text="Only if asked, such as cp1252.")
    sheet = forms.CharField(required=False, help_text="Of a workbook with several.")

    def __init__(self, library: Library, *args: Any, **kwargs: Any) -> None:
        super().__init__(*args, **kwargs)
        kind = kinds.get(library.kind)
        self.fields["rate_hz"].widget.attrs["placeholder"] = f"{kind.rate_hz:g}" if kind.rate_hz else ""
        self.fields["unit"].widget.attrs["placeholder"] = kind.unit


class TableForm(TableOptionsForm):
    file = forms.Field(label="Case table", widget=SeveralFiles)

    def __init__(self, library: Library, *args: Any, **kwargs: Any) -> None:
        super().__init__(library, *args, **kwargs)
        if library.kind in wfdb_records.CUTTERS:
            self.fields["file"].label = "Case table, or annotated records"


class VisitOptionsForm(TableOptionsForm):
    """The rate and the unit are those of the recordings, where their files do not say."""

    date_order = forms.ChoiceField(
        choices=[("", "As the table shows"), ("dmy", "Day first"), ("mdy", "Month first")],
        required=False,
        label="Dates",
    )

    def __init__(self, library: Library, *args: Any, **kwargs: Any) -> None:
        super().__init__(library, *args, **kwargs)
        for name in ("rate_hz", "unit"):
            self.fields[name].widget.attrs["placeholder"] = "As each file says"


class VisitsForm(VisitOptionsForm):
    table = forms.FileField(label="Subject table")
    folder = forms.Field(
        label="A folder of recordings", required=False, widget=SeveralFiles({"webkitdirectory": True})
    )
    recordings = forms.Field(label="Or their files, or a zip file", required=False, widget=SeveralFiles)


class VisitFieldsForm(SeenForm):
    """A box for each field that the case has, for a treatment and an outcome, and for one more."""

    new_name = forms.CharField(required=False, label="Another field")
    new_text = forms.CharField(required=False, label="Its value")

    def __init__(self, case: Case, data: Any) -> None:
        super().__init__(data, initial={"seen": case.library.revision})
        known = dict(case.fields or {})
        roles = {visit_fields.TREATMENT, visit_fields.OUTCOME} - set(map(visit_fields.role_of, known))
        # By name and not by place, so that a field added meanwhile cannot shift the others.
        self.names: dict[str, str] = {}
        for name, text in visit_fields.in_order(known | dict.fromkeys(roles, "")):
            self.names[key := f"field_{name.encode().hex()}"] = name
            self.fields[key] = forms.CharField(required=False, label=capfirst(name), initial=text)
        self.order_fields(self.names)

    def told(self) -> dict[str, str]:
        """The fields as they were filled in. Raises `InputError` for a new one that is half given, or is there."""
        fields = {name: self.cleaned_data[key] for key, name in self.names.items()}
        name, text = self.cleaned_data["new_name"], self.cleaned_data["new_text"]
        taken = (old for known, old in fields.items() if known.casefold() == name.casefold() and old)
        if bool(name) != bool(text) or any(taken):
            raise InputError("Another field needs a name of its own and a value; give both, or neither.")
        return fields | {name: text}


class FetchForm(Form):
    library = forms.CharField(
        label="Name of the library", help_text="If it exists, it gets the cases that it lacks."
    )
    as_default = forms.BooleanField(required=False, label="Use it for new analyses of this kind")


class ExportForm(Form):
    file = forms.FileField(label="Library export", widget=forms.FileInput({"accept": ".zip"}))
    name = forms.CharField(required=False, help_text="Leave it empty to keep the name in the file.")


class EventFilterForm(Form):
    who = forms.ChoiceField(required=False)
    action = forms.ChoiceField(required=False, label="What")
    library = forms.ModelChoiceField(Library.objects.all(), required=False, empty_label="Any")
    case = _number(required=False, label="Case number")
    since = forms.DateField(required=False, label="From", widget=forms.DateInput({"type": "date"}))
    until = forms.DateField(required=False, label="To", widget=forms.DateInput({"type": "date"}))

    def __init__(self, data: Any, people: list[str], actions: list[tuple[str, str]]) -> None:
        super().__init__(data)
        self.fields["who"].choices = [("", "Anyone"), *zip(people, people, strict=True)]  # type: ignore[attr-defined]
        self.fields["action"].choices = [("", "Anything"), *actions]  # type: ignore[attr-defined]
        for name in ("who", "action", "library"):
            self.fields[name].widget.attrs["data-submit-on-change"] = True

    def wanted(self) -> events.EventFilter:
        return events.EventFilter(**valid(self))


class EraseForm(Form):
    subject = forms.CharField(label="Pseudonym", widget=forms.TextInput({"autocomplete": "off"}))
    again = forms.CharField(required=False)
    mentions = forms.BooleanField(required=False)
