"""The one place that knows which recordings a request opened: for the trail, and in case one is deleted meanwhile.

A request opens those that its address leads to, and any that it fetches or whose signals it reads.
"""

import logging
from collections.abc import Callable, Iterable, Iterator
from contextlib import suppress
from datetime import datetime
from typing import Any

from django.contrib.auth.models import User
from django.core.exceptions import PermissionDenied
from django.db import DatabaseError
from django.http import Http404, HttpRequest, HttpResponse
from django.utils import timezone

from cbr.services.analysis.pressure import study
from cbr.services.base.access import NotFound, holds
from cbr.services.erasure import mistakes
from cbr.services.recordings import openings, recordings
from webui import failures

log = logging.getLogger(__name__)

RECORDINGS_BEHIND = {
    "recording_id": "pk",
    "analysis_id": "analyses",
    "search_id": "event_searches",
    "labelling_id": "labellings",
    "subject_id": "subject",
}
"""For each id in an address, how a recording is linked to what it names."""

_STUDIES = ("pressure:study", "pressure:study-csv")
_DELETED = "A recording was deleted while this was being read or saved; go back and reload."


class OpeningsMiddleware:
    def __init__(self, get_response: Callable[[HttpRequest], Any]) -> None:
        self.get_response = get_response

    def __call__(self, request: Any) -> Any:
        request.began_at = timezone.now()
        with openings.noticing() as noticed:
            response = self.get_response(request)
        # A deletion can also make good input look bad.
        if response.status_code >= 300 and response.status_code not in (400, 409):
            return response
        if (linked := _linked_to(request)) is None and not noticed:
            return response
        user, opened = _caller(request), noticed | (linked or set())
        if _deleted_meanwhile(user, opened, request.began_at):
            return _gone(request)
        if opened and response.status_code < 300:
            is_file = response.get("Content-Disposition", "").startswith("attachment")
            openings.record(user, opened, download=is_file)
            if response.streaming:
                response.streaming_content = _whole(
                    response.streaming_content, user, opened, request.began_at
                )
        return response

    def process_exception(self, request: Any, exception: Exception) -> HttpResponse | None:
        """Answer that the recording is gone, if a request fails during a deletion.

        Rows and files vanish under a request in too many ways to catch each where it happens.
        """
        with suppress(DatabaseError):
            if not isinstance(exception, Http404 | PermissionDenied) and (
                mistakes.is_deleting() or mistakes.deleted_since(request.began_at)
            ):
                log.warning("A request failed while a recording was being deleted.", exc_info=exception)
                return _gone(request)
        return None


def _caller(request: Any) -> Any:
    return getattr(request, "auth", None) or request.user


def _linked_to(request: HttpRequest) -> set[int] | None:
    """The ids of the visible recordings behind an address, or None if it is not that of any recording."""
    if (match := request.resolver_match) is None:
        return None
    if match.view_name in _STUDIES:
        protocols = study.protocols(_caller(request))
        shown = [one for one in protocols if one.key == request.GET.get("conditions")] or protocols[:1]
        return {one.recording_id for protocol in shown for one in protocol.analyses} or None
    links = {link: match.kwargs[name] for name, link in RECORDINGS_BEHIND.items() if name in match.kwargs}
    if not links or not holds(_caller(request), *recordings.BRINGERS):
        return None
    return set(recordings.visible_to(_caller(request)).filter(**links).values_list("pk", flat=True))


def _deleted_meanwhile(user: User, opened: set[int], since: datetime) -> bool:
    """Whether a recording was deleted during the request, so that what was read of it may be only a part."""
    if not mistakes.deleted_since(since):
        return False
    return not opened or recordings.visible_to(user).filter(pk__in=opened).count() < len(opened)


def _whole(content: Iterable[bytes], user: User, opened: set[int], since: datetime) -> Iterator[bytes]:
    """Breaks the download off, so that a part is not taken for the whole."""
    yield from content
    if _deleted_meanwhile(user, opened, since):
        raise NotFound(_DELETED)


def _gone(request: HttpRequest) -> HttpResponse:
    return failures.problem(request, 404, "Deleted meanwhile", _DELETED)
