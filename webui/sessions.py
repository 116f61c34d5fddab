"""Renewing a sign-in without making the page wait for the database's write lock."""

import threading
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from datetime import datetime

from django.conf import settings
from django.contrib.sessions.backends.base import SessionBase
from django.contrib.sessions.models import Session
from django.db import OperationalError, connection, transaction
from django.http import HttpResponse

_put_off: dict[str, datetime] = {}
_guard = threading.Lock()


def renew(session: SessionBase, response: HttpResponse, now: float) -> None:
    """Restart the clock at once if the database is free, and otherwise from a thread as soon as it is."""
    key, expiry = str(session.session_key), session.get_expiry_date()
    data = session.encode({**dict(session.items()), "active_at": now})
    try:
        with _without_waiting():
            Session.objects.filter(pk=key).update(session_data=data, expire_date=expiry)
    except OperationalError:
        _renew_later(key, expiry)
    response.set_cookie(
        settings.SESSION_COOKIE_NAME,
        key,
        max_age=settings.SESSION_COOKIE_AGE,
        domain=settings.SESSION_COOKIE_DOMAIN,
        path=settings.SESSION_COOKIE_PATH,
        secure=settings.SESSION_COOKIE_SECURE,
        httponly=settings.SESSION_COOKIE_HTTPONLY,
        samesite=settings.SESSION_COOKIE_SAMESITE,
    )


@contextmanager
def _without_waiting() -> Iterator[None]:
    with connection.cursor() as cursor:
        if connection.vendor == "postgresql":
            with transaction.atomic():
                cursor.execute("SET LOCAL lock_timeout = '10ms'")
                yield
                cursor.execute("SET LOCAL lock_timeout TO DEFAULT")
            return
        (patience_ms,) = cursor.execute("PRAGMA busy_timeout").fetchone()
        cursor.execute("PRAGMA busy_timeout = 0")
        try:
            yield
        finally:
            cursor.execute(f"PRAGMA busy_timeout = {patience_ms:d}")


def _renew_later(key: str, expiry: datetime) -> None:
    """One thread for a session, however many of its pages are asked for meanwhile."""
    with _guard:
        if key not in _put_off:
            threading.Thread(target=_write_when_free, args=(key,), name="sign-in", daemon=True).start()
        _put_off[key] = expiry


def _write_when_free(key: str) -> None:
    written = None
    while True:
        with _guard:
            if (expiry := _put_off[key]) == written:
                del _put_off[key]
                return
        with suppress(OperationalError):  # the next page tries again
            Session.objects.filter(pk=key, expire_date__lt=expiry).update(expire_date=expiry)
        connection.close()
        written = expiry
