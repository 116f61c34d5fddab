"""One estimator for every method."""

from collections.abc import Hashable, Iterable, Iterator, Mapping
from copy import copy, deepcopy
from dataclasses import fields, replace
from functools import partial
from os import PathLike
from pathlib import Path
from typing import TYPE_CHECKING, Any, Self, cast

import numpy as np
from numpy.typing import NDArray

from cbr.engine._like_with_like import by_protocol
from cbr.engine.catalogue import Catalogue
from cbr.engine.choice import Choice, fingerprint
from cbr.engine.index import Index
from cbr.engine.methods import fit_method, restore_method
from cbr.engine.results import NO_SHORTCUTS, Explanation, Retrieval, Shortcuts
from cbr.engine.sequences import AnySequence, as_segments, stretched
from cbr.engine.storage import IndexUnusable, read_index, write_index
from signals import kinds
from signals.arrays import Floats, Progress, no_progress, part_of
from signals.errors import InputError
from signals.segment.types import Segment

if TYPE_CHECKING:
    from cbr.engine.learned.reasoner import Learned

_PARAMETERS = ("method", "kind", "seed", "options")
_CATALOGUE_ARRAYS = ("ids", "labels", "subjects", "removed")
_QUERIES_AT_ONCE = 512
_MORE_WHEN_SHARING = 4


class NotFitted(ValueError, AttributeError):
    """The retriever has no cases yet. Its bases are those of scikit-learn's error for the same thing."""


class Retriever:
    """Ranks classes by the labelled cases that a sequence resembles, with scikit-learn's conventions.

    A sequence is a row of finite numbers of any length, or a `Segment`, which also carries its rate and
    context. Cases and queries must be in one unit: for `rsa`, beats per minute at 2 Hz. Once fitted, a
    retriever is only read, so threads may share it. Before that, every call but `fit` raises `NotFitted`.

    Args:
        method: "learned", a weighted vote of cases, or another name in `METHODS`.
        kind: What the sequences are, as a name in `signals.kinds.NAMES`; None if that is unknown.
        seed: The same cases in the same order with the same seed give the same fit.
        options: Settings of the method. "learned" takes `with` and `without`, each a list of descriptors.

    Example:
        >>> rises, dips = [[66, 70, 74, 70, 66], [60, 66, 71, 65, 61]], [[74, 70, 66, 70, 74], [70, 64, 60, 65, 71]]
        >>> retriever = Retriever().fit(rises + dips, ["normal", "normal", "inverted", "inverted"])
        >>> retriever.retrieve([64, 69, 73, 68, 64]).ranking[0].label
        'normal'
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
        choice: Mapping[str, Any] | None = None,
    ) -> Self:
        """Choose a similarity for these cases and index them. Returns the retriever itself.

        Args:
            sequences, labels: The cases, and the class of each as text or a number.
            subjects: Whose each case is, or None. Cross-validation holds a subject's cases out together.
            case_ids: A distinct whole number for each case, by which results name it. The default is its position.
            groups: From label to group. Mistakes within a group do not count when the similarity is chosen.
            progress: Called with the share of the work that is done, from 0 to 1.
            choice: The `choice_` of an earlier fit. With the same cases and parameters, cross-validation is
                skipped and the result is the same. Otherwise it is ignored.

        Raises:
            InputError: For an unknown method, kind or option, no cases, a sequence that is empty or not finite, a
                missing label, a repeated id, or lists of unequal length.
        """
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
            choice=choice,
        )
        reasoner = by_protocol(reasoner, self.kind)
        block = reasoner.encode(cases, catalogue.labels, catalogue.subjects, part_of(progress, learnt, 1))
        progress(1.0)
        self._index = Index(reasoner, catalogue, (block,))
        return self

    def adopted(
        self,
        sequences: Iterable[AnySequence],
        labels: Iterable[Hashable],
        subjects: Iterable[Hashable] | None = None,
        *,
        case_ids: Iterable[int] | None = None,
        groups: Mapping[Any, str] | None = None,
    ) -> Self | None:
        """This fit under other labels, subjects and ids, or None unless `fit` would be given the very same cases."""
        index, cases = self._fitted, as_segments(sequences, self.kind)
        catalogue = Catalogue().extended(len(cases), labels, subjects, case_ids)
        parameters = (self.kind, self.seed, dict(self.options or {}))
        mark = fingerprint(cases, catalogue, catalogue.group_codes(groups or {}), parameters)
        if len(index.catalogue) != len(cases) or index.reasoner.settings.get("fingerprint") != mark:
            return None
        renamed = copy(self)
        renamed._index = replace(index, catalogue=catalogue)
        return renamed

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

        The cases are given as to `fit`, and raise the same errors; they may be of a new class. A case added
        under an id in use replaces the old one. `removed` holds case ids, and unknown ones are ignored.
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
        """The labels that have cases, sorted."""
        catalogue = self._fitted.catalogue
        names = [catalogue.label_names[code] for code in catalogue.classes]
        return np.array(names, dtype=object if len(set(map(type, names))) > 1 else None)

    @property
    def summary_(self) -> dict[str, Any]:
        """What the fit chose and how it scored, in plain values."""
        catalogue = self._fitted.catalogue
        size = {"cases": int(catalogue.class_sizes.sum()), "classes": len(catalogue.classes)}
        return {"method": self.method, **size, **self._fitted.reasoner.summary}

    @property
    def choice_(self) -> dict[str, Any] | None:
        """What cross-validation chose, in plain values for `fit`. None for a method that chooses nothing."""
        settings = self._fitted.reasoner.settings
        if "fingerprint" not in settings:
            return None
        return {field.name: deepcopy(settings[field.name]) for field in fields(Choice)}

    def predict(self, queries: Iterable[AnySequence]) -> NDArray[Any]:
        """The likeliest class of each query. Raises `InputError` for a sequence that is empty or not finite."""
        return self.classes_[self.predict_proba(queries).argmax(axis=1)]

    def predict_proba(self, queries: Iterable[AnySequence]) -> Floats:
        """A row per query, a column per class in `classes_`. Each row sums to 1. Errors are as in `predict`."""
        index = self._fitted
        classes, _ = index.catalogue.offering(())
        rows = [
            index.reasoner.probabilities(batch, index.blocks, index.catalogue)[:, classes]
            for batch in self._batches(queries, no_progress)
        ]
        return np.concatenate([np.empty((0, len(classes))), *rows])

    def score(self, queries: Iterable[AnySequence], labels: Iterable[Hashable]) -> float:
        """The share of queries whose first class is right, from 0 to 1."""
        pairs = zip(self.predict(queries).tolist(), labels, strict=True)
        return float(np.mean([predicted == label for predicted, label in pairs]))

    def retrieve(self, query: AnySequence, k: int = 5, *, withheld: Iterable[Hashable] = ()) -> Retrieval:
        """Rank every class for one query, and name the cases behind the ranking.

        Args:
            query: A sequence in the unit of the cases.
            k: How many `neighbours` to give. It does not change the ranking.
            withheld: Labels to leave out, with their cases.

        Raises:
            InputError: If the query is empty or not finite, `k` is negative, or every class is withheld.
        """
        return self.retrieve_many([query], k, withheld=withheld)[0]

    def retrieve_many(
        self,
        queries: Iterable[AnySequence],
        k: int = 5,
        *,
        withheld: Iterable[Hashable] = (),
        progress: Progress = no_progress,
        shortcuts: Shortcuts = NO_SHORTCUTS,
    ) -> list[Retrieval]:
        """As `retrieve` for each query, and several times faster.

        `progress` is as in `fit`. `shortcuts` name the work that may be spared, which by default is none.
        """
        index = self._fitted
        if k < 0:
            raise InputError(f"{k} similar cases cannot be shown; ask for none or more.")
        offered, hidden = index.catalogue.offering(withheld)
        retrieve = index.reasoner.retrieve
        if learned := self.method == "learned":
            retrieve = partial(cast("Learned", index.reasoner).retrieve, shortcuts=shortcuts)
        return [
            retrieval
            for batch in self._batches(queries, progress, learned and bool(shortcuts.sharing))
            for retrieval in retrieve(batch, index.blocks, index.catalogue, hidden, offered, k)
        ]

    def explain(self, query: AnySequence, case: AnySequence) -> Explanation:
        """Where in time the query and a case agree, and what their similarity rests on. Both are sequences."""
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
        """Write NumPy arrays and one JSON file into the folder, which is made if need be. May raise `OSError`."""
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
        """Open what `save` wrote, by memory map. Raises `IndexUnusable` if it is missing, damaged or outdated."""
        try:
            contents, groups = read_index(Path(folder))
            retriever = cls(**contents["parameters"])
            names = {"label_names": tuple(contents["labels"]), "subject_names": tuple(contents["subjects"])}
            reasoner = restore_method(retriever.method, contents["settings"], groups["model"])
            retriever._index = Index(
                by_protocol(reasoner, retriever.kind),
                Catalogue(**groups["cases"], **names),  # type: ignore[arg-type]
                tuple(groups[f"block{number}"] for number in range(contents["blocks"])),
            )
        except (OSError, EOFError, ValueError, KeyError, TypeError, AttributeError) as error:
            raise IndexUnusable(f"The index in {folder} cannot be used ({error}); build it again.") from error
        return retriever

    def get_params(self, deep: bool = True) -> dict[str, Any]:
        """The constructor's arguments by name. `deep` is accepted for scikit-learn and changes nothing."""
        return {name: getattr(self, name) for name in _PARAMETERS}

    def set_params(self, **parameters: Any) -> Self:
        """Change the constructor's arguments for the next fit. Raises `InputError` for an unknown name."""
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
    def _fitted(self) -> Index:
        if not self.__sklearn_is_fitted__():
            raise NotFitted("This Retriever is not fitted yet; call fit or load first.")
        return self._index

    def _batches(
        self, queries: Iterable[AnySequence], progress: Progress, sharing: bool = False
    ) -> Iterator[list[Segment]]:
        segments = as_segments(queries, self.kind)
        step = min(_QUERIES_AT_ONCE, self._fitted.reasoner.most_queries(len(self._fitted.catalogue)))
        step *= _MORE_WHEN_SHARING if sharing else 1
        for start in range(0, len(segments), step):
            yield segments[start : start + step]
            progress(min(1.0, (start + step) / len(segments)))
