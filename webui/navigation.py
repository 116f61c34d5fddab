"""The main menu, which shows each person what their roles open."""

from typing import Any

from django.core.exceptions import PermissionDenied
from django.http import HttpRequest, HttpResponse
from django.shortcuts import redirect
from django.urls import reverse

from cbr.services.audits import blind
from cbr.services.base.access import Role, roles

_MENU = (
    ("New analysis", "uploads:new", {Role.CLINICIAN}),
    ("Analyses", "analyses:list", {Role.CLINICIAN}),
    ("Subjects", "subjects:list", {Role.CLINICIAN}),
    ("Libraries", "curation:libraries", {Role.CURATOR, Role.AUDITOR}),
    ("Review", "curation:review", {Role.CURATOR}),
    ("Audits", "audits:list", {Role.AUDITOR, Role.CURATOR}),
    ("Trail", "curation:trail", {Role.AUDITOR, Role.CURATOR, Role.ADMINISTRATOR}),
    ("Lab", "lab:index", {Role.CURATOR, Role.CLINICIAN}),
    ("Accounts", "accounts:list", {Role.ADMINISTRATOR}),
)


def navigation(request: HttpRequest) -> dict[str, Any]:
    user = getattr(request, "user", None)
    if user is None or not user.is_authenticated:
        return {}
    held = roles(user)
    match = request.resolver_match
    views = [view for _, view, _ in _MENU]
    here = match.view_name if match else ""
    here = {"curation:erase": "accounts:list", "uploads:subject-table": "subjects:list"}.get(here, here)
    if match and here not in views:
        area = {"pressure": "analyses", "surveys": "curation"}.get(match.namespace, match.namespace)
        here = next((view for view in views if view.startswith(f"{area}:")), "")
    menu = [
        {"title": title, "url": reverse(view), "current": view == here}
        for title, view, allowed in _MENU
        if held & allowed
    ]
    reading = match is not None and match.view_name in ("audits:read", "audits:readings")
    if Role.CLINICIAN in held and ((waiting := blind.open_parts(user).count()) or reading):
        menu = [item | {"current": item["current"] and not reading} for item in menu]
        title = f"Readings ({waiting})" if waiting else "Readings"
        menu.insert(2, {"title": title, "url": reverse("audits:readings"), "current": reading})
    return {"menu": menu, "roles": sorted(map(str, held))}


def home(request: HttpRequest) -> HttpResponse:
    menu = navigation(request)["menu"]
    if not menu:
        raise PermissionDenied("Your account has no role yet; an administrator can grant one.")
    return redirect(menu[0]["url"])
