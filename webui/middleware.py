"""What happens around every page."""

import time

from django.conf import settings
from django.http import HttpRequest, HttpResponse, JsonResponse
from django.shortcuts import render
from django.utils.cache import patch_cache_control
from django.utils.deprecation import MiddlewareMixin

from cbr.services.base import files
from cbr.services.base.access import Conflict, NotFound
from signals.errors import InputError, NoRoom, shortage
from webui import failures, sessions


class IdleLogoutMiddleware(MiddlewareMixin):
    """Restart the session's clock on use, but seldom, so that reading pages does not write to the database."""

    def process_response(self, request: HttpRequest, response: HttpResponse) -> HttpResponse:
        if request.session.accessed and request.user.is_authenticated:
            patch_cache_control(response, private=True, no_store=True)
            now = time.time()
            if request.session.modified:
                request.session["active_at"] = now
            elif now - request.session.get("active_at", 0) > settings.SESSION_COOKIE_AGE / 30:
                sessions.renew(request.session, response, now)
        return response


class SettleFilesMiddleware(MiddlewareMixin):
    """A request that failed leaves no stored file behind."""

    def process_response(self, request: HttpRequest, response: HttpResponse) -> HttpResponse:
        files.settle()
        return response


class InputErrorMiddleware(MiddlewareMixin):
    """Show an `InputError` that no form caught as its sentence, with a fitting status."""

    def process_exception(self, request: HttpRequest, exception: Exception) -> HttpResponse | None:
        if not isinstance(exception, InputError):
            return failures.server_error(request) if shortage(exception) else None
        status = status_of(exception)
        title = {404: "Not found", 409: "Changed by someone else"}.get(status, "That did not work")
        if request.headers.get("X-Requested-With") == "fetch":
            return JsonResponse({"error": str(exception)}, status=status)
        return render(request, "problem.html", {"title": title, "sentence": str(exception)}, status=status)


def status_of(error: InputError) -> int:
    if isinstance(error, NoRoom):
        return failures.INSUFFICIENT_STORAGE
    return 404 if isinstance(error, NotFound) else 409 if isinstance(error, Conflict) else 400
