"""Who is calling, how often they may, and that nothing they send is overlooked."""

import threading
import time
from collections import Counter
from collections.abc import Callable
from functools import wraps
from typing import Any

from django.conf import settings
from django.contrib.auth.models import User
from django.http import HttpRequest
from ninja import Schema
from ninja.errors import ValidationError
from ninja.security import HttpBearer
from ninja.throttling import BaseThrottle

from cbr.services.admin import tokens


class TokenAuth(HttpBearer):
    def authenticate(self, request: HttpRequest, token: str) -> User | None:
        return tokens.holder(token)


class PerAccountLimit(BaseThrottle):
    """Counts each account's requests to this process in each minute of the clock."""

    def __init__(self) -> None:
        self._lock = threading.Lock()
        self._minute = 0
        self._counts: Counter[int] = Counter()

    def allow_request(self, request: HttpRequest) -> bool:
        minute = int(time.time() // 60)
        account = caller(request).pk
        with self._lock:
            if minute != self._minute:
                self._minute, self._counts = minute, Counter()
            self._counts[account] += 1
            return self._counts[account] <= settings.API_REQUESTS_PER_MINUTE

    def wait(self) -> float:
        return 60 - time.time() % 60


def refusing_unknown_form_fields(route: Callable[..., Any]) -> Callable[..., Any]:
    """Make a route refuse form fields that it does not know.

    Ninja passes over them, and a misspelt `subject` would leave a recording without one.
    """

    @wraps(route)
    def checked(request: HttpRequest, **given: Any) -> Any:
        if request.content_type == "multipart/form-data":
            schemas = [type(value) for value in given.values() if isinstance(value, Schema)]
            known = set(given).union(*(schema.model_fields for schema in schemas))
            if unknown := sorted({*request.POST, *request.FILES} - known):
                raise ValidationError([{"loc": ("form", unknown[0]), "msg": "There is no such field"}])
        return route(request, **given)

    return checked


def caller(request: Any) -> User:
    user: User = request.auth
    return user
