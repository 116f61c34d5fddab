"""Signing a report. A signature holds only for the report as it stood, and earlier ones are kept."""

import json
from hashlib import sha256

from django.db import transaction
from django.db.models import Max

from cbr.models import Analysis
from cbr.models.analyses import Signature
from cbr.services.analysis import analyses, summaries
from cbr.services.base import trail
from cbr.services.base.access import Actor, Conflict, account
from cbr.services.review import decisions
from signals.errors import InputError

IMPRESSION_LENGTH = 2000


def basis(actor: Actor, analysis: Analysis) -> str | None:
    """A hash of whom the report is about and what it says, or None while its summary is being worked out."""
    stored, content = analysis.recording, None
    if summaries.possible(stored):
        if not (summary := summaries.of(actor, analysis)):
            return None
        content = summary.content
    # PostgreSQL and SQLite hand JSON back in different orders.
    said = json.dumps(content, sort_keys=True)
    decided = decisions.current(analysis).aggregate(latest=Max("pk"))["latest"]
    return sha256(repr((said, decided, stored.subject_id, str(stored.date))).encode()).hexdigest()


def sign(actor: Actor, analysis: Analysis, impression: str, *, seen: str) -> Signature:
    """`seen` is the `basis` of the report that the signer read."""
    analysis = analyses.get_finished(actor, analysis.pk)
    if not impression.strip() or len(impression) > IMPRESSION_LENGTH or "\0" in impression:
        raise InputError(f"The impression must be plain text of 1 to {IMPRESSION_LENGTH:,} characters.")
    if seen != basis(actor, analysis):
        raise Conflict("The report changed while you were reading it; read it again, and then sign.")
    with transaction.atomic():
        signature = analysis.signatures.create(impression=impression.strip(), basis=seen, by=account(actor))
        trail.record(actor, "report.sign", analysis)
    return signature
