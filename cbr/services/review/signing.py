"""Signing a recording's report. A signature keeps a copy of it, and holds only while the report says the same."""

import json
from enum import StrEnum
from hashlib import sha256

from django.db import transaction
from django.db.models import QuerySet

from cbr.models import Analysis, StoredRecording
from cbr.models.analyses import Signature
from cbr.pipeline.summary import KINDS, figures
from cbr.services.analysis import analyses, lineage
from cbr.services.base import trail
from cbr.services.base.access import Actor, Conflict, NotFound, account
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
    """The names of classes, of libraries and of the recording are no part of it, nor is a tab that was only opened."""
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
        (one["analysis"], one["latest_decision"])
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


def sign(
    actor: Actor, analysis: Analysis, impression: str, *, seen: str, incomplete: bool = False
) -> Signature:
    """`seen` is the `basis` of the report that the signer read. `incomplete` says that they know it lacks a part."""
    analysis = analyses.get_finished(actor, analysis.pk)
    if not impression.strip() or len(impression) > IMPRESSION_LENGTH or "\0" in impression:
        raise InputError(f"The impression must be plain text of 1 to {IMPRESSION_LENGTH:,} characters.")
    if lineage.superseded(analysis):
        raise Conflict("This result is superseded; read the report of the current one, and then sign.")
    report = reports.of(actor, analysis)
    if seen != basis_of(report):
        raise Conflict("The report changed while you were reading it; read it again, and then sign.")
    if report["missing"] and not incomplete:
        raise InputError(
            "A part of this report failed or was cancelled; open its tab to analyse it, or confirm that you "
            "sign without it."
        )
    with transaction.atomic():
        signature = Signature.objects.create(
            analysis_id=report["analysis"],
            impression=impression.strip(),
            basis=seen,
            report=report,
            by=account(actor),
        )
        trail.record(actor, "report.sign", signature.analysis)
    return signature


def signatures(recording: StoredRecording) -> QuerySet[Signature]:
    """Of all its versions, latest first."""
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
