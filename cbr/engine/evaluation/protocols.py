"""The ways to ask a library questions whose answers are known.

Every protocol fits a new retriever on the library side of each split, so that similarity, scaling and
calibration never see a query.
"""

from collections.abc import Callable, Iterator, Mapping, Sequence
from dataclasses import dataclass, field
from typing import Any

import numpy as np

from cbr.engine import METHODS, Retriever
from cbr.engine.evaluation import cautions, splits
from cbr.engine.evaluation.cases import Cases
from cbr.engine.evaluation.outcomes import NEIGHBOURS, Outcomes
from cbr.engine.evaluation.summary import accuracy
from signals.arrays import Progress, no_progress, part_of
from signals.errors import InputError

PROTOCOLS = {
    "subjects": "Folds grouped by subject",
    "queries": "Queried with another library",
    "frozen": "Frozen test set",
    "curve": "Learning curve",
    "cases": "Folds by case",
}
SEPARATE_QUERIES = ("queries", "frozen")
OPTIMISTIC = ("curve", "cases")

CURVE_PERCENTS = range(10, 100, 10)
CURVE_DETAIL_PERCENT = 50
MAX_FOLDS = 100

_BATCH = 2000
# Progress, and so the chance to cancel, comes between batches; DTW needs far smaller ones.
_DTW_PAIRS_PER_BATCH = 250_000

Witness = Callable[[Retriever, Cases], None]
"""Is shown each fit of the method in question, with the queries that it was asked."""


@dataclass(frozen=True)
class Plan:
    """How to evaluate. The first of `methods` is the one in question. `sample` caps each side.

    With `held_out`, the library answers without the queries' subjects and any copies of them. With `in_folds`,
    separate queries are asked so a few subjects at a time, so that those from every subject still leave a library.
    """

    protocol: str = "subjects"
    methods: tuple[str, ...] = ("learned",)
    kind: str | None = None
    folds: int = 5
    seed: int = 0
    sample: int | None = None
    groups: Mapping[str, str] = field(default_factory=dict)
    held_out: bool = False
    in_folds: bool = False

    def __post_init__(self) -> None:
        if self.protocol not in PROTOCOLS:
            raise InputError(f"There is no protocol {self.protocol!r}; choose from {', '.join(PROTOCOLS)}.")
        for method in self.methods or ("",):
            if method not in METHODS:
                raise InputError(f"There is no method {method!r}; choose from {', '.join(METHODS)}.")
        if not 2 <= self.folds <= MAX_FOLDS:
            raise InputError(f"{self.folds} folds cannot be used; choose from 2 to {MAX_FOLDS}.")
        if not 0 <= self.seed < 2**31:
            raise InputError(f"The seed {self.seed} cannot be used; choose from 0 to {2**31 - 1}.")
        if self.sample is not None and not 10 <= self.sample < 2**31:
            raise InputError(
                f"A sample of {self.sample} cases cannot be used; choose from 10 to {2**31 - 1}."
            )


@dataclass(frozen=True, eq=False)
class Evaluation:
    """The answers by method. A learning curve has its points in `curves`, and answers at one half.

    `asked` holds the queries of each split, except for a learning curve.
    """

    outcomes: dict[str, Outcomes]
    warnings: list[str]
    curves: dict[str, list[dict[str, Any]]] = field(default_factory=dict)
    asked: Sequence[Cases] = ()


def check(plan: Plan, labels: Sequence[str], subjects: Sequence[str]) -> None:
    """Refuse a library that the plan cannot divide."""
    if not labels:
        raise InputError("The library is empty, so there is nothing to audit; import cases first.")
    if plan.protocol in SEPARATE_QUERIES:
        return
    if len(set(labels)) == len(labels):
        raise InputError("Every class has only one case, so none could ever be found; import more cases.")
    if plan.protocol == "subjects" and subjects[0] and len(set(subjects)) == 1:
        raise InputError(
            "All cases come from one subject, so nobody is left to test on; add other subjects, query with "
            "another library, or accept the optimistic folds by case (--protocol cases)."
        )


def evaluate(
    plan: Plan,
    library: Cases,
    queries: Cases | None = None,
    progress: Progress = no_progress,
    witness: Witness | None = None,
) -> Evaluation:
    """Carry the plan out. The same plan and cases give the same result."""
    check(plan, library.labels, library.subjects)
    if (plan.protocol in SEPARATE_QUERIES) != bool(queries):
        raise InputError("Give query cases with the protocols queries and frozen, and with no other.")
    warnings: list[str] = []
    if queries and plan.held_out and not plan.in_folds:
        library = _held_out(library, queries, warnings)
    library = _sampled(plan, library, "library cases", warnings)
    check(plan, library.labels, library.subjects)
    if queries:
        queries = _sampled(plan, queries, "queries", warnings)
        if plan.in_folds:
            warnings += [*cautions.about_missing_classes(library, queries), *cautions.about_queries(queries)]
            return _joined(plan, list(_apart_in_folds(plan, library, queries)), warnings, progress, witness)
        warnings += [*cautions.about_overlap(library, queries), *cautions.about_queries(queries)]
        return _joined(plan, [(library, queries)], warnings, progress, witness)
    if plan.protocol in OPTIMISTIC:
        warnings.insert(0, cautions.OPTIMISTIC)
    warnings += cautions.about_queries(library)
    warnings += cautions.about_classes(library, by_subject=plan.protocol == "subjects")
    if plan.protocol == "curve":
        return _learning_curve(plan, library, warnings, progress)
    return _cross_validate(plan, library, warnings, progress, witness)


def ask_another(
    plan: Plan, other: Cases, asked: Sequence[Cases], progress: Progress = no_progress
) -> Evaluation:
    """Put the queries of each split to another library, which never holds their subjects."""
    warnings: list[str] = []
    sides = [_held_out(other, queries, []) for queries in asked]
    if all(side is other for side in sides):
        sides, asked = [other], [Cases.joined(asked)]
    else:
        warnings.append("The other library holds test subjects too, and was asked without them.")
    sides = [_sampled(plan, side, "cases", []) for side in sides]
    return _joined(plan, list(zip(sides, asked, strict=True)), warnings, progress)


def _held_out(library: Cases, queries: Cases, warnings: list[str]) -> Cases:
    rest = library.apart_from(queries)
    if not rest:
        raise InputError(
            "A library holds no case but those of the subjects who are asked, so nothing is left to answer "
            "with; add other subjects to it, or choose other queries."
        )
    if rest is not library:
        warnings.append(f"{len(library) - len(rest):,} library cases of the test subjects were left out.")
    return rest


def _apart_in_folds(plan: Plan, library: Cases, queries: Cases) -> Iterator[tuple[Cases, Cases]]:
    if library.apart_from(queries) is library:
        yield library, queries
        return
    fold_of = splits.subject_folds(queries.labels, queries.subjects, plan.folds, plan.seed)
    for fold in np.unique(fold_of):
        asked = queries.take(np.flatnonzero(fold_of == fold))
        yield _held_out(library, asked, []), asked


def _joined(
    plan: Plan,
    pairs: Sequence[tuple[Cases, Cases]],
    warnings: list[str],
    progress: Progress,
    witness: Witness | None = None,
) -> Evaluation:
    """The answers of every pair of a library and its queries."""
    classes = sorted({label for pair in pairs for side in pair for label in side.labels})
    parts = [
        _by_method(plan, *pair, classes, _step(progress, number, len(pairs)), witness)
        for number, pair in enumerate(pairs)
    ]
    outcomes = {method: Outcomes.joined([part[method] for part in parts]) for method in plan.methods}
    return Evaluation(outcomes, warnings, asked=[queries for _, queries in pairs])


def _sampled(plan: Plan, cases: Cases, what: str, warnings: list[str]) -> Cases:
    if plan.sample is None or len(cases) <= plan.sample:
        return cases
    warnings.append(f"A random sample of {plan.sample:,} of the {len(cases):,} {what} was used.")
    return cases.take(splits.class_sample(cases.labels, plan.sample, plan.seed))


def _cross_validate(
    plan: Plan, cases: Cases, warnings: list[str], progress: Progress, witness: Witness | None
) -> Evaluation:
    if plan.protocol == "subjects" and any(cases.subjects):
        fold_of = splits.subject_folds(cases.labels, cases.subjects, plan.folds, plan.seed)
    else:
        fold_of = splits.case_folds(cases.labels, plan.folds, plan.seed)
    folds = np.unique(fold_of)
    if len(folds) < plan.folds:
        warnings.append(f"The library divides into only {len(folds)} folds, not {plan.folds}.")
    pairs = [_divided(cases, fold_of != fold) for fold in folds]
    if plan.held_out:
        pairs = [(_held_out(library, queries, []), queries) for library, queries in pairs]
    else:
        warnings += cautions.about_folds(cases, fold_of)
    return _joined(plan, pairs, warnings, progress, witness)


def _learning_curve(plan: Plan, cases: Cases, warnings: list[str], progress: Progress) -> Evaluation:
    evaluation = Evaluation({}, warnings, {method: [] for method in plan.methods})
    for number, percent in enumerate(CURVE_PERCENTS):
        library, queries = _divided(cases, splits.class_share(cases.labels, percent, plan.seed))
        if not queries:
            warnings.append(
                f"From {percent}% on, rounding up leaves no case to ask, so the curve ends early."
            )
            break
        step = _step(progress, number, len(CURVE_PERCENTS))
        outcomes = _by_method(plan, library, queries, sorted(set(cases.labels)), step)
        for method, answers in outcomes.items():
            evaluation.curves[method].append({"percent": percent, **accuracy(answers, plan.seed)})
        if percent == CURVE_DETAIL_PERCENT:
            evaluation.outcomes.update(outcomes)
            warnings += cautions.about_duplicates(library, queries)
    return evaluation


def _divided(cases: Cases, in_library: Any) -> tuple[Cases, Cases]:
    return cases.take(np.flatnonzero(in_library)), cases.take(np.flatnonzero(~in_library))


def _by_method(
    plan: Plan,
    library: Cases,
    queries: Cases,
    classes: Sequence[str],
    progress: Progress,
    witness: Witness | None = None,
) -> dict[str, Outcomes]:
    outcomes = {}
    for number, method in enumerate(plan.methods):
        step = _step(progress, number, len(plan.methods))
        retriever = fit(plan, method, library, part_of(step, 0, 0.5))
        outcomes[method] = ask(retriever, queries, classes, part_of(step, 0.5, 1))
        if witness and not number:
            witness(retriever, queries)
    return outcomes


def fit(plan: Plan, method: str, library: Cases, progress: Progress = no_progress) -> Retriever:
    return Retriever(method=method, kind=plan.kind, seed=plan.seed).fit(
        library.sequences,
        library.labels,
        [subject or None for subject in library.subjects],
        case_ids=library.ids,
        groups={label: plan.groups.get(label, "") for label in set(library.labels)},
        progress=progress,
    )


def ask(
    retriever: Retriever, queries: Cases, classes: Sequence[str], progress: Progress = no_progress
) -> Outcomes:
    """The retriever's answers. `classes` holds every label of the library and of the queries."""
    # In batches, because a retrieval is many small objects and its row of outcomes is not.
    size = (
        max(1, _DTW_PAIRS_PER_BATCH // retriever.summary_["cases"]) if retriever.method == "dtw" else _BATCH
    )
    batches = np.array_split(np.arange(len(queries)), -(-len(queries) // size))
    parts = []
    for number, rows in enumerate(batches):
        batch, told = queries.take(rows), _step(progress, number, len(batches))
        answers = retriever.retrieve_many(batch.sequences, k=NEIGHBOURS, progress=told)
        parts.append(Outcomes.of(batch, answers, classes))
        told(1.0)
    return Outcomes.joined(parts)


def _step(progress: Progress, number: int, steps: int) -> Progress:
    return part_of(progress, number / steps, (number + 1) / steps)
