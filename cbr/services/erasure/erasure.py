"""Erasing a subject: the one thing that deletes cases and changes stored results.

The request is stored first, as a duty. The work then goes in short transactions, each safe to repeat, so an
erasure holds up nobody and one that is cut short is taken up again.
"""

from collections import Counter
from dataclasses import dataclass, field, replace

from django.db import transaction
from django.utils.crypto import salted_hmac

from cbr.models import Analysis, Case, Library, Subject
from cbr.models.duties import Erasure
from cbr.models.lab import StoredSpectrum
from cbr.services.base import trail
from cbr.services.base.access import Actor, NotFound, Role, require
from cbr.services.base.names import clean_name
from cbr.services.erasure import holdings, leftovers, mentions, mistakes, removal
from cbr.services.library import libraries
from cbr.services.recordings import attribution
from cbr.services.uploads import uploads

_PATIENCE_S = 5.0  # for a reader of SQLite's log to finish


@dataclass(frozen=True)
class Footprint:
    """What is held of a subject. `cases` is by library name, and `mentions` by the kind of text.

    `unfinished` says in sentences what an erasure has yet to delete. `unclaimed_files` counts the stored files
    that it leaves alone because they may be another database's.
    """

    cases: dict[str, int]
    recordings: int
    analyses: int
    spectra: int
    uploads: int
    mentions: dict[str, int]
    unfinished: list[str] = field(default_factory=list)
    unclaimed_files: int = 0

    def __str__(self) -> str:
        counts = [
            (sum(self.cases.values()), "case", "cases"),
            (self.recordings, "recording", "recordings"),
            (self.analyses, "analysis", "analyses"),
            (self.spectra, "spectrum", "spectra"),
            (self.uploads, "waiting upload", "waiting uploads"),
        ]
        held = [f"{count:,} {one if count == 1 else many}" for count, one, many in counts if count]
        return " and ".join(filter(None, [", ".join(held[:-1]), *held[-1:]])) or "no cases or recordings"


def footprint(actor: Actor, pseudonym: str) -> Footprint:
    require(actor, Role.ADMINISTRATOR)
    pseudonym = clean_name(pseudonym, "subject")
    recordings = holdings.recordings(pseudonym)
    visible = Case.objects.filter(pk__in=holdings.cases(pseudonym).values("pk"))
    begun = Erasure.objects.filter(digest=_digest(pseudonym)).exists()
    found = Footprint(
        dict(Counter(visible.values_list("library__name", flat=True))),
        recordings.count(),
        Analysis.objects.filter(recording__in=recordings).count(),
        StoredSpectrum.objects.filter(subject__pseudonym=pseudonym).count(),
        uploads.waiting_of(pseudonym).count(),
        mentions.count(pseudonym),
        leftovers.outstanding() if begun else [],
    )
    named = found.uploads or found.mentions or Subject.objects.filter(pseudonym=pseudonym).exists()
    if not (begun or named or mentions.is_signed_for(pseudonym) or holdings.in_a_waiting_import(pseudonym)):
        raise NotFound(f"There is no subject {pseudonym!r}; check the spelling, capitals included.")
    return found


def erase(actor: Actor, pseudonym: str, *, mentions_too: bool = False) -> Footprint:
    """Delete the subject's recordings and cases and all that came of them, and say what there was.

    With `mentions_too`, the pseudonym is also struck from text that people typed. The erasure is complete only if
    the answer's `unfinished` is empty; otherwise it is tried again until it is.
    """
    require(actor, Role.ADMINISTRATOR)
    pseudonym = clean_name(pseudonym, "subject")
    attribution.hand_over_those_left_behind()
    try:
        found = footprint(actor, pseudonym)
    except NotFound:
        leftovers.clear()  # a killed upload can hold a subject that no row names
        raise
    removal.remove_rows(_begin(actor, pseudonym, found, mentions_too))
    mistakes.resume()
    unclaimed = leftovers.clear(_PATIENCE_S).unclaimed
    return replace(found, unfinished=leftovers.outstanding(), unclaimed_files=len(unclaimed))


def resume() -> None:
    """Delete the rows that erasures did not get to."""
    for duty in Erasure.objects.exclude(pseudonym="").order_by("pk"):
        removal.remove_rows(duty)


def _begin(actor: Actor, pseudonym: str, found: Footprint, mentions_too: bool) -> Erasure:
    with transaction.atomic():
        removal.hold_everything()
        subject = Subject.objects.filter(pseudonym=pseudonym).first()
        duty = Erasure.objects.filter(digest=_digest(pseudonym)).first()
        # A second request only carries on with the first, unless it has something new to erase.
        if not duty or (subject and not duty.pseudonym) or (mentions_too and not duty.mentions_too):
            _record(actor, subject, found, mentions_too)
        duty = duty or Erasure(digest=_digest(pseudonym))
        duty.pseudonym, duty.mentions_too = pseudonym, mentions_too or duty.mentions_too
        duty.save()
    return duty


def _record(actor: Actor, subject: Subject | None, found: Footprint, mentions_too: bool) -> None:
    for library in Library.objects.filter(name__in=found.cases):
        libraries.advance(library)
        trail.record(
            actor, "cases.erase", library, library=library, after={"erased": found.cases[library.name]}
        )
    after = {"cases": sum(found.cases.values()), "recordings": found.recordings}
    struck = {"mentions": sum(found.mentions.values())} if mentions_too else {}
    trail.record(actor, "subject.erase", subject or Subject(), after=after | struck)


def _digest(pseudonym: str) -> str:
    return salted_hmac("erasure", pseudonym, algorithm="sha256").hexdigest()
