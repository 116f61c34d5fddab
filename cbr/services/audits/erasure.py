"""Taking erased cases out of audits."""

from collections.abc import Iterable

from django.db import transaction

from cbr.engine.evaluation.outcomes import Outcomes
from cbr.models.audits import AuditResult, AuditRun, FrozenSet
from cbr.services.audits import frozen, work
from cbr.services.audits.rosters import Roster


@transaction.atomic
def forget_cases(case_ids: Iterable[int]) -> None:
    """Remove the cases from every frozen set and run, as queries and as neighbours.

    A run's figures are worked out again from the queries that remain. A run with none left is deleted.
    """
    gone = list(case_ids)
    if not gone:
        return
    for test_set in FrozenSet.objects.select_for_update().order_by("pk").iterator(chunk_size=10):
        roster = Roster.from_bytes(test_set.roster).without(gone)
        if len(roster) < test_set.case_count:
            frozen.fill(test_set, roster)
            test_set.save()
    for run_id in list(AuditRun.objects.order_by("pk").values_list("pk", flat=True)):
        _forget_in(AuditRun.objects.select_for_update().get(pk=run_id), gone)


def _forget_in(run: AuditRun, gone: list[int]) -> None:
    before = work.rosters_of(run)
    after = {side: roster.without(gone) for side, roster in before.items()}
    erased = sum(len(before[side]) - len(after[side]) for side in before)
    if not erased:
        return
    run.erased += erased
    run.roster = after["library"].to_bytes()
    run.query_roster = after["queries"].to_bytes() if "queries" in after else None
    outcomes = {one.method: Outcomes.from_bytes(one.outcomes).without(gone) for one in run.results.all()}
    if not all(outcomes.values()):
        run.delete()
        return
    if outcomes:
        run.results.all().delete()
        AuditResult.objects.bulk_create(work.results_of(run, outcomes))
    run.save()
