"""One estimator for every method."""

from collections.abc import Hashable, Iterable, Iterator, Mapping, Sequence
from copy import copy
from dataclasses import dataclass, replace
from os import PathLike
from pathlib import Path
from typing import Any, Self

import numpy as np
from numpy.typing import NDArray

from cbr.engine.catalogue import Catalogue
from cbr.engine.matcher import Arrays
from cbr.engine.methods import Reasoner, fit_method, restore_method
from cbr.engine.results import Explanation, Retrieval
from cbr.engine.sequences import AnySequence, as_segments, stretched
from cbr.engine.storage import IndexUnusable, read_index, write_index
from signals import kinds
from signals.arrays import Floats, Progress, no_progress, part_of
from signals.errors import InputError
from signals.segment.types import Segment

_PARAMETERS = ("method", "kind", "seed", "options")
_CATALOGUE_ARRAYS = ("ids", "labels", "subjects", "removed")
_SCORES_AT_ONCE = 4_000_000
_QUERIES_AT_ONCE = 512
# Single additions join the last block until it is this large, so that they do not pile up as blocks.
_OPEN_BLOCK = 256


class NotFitted(ValueError, AttributeError):
    """The retriever has no cases yet. Its bases are those of scikit-learn's error for the same thing."""


@dataclass(frozen=True, eq=False)
class _Index:
    """`open_cases` are the cases of the last block, while it may still be made anew with more."""

    reasoner: Reasoner
    catalogue: Catalogue
    blocks: tuple[Arrays, ...] = ()
    open_cases: tuple[Segment, ...] = ()

    def extended(self, cases: Sequence[Segment], catalogue: Catalogue) -> "_Index":
        closed = self.blocks[:-1] if self.open_cases else self.blocks
        joined = (*self.open_cases, *cases)
        labels, subjects = catalogue.labels[-len(joined) :], catalogue.subjects[-len(joined) :]
        block = self.reasoner.encode(joined, labels, subjects, no_progress)
        if len(joined) >= _OPEN_BLOCK:
            return _Index(self.reasoner, catalogue, (*closed, block))
        kept = (replace(one, samples=one.samples.copy(), context=dict(one.context)) for one in cases)
        return _Index(self.reasoner, catalogue, (*closed, block), (*self.open_cases, *kept))


class Retriever:
    """Ranks classes by the labelled cases that a sequence resembles, with scikit-learn's conventions.

    A sequence is a row of numbers of any length, or a `Segment`, which carries its rate and context.
    `kind` says what the sequences are; with None that is unknown. `options` go to the method.
    Once fitted, a retriever is only read, so threads may share it.
    """

    def __init__(
        self,
        method: str = "learned",
        kind: str | None = None,
        seed: int = 0,
        options: Mapping[str, Any] | None = None,
    ) -> None:
        self.method = method
        self.kind = kind
        self.seed = seed
        self.options = options

    def fit(
        self,
        sequences: Iterable[AnySequence],
        labels: Iterable[Hashable],
        subjects: Iterable[Hashable] | None = None,
        *,
        case_ids: Iterable[int] | None = None,
        groups: Mapping[Any, str] | None = None,
        progress: Progress = no_progress,
    ) -> Self:
        """`groups` maps labels to groups; mistakes within one do not count when the similarity is chosen."""
        if self.kind is not None and self.kind not in kinds.NAMES:
            raise InputError(f"There is no kind {self.kind!r}; choose one of {', '.join(kinds.NAMES)}.")
        cases = as_segments(sequences, self.kind)
        if not cases:
            raise InputError("There are no cases to learn from; add at least one.")
        catalogue = Catalogue().extended(len(cases), labels, subjects, case_ids)
        learnt = 0.9 if len(cases) < 100_000 else 0.4
        reasoner = fit_method(
            self.method,
            cases,
            catalogue,
            groups=groups or {},
            kind=self.kind,
            seed=self.seed,
            options=self.options or {},
            progress=part_of(progress, 0, learnt),
        )
        block = reasoner.encode(cases, catalogue.labels, catalogue.subjects, part_of(progress, learnt, 1))
        progress(1.0)
        self._index = _Index(reasoner, catalogue, (block,))
        return self

    def updated(
        self,
        sequences: Iterable[AnySequence] = (),
        labels: Iterable[Hashable] = (),
        subjects: Iterable[Hashable] | None = None,
        *,
        case_ids: Iterable[int] = (),
        removed: Iterable[int] = (),
    ) -> Self:
        """A new retriever that shares this one's arrays and similarity, with cases removed and then added.

        Unknown ids in `removed` are ignored. A case added under an id in use replaces the old one.
        """
        index, cases = self._fitted, as_segments(sequences, self.kind)
        catalogue = index.catalogue.without(removed).extended(
            len(cases), labels, subjects, list(case_ids) or None
        )
        changed = copy(self)
        changed._index = index.extended(cases, catalogue) if cases else replace(index, catalogue=catalogue)
        return changed

    @property
    def classes_(self) -> NDArray[Any]:
        catalogue = self._fitted.catalogue
        names = [catalogue.label_names[code] for code in catalogue.classes]
        return np.array(names, dtype=object if len(set(map(type, names))) > 1 else None)

    @property
    def summary_(self) -> dict[str, Any]:
        """What the fit chose and how it scored, in plain values."""
        catalogue = self._fitted.catalogue
        size = {"cases": int(catalogue.class_sizes.sum()), "classes": len(catalogue.classes)}
        return {"method": self.method, **size, **self._fitted.reasoner.summary}

    def predict(self, queries: Iterable[AnySequence]) -> NDArray[Any]:
        return self.classes_[self.predict_proba(queries).argmax(axis=1)]

    def predict_proba(self, queries: Iterable[AnySequence]) -> Floats:
        """A row per query, a column per class in `classes_`."""
        index = self._fitted
        classes, _ = index.catalogue.offering(())
        rows = [
            index.reasoner.probabilities(batch, index.blocks, index.catalogue)[:, classes]
            for batch in self._batches(queries, no_progress)
        ]
        return np.concatenate([np.empty((0, len(classes))), *rows])

    def score(self, queries: Iterable[AnySequence], labels: Iterable[Hashable]) -> float:
        """The share of queries whose first class is right."""
        pairs = zip(self.predict(queries).tolist(), labels, strict=True)
        return float(np.mean([predicted == label for predicted, label in pairs]))

    def retrieve(self, query: AnySequence, k: int = 5, *, withheld: Iterable[Hashable] = ()) -> Retrieval:
        """Every class ranked, with `k` cases. Classes in `withheld` and their cases are left out."""
        return self.retrieve_many([query], k, withheld=withheld)[0]

    def retrieve_many(
        self,
        queries: Iterable[AnySequence],
        k: int = 5,
        *,
        withheld: Iterable[Hashable] = (),
        progress: Progress = no_progress,
    ) -> list[Retrieval]:
        index = self._fitted
        if k < 0:
            raise InputError(f"{k} similar cases cannot be shown; ask for none or more.")
        offered, hidden = index.catalogue.offering(withheld)
        return [
            retrieval
            for batch in self._batches(queries, progress)
            for retrieval in index.reasoner.retrieve(batch, index.blocks, index.catalogue, hidden, offered, k)
        ]

    def explain(self, query: AnySequence, case: AnySequence) -> Explanation:
        """Where in time the query and a case agree, and what their similarity rests on."""
        found = self._fitted.reasoner.explain(*as_segments([query, case], self.kind))
        count = len(as_segments([query])[0].samples)
        if len(found.disagreement) == count:
            return found
        return replace(found, disagreement=stretched(found.disagreement, count))

    def embed(self, sequences: Iterable[AnySequence]) -> Floats:
        """A row per sequence, where near means similar."""
        segments = as_segments(sequences, self.kind)
        rows = self._fitted.reasoner.embed(segments or as_segments([[0.0, 1.0]]))
        return rows[: len(segments)].astype(np.float32)

    def save(self, folder: str | PathLike[str]) -> None:
        index = self._fitted
        contents = {
            "parameters": {**self.get_params(), "options": dict(self.options) if self.options else None},
            "settings": index.reasoner.settings,
            "labels": index.catalogue.label_names,
            "subjects": index.catalogue.subject_names,
            "blocks": len(index.blocks),
        }
        groups = {
            "model": index.reasoner.arrays,
            "cases": {name: getattr(index.catalogue, name) for name in _CATALOGUE_ARRAYS},
            **{f"block{number}": block for number, block in enumerate(index.blocks)},
        }
        write_index(Path(folder), contents, groups)

    @classmethod
    def load(cls, folder: str | PathLike[str]) -> Self:
        """Open a saved index by memory map."""
        try:
            contents, groups = read_index(Path(folder))
            retriever = cls(**contents["parameters"])
            names = {"label_names": tuple(contents["labels"]), "subject_names": tuple(contents["subjects"])}
            retriever._index = _Index(
                restore_method(retriever.method, contents["settings"], groups["model"]),
                Catalogue(**groups["cases"], **names),  # type: ignore[arg-type]
                tuple(groups[f"block{number}"] for number in range(contents["blocks"])),
            )
        except (OSError, EOFError, ValueError, KeyError, TypeError, AttributeError) as error:
            raise IndexUnusable(f"The index in {folder} cannot be used ({error}); build it again.") from error
        return retriever

    def get_params(self, deep: bool = True) -> dict[str, Any]:
        return {name: getattr(self, name) for name in _PARAMETERS}

    def set_params(self, **parameters: Any) -> Self:
        for name, value in parameters.items():
            if name not in _PARAMETERS:
                raise InputError(f"There is no parameter {name!r}; choose from {', '.join(_PARAMETERS)}.")
            setattr(self, name, value)
        return self

    def __repr__(self) -> str:
        return f"Retriever(method={self.method!r}, kind={self.kind!r})"

    def __sklearn_is_fitted__(self) -> bool:
        return hasattr(self, "_index")

    def __sklearn_tags__(self) -> Any:
        # Not inherited, because importing scikit-learn takes longer than a whole diagnosis.
        from sklearn.utils import ClassifierTags, Tags, TargetTags

        return Tags("classifier", TargetTags(required=True), classifier_tags=ClassifierTags())

    @property
    def _fitted(self) -> _Index:
        if not self.__sklearn_is_fitted__():
            raise NotFitted("This Retriever is not fitted yet; call fit or load first.")
        return self._index

    def _batches(self, queries: Iterable[AnySequence], progress: Progress) -> Iterator[list[Segment]]:
        segments = as_segments(queries, self.kind)
        step = min(_QUERIES_AT_ONCE, max(8, _SCORES_AT_ONCE // len(self._fitted.catalogue)))
        for start in range(0, len(segments), step):
            yield segments[start : start + step]
            progress(min(1.0, (start + step) / len(segments)))
