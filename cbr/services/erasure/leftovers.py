"""What outlasts deleted rows: their files, and on SQLite their earlier pages."""

import time

from django.db import connection
from django.db.models import Count

from cbr.models import Job, Library
from cbr.models.duties import Deletion, Erasure
from cbr.services.base import files, orphans
from cbr.services.erasure import holdings
from cbr.services.library import index_store, snapshots

# Emptying the log holds up the writers while it waits for readers, so one attempt waits no longer than this.
_ATTEMPT_MS = 200


def clear(patience_s: float = 0, *, unclaimed_too: bool = False) -> orphans.Sweep:
    """Delete what can be deleted, and close the erasures if nothing is left."""
    if connection.in_atomic_block:  # nothing is deleted for good before the commit
        return orphans.Sweep()
    closing = list(Erasure.objects.filter(pseudonym="").values_list("pk", flat=True))
    files.settle()
    snapshots.release(Deletion.objects.values_list("name", flat=True))
    swept = orphans.sweep(unclaimed_too=unclaimed_too)
    log_is_empty = empty_the_log(patience_s)
    if closing:
        for library in Library.objects.all():
            index_store.drop_copies(library)
        if log_is_empty and not swept.stuck_folders and not Deletion.objects.exclude(problem="").exists():
            Erasure.objects.filter(pk__in=closing, pseudonym="").delete()
    return swept


def outstanding() -> list[str]:
    """What should be gone and is not, in sentences."""
    stuck = (
        Deletion.objects.exclude(problem="").values_list("problem").annotate(Count("pk")).order_by("problem")
    )
    told = [
        f"{count:,} stored {'file' if count == 1 else 'files'} cannot be deleted ({problem})."
        for problem, count in stuck
    ]
    if Erasure.objects.exclude(pseudonym="").exists():
        told.append("An erasure has not yet deleted all of its subject's rows.")
    elif not told and Erasure.objects.exists():
        told.append(
            "Copies of erased data remain while a backup or another long read uses the database's log, "
            "or while a temporary folder cannot be deleted."
        )
    in_hand = Job.objects.filter(kind="delete_recording", state__in=[Job.State.QUEUED, Job.State.RUNNING])
    stopped = holdings.deleted_recordings().exclude(
        pk__in=[given["recording_id"] for given in in_hand.values_list("arguments", flat=True)]
    )
    if count := stopped.count():
        told.append(f"{count:,} deleted {'recording is' if count == 1 else 'recordings are'} still stored.")
    return told


def empty_the_log(patience_s: float = 0) -> bool:
    """Empty SQLite's write-ahead log, and say whether that succeeded.

    SQLite overwrites deleted rows in its main file, but their earlier pages linger in the write-ahead log.
    """
    if connection.vendor != "sqlite":
        return True
    if connection.in_atomic_block:
        return False
    deadline = time.monotonic() + patience_s
    with connection.cursor() as cursor:
        (usual_ms,) = cursor.execute("PRAGMA busy_timeout").fetchone()
        cursor.execute(f"PRAGMA busy_timeout={_ATTEMPT_MS}")
        try:
            while True:
                cursor.execute("PRAGMA wal_checkpoint(PASSIVE)").fetchone()  # the bulk, holding up nobody
                blocked = cursor.execute("PRAGMA wal_checkpoint(TRUNCATE)").fetchone()[0]
                if not blocked or time.monotonic() >= deadline:
                    return not blocked
                time.sleep(0.5)
        finally:
            cursor.execute(f"PRAGMA busy_timeout={usual_ms:d}")
