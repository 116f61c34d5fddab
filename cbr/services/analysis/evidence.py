"""The stored cases behind a diagnosis, and why they match."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any, NamedTuple

from cbr.engine.results import DIFFERENTIAL, Explanation
from cbr.models import Analysis, Case, Diagnosis
from cbr.services.library import cases, snapshots
from signals import kinds
from signals.errors import InputError
from signals.kinds.ecg import in_polarity_of
from signals.segment.types import Segment

_SAME_MOMENT_S = 0.05  # a beat as annotated and as detected lie this near


@dataclass(frozen=True)
class Match:
    """A similar case of a diagnosis.

    `label` is the case's class when the diagnosis was made; `case` is the case today.

    `same` says in words what the case shares with the diagnosed segment, if anything.
    """

    case: Case
    label: str
    similarity: float
    weight: float
    same: str = ""

    @property
    def length_s(self) -> float:
        case = self.case
        return case.end_s - case.start_s or len(case.segment.samples) / case.rate_hz


@dataclass(frozen=True)
class Backing:
    """The cases that are known to stand behind a class, heaviest first.

    `share` of the vote and the number of `voters` are None where no vote was held, or none was stored.
    `foremost` is the class's heaviest voter, or without a vote its most similar case; None once that is erased.
    """

    label: str
    matches: list[Match]
    foremost: Match | None = None
    share: float | None = None
    voters: int | None = None

    @property
    def share_shown(self) -> float:
        return sum(match.weight for match in self.matches)


def matches(diagnosis: Diagnosis) -> tuple[list[Match], list[Match]]:
    """Its `neighbours` and its `rivals`."""
    found = _matches(diagnosis, [*diagnosis.neighbours, *diagnosis.rivals])
    return _among(found, diagnosis.neighbours), _among(found, diagnosis.rivals)


def by_class(diagnosis: Diagnosis) -> list[Backing]:
    """The cases behind each of the first three classes.

    Without a stored vote, it also gives those behind any other class of the neighbours.
    """
    if diagnosis.voters and diagnosis.analysis.method == "learned":
        evidence = diagnosis.evidence
    else:
        known = {entry["case_id"]: entry for entry in (*diagnosis.rivals, *diagnosis.neighbours)}.values()
        ordered = sorted(known, key=lambda entry: (-entry["weight"], -entry["similarity"]))
        labels = dict.fromkeys(one["label"] for one in (*diagnosis.ranking[:DIFFERENTIAL], *ordered))
        evidence = [
            {"label": label, "cases": [one for one in ordered if one["label"] == label]} for label in labels
        ]
    found = _matches(diagnosis, [entry for one in evidence for entry in one["cases"]])
    foremost = {match.label: match for match in _among(found, diagnosis.rivals)}
    return [
        Backing(
            one["label"],
            _among(found, one["cases"]),
            foremost.get(one["label"]),
            one.get("share"),
            one.get("voters"),
        )
        for one in evidence
    ]


def passed_over(diagnosis: Diagnosis) -> tuple[list[str], list[str]]:
    """The classes that the 90% set leaves out although they rank above one in it, and those in it below them."""
    plausible, ranked = diagnosis.plausible or [], [one["label"] for one in diagnosis.ranking]
    # Only the likeliest classes are stored, so one that is missing ranks below them all.
    places = [ranked.index(label) if label in ranked else len(ranked) for label in plausible]
    skipped = [label for label in ranked[: max(places, default=0)] if label not in plausible]
    first = ranked.index(skipped[0]) if skipped else len(ranked)
    return skipped, [label for label, place in zip(plausible, places, strict=True) if place > first]


def explain(analysis: Analysis, diagnosis: Diagnosis, case: Case) -> Explanation | None:
    """Where a case differs from the segment, by today's similarity; None if the library has been emptied since."""
    try:
        retriever = snapshots.current(analysis.library, analysis.method).retriever
    except InputError:
        return None
    return retriever.explain(
        diagnosis.segment, drawn_beside(diagnosis.segment, case, analysis.library.kind).segment
    )


class Drawn(NamedTuple):
    segment: Segment
    turned_over: bool


def drawn_beside(segment: Segment, case: Case, kind_name: str) -> Drawn:
    """A case as it is laid over a segment: a beat in that beat's polarity, and any other as it is."""
    own = case.segment
    drawn = in_polarity_of(segment, own) if kinds.get(kind_name).has_qrs else own
    return Drawn(drawn, drawn is not own)


def _matches(diagnosis: Diagnosis, entries: Sequence[dict[str, Any]]) -> dict[int, Match]:
    stored = Case.objects.select_related("subject", "case_class", "source").defer("descriptors")
    found = stored.in_bulk([entry["case_id"] for entry in entries])
    return {
        case.pk: Match(
            case,
            entry["label"],
            entry["similarity"],
            entry["weight"],
            _same(diagnosis, case, entry.get("same")),
        )
        for entry in entries
        if (case := found.get(entry["case_id"]))
    }


def _among(found: dict[int, Match], entries: Sequence[dict[str, Any]]) -> list[Match]:
    return [found[entry["case_id"]] for entry in entries if entry["case_id"] in found]


def _same(diagnosis: Diagnosis, case: Case, by_signal: str | None) -> str:
    """The mark on a case that is the same segment or of the same patient, or nothing.

    The records know a patient by pseudonym or recording; the engine knows one by the signal, less surely.
    """
    recording = diagnosis.analysis.recording
    cut_from_it = hasattr(case, "source") and case.source.recording_id == recording.pk
    at_that_moment = abs(case.start_s - diagnosis.start_s) < _SAME_MOMENT_S
    if (
        by_signal == "segment"
        or case.signal_hash == cases.signal_hash(diagnosis.segment)
        or (at_that_moment and (cut_from_it or by_signal))
    ):
        return "the very same segment"
    if cut_from_it or (case.subject_id and case.subject_id == recording.subject_id):
        return "the same patient"
    return "probably the same patient" if by_signal else ""
