"""Answers to what no view catches: a full disk, a request over a limit, a fault of ours."""

import sys

from django.conf import settings
from django.core.exceptions import RequestDataTooBig, TooManyFieldsSent, TooManyFilesSent
from django.http import HttpRequest, HttpResponse, JsonResponse
from django.template.loader import render_to_string

from signals.errors import shortage

INSUFFICIENT_STORAGE = 507


def bad_request(request: HttpRequest, exception: Exception) -> HttpResponse:
    if sentence := excess(exception):
        return problem(request, 413, "Too much at once", sentence)
    return problem(
        request, 400, "That did not work", "The request was not understood; reload the page and try again."
    )


def server_error(request: HttpRequest) -> HttpResponse:
    if sentence := shortage(sys.exception()):
        return problem(request, INSUFFICIENT_STORAGE, "No room", sentence)
    sentence = "The fault is in the server’s log. Try again, or tell your administrator."
    return problem(request, 500, "Something went wrong", sentence)


def wrong_method(request: HttpRequest, allowed: str) -> HttpResponse:
    sentence = "This address cannot be used in that way, so nothing was done; go to the start page."
    if is_for_the_api(request):
        sentence = f"This route does not take {request.method}; use {allowed.replace(', ', ' or ')}."
    return problem(request, 405, "That did not work", sentence)


def is_for_the_api(request: HttpRequest) -> bool:
    return request.path.startswith("/api/")


def excess(error: BaseException | None) -> str:
    """The sentence for the limit on requests that `error` reports, if it does."""
    if isinstance(error, TooManyFilesSent):
        return f"These are more than {settings.DATA_UPLOAD_MAX_NUMBER_FILES:,} files; send one recording at a time."
    if isinstance(error, TooManyFieldsSent):
        return f"The form has more than {settings.DATA_UPLOAD_MAX_NUMBER_FIELDS:,} values; choose fewer at a time."
    if isinstance(error, RequestDataTooBig):
        limit_mib = settings.DATA_UPLOAD_MAX_MEMORY_SIZE // 2**20
        return f"The body is larger than {limit_mib} MiB; send it in parts, or as a file."
    return ""


def problem(request: HttpRequest, status: int, title: str, sentence: str) -> HttpResponse:
    """A page or JSON that tells of a failure. It needs no database, which may be what failed."""
    if is_for_the_api(request) or request.headers.get("X-Requested-With") == "fetch":
        return JsonResponse({"error": sentence}, status=status)
    return HttpResponse(
        render_to_string("problem.html", {"title": title, "sentence": sentence}), status=status
    )
