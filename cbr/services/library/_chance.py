"""A library's own audit by subject, made with each fit, so that nobody relies on one that nobody has audited."""

from typing import Any

from cbr.engine.evaluation import protocols, summary
from cbr.engine.evaluation.cases import Cases
from cbr.models import Library
from cbr.services.library.case_arrays import CaseArrays
from signals.arrays import Progress
from signals.errors import InputError

_MOST_CASES = 2000


def own_audit(library: Library, cases: CaseArrays, progress: Progress) -> dict[str, Any] | None:
    """The headline of an audit with the default settings, or None for cases that cannot be divided."""
    classes = {pk: told for pk, *told in library.classes.values_list("pk", "name", "group")}
    labels = [classes.get(pk, [pk])[0] for pk in cases.class_ids]
    plan = protocols.Plan(kind=library.kind, sample=_MOST_CASES, groups=dict(classes.values()))
    try:
        found = protocols.evaluate(
            plan, Cases.of(cases.segments, labels, cases.subject_ids, cases.case_ids), progress=progress
        )
    except InputError:
        return None
    return summary.accuracy(found.outcomes["learned"], plan.seed)
