"""Renewing a sign-in without making the page wait for the database's write lock."""

import threading
from contextlib import suppress
from datetime import datetime

from django.conf import settings
from django.contrib.sessions.backends.base import SessionBase
from django.contrib.sessions.models import Session
from django.db import OperationalError, connection
from django.http import HttpResponse

from cbr.services.base import transactions

_put_off: dict[str, datetime] = {}
_guard = threading.Lock()


def renew(session: SessionBase, response: HttpResponse, now: float) -> None:
    """Restart the clock at once if the database is free, and otherwise from a thread as soon as it is."""
    key, expiry = str(session.session_key), session.get_expiry_date()
    data = session.encode({**dict(session.items()), "active_at": now})
    try:
        with transactions.without_waiting():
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


def _renew_later(key: str, expiry: datetime) -> None:
    """Renew a session from a thread, only one however many of its pages are asked for meanwhile."""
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
