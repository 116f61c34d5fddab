"""What views share: the actor, forms that show a service's refusal, paging and downloads."""

import math
import re
from collections.abc import Iterable, Iterator, Sequence
from contextlib import contextmanager
from itertools import chain
from typing import Any

from django import forms
from django.contrib.auth.models import User
from django.core.paginator import Page, Paginator
from django.http import HttpRequest, HttpResponse, StreamingHttpResponse
from django.shortcuts import redirect
from django.utils.http import content_disposition_header, url_has_allowed_host_and_scheme

from cbr.services.base.spreadsheets import csv_lines
from signals.errors import InputError


class Form(forms.Form):
    """Renders each field with its label, help and errors. The fields in `rarely_changed` are one click deeper."""

    template_name = "parts/form.html"
    rarely_changed: tuple[str, ...] = ()

    def __init__(self, *args: Any, **kwargs: Any) -> None:
        kwargs.setdefault("label_suffix", "")
        super().__init__(*args, **kwargs)


def actor(request: HttpRequest) -> User:
    assert isinstance(request.user, User)
    return request.user


@contextmanager
def errors_into(form: forms.BaseForm) -> Iterator[None]:
    """Put a service's `InputError` on the form, so that the page comes back with what was typed."""
    try:
        yield
    except InputError as error:
        form.add_error(None, str(error))


def back_to(request: HttpRequest, fallback: str) -> HttpResponse:
    """Redirect to the posted `next` if it is a path on this site."""
    target = request.POST.get("next", "")
    local = target.startswith("/") and url_has_allowed_host_and_scheme(target, allowed_hosts=None)
    return redirect(target if local else fallback)


def page_of(request: HttpRequest, items: Any, per_page: int = 50) -> Page[Any]:
    return Paginator(items, per_page).get_page(request.GET.get("page"))


def number_in(request: HttpRequest, name: str, default: float) -> float:
    """A finite number from the query string."""
    try:
        number = float(request.GET.get(name) or default)
    except ValueError:
        number = math.nan
    if not math.isfinite(number):
        raise InputError(f"{name} must be a number.")
    return number


def download(content: bytes | str, file_name: str, content_type: str) -> HttpResponse:
    return HttpResponse(content, content_type, headers=attachment(file_name))


def csv_download(
    file_name: str, header: Sequence[str], rows: Iterable[Sequence[object]]
) -> StreamingHttpResponse:
    # The byte-order mark tells Excel that the text is UTF-8.
    lines = chain(["\ufeff"], csv_lines(header, rows))
    return StreamingHttpResponse(lines, "text/csv; charset=utf-8", headers=attachment(file_name))


def attachment(file_name: str) -> dict[str, str]:
    plain = re.sub(r"[^\w.-]+", "-", file_name).strip("-.")[-120:]
    return {"Content-Disposition": content_disposition_header(True, plain) or "attachment"}
