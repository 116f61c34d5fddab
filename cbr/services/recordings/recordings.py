"""Keeping recordings, and who may see them."""

from collections.abc import Iterable
from datetime import date, timedelta
from functools import lru_cache

from django.contrib.auth.models import User
from django.core.exceptions import PermissionDenied
from django.core.files.storage import default_storage
from django.db import transaction
from django.db.models import Q, QuerySet
from django.utils import timezone

from cbr.models import StoredRecording
from cbr.services.base import files, trail
from cbr.services.base.access import Actor, NotFound, Operator, Role, account, require
from cbr.services.base.names import clean_name
from cbr.services.library.cases import subject_named
from cbr.services.recordings import _attribution as attribution
from cbr.services.recordings import _openings as openings
from signals import kinds
from signals.errors import InputError
from signals.recording import Channel, Recording
from signals.storage import load_recording, load_stretch, save_recording

# Curators bring recordings too: to label them, and for the lab.
BRINGERS = (Role.CLINICIAN, Role.CURATOR)
_CACHED_BYTES = 32 * 2**20


def store(
    actor: Actor, name: str, recording: Recording, *, subject: str | None = None, synthetic: bool = False
) -> StoredRecording:
    require(actor, *BRINGERS)
    name = clean_name(name, "recording's name", limit=200)
    clean_name(subject or "", "subject", required=False)
    signals_file = files.write("recordings", ".npz", lambda file: save_recording(recording, file))
    with transaction.atomic():
        stored = StoredRecording.objects.create(
            owner=account(actor),
            name=name,
            subject=subject_named(subject),
            synthetic=synthetic or recording.synthetic,
            format=recording.format[:60],
            duration_s=recording.duration_s,
            channels=channel_table(recording),
            kinds=[kind for kind in kinds.NAMES if kinds.get(kind).allows(recording)],
            signals_file=signals_file,
        )
        trail.record(actor, "recording.add", stored)
    return stored


def channel_table(recording: Recording) -> list[dict[str, object]]:
    return [channel.facts() for channel in recording.channels]


def visible_to(actor: Actor) -> QuerySet[StoredRecording]:
    require(actor, *BRINGERS)
    if isinstance(actor, Operator):
        return StoredRecording.objects.all()
    return StoredRecording.objects.filter(Q(owner=actor) | Q(pk__in=actor.shared_recordings.values("pk")))


def get(actor: Actor, recording_id: int) -> StoredRecording:
    if stored := visible_to(actor).select_related("subject", "owner").filter(pk=recording_id).first():
        openings.notice(stored)
        return stored
    raise NotFound("There is no such recording, or it is not shared with you.")


def signals_of(stored: StoredRecording) -> Recording:
    """The signals of a recording that `get` gave. Do not change them: small ones are cached."""
    openings.notice(stored)
    small = default_storage.size(stored.signals_file) <= _CACHED_BYTES
    return (_read_cached if small else _read)(stored.signals_file)


def stretch_of(stored: StoredRecording, channel: str, start_s: float, end_s: float) -> Channel | None:
    """Part of one channel, at a cost that does not grow with the recording."""
    openings.notice(stored)
    with default_storage.open(stored.signals_file) as file:
        return load_stretch(file, channel, start_s, end_s)


def edit(
    actor: Actor, stored: StoredRecording, *, name: str, subject: str, shared_with: Iterable[User]
) -> int:
    """Set a recording's name, subject and sharing, and count the cases that follow it to another subject."""
    require_owner(actor, stored)
    with transaction.atomic():
        attribution.hold_libraries()
        stored.refresh_from_db(fields=["subject"])
        before, former = _facts(stored), attribution.pseudonym(stored)
        stored.name = clean_name(name, "recording's name", limit=200)
        stored.subject = subject_named(subject)
        stored.save(update_fields=["name", "subject"])
        stored.shared_with.set(shared_with)
        trail.record(actor, "recording.edit", stored, before=before, after=_facts(stored))
        return attribution.hand_over(actor, stored, former)


def set_date(actor: Actor, stored: StoredRecording, recorded_on: date | None) -> None:
    """Set the day of a recording. It stays out of the trail, since it could identify the subject."""
    require_owner(actor, stored)
    # A day's grace, for a user whose time zone is ahead of the server's.
    if recorded_on and recorded_on > timezone.localdate() + timedelta(days=1):
        raise InputError(f"{recorded_on:%d %B %Y} lies in the future; give the day of the recording.")
    if recorded_on != stored.recorded_on:
        with transaction.atomic():
            stored.recorded_on = recorded_on
            stored.save(update_fields=["recorded_on"])
            trail.record(actor, "recording.date", stored)


def colleagues(actor: Actor) -> QuerySet[User]:
    """The accounts that a recording can be shared with."""
    require(actor, *BRINGERS)
    able = User.objects.filter(is_active=True, groups__name__in=BRINGERS).distinct()
    return able.exclude(username=actor.username).order_by("username")


def require_owner(actor: Actor, stored: StoredRecording) -> None:
    require(actor, *BRINGERS)
    if not isinstance(actor, Operator) and stored.owner_id != actor.pk:
        raise PermissionDenied("Only the person who brought a recording can change or share it.")


def _facts(stored: StoredRecording) -> dict[str, object]:
    return {
        "subject": stored.subject_id,
        "shared_with": sorted(user.username for user in stored.shared_with.all()),
    }


def _read(name: str) -> Recording:
    with default_storage.open(name) as file:
        return load_recording(file, lazily=True)


_read_cached = lru_cache(maxsize=4)(_read)
