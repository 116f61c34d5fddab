from typing import Any

from django import forms

from cbr.engine import METHODS
from cbr.engine.evaluation.protocols import MAX_FOLDS, PROTOCOLS
from cbr.models import Library
from cbr.models.audits import FrozenSet
from cbr.services.audits.frozen import PERCENTS
from webui.pages import Form

_METHODS = [(name, method.title) for name, method in METHODS.items()]


class RunForm(Form):
    library = forms.ModelChoiceField(Library.objects.all(), empty_label=None)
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


class FreezeForm(Form):
    library = forms.ModelChoiceField(Library.objects.all(), empty_label=None)
    name = forms.CharField(label="Name of the test set")
    percent = forms.TypedChoiceField(
        choices=[(n, f"About {n}%" if n < 100 else "All, to test other libraries") for n in PERCENTS],
        coerce=int,
        initial=20,
        label="Share of the cases",
    )
