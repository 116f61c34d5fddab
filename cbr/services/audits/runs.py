"""Starting, repeating, finding and cancelling runs."""

from collections.abc import Sequence
from dataclasses import replace

import numpy as np
from django.db import transaction
from django.db.models import QuerySet

from cbr import jobs
from cbr.engine import METHODS
from cbr.engine.evaluation import protocols
from cbr.models import Job, Library
from cbr.models.audits import AuditRun, FrozenSet
from cbr.services.audits import _rivals, frozen, work
from cbr.services.audits.rosters import Roster
from cbr.services.base import trail
from cbr.services.base.access import Actor, NotFound, Role, account, require
from cbr.services.library import class_names, libraries
from signals.errors import InputError

# A curve fits every method nine times, and DTW's cost grows with the square of all the samples together.
_CURVE_CASES = 5000
_CURVE_SAMPLES = 150_000
_SAME_RUN = (
    *("library", "revision", "query_library", "query_revision", "rival", "rival_revision", "frozen_set"),
    *("protocol", "methods", "folds", "seed", "sample"),
)


def visible_to(actor: Actor) -> QuerySet[AuditRun]:
    require(actor, Role.AUDITOR, Role.CURATOR)
    runs = AuditRun.objects.select_related("library", "query_library", "frozen_set", "rival", "job")
    return runs.defer("roster", "query_roster", "rival_roster", "frozen_set__roster")


def get(actor: Actor, run_id: int) -> AuditRun:
    if run := visible_to(actor).filter(pk=run_id).first():
        return run
    raise NotFound(f"There is no audit number {run_id}.")


def start(
    actor: Actor,
    library: Library,
    *,
    protocol: str | None = None,
    methods: Sequence[str] = (),
    queries: Library | None = None,
    frozen_set: FrozenSet | None = None,
    folds: int = 5,
    seed: int = 0,
    sample: int | None = None,
    rival: Library | None = None,
) -> AuditRun:
    """Queue an audit of the library as it is now. What cannot be audited raises `InputError` at once.

    The protocol follows from `queries` or `frozen_set`, and is otherwise folds by subject.
    The method is `learned`; a learning curve takes all methods. A `rival` is asked the same queries.
    Asking again while the same audit is under way returns that one.
    """
    require(actor, Role.AUDITOR, Role.CURATOR)
    protocol = _protocol(library, protocol, queries, frozen_set)
    run = AuditRun(library=library, frozen_set=frozen_set, protocol=protocol, folds=folds, seed=seed)
    run.methods = list(dict.fromkeys(methods or (METHODS if protocol == "curve" else ["learned"])))
    run.query_library = frozen_set.library if frozen_set else queries
    run.sample = _curve_sample(library) if sample is None and protocol == "curve" else sample
    run.rival = rival
    plan = work.plan_of(run)
    _rivals.check(run)
    with transaction.atomic():
        roster = _take_rosters(run)
        protocols.check(plan, roster.labels, roster.subjects)
        return _under_way(actor, run) or _queued(actor, run)


def rerun(actor: Actor, run_id: int) -> AuditRun:
    """The same cases, labels, settings and seed again, whatever has happened to the library since."""
    with transaction.atomic():
        original = get(actor, run_id)
        run = AuditRun.objects.select_for_update().get(pk=original.pk)
        run.pk, run.repeats, run._state.adding = None, original, True
        run.software, run.warnings, run.headline, run.curves, run.finished_at = {}, [], {}, {}, None
        return _queued(actor, run)


def run_on_current(actor: Actor, run_id: int) -> AuditRun:
    """The same settings on the library as it is now."""
    run = get(actor, run_id)
    settings = {
        name: getattr(run, name) for name in ("protocol", "methods", "folds", "seed", "sample", "rival")
    }
    queries = None if run.frozen_set else run.query_library
    return start(actor, run.library, queries=queries, frozen_set=run.frozen_set, **settings)


def cancel(actor: Actor, run_id: int) -> bool:
    """Says whether the run was still pending."""
    with transaction.atomic():
        run = get(actor, run_id)
        if run.finished_at or not run.job or not jobs.cancel(run.job):
            return False
        trail.record(actor, "audit.cancel", run, library=run.library)
    return True


def _protocol(library: Library, named: str | None, queries: Library | None, test: FrozenSet | None) -> str:
    if queries and test:
        raise InputError("Both a query library and a frozen test set were given; choose one.")
    implied = "queries" if queries else "frozen" if test else None
    if named in protocols.SEPARATE_QUERIES and named != implied:
        needed = "a library of queries" if named == "queries" else "a frozen test set"
        raise InputError(f"This protocol needs {needed}; choose one.")
    if named and implied and named != implied:
        raise InputError(f"The protocol {named} divides the library itself; leave the separate queries out.")
    other = test.library if test else queries
    if other and other.kind != library.kind:
        raise InputError(
            f"{library.name!r} holds {library.kind} cases and the queries are {other.kind}; "
            "choose queries of the same kind."
        )
    return named or implied or "subjects"


def _curve_sample(library: Library) -> int:
    lengths = [len(case.segment.samples) for case in library.cases.active().order_by("pk")[:100]] or [1]
    return min(_CURVE_CASES, max(100, _CURVE_SAMPLES * len(lengths) // sum(lengths)))


def _take_rosters(run: AuditRun) -> Roster:
    sides = [side for side in (run.query_library, run.library, run.rival) if side]
    for side in sorted(sides, key=lambda one: one.pk):
        libraries.lock(side)
    roster, queries = Roster.of(run.library), None
    if run.frozen_set:
        roster, queries = frozen.divide(run.frozen_set, roster)
        run.query_revision = run.frozen_set.revision
    elif run.query_library:
        queries, run.query_revision = Roster.of(run.query_library), run.query_library.revision
        if not queries:
            raise InputError(
                f"{run.query_library.name!r} is empty, so there is nothing to ask; import cases first."
            )
    run.revision, run.roster = run.library.revision, roster.to_bytes()
    names = _query_names(run)
    if queries:
        queries = replace(queries, names=np.array([names.get(name, name) for name in queries.names], str))
    run.query_roster = queries.to_bytes() if queries else None
    asked = _groups(run.query_library) if run.query_library else {}
    run.groups = {names.get(name, name): group for name, group in asked.items()} | _groups(run.library)
    if run.rival and roster:
        _rivals.enrol(run, roster, queries or roster, names)
    return roster


def _query_names(run: AuditRun) -> dict[str, str]:
    """What the audited library calls each class of the queries that has a meaning."""
    meanings = class_names.described(run.query_library)[1] if run.query_library else {}
    return class_names.matched(run.library, meanings, meanings)


def _groups(library: Library) -> dict[str, str]:
    return dict(library.classes.exclude(group="").values_list("name", "group"))


def _under_way(actor: Actor, run: AuditRun) -> AuditRun | None:
    """The actor's pending run with the same settings on the same revisions."""
    pending = (Job.State.QUEUED, Job.State.RUNNING)
    alike = AuditRun.objects.filter(created_by=account(actor), job__state__in=pending, repeats=None)
    return alike.filter(**{name: getattr(run, name) for name in _SAME_RUN}).first()


def _queued(actor: Actor, run: AuditRun) -> AuditRun:
    run.created_by = account(actor)
    run.save()
    run.job = jobs.submit(work.audit, by=account(actor), run_id=run.pk)
    run.save(update_fields=["job"])
    told = {"protocol": run.protocol, "methods": run.methods, "seed": run.seed, "repeats": run.repeats_id}
    trail.record(actor, "audit.start", run, library=run.library, after=told)
    return run
