"""The retrieval methods. A new one is a `Matcher` and a line in `METHODS`."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from importlib import import_module
from typing import Any, Protocol

from cbr.engine.catalogue import Catalogue
from cbr.engine.matcher import Arrays
from cbr.engine.nearest_case import NearestCase
from cbr.engine.results import Explanation, Retrieval
from signals.arrays import Bools, Floats, Ints, Progress
from signals.errors import InputError
from signals.segment.types import Segment


@dataclass(frozen=True)
class Method:
    """`module` is imported on first use, so that a command pays only for the method it runs."""

    title: str
    module: str = "cbr.engine.paper"


METHODS = {
    "learned": Method("Learned similarity", "cbr.engine.learned"),
    "d4-best": Method("D4 slots, best fit"),
    "d4-worst": Method("D4 slots, worst fit"),
    "d4-average": Method("D4 slots, average fit"),
    "sbsa": Method("SBSA solitons", "cbr.engine._family_methods"),
    "dynalet": Method("Dynalet fit", "cbr.engine._family_methods"),
    "haar-best": Method("Haar slots, best fit"),
    "haar-worst": Method("Haar slots, worst fit"),
    "haar-average": Method("Haar slots, average fit"),
    "dft": Method("Fourier magnitudes"),
    "dhst": Method("Fourier slots (D-HSᵀ)"),
    "dtw": Method("Dynamic time warping"),
}


class Reasoner(Protocol):
    """A method fitted to a library. `settings` and `arrays` are all that is stored of it.

    `blocks` hold the cases in the order of the catalogue; `hidden` marks those that must not be used.
    """

    @property
    def settings(self) -> Mapping[str, Any]: ...

    @property
    def arrays(self) -> Arrays: ...

    @property
    def summary(self) -> dict[str, Any]: ...

    def most_queries(self, cases: int) -> int:
        """How many to ask at once of a library of this size."""

    def encode(
        self, cases: Sequence[Segment], labels: Ints, subjects: Ints, progress: Progress
    ) -> Arrays: ...

    def probabilities(
        self, queries: Sequence[Segment], blocks: Sequence[Arrays], catalogue: Catalogue
    ) -> Floats:
        """A row per query, a column per label code."""

    def retrieve(
        self,
        queries: Sequence[Segment],
        blocks: Sequence[Arrays],
        catalogue: Catalogue,
        hidden: Bools | None,
        offered: Ints,
        k: int,
    ) -> list[Retrieval]:
        """`offered` holds the codes of the classes to rank, in the order that settles ties."""

    def explain(self, query: Segment, case: Segment) -> Explanation: ...

    def embed(self, segments: Sequence[Segment]) -> Floats: ...


def fit_method(
    name: str,
    cases: Sequence[Segment],
    catalogue: Catalogue,
    *,
    groups: Mapping[Any, str],
    kind: str | None,
    seed: int,
    options: Mapping[str, Any],
    progress: Progress,
    choice: Mapping[str, Any] | None = None,
) -> Reasoner:
    module = _module(name)
    if name == "learned":
        group_of = catalogue.group_codes(groups)
        return module.fit(cases, catalogue, group_of, kind, seed, options, progress, choice)
    return restore_method(name, module.configure(name, cases, options, kind), {})


def restore_method(name: str, settings: Mapping[str, Any], arrays: Arrays) -> Reasoner:
    module = _module(name)
    if name == "learned":
        return module.Learned(settings, arrays)
    return NearestCase(module.build(name, settings), settings)


def _module(name: str) -> Any:
    if name not in METHODS:
        raise InputError(f"There is no method {name!r}; choose one of {', '.join(METHODS)}.")
    return import_module(METHODS[name].module)
