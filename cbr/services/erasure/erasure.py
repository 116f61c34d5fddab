"""Erasing a subject: the one thing that deletes cases and changes stored results."""

from collections import Counter
from dataclasses import dataclass
from functools import partial

from django.db import connection, transaction
from django.db.models import Min, Q, QuerySet

from cbr import jobs
from cbr.models import Analysis, Case, Diagnosis, Job, Library, StoredRecording, Subject
from cbr.models.curation import Labelling, StagedImport, Survey
from cbr.models.lab import EventSearch, StoredSpectrum, TemplateSurvey
from cbr.models.pressure import PressureAnalysis
from cbr.models.uploads import Upload
from cbr.services.audits.erasure import forget_cases
from cbr.services.base import files, trail
from cbr.services.base.access import Actor, NotFound, Role, require
from cbr.services.base.names import clean_name
from cbr.services.curation import imports
from cbr.services.erasure import mentions
from cbr.services.library import index_store, indexing, libraries
from cbr.services.review import retention
from cbr.services.upkeep import surveys
from cbr.services.uploads import uploads

_BATCH = 2000
_WORKED_ON = (PressureAnalysis, TemplateSurvey, EventSearch, Upload)


@dataclass(frozen=True)
class Footprint:
    """What is held of a subject. `cases` is by library name, and `mentions` by the kind of text."""

    cases: dict[str, int]
    recordings: int
    analyses: int
    spectra: int
    uploads: int
    mentions: dict[str, int]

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
    recordings, cases = _holdings(pseudonym)
    found = Footprint(
        dict(Counter(cases.values_list("library__name", flat=True))),
        recordings.count(),
        Analysis.objects.filter(recording__in=recordings).count(),
        StoredSpectrum.objects.filter(subject__pseudonym=pseudonym).count(),
        Upload.objects.filter(subject=pseudonym).count(),
        mentions.count(pseudonym),
    )
    if not (found.uploads or found.mentions or Subject.objects.filter(pseudonym=pseudonym).exists()):
        raise NotFound(f"There is no subject {pseudonym!r}; check the spelling, capitals included.")
    return found


def erase(actor: Actor, pseudonym: str, *, mentions_too: bool = False) -> Footprint:
    """Delete the subject's recordings and cases and all that came of them, and say what there was.

    With `mentions_too`, the pseudonym is also struck from text that people typed.
    """
    require(actor, Role.ADMINISTRATOR)
    pseudonym = clean_name(pseudonym, "subject")
    with transaction.atomic():
        _hold_everything()
        subject = Subject.objects.select_for_update().filter(pseudonym=pseudonym).first()
        found = footprint(actor, pseudonym)
        recordings, cases = _holdings(pseudonym)
        stand_ins = Subject.objects.filter(cases__in=cases, pseudonym__startswith=retention.UNNAMED)
        subject_ids = {*stand_ins.values_list("pk", flat=True), *([subject.pk] if subject else [])}
        _erase_cases(actor, cases)
        _erase_recordings(recordings)
        uploads.forget_subject(pseudonym)
        # Whether a file that waits to be imported holds the subject cannot be told without importing it.
        imports.discard(StagedImport.objects.filter(outcome__isnull=True))
        if mentions_too:
            mentions.strike(pseudonym)
        after = {"cases": sum(found.cases.values()), "recordings": found.recordings}
        struck = {"mentions": sum(found.mentions.values())} if mentions_too else {}
        trail.record(actor, "subject.erase", subject or Subject(), after=after | struck)
        Subject.objects.filter(pk__in=subject_ids, cases=None, recordings=None).delete()
        transaction.on_commit(_empty_the_log, robust=True)
    return found


def _hold_everything() -> None:
    """Until the commit, no case or analysis can be added and no job can start or store anything.

    Running jobs come first because they take their own row before a library's.
    """
    for rows in (
        Job.objects.filter(state=Job.State.RUNNING),
        Library.objects.all(),
        Job.objects.filter(state__in=[Job.State.QUEUED, Job.State.RUNNING]),
    ):
        list(rows.select_for_update().order_by("pk").values_list("pk"))


def _holdings(pseudonym: str) -> tuple[QuerySet[StoredRecording], QuerySet[Case]]:
    """A recording of nobody in particular is the subject's too, if one of their cases was cut from it."""
    theirs = Q(subject__pseudonym=pseudonym)
    sources = Case.objects.filter(theirs, source__recording__subject=None).values("source__recording")
    recording_ids = list(
        StoredRecording.objects.filter(theirs | Q(pk__in=sources)).values_list("pk", flat=True)
    )
    cases = Case.objects.filter(theirs | Q(source__recording__in=recording_ids))
    return StoredRecording.objects.filter(pk__in=recording_ids), cases


def _erase_cases(actor: Actor, cases: QuerySet[Case]) -> None:
    case_ids = list(cases.values_list("pk", flat=True))
    if not case_ids:
        return
    # Work under way has the cases in memory and would store them again, so it starts afresh.
    for job in Job.objects.filter(state=Job.State.RUNNING):
        if jobs.cancel(job):
            jobs.retry(job)
    for library in Library.objects.filter(pk__in=cases.values("library")):
        own = cases.filter(library=library)
        _forget_neighbours(library, own)
        surveys.discard(Survey.objects.filter(library=library))
        index_store.drop(library)
        transaction.on_commit(partial(index_store.drop_copies, library), robust=True)
        libraries.advance(library)
        trail.record(actor, "cases.erase", library, library=library, after={"erased": own.count()})
        indexing.refit_later(library, force=True)
    forget_cases(case_ids)
    for start in range(0, len(case_ids), _BATCH):
        Case.objects.filter(pk__in=case_ids[start : start + _BATCH]).only("pk").delete()


def _forget_neighbours(library: Library, cases: QuerySet[Case]) -> None:
    gone = set(cases.values_list("pk", flat=True))
    earliest = cases.aggregate(first=Min("added_revision"))["first"]
    for analysis in library.analyses.exclude(revision__lt=earliest).only("pk"):
        stored = Diagnosis.objects.filter(analysis=analysis).only(*Diagnosis.NAMING_CASES)
        changed = [found for found in stored.iterator() if found.forget(gone)]
        Diagnosis.objects.bulk_update(changed, Diagnosis.NAMING_CASES, batch_size=200)


def _erase_recordings(recordings: QuerySet[StoredRecording]) -> None:
    analyses = Analysis.objects.filter(recording__in=recordings)
    # A labelling's groups are averages over all its recordings, so it goes whole. The cases made from the others stay.
    labellings = Labelling.objects.filter(recordings__in=recordings)
    others = (model._default_manager.filter(recording__in=recordings) for model in _WORKED_ON)
    for rows in (analyses, labellings, *others):
        their_jobs = Job.objects.filter(pk__in=rows.values_list("job", flat=True))
        for job in their_jobs:
            jobs.cancel(job)
        their_jobs.update(error="", message="", result={})
    files.discard(*recordings.values_list("signals_file", flat=True))
    files.discard(*analyses.values_list("timeline_file", flat=True))
    labellings.delete()
    recordings.delete()


def _empty_the_log() -> None:
    """SQLite overwrites deleted rows in its main file, but their earlier pages linger in the write-ahead log."""
    if connection.vendor == "sqlite" and not connection.in_atomic_block:
        with connection.cursor() as cursor:
            cursor.execute("PRAGMA wal_checkpoint(TRUNCATE)")
