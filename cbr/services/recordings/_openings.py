"""Recording in the trail who opened or downloaded a recording, once for each person and day."""

import logging
import threading
from collections.abc import Collection, Iterator
from contextlib import contextmanager
from contextvars import ContextVar
from dataclasses import dataclass

from django.contrib.auth.models import User
from django.db import OperationalError, connection, transaction
from django.utils import timezone

from cbr.models import Event, StoredRecording
from cbr.services.base import trail, transactions

log = logging.getLogger(__name__)

_noticed: ContextVar[set[int] | None] = ContextVar("noticed", default=None)
_put_off: set["_Opening"] = set()
_guard = threading.Lock()


@dataclass(frozen=True)
class _Opening:
    user: User
    action: str
    recording_ids: frozenset[int]
    day: str

    def unrecorded(self) -> frozenset[int]:
        alike = Event.objects.filter(object_type="storedrecording", object_id__in=self.recording_ids)
        own = alike.filter(actor=self.user, action=self.action, after__day=self.day)
        return self.recording_ids.difference(own.values_list("object_id", flat=True))

    def write(self) -> None:
        with transaction.atomic():
            # The account's row keeps two processes from both finding nothing.
            User.objects.select_for_update(no_key=True).get(pk=self.user.pk)
            for number in sorted(self.unrecorded()):
                trail.record(self.user, self.action, StoredRecording(pk=number), after={"day": self.day})


@contextmanager
def noticing() -> Iterator[set[int]]:
    """Collects the ids of the recordings that this thread fetches, or whose signals it reads."""
    token = _noticed.set(found := set[int]())
    try:
        yield found
    finally:
        _noticed.reset(token)


def notice(stored: StoredRecording) -> None:
    if (found := _noticed.get()) is not None:
        found.add(stored.pk)


def record(user: User, recording_ids: Collection[int], *, download: bool = False) -> None:
    """Write the opening to the trail, at once if the database is free and otherwise from a thread when it is."""
    action = "recording.download" if download else "recording.open"
    opening = _Opening(user, action, frozenset(recording_ids), timezone.localdate().isoformat())
    if opening in _put_off or not opening.unrecorded():
        return
    try:
        with transactions.without_waiting():
            opening.write()
    except OperationalError:
        with _guard:
            if not _put_off:
                # Not a daemon, so that a server which is stopped writes these first.
                threading.Thread(target=_write_when_free, name="openings", daemon=False).start()
            _put_off.add(opening)


def _write_when_free() -> None:
    opening = None
    while True:
        with _guard:
            _put_off.discard(opening)
            if not _put_off:
                return
            opening = next(iter(_put_off))
        try:
            opening.write()
        except Exception:  # the others must still be written, and the next page tries again
            log.warning(
                "Account %d opened %s, which the trail lacks.",
                opening.user.pk,
                sorted(opening.recording_ids),
                exc_info=True,
            )
        finally:
            connection.close()
