"""A page that is one form, saved by one service call."""

from collections.abc import Callable, Mapping
from typing import Any

from django.http import HttpRequest, HttpResponse
from django.shortcuts import render

from cbr.services.base.access import Conflict
from signals.errors import InputError
from webui.middleware import status_of
from webui.pages import Form


def form_page(
    request: HttpRequest,
    form: Form,
    save: Callable[..., HttpResponse],
    template: str = "parts/form_page.html",
    **page: Any,
) -> HttpResponse:
    """Call `save` with the posted values. A refusal brings the form back with what was typed."""
    status = 200
    if form.is_valid():
        try:
            return save(**form.cleaned_data)
        except InputError as error:
            form.add_error(None, str(error))
            if isinstance(error, Conflict):
                status = status_of(error)
                _offer_to_replace(form, form.initial)
    return render(request, template, {"form": form, **page}, status=status)


def _offer_to_replace(form: Form, stored: Mapping[str, Any]) -> None:
    """Show what the other person saved. Now that it has been seen, saving again goes through."""
    if now := [f"{name} “{value}”" for name, value in stored.items() if name != "seen"]:
        form.add_error(None, f"It now has the {', '.join(now)}. Save again to replace that with yours.")
    form.data = {**{name: form.data.get(name) for name in form.fields}, "seen": stored["seen"]}
