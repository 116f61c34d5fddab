"""The stored cases behind a diagnosis, and why they match."""

from dataclasses import dataclass
from typing import Any

from cbr.engine.results import Explanation
from cbr.models import Analysis, Case, Diagnosis
from cbr.services.library import snapshots
from signals.errors import InputError


@dataclass(frozen=True)
class Match:
    """`label` is the case's class when the diagnosis was made; `case` is the case today."""

    case: Case
    label: str
    similarity: float
    weight: float


def matches(diagnosis: Diagnosis) -> tuple[list[Match], list[Match]]:
    """The heaviest voters, and the nearest case of each of the first three classes."""
    wanted = [entry["case_id"] for entry in (*diagnosis.neighbours, *diagnosis.rivals)]
    found = Case.objects.select_related("subject", "case_class").defer("descriptors").in_bulk(wanted)

    def resolved(entries: list[dict[str, Any]]) -> list[Match]:
        return [
            Match(found[entry["case_id"]], entry["label"], entry["similarity"], entry["weight"])
            for entry in entries
            if entry.get("case_id") in found
        ]

    return resolved(diagnosis.neighbours), resolved(diagnosis.rivals)


def explain(analysis: Analysis, diagnosis: Diagnosis, case: Case) -> Explanation | None:
    """By the similarity as it is fitted today; None if the library has been emptied since."""
    try:
        retriever = snapshots.current(analysis.library, analysis.method).retriever
    except InputError:
        return None
    return retriever.explain(diagnosis.segment, case.segment)
