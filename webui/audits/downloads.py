"""A run as CSV, as JSON and as one HTML file that needs no server."""

import json
from itertools import chain
from pathlib import Path

from django.contrib.staticfiles import finders
from django.http import HttpRequest, HttpResponseBase, StreamingHttpResponse
from django.template.loader import render_to_string

from cbr.services import audits
from cbr.services.audits import exports
from cbr.services.base.access import NotFound
from webui.audits import panels
from webui.pages import actor, attachment, download

_STYLES = ("webui/base.css", "webui/components.css", "webui/audits/audits.css")
_SCRIPTS = ("plotly/plotly.min.js", "webui/audits/report.js")


def export(request: HttpRequest, run_id: int, form: str) -> HttpResponseBase:
    run = audits.get(actor(request), run_id)
    if form not in ("csv", "json", "html"):
        raise NotFound(f"An audit cannot be exported as {form}; choose csv, json or html.")
    results = audits.results(actor(request), run_id, request.GET.get("method"))
    exports.note_export(actor(request), run, form)
    name = f"audit-{run.pk}-{run.library.name}.{form}"
    if form == "csv":
        lines = chain(["\ufeff"], exports.csv_lines(run))
        return StreamingHttpResponse(lines, "text/csv; charset=utf-8", headers=attachment(name))
    if form == "json":
        return download(json.dumps(results, indent=1, allow_nan=False), name, "application/json")
    inlined = {"styles": map(_static_text, _STYLES), "scripts": map(_static_text, _SCRIPTS)}
    context = {**panels.dashboard(run, results), "subjects": results["subjects"], **inlined}
    return download(render_to_string("audits/report.html", context), name, "text/html; charset=utf-8")


def _static_text(path: str) -> str:
    return Path(str(finders.find(path))).read_text(encoding="utf-8")
