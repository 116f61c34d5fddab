"""Sentences about whatever would make a figure look better, or mean less, than it should."""

from collections import Counter
from collections.abc import Collection, Iterator

import numpy as np

from cbr.engine.evaluation.cases import Cases
from signals.arrays import Ints

FEW_CLASSES = 5
FEW_SUBJECTS = 10

OPTIMISTIC = (
    "Optimistic: cases of one subject lie on both sides of the split, so the method can score by recognising "
    "the person. Use folds by subject to estimate accuracy on new people."
)


def about_queries(queries: Cases) -> Iterator[str]:
    """What limits any figure that is measured on these queries."""
    subjects, unnamed = set(queries.subjects) - {""}, list(queries.subjects).count("")
    if not subjects:
        yield (
            "There are no subjects to group by, so every case counts as a different person. If people gave "
            "several cases each, the figures are optimistic and the intervals too narrow."
        )
    elif unnamed:
        yield (
            f"No subject is recorded for {_count(unnamed, 'query case')}; each counts as a different person."
        )
    elif len(subjects) == 1:
        yield "All queries come from one subject, so there is no interval and no evidence about other people."
    elif len(subjects) < FEW_SUBJECTS:
        yield (
            f"The queries come from only {len(subjects)} subjects, so the intervals are rough and may "
            "be narrow."
        )
    classes = len(set(queries.labels))
    if classes == 1:
        yield "All queries belong to one class, so always guessing it would be right every time."
    elif classes <= FEW_CLASSES:
        yield f"With only {classes} classes, “within three” means little: read it beside its baseline."


def about_classes(library: Cases, *, by_subject: bool) -> Iterator[str]:
    """Classes that vanish from the library when their cases are the queries."""
    single = {label for label, count in Counter(library.labels).items() if count == 1}
    if single:
        yield (
            f"Only one case stands for {_names(single)}. It cannot be in the library and be a query at once, "
            "so it can never be found; add cases or merge the class."
        )
    pairs = set(zip(library.labels, library.subjects, strict=True))
    owners = Counter(label for label, _ in pairs)
    lonely = {label for label, subject in pairs if subject and owners[label] == 1} - single
    if by_subject and lonely:
        yield (
            f"Only one subject has cases of {_names(lonely)}, so these count as wrong whenever they "
            "are asked."
        )


def about_overlap(library: Cases, queries: Cases) -> Iterator[str]:
    """What a library and a separate set of queries share, and what they lack."""
    shared = (set(library.subjects) & set(queries.subjects)) - {""}
    if shared:
        yield (
            f"The library and the queries share {_count(len(shared), 'subject')}, so the figures are "
            "optimistic for new people."
        )
    elif not any(library.subjects) and any(queries.subjects):
        yield (
            "The library has no subjects, so it cannot be checked whether it holds the people who are asked."
        )
    yield from about_duplicates(library, queries)
    yield from about_missing_classes(library, queries)


def about_missing_classes(library: Cases, queries: Cases) -> Iterator[str]:
    unknown = set(queries.labels) - set(library.labels)
    if unknown:
        missed = sum(label in unknown for label in queries.labels)
        yield f"The library has no case of {_names(unknown)}, which costs {_count(missed, 'query case')}."


def about_duplicates(library: Cases, queries: Cases) -> Iterator[str]:
    return _duplicates(int(np.isin(queries.fingerprints(), library.fingerprints()).sum()))


def about_folds(cases: Cases, fold_of: Ints) -> Iterator[str]:
    prints = cases.fingerprints()
    folds_per_print = Counter(one for one, _ in set(zip(prints, fold_of.tolist(), strict=True)))
    yield from _duplicates(sum(folds_per_print[one] > 1 for one in prints))


def _duplicates(count: int) -> Iterator[str]:
    if count:
        yield (
            f"The library holds an exact duplicate of {_count(count, 'query case')}, which flatters "
            "the figures."
        )


def _count(number: int, noun: str) -> str:
    return f"{number:,} {noun}{'' if number == 1 else 's'}"


def _names(labels: Collection[str], most: int = 6) -> str:
    rest = f" and {len(labels) - most} more" if len(labels) > most else ""
    listed = ", ".join(f"“{label}”" for label in sorted(labels)[:most])
    return f"the {'class' if len(labels) == 1 else 'classes'} {listed}{rest}"
