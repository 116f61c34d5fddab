"""The pages of a long recording tell times by the clock, where its file says when it began."""

from collections.abc import Callable
from contextlib import ExitStack
from typing import Any

from django.http import HttpRequest, HttpResponse

from cbr.pipeline.words import by_the_clock
from cbr.services.analysis import analyses


class ClockMiddleware:
    """Holds the recording's clock for the whole request, so that no page, chart or template can miss it."""

    def __init__(self, get_response: Callable[[HttpRequest], HttpResponse]) -> None:
        self.get_response = get_response

    def __call__(self, request: HttpRequest) -> HttpResponse:
        with ExitStack() as held:
            request.META["pulsecase.clock"] = held
            return self.get_response(request)

    def process_view(self, request: HttpRequest, view: object, args: object, kwargs: dict[str, Any]) -> None:
        if (
            "analysis_id" in kwargs
            and request.resolver_match
            and request.resolver_match.app_name == "analyses"
        ):
            request.META["pulsecase.clock"].enter_context(
                by_the_clock(*analyses.clock_of(kwargs["analysis_id"]))
            )
