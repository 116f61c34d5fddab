"""The job that carries a run out and stores what it found."""

import hashlib
import platform
from collections import Counter
from collections.abc import Iterator, Mapping
from functools import cache
from importlib import metadata
from pathlib import Path
from typing import Any

import numpy as np
from django.db import transaction
from django.utils import timezone

from cbr import engine, jobs
from cbr.engine.evaluation import summary
from cbr.engine.evaluation.cases import Cases
from cbr.engine.evaluation.outcomes import Outcomes
from cbr.engine.evaluation.protocols import Evaluation, Plan, evaluate
from cbr.models import Case
from cbr.models.audits import AuditResult, AuditRun
from cbr.pipeline.interpretation import BEATS
from cbr.services.audits import _counted, _rivals
from cbr.services.audits.rosters import Roster
from signals.arrays import Progress, part_of
from signals.errors import InputError

_PACKAGES = ("pulsecase", "numpy", "scipy", "scikit-learn", "pywavelets")


def plan_of(run: AuditRun) -> Plan:
    return Plan(
        run.protocol,
        tuple(run.methods),
        run.library.kind,
        run.folds,
        run.seed,
        run.sample,
        run.groups,
        held_out=run.rival_id is not None,
        in_folds=bool(run.frozen_set and run.frozen_set.in_folds),
    )


def rosters_of(run: AuditRun) -> dict[str, Roster]:
    stored = {"library": run.roster, "queries": run.query_roster, "rival": run.rival_roster}
    return {side: Roster.from_bytes(data) for side, data in stored.items() if data}


@jobs.handler("audit", title="Auditing retrieval")
def audit(attempt: jobs.Run, run_id: int) -> dict[str, Any]:
    run = AuditRun.objects.filter(pk=run_id, finished_at=None).first()
    if run is None:
        return {"run_id": run_id}
    attempt.progress(0, "Loading the cases")
    rosters = rosters_of(run)
    sides = {
        side: roster.load(part_of(attempt.progress, number / 60, (number + 1) / 60))
        for number, (side, roster) in enumerate(rosters.items())
    }
    attempt.progress(0.05, "Fitting and asking")
    evaluation = _evaluated(run, sides, part_of(attempt.progress, 0.05, 0.97))
    attempt.progress(0.97, "Working out the figures")
    run.data = {side: _described(roster) for side, roster in rosters.items() if side != "rival"}
    run.warnings = [*_about_origins(run.data), *evaluation.warnings]
    run.curves, run.software, run.finished_at = evaluation.curves, software(), timezone.now()
    results = results_of(run, evaluation.outcomes)
    with transaction.atomic():
        attempt.checkpoint()
        stored = AuditRun.objects.select_for_update().get(pk=run.pk)
        if stored.erased != run.erased:
            remaining = np.concatenate([roster.case_ids for roster in rosters_of(stored).values()])
            gone = np.setdiff1d(np.concatenate([side.ids for side in sides.values()]), remaining).tolist()
            results = results_of(run, {name: one.without(gone) for name, one in evaluation.outcomes.items()})
        AuditResult.objects.bulk_create(results)
        run.save(update_fields=["data", "warnings", "curves", "software", "headline", "finished_at"])
    return {"run_id": run_id}


def _evaluated(run: AuditRun, sides: Mapping[str, Cases], progress: Progress) -> Evaluation:
    """The answers of the methods, and with them the rival's and what the summary counts, where there are any."""
    plan, own_share, reached = plan_of(run), 0.6 if run.rival else 1.0, 0.0

    def advance(share: float) -> None:
        nonlocal reached
        progress(reached := share * own_share)

    counting = _counted.Counting(run, lambda _: progress(reached)) if run.library.kind == BEATS else None
    evaluation = evaluate(plan, sides["library"], sides.get("queries"), advance, counting)
    if counting and (counted := counting.outcomes()):
        evaluation.outcomes[AuditResult.COUNTED] = counted
    if "rival" in sides:
        answers, warnings = _rivals.ask(
            run, plan, sides["rival"], evaluation.asked, part_of(progress, own_share, 1)
        )
        evaluation.outcomes[AuditResult.RIVAL] = answers
        evaluation.warnings.extend(warnings)
    return evaluation


def results_of(run: AuditRun, outcomes: Mapping[str, Outcomes]) -> list[AuditResult]:
    """Unsaved results, each with its paired difference from the first method. Sets the run's headline."""
    first = outcomes[run.methods[0]]
    if not first:
        raise InputError("Every query was erased during the run; start a new one.")
    run.headline = summary.accuracy(first, run.seed)
    results = []
    for method, answers in outcomes.items():
        if method == AuditResult.RIVAL:
            figures = _rivals.figures(run, first, answers)
        elif method == AuditResult.COUNTED:
            figures = _counted.figures(run, first, answers) if answers else {"queries": 0}
        else:
            figures = summary.summarise(answers, run.groups, run.seed)
            if answers is not first:
                figures["top1_difference"] = summary.compare(first, answers, run.seed).top1
        results.append(AuditResult(run=run, method=method, outcomes=answers.to_bytes(), figures=figures))
    return results


@cache
def software() -> dict[str, str]:
    """Versions, and a digest of the engine's source, which can change within one version."""
    digest = hashlib.sha256()
    for path in sorted(Path(engine.__file__).parent.rglob("*.py")):
        digest.update(path.read_bytes())
    versions = {name: _version(name) for name in _PACKAGES}
    return {**versions, "python": platform.python_version(), "engine": digest.hexdigest()[:12]}


def _version(package: str) -> str:
    try:
        return metadata.version(package)
    except metadata.PackageNotFoundError:
        return "not installed"


def _described(roster: Roster) -> dict[str, Any]:
    origins: Counter[str] = Counter()
    for batch in roster.batches():
        origins.update(batch.values_list("origin", flat=True))
    counts = {
        "cases": len(roster),
        "classes": len(set(roster.labels)),
        "subjects": len(roster.known_subjects),
    }
    return {**counts, "origins": dict(origins)}


def _about_origins(data: Mapping[str, Any]) -> Iterator[str]:
    for side, described in data.items():
        if synthetic := described["origins"].get(Case.Origin.SYNTHETIC):
            asked = side == "queries" or len(data) == 1
            meaning = (
                "Being right about them shows agreement with a generator, not accuracy on patients."
                if asked
                else "Their classes come from a generator, not from patients."
            )
            what = "queries" if side == "queries" else "library cases"
            yield f"The labels of {synthetic:,} of the {described['cases']:,} {what} are synthetic. {meaning}"
