"""Carrying a clinician's decisions over to the analysis that replaces theirs."""

from itertools import islice

from django.db import transaction

from cbr import jobs
from cbr.models import Analysis, Decision, Diagnosis

_BATCH = 500


def carry_decisions(run: jobs.Run, analysis: Analysis) -> None:
    """A decision holds for a segment with the same start and samples, if the library has its class.

    Its proposal stays with the original, so that no segment is proposed twice.
    """
    classes = {case_class.name: case_class for case_class in analysis.library.classes.all()}
    earlier = Decision.objects.filter(diagnosis__analysis=analysis.replaces_id or 0, current=True)
    remaining = iter(list(earlier.values_list("pk", flat=True)))
    while batch := list(islice(remaining, _BATCH)):
        decided = {
            _identity(one.diagnosis): one
            for one in earlier.filter(pk__in=batch).select_related("diagnosis", "case_class")
        }
        carried = []
        for found in analysis.diagnoses.filter(start_s__in=[start_s for start_s, _ in decided]):
            old = decided.get(_identity(found))
            if old and (case_class := classes.get(old.case_class.name)):
                suggested = [ranked["label"] for ranked in found.ranking[:3]]
                rank = suggested.index(case_class.name) + 1 if case_class.name in suggested else None
                kept = {"reason": old.reason, "note": old.note, "by_id": old.by_id, "carried": True}
                carried.append(
                    Decision(diagnosis=found, case_class=case_class, label=case_class.name, rank=rank, **kept)
                )
        with transaction.atomic():
            run.checkpoint()
            Decision.objects.bulk_create(carried)


def _identity(found: Diagnosis) -> tuple[float, bytes]:
    return found.start_s, bytes(found.samples)
