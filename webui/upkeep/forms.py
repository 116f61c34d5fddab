from typing import Any

from django import forms
from django.http import HttpRequest

from signals.errors import InputError

_LARGEST_ID = 2**63 - 1


class Ids(forms.Field):
    widget = forms.MultipleHiddenInput

    def to_python(self, value: Any) -> list[int]:
        return [_id().clean(one) for one in value or ()]


def _id(**settings: Any) -> forms.IntegerField:
    return forms.IntegerField(min_value=0, max_value=_LARGEST_ID, **settings)


def _one_of(*names: str) -> forms.ChoiceField:
    return forms.ChoiceField(choices=[(name, name) for name in names])


class SettleForm(forms.Form):
    case = _id()
    seen = _id()
    action = _one_of("confirm", "relabel", "retire")
    case_class = _id(required=False)


class ProposalForm(forms.Form):
    percent = forms.IntegerField()


class RecordingsForm(forms.Form):
    recording = Ids(required=False)


class StepForm(forms.Form):
    """A class's button posts `name`; `new_name` is for a class that does not exist yet."""

    group = _id()
    action = forms.ChoiceField(required=False, choices=[(name, name) for name in ("split", "skip", "reopen")])
    name = forms.CharField(required=False)
    new_name = forms.CharField(required=False)
    shown = Ids(required=False)
    ticked = Ids(required=False)


def posted(form_class: type[forms.Form], request: HttpRequest) -> dict[str, Any]:
    """The values of a form whose fields the page fills in, so that only a stale page gets them wrong."""
    form = form_class(request.POST)
    if not form.is_valid():
        raise InputError(
            f"The form's “{next(iter(form.errors))}” cannot be read; reload the page and try again."
        )
    return form.cleaned_data
