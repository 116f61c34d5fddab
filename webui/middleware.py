"""What happens around every page."""

import time
from typing import Any
from urllib.parse import urlencode, urlsplit

from django.conf import settings
from django.contrib.auth.middleware import LoginRequiredMiddleware
from django.http import HttpRequest, HttpResponse, JsonResponse
from django.shortcuts import redirect, render
from django.urls import reverse
from django.utils.cache import patch_cache_control
from django.utils.deprecation import MiddlewareMixin
from django.utils.http import url_has_allowed_host_and_scheme

from cbr.services.base import files
from cbr.services.base.access import Conflict, NotFound
from signals.errors import InputError, NoRoom, shortage
from webui import failures, sessions

UNDONE = "undone"
"""In the address of the sign-in page, it says that a form was sent too late."""


class SignInRequiredMiddleware(LoginRequiredMiddleware):
    """Leads whoever is not signed in to the sign-in page.

    Signing in cannot repeat a form that was sent too late, so it leads back to the form's page.
    """

    def process_view(self, request: HttpRequest, view_func: Any, view_args: Any, view_kwargs: Any) -> Any:
        # Asked first, because looking up the account needs the database, and `/ready/` must not.
        if not getattr(view_func, "login_required", True) or request.user.is_authenticated:
            return None
        if request.method in ("GET", "HEAD"):
            return self.handle_no_permission(request, view_func)
        query = urlencode({"next": _came_from(request), UNDONE: 1})
        return redirect(f"{reverse(settings.LOGIN_URL)}?{query}")


def _came_from(request: HttpRequest) -> str:
    page = request.headers.get("Referer", "")
    if not url_has_allowed_host_and_scheme(page, {request.get_host()}):
        return reverse("home")
    return urlsplit(page)._replace(scheme="", netloc="").geturl()


class BareRefusalMiddleware(MiddlewareMixin):
    """Give a sentence to a wrong method, and to whatever else Django refuses on the API's behalf."""

    def process_response(self, request: HttpRequest, response: HttpResponse) -> HttpResponse:
        status, is_json = response.status_code, "json" in response.get("Content-Type", "")
        if status == 405:
            answer = failures.wrong_method(request, response["Allow"])
            answer["Allow"] = response["Allow"]
            return answer
        if failures.is_for_the_api(request) and status in (403, 404) and not is_json:
            sentence = "The API has no such route; /api/openapi.json lists those that it has."
            return failures.problem(request, status, "Not found", sentence)
        return response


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
    """Deletes the files that a request stored and no row came to refer to."""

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
