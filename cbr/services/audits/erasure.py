"""Taking erased cases out of audits."""

from collections.abc import Iterable

from cbr.engine.evaluation.outcomes import Outcomes
from cbr.models.audits import AuditResult, AuditRun, FrozenSet
from cbr.services.audits import frozen, work
from cbr.services.audits.rosters import Roster
from cbr.services.base import transactions


def forget_cases(case_ids: Iterable[int]) -> None:
    """Remove the cases from every frozen set and run, as queries and as neighbours.

    A run's figures are worked out again from the queries that remain. A run with none left is deleted.
    """
    gone = list(case_ids)
    if not gone:
        return
    for set_id in list(FrozenSet.objects.values_list("pk", flat=True)):
        with transactions.brief():
            for test_set in FrozenSet.objects.select_for_update().filter(pk=set_id):
                _forget_in_set(test_set, gone)
    for run_id in list(AuditRun.objects.values_list("pk", flat=True)):
        while not _forget_in_run(run_id, gone):
            pass


def _forget_in_set(test_set: FrozenSet, gone: list[int]) -> None:
    roster = Roster.from_bytes(test_set.roster).without(gone)
    if len(roster) < test_set.case_count:
        frozen.fill(test_set, roster)
        test_set.save()


def _forget_in_run(run_id: int, gone: list[int]) -> bool:
    """Take the cases out of one run, or give False if it changed while its figures were worked out unlocked."""
    if (run := AuditRun.objects.filter(pk=run_id).first()) is None:
        return True
    unchanged = AuditRun.objects.filter(pk=run_id, erased=run.erased, finished_at=run.finished_at)
    before = work.rosters_of(run)
    after = {side: roster.without(gone) for side, roster in before.items()}
    erased = sum(len(before[side]) - len(after[side]) for side in before)
    if not erased:
        return True
    run.erased += erased
    run.roster = after["library"].to_bytes()
    run.query_roster = after["queries"].to_bytes() if "queries" in after else None
    run.rival_roster = after["rival"].to_bytes() if "rival" in after else None
    outcomes = {one.method: Outcomes.from_bytes(one.outcomes).without(gone) for one in run.results.all()}
    results = work.results_of(run, outcomes) if outcomes.get(run.methods[0]) else []
    with transactions.brief():
        if not unchanged.select_for_update().values_list("pk"):
            return False
        if outcomes and not results:
            run.delete()
        else:
            run.results.all().delete()
            AuditResult.objects.bulk_create(results)
            run.save(update_fields=["erased", "roster", "query_roster", "rival_roster", "headline"])
    return True
