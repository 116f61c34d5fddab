"""Reading a finished run: its figures, its single answers, and how it differs from another."""

from collections.abc import Iterable, Iterator
from dataclasses import dataclass
from typing import Any

import numpy as np

from cbr.engine.evaluation import metrics, protocols, summary
from cbr.engine.evaluation.outcomes import NONE, Outcomes
from cbr.models import Subject
from cbr.models.audits import AuditResult, AuditRun
from cbr.pipeline.interpretation import BEATS
from cbr.services.audits import _rivals, runs
from cbr.services.base.access import Actor, NotFound
from signals.errors import InputError

_SIDE_BY_SIDE = ("top1", "top3", "macro_f1")
_BATCH = 900


def results(actor: Actor, run_id: int, method: str | None = None) -> dict[str, Any]:
    """All that a run found for one method (its first by default), in plain values."""
    run = runs.get(actor, run_id)
    method = _method_in(run, method)
    by_method = dict(run.results.values_list("method", "figures"))
    counted = by_method.pop(AuditResult.COUNTED, None)
    figures = by_method[method]
    names = pseudonyms(row["subject"] for row in figures["subjects"])
    return {
        **_settings(run),
        "method": method,
        "warnings": warnings_of(run),
        **figures,
        "subjects": [
            {**row, "subject": names[row["subject"]], "subject_id": int(row["subject"])}
            for row in figures["subjects"]
        ],
        "methods": {
            name: {key: value for key, value in by_method[name].items() if key.startswith(_SIDE_BY_SIDE)}
            for name in run.methods
        },
        "curves": run.curves,
        "comparison": run.rival and _rivals.answer(run, by_method[AuditResult.RIVAL]),
        "counted": counted or ({"queries": 0} if run.library.kind == BEATS and not run.curves else None),
        "reproduced": _reproduced(run, by_method),
    }


def warnings_of(run: AuditRun) -> list[str]:
    if not run.erased:
        return run.warnings
    erasure = (
        f"Of this run's cases, {run.erased:,} went with an erased subject. The figures cover the remaining "
        "queries, and may differ from those of earlier exports and of reruns."
    )
    return [erasure, *run.warnings]


def outcomes(run: AuditRun, method: str | None = None) -> Outcomes:
    return Outcomes.from_bytes(
        run.results.values_list("outcomes", flat=True).get(method=_method_in(run, method))
    )


def select(
    run: AuditRun,
    answers: Outcomes,
    *,
    truth: str | None = None,
    first: str | None = None,
    grouped: bool = False,
    subject_id: int | None = None,
    case_id: int | None = None,
    wrong: bool = False,
) -> Outcomes:
    """Some of the answers, the confidently wrong first. With `grouped`, the names are those of groups."""
    names = np.array(metrics.to_groups(answers.classes, run.groups if grouped else {}))
    true_names, first_names = names[answers.truth], names[answers.ranking[:, 0]]
    chosen = (true_names != first_names) if wrong else np.ones(len(answers), bool)
    subject = None if subject_id is None else str(subject_id)
    columns = (true_names, first_names, answers.subjects, answers.case_ids)
    for column, wanted in zip(columns, (truth, first, subject, case_id), strict=True):
        if wanted is not None:
            chosen &= column == wanted
    answers = answers.take(chosen)
    return answers.take(np.lexsort((-answers.probabilities[:, 0], answers.hits())))


def rows(answers: Outcomes) -> Iterator[dict[str, Any]]:
    """A query a row, with its ranking and neighbours, under the labels of the time."""
    names, classes = pseudonyms(answers.subjects.tolist()), answers.classes.tolist()
    for row in range(len(answers)):
        ranked = zip(answers.ranking[row].tolist(), answers.probabilities[row].tolist(), strict=True)
        columns = (answers.neighbour_ids, answers.neighbour_classes, answers.similarities)
        near = zip(*(column[row].tolist() for column in columns), strict=True)
        yield {
            "case_id": int(answers.case_ids[row]),
            "subject": names[answers.subjects[row]],
            "label": classes[answers.truth[row]],
            "right": bool(answers.truth[row] == answers.ranking[row, 0]),
            "ranking": [{"label": classes[c], "probability": round(p, 6)} for c, p in ranked if c != NONE],
            "neighbours": [
                {"case_id": case_id, "label": classes[c], "similarity": round(similarity, 6)}
                for case_id, c, similarity in near
                if case_id != NONE
            ],
            "unfamiliar": bool(answers.unfamiliar[row]),
        }


@dataclass(frozen=True)
class RunComparison:
    before: AuditRun
    after: AuditRun
    paired: summary.Comparison
    warnings: list[str]


def compare(actor: Actor, before_id: int, after_id: int) -> RunComparison:
    """The first methods of two runs, paired on the queries that both were asked."""
    before, after = runs.get(actor, before_id), runs.get(actor, after_id)
    sides = outcomes(before), outcomes(after)
    paired, warnings = summary.compare(*sides, after.seed), []
    if len(paired.after) < max(map(len, sides)):
        warnings.append(
            f"Only the {len(paired.after):,} queries that both runs share are compared; "
            f"they were asked {len(sides[0]):,} and {len(sides[1]):,}."
        )
    if paired.relabelled:
        warnings.append(
            f"The label changed for {paired.relabelled:,} of the queries, and each run is scored "
            "against its own. "
            "Relabelling cases to agree with the suggestions raises the figure without improving anything."
        )
    if before.protocol != after.protocol:
        warnings.append(
            "The protocols differ, so the difference need not come from the library or the method."
        )
    elif after.protocol not in protocols.SEPARATE_QUERIES and (before.revision, before.seed) != (
        after.revision,
        after.seed,
    ):
        warnings.append(
            "The cases may have been divided differently. A frozen test set is the fairer comparison."
        )
    return RunComparison(before, after, paired, warnings)


def pseudonyms(subjects: Iterable[str]) -> dict[str, str]:
    """Pseudonyms by the subject numbers that runs store."""
    numbers = sorted(set(subjects) - {""})
    names = {"": "", **{number: f"subject {number}" for number in numbers}}
    for start in range(0, len(numbers), _BATCH):
        known = Subject.objects.filter(pk__in=numbers[start : start + _BATCH]).values_list("pk", "pseudonym")
        names.update((str(number), name) for number, name in known)
    return names


def _method_in(run: AuditRun, method: str | None) -> str:
    if not run.finished_at:
        raise InputError(f"Audit {run.pk} is {run.state} and has no results; wait for it or start another.")
    if method and method not in run.methods:
        raise NotFound(f"Audit {run.pk} did not test {method!r}; choose one of {', '.join(run.methods)}.")
    return method or run.methods[0]


def _settings(run: AuditRun) -> dict[str, Any]:
    return {
        "run": run.pk,
        "library": run.library.name,
        "kind": run.library.kind,
        "query_library": run.query_library.name if run.query_library else None,
        "frozen_set": run.frozen_set.name if run.frozen_set else None,
        "optimistic": run.optimistic,
        "finished_at": run.finished_at.isoformat() if run.finished_at else None,
        "repeats": run.repeats_id,
        **{
            name: getattr(run, name)
            for name in (
                "revision",
                "query_revision",
                "protocol",
                "folds",
                "seed",
                "sample",
                "software",
                "data",
            )
        },
    }


def _reproduced(run: AuditRun, by_method: dict[str, Any]) -> bool | None:
    """Whether a rerun's every figure equals the original's. None for a run that repeats no finished one.

    What the summary counts is left aside, because it rests on recordings and libraries that a run does not keep.
    """
    original = (
        AuditRun.objects.filter(pk=run.repeats_id or 0).exclude(finished_at=None).only("curves").first()
    )
    if original is None:
        return None
    return (by_method, run.curves) == (
        dict(original.results.exclude(method=AuditResult.COUNTED).values_list("method", "figures")),
        original.curves,
    )
