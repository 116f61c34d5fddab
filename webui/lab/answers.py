"""What the lab's views send to static/webui/lab/live.js."""

from collections.abc import Mapping
from typing import Any

from django.http import HttpRequest, HttpResponse
from django.template.defaultfilters import pluralize
from django.template.loader import render_to_string
from django.urls import reverse

from cbr.models import Library
from webui.charts import Figure, json_response


def update(
    request: HttpRequest,
    figures: Mapping[str, Figure],
    parts: Mapping[str, str] | None = None,
    context: Mapping[str, Any] | None = None,
    **facts: Any,
) -> HttpResponse:
    """Charts to redraw and templates to show, each by its element's id."""
    html = {
        element: render_to_string(f"lab/parts/{name}.html", dict(context or {}), request)
        for element, name in (parts or {}).items()
    }
    return json_response({"figures": figures, "html": html, **facts})


def go_to(url: str) -> HttpResponse:
    return json_response({"go": url})


def cases_added(library: Library, count: int, duplicates: int = 0) -> HttpResponse:
    known = f"; {duplicates:,} {pluralize(duplicates, 'was,were')} there already" if duplicates else ""
    message = f"Added {count:,} case{pluralize(count)} to {library.name}{known}."
    return json_response({"message": message, "link": reverse("curation:library", args=[library.pk])})
