"""The id, class and subject of each stored case, by its position in the index."""

from collections.abc import Hashable, Iterable, Mapping, Sequence
from dataclasses import dataclass, field, replace
from functools import cached_property
from typing import Any

import numpy as np

from cbr.engine.scan import stable_order
from signals.arrays import Bools, Ints
from signals.errors import InputError

Name = str | int | float
NO_SUBJECT = -1


def _no_codes() -> Ints:
    return np.empty(0, np.int32)


@dataclass(frozen=True, eq=False)
class Catalogue:
    """`labels` and `subjects` are codes into the names. A code and a position never change their meaning."""

    ids: Ints = field(default_factory=_no_codes)
    labels: Ints = field(default_factory=_no_codes)
    subjects: Ints = field(default_factory=_no_codes)
    removed: Ints = field(default_factory=_no_codes)
    label_names: tuple[Name, ...] = ()
    subject_names: tuple[Name, ...] = ()

    def __len__(self) -> int:
        return len(self.ids)

    @cached_property
    def class_sizes(self) -> Ints:
        codes = len(self.label_names)
        stored = np.bincount(self.labels, minlength=codes)
        return stored - np.bincount(self.labels[self.removed], minlength=codes)

    @cached_property
    def classes(self) -> Ints:
        """The codes of the classes that still have cases, sorted by name."""
        names = self.label_names
        present = np.flatnonzero(self.class_sizes).tolist()
        return np.array(sorted(present, key=lambda code: (isinstance(names[code], str), names[code])), int)

    @cached_property
    def members(self) -> list[Ints]:
        """The positions of each class's cases, the removed among them."""
        order = stable_order(self.labels)
        return np.split(order, np.cumsum(np.bincount(self.labels, minlength=len(self.label_names)))[:-1])

    @cached_property
    def gone(self) -> Bools | None:
        """Marks the removed cases; None if there are none."""
        if not len(self.removed):
            return None
        marks = np.zeros(len(self), bool)
        marks[self.removed] = True
        return marks

    @cached_property
    def subjects_add_to_labels(self) -> bool:
        """False where no class has two subjects, as when the labels are the people."""
        some_subject = np.empty(len(self.label_names), self.subjects.dtype)
        some_subject[self.labels] = self.subjects
        return bool((some_subject[self.labels] != self.subjects).any())

    def group_codes(self, groups: Mapping[Any, str]) -> Ints:
        """Each class's group as a number. A class without a group is its own."""
        codes: dict[str | int, int] = {}
        keys = (groups.get(name) or code for code, name in enumerate(self.label_names))
        return np.array([codes.setdefault(key, len(codes)) for key in keys])

    def offering(self, withheld: Iterable[Hashable]) -> tuple[Ints, Bools | None]:
        """The classes left to rank without those withheld, and the cases to leave out."""
        names = {withheld} if isinstance(withheld, str) else set(withheld)
        barred = np.array([name in names for name in self.label_names], bool)
        offered = self.classes[~barred[self.classes]]
        if not len(offered):
            raise InputError("The library has no case that could be offered; add cases or choose another.")
        if not barred.any():
            return offered, self.gone
        hidden = barred.take(self.labels)
        hidden[self.removed] = True
        return offered, hidden

    def without(self, case_ids: Iterable[int]) -> "Catalogue":
        ids = _as_ids(case_ids)
        if not len(ids):
            return self
        return replace(self, removed=np.union1d(self.removed, np.flatnonzero(np.isin(self.ids, ids))))

    def extended(
        self,
        count: int,
        labels: Iterable[Any],
        subjects: Iterable[Any] | None,
        case_ids: Iterable[int] | None,
    ) -> "Catalogue":
        """With `count` cases more. One whose id is here already takes the place of the old one."""
        label_codes, label_names = _coded(labels, self.label_names, "label")
        subject_codes, subject_names = _coded(
            [None] * count if subjects is None else subjects, self.subject_names, "subject"
        )
        first_free = int(self.ids.max(initial=-1)) + 1
        ids = _as_ids(range(first_free, first_free + count) if case_ids is None else case_ids)
        for noun, given in (("labels", label_codes), ("subjects", subject_codes), ("case ids", ids)):
            if len(given) != count:
                raise InputError(f"There are {count} sequences but {len(given)} {noun}; give one for each.")
        if (label_codes < 0).any():
            raise InputError("A case has no label; give every case one.")
        if (np.diff(np.sort(ids)) == 0).any():
            raise InputError("Two cases share an id; give each its own.")
        return Catalogue(
            np.concatenate([self.ids, ids]),
            np.concatenate([self.labels, label_codes]),
            np.concatenate([self.subjects, subject_codes]),
            self.without(ids).removed,
            label_names,
            subject_names,
        )


def _as_ids(case_ids: Iterable[int]) -> Ints:
    ids = case_ids if isinstance(case_ids, np.ndarray) else np.array(list(case_ids))
    if ids.size and ids.dtype.kind not in "iu":
        raise InputError("A case id is not a whole number; give whole numbers only.")
    return ids.astype(np.int64)


def _coded(values: Iterable[Any], known: Sequence[Name], noun: str) -> tuple[Ints, tuple[Name, ...]]:
    codes = {name: code for code, name in enumerate(known)}
    try:
        coded = [NO_SUBJECT if value is None else codes.setdefault(value, len(codes)) for value in values]
        names = tuple(name.item() if isinstance(name, np.generic) else name for name in codes)
        if not all(isinstance(name, Name) and name == name for name in names):
            raise TypeError
    except TypeError:
        raise InputError(f"A {noun} is neither text nor a number; give one of those.") from None
    return np.array(coded, np.int32), names
