"""Every refusal is JSON with one sentence in `error`."""

from typing import Any

from django.conf import settings
from django.core.exceptions import BadRequest, PermissionDenied, SuspiciousOperation
from django.http import HttpRequest, HttpResponse
from django.http.multipartparser import MultiPartParserError
from ninja import NinjaAPI, Schema
from ninja.errors import AuthenticationError, HttpError, Throttled, ValidationError

from signals.errors import AmbiguousInput, InputError, shortage
from webui.failures import excess
from webui.middleware import status_of


class Refusal(Schema):
    error: str
    option: str | None = None
    choices: dict[str, str] | None = None


def answers(status: int, schema: Any) -> dict[Any, Any]:
    return {status: schema, frozenset({400, 401, 403, 404, 409, 413, 422, 429, 507}): Refusal}


def install(api: NinjaAPI) -> None:
    def refuse(request: HttpRequest, error: Any) -> HttpResponse:
        status, body = _refusal(error)
        return api.create_response(request, body, status=status)

    caught = (InputError, PermissionDenied, ValidationError, HttpError, AuthenticationError)
    for kind in (*caught, SuspiciousOperation, BadRequest, MultiPartParserError):
        api.add_exception_handler(kind, refuse)


def _refusal(error: Exception) -> tuple[int, dict[str, Any]]:
    if isinstance(error, AmbiguousInput):
        sentence = f"{error.question} Say so with {error.option}."
        return 400, {"error": sentence, "option": error.option, "choices": error.choices}
    if isinstance(error, InputError):
        return status_of(error), {"error": str(error)}
    if isinstance(error, PermissionDenied):
        return 403, {"error": str(error)}
    if isinstance(error, AuthenticationError):
        return 401, {"error": "The token is missing, wrong or revoked; send Authorization: Bearer TOKEN."}
    if isinstance(error, ValidationError):
        first = error.errors[0]
        place = ".".join(str(part) for part in first["loc"][1:] if part != "body")
        return 422, {"error": f"{place or 'The body'}: {first['msg']}."}
    if sentence := excess(error) or excess(error.__cause__):
        return 413, {"error": sentence}
    if sentence := shortage(error):
        return 507, {"error": sentence}
    if isinstance(error, Throttled):
        return 429, {
            "error": f"More than {settings.API_REQUESTS_PER_MINUTE} requests in a minute; slow down."
        }
    return 400, {"error": "The request cannot be parsed; send what the OpenAPI schema describes."}
