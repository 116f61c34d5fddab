from collections.abc import Mapping
from typing import Any

from django import forms

from cbr.engine import METHODS
from cbr.engine.evaluation.protocols import MAX_FOLDS, OPTIMISTIC, PROTOCOLS
from cbr.models import Library
from cbr.models.audits import FrozenSet
from cbr.services import audits
from cbr.services.audits.frozen import PERCENTS
from cbr.services.base.access import Actor
from cbr.services.library import libraries
from signals.errors import InputError
from webui.pages import Form

_METHODS = [(name, method.title) for name, method in METHODS.items()]


def _own_library() -> Library | None:
    """The library to offer first: one of real cases, and a default one before others."""
    return Library.objects.order_by("synthetic", "-is_default", "name").first()


def _rivals() -> list[tuple[str, str]]:
    others = [(str(pk), name) for pk, name in Library.objects.values_list("pk", "name")]
    return [("", "Nothing"), (audits.STARTER, "The starter of its kind"), *others]


class RunForm(Form):
    library = forms.ModelChoiceField(Library.objects.all(), empty_label=None, initial=_own_library)
    rival = forms.ChoiceField(
        choices=_rivals,
        required=False,
        label="Compare with",
        help_text="Both are asked about the same subjects, whom neither holds.",
    )
    protocol = forms.ChoiceField(choices=PROTOCOLS.items(), initial="subjects", widget=forms.RadioSelect)
    queries = forms.ModelChoiceField(Library.objects.all(), required=False, label="Library of queries")
    frozen_set = forms.ModelChoiceField(FrozenSet.objects.defer("roster"), required=False, label="Test set")
    method = forms.ChoiceField(choices=_METHODS, initial="learned")
    others = forms.MultipleChoiceField(
        choices=_METHODS, required=False, widget=forms.CheckboxSelectMultiple, label="Show beside it"
    )
    folds = forms.IntegerField(initial=5, min_value=2, max_value=MAX_FOLDS)
    seed = forms.IntegerField(initial=0, min_value=0, help_text="The same seed gives the same folds.")
    sample = forms.IntegerField(
        required=False,
        min_value=10,
        label="At most this many cases",
        help_text="Time warping is slow on thousands of beats.",
    )

    def researching(self) -> bool:
        """Whether a choice that is one click deeper was changed or refused."""
        deeper = {"method", "others", "folds", "seed", "sample"}
        changed = self.changed_data if self.is_bound else self.initial
        return self["protocol"].value() in OPTIMISTIC or not deeper.isdisjoint([*changed, *self.errors])

    def settings(self) -> dict[str, Any]:
        """The arguments of `audits.start`, without the choices that the protocol hides."""
        chosen = self.cleaned_data
        protocol = chosen["protocol"]
        return {
            **{name: chosen[name] for name in ("library", "protocol", "folds", "seed", "sample")},
            "methods": [chosen["method"], *(METHODS if protocol == "curve" else chosen["others"])],
            "queries": chosen["queries"] if protocol == "queries" else None,
            "frozen_set": chosen["frozen_set"] if protocol == "frozen" else None,
        }

    def chosen_rival(self, actor: Actor) -> Library | None:
        """The library to compare with, unless the protocol hides that choice."""
        if self.cleaned_data["protocol"] in OPTIMISTIC:
            return None
        if (choice := self.cleaned_data["rival"]) == audits.STARTER:
            return audits.rival_named(actor, self.cleaned_data["library"], choice)
        return libraries.get(actor, int(choice)) if choice else None


class FreezeForm(Form):
    library = forms.ModelChoiceField(Library.objects.all(), empty_label=None)
    name = forms.CharField(label="Name of the test set")
    percent = forms.TypedChoiceField(
        choices=[(n, f"About {n}%" if n < 100 else "All, to test other libraries") for n in PERCENTS],
        coerce=int,
        initial=20,
        label="Share of the cases",
    )


class StudyForm(Form):
    rarely_changed = ("seed",)

    library = forms.ModelChoiceField(Library.objects.all(), empty_label=None, initial=_own_library)
    readers = forms.ModelMultipleChoiceField(
        audits.studies.possible_readers(),
        widget=forms.CheckboxSelectMultiple,
        help_text="Two clinicians or more. Those with no other role cannot browse the stored labels.",
    )
    size = forms.IntegerField(
        initial=100,
        min_value=audits.studies.FEWEST_CASES,
        max_value=audits.studies.MOST_CASES,
        label="Number of cases",
    )
    by_class = forms.BooleanField(
        required=False,
        initial=True,
        label="Draw evenly from the classes",
        help_text="Otherwise a rare class may not come up at all.",
    )
    seed = forms.IntegerField(initial=0, min_value=0, help_text="The same seed draws the same cases.")


class FreezeResultForm(Form):
    name = forms.CharField(label="Name of the test set")


def whole_number(given: Mapping[str, Any], name: str) -> int:
    """From a query string or a posted form."""
    text = given.get(name, "")
    if not (text.isascii() and text.isdigit() and len(text) < 19):
        raise InputError(f"The address needs a whole number for “{name}”; follow a link from an audit.")
    return int(text)
