"""Signing a recording's report. A signature keeps a copy of it, and holds only while the report says the same."""

import json
from collections.abc import Sequence
from enum import StrEnum
from hashlib import sha256
from uuid import uuid4

from django.db import transaction
from django.db.models import QuerySet

from cbr.models import Analysis, StoredRecording
from cbr.models.analyses import Signature
from cbr.pipeline.summary import KINDS, figures
from cbr.services.analysis import analyses, lineage
from cbr.services.base import trail
from cbr.services.base.access import Actor, Conflict, NotFound, account
from cbr.services.recordings import recordings
from cbr.services.review import reports
from signals.errors import InputError

IMPRESSION_LENGTH = 2000


class Superseded(StrEnum):
    SIGNED_AGAIN = "A later report of this recording has been signed."
    ANALYSED_AGAIN = "The recording has been corrected or analysed again since this was signed."
    CHANGED = "The findings, the decisions, the subject or the date have changed since this was signed."
    EARLIER_RELEASE = (
        "This was signed with an earlier release, and the findings have been worked out anew since."
    )


def basis(actor: Actor, analysis: Analysis) -> str | None:
    """A hash of whom the report is about and what it says, or None while its summary is being worked out."""
    return basis_of(reports.of(actor, analysis))


def basis_of(report: reports.Report) -> str | None:
    """The `basis` of this report.

    The names of classes, of libraries and of the recording are no part of it, nor is a tab that was only opened.
    """
    if not report["ready"]:
        return None
    summary, about = report["summary"], report["recording"]
    said = summary and [
        figures(summary),
        [(one["code"], one["attention"], one.get("start_s")) for one in summary["findings"]],
        {question: check["state"] for question, check in summary["checks"].items()},
        [(one["name"], one["start_s"], one["end_s"]) for one in summary["phases"]],
        summary["person"],
    ]
    parts = [
        (one["analysis"], one["latest_decision"], *_since_spreading(one))
        for one in report["parts"]
        if one["kind"] in KINDS or one["verdicts"]
    ]
    lacking = [one["kind"] for one in report["missing"]], report["left_behind"]["count"]
    rests_on = [
        report["analysis"],
        about["subject"],
        about["date"],
        said,
        parts,
        lacking,
        report.get("spans"),
    ]
    return sha256(json.dumps(rests_on, sort_keys=True).encode()).hexdigest()


def _since_spreading(part: reports.Report) -> list[list[int]]:
    """The undone decisions and the numbers of followers; nothing without any, so that earlier signatures stand."""
    said = [part.get("undone", []), [one["count"] for one in part.get("following", ())]]
    return said if any(said) else []


def sign(
    actor: Actor, analysis: Analysis, impression: str, *, seen: str, incomplete: bool = False
) -> Signature:
    """Sign the report of a recording.

    `seen` is the `basis` of the report that the signer read. `incomplete` says that they know it lacks a part.
    """
    return sign_together(actor, [analysis], impression, seen=seen, incomplete=incomplete)[0]


def joint_basis(several: Sequence[reports.Report]) -> str | None:
    """The `basis` of one report of all these recordings, or None while one of them is being worked out."""
    bases = [one for one in map(basis_of, several) if one]
    return " ".join(bases) if len(bases) == len(several) else None


def sign_together(
    actor: Actor, several: Sequence[Analysis], impression: str, *, seen: str, incomplete: bool = False
) -> list[Signature]:
    """Sign one report of recordings of one subject and one day. `seen` is its `joint_basis`.

    Each recording keeps its own part under a signature of its own, whose `together` ties it to the others.
    """
    several = [analyses.get_finished(actor, one.pk) for one in several]
    if not impression.strip() or len(impression) > IMPRESSION_LENGTH or "\0" in impression:
        raise InputError(f"The impression must be plain text of 1 to {IMPRESSION_LENGTH:,} characters.")
    _require_one_visit([one.recording for one in several])
    if any(map(lineage.superseded, several)):
        raise Conflict("This result is superseded; read the report of the current one, and then sign.")
    read = [reports.of(actor, one) for one in several]
    if seen != joint_basis(read):
        raise Conflict("The report changed while you were reading it; read it again, and then sign.")
    if any(report["missing"] for report in read) and not incomplete:
        raise InputError(
            "A part of this report failed or was cancelled; open its tab to analyse it, or confirm that you "
            "sign without it."
        )
    together = {"together": {"key": uuid4().hex, "recordings": [one.recording_id for one in several]}}
    with transaction.atomic():
        signed = [
            Signature.objects.create(
                analysis_id=report["analysis"],
                impression=impression.strip(),
                basis=own,
                report=report | together if len(read) > 1 else report,
                by=account(actor),
            )
            for report, own in zip(read, seen.split(), strict=True)
        ]
        for signature in signed:
            trail.record(actor, "report.sign", signature.analysis)
    return signed


def _require_one_visit(several: Sequence[StoredRecording]) -> None:
    visits = {(one.subject_id, one.date) for one in several}
    distinct = len({one.pk for one in several}) == len(several)
    if len(visits) != 1 or not distinct or (len(several) > 1 and several[0].subject_id is None):
        raise InputError("One report covers recordings of one subject on one day; sign the others apart.")


def signed_with(actor: Actor, signature: Signature) -> list[Signature]:
    """The signatures of one report, this among them, as far as their recordings exist and the actor may see them."""
    if not (together := (signature.report or {}).get("together")):
        return [signature]
    visible = recordings.visible_to(actor).filter(pk__in=together["recordings"])
    found = Signature.objects.filter(analysis__recording__in=visible, report__together__key=together["key"])
    return list(found.order_by("pk"))


def signatures(recording: StoredRecording) -> QuerySet[Signature]:
    """The signatures on all versions of a recording, latest first."""
    return Signature.objects.filter(analysis__recording=recording).select_related("by").defer("report")


def get(actor: Actor, analysis: Analysis, signature_id: int) -> Signature:
    if signature := signatures(analyses.get(actor, analysis.pk).recording).filter(pk=signature_id).first():
        return signature
    raise NotFound("This recording has no such signed report.")


def latest_on(analysis: Analysis) -> Signature | None:
    """The latest signature under a report that drew on this analysis."""
    for signature in signatures(analysis.recording):
        drew_on = [one["analysis"] for one in signature.report["parts"]] if signature.report else []
        if analysis.pk in (signature.analysis_id, *drew_on):
            return signature
    return None


def superseded(signature: Signature, today: reports.Report) -> Superseded | None:
    """Why the signature does not hold for the recording's report as it is today, or None if it does."""
    if signatures(signature.analysis.recording).filter(pk__gt=signature.pk).exists():
        return Superseded.SIGNED_AGAIN
    if signature.basis == basis_of(today):
        return None
    if lineage.superseded(signature.analysis):
        return Superseded.ANALYSED_AGAIN
    if signature.report and "release" in signature.report:
        return Superseded.EARLIER_RELEASE
    return Superseded.CHANGED if signature.analysis_id == today["analysis"] else Superseded.ANALYSED_AGAIN
