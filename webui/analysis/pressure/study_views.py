"""The table over several subjects."""

from django.http import Http404, HttpRequest, HttpResponse, StreamingHttpResponse
from django.shortcuts import render

from cbr.services.analysis.pressure import study as studies
from cbr.services.analysis.pressure import tables
from signals.errors import InputError
from signals.pressure import INDICES
from webui.analysis.pressure import charts, rows
from webui.pages import actor, csv_download

_CHARTED = ("interval_ms", "systolic_mmhg", "lambda1", "invs1")


def study(request: HttpRequest) -> HttpResponse:
    protocols = studies.protocols(actor(request))
    if not protocols:
        return render(request, "pressure/study.html")
    found = _study(request, protocols)
    chosen = _chosen_ids(request)
    page = {
        "protocols": protocols,
        "study": found,
        "members": [(one, chosen is None or one.recording_id in chosen) for one in found.protocol.analyses],
        "sections": rows.group(found.rows),
        "changes": [(INDICES[name], charts.changes(found, name)) for name in _CHARTED],
    }
    return render(request, "pressure/study.html", page)


def study_csv(request: HttpRequest, table: str) -> StreamingHttpResponse:
    protocols = studies.protocols(actor(request))
    if table not in ("table", "subjects"):
        raise Http404
    if not protocols:
        raise InputError("No recording has two marked stretches; mark them on a pressure recording first.")
    found = _study(request, protocols)
    names = found.protocol.names
    made = tables.group(names, found.rows) if table == "table" else tables.subjects(names, found.subjects)
    return csv_download(f"{names[0]}-{names[1]}-{table}.csv", *made)


def _study(request: HttpRequest, protocols: list[studies.Protocol]) -> studies.Study:
    protocol = next((one for one in protocols if one.key == request.GET.get("conditions")), protocols[0])
    return studies.study(protocol, _chosen_ids(request))


def _chosen_ids(request: HttpRequest) -> set[int] | None:
    """None, which means all, until the form has been sent."""
    if "chosen" not in request.GET:
        return None
    return {int(value) for value in request.GET.getlist("recording") if value.isdecimal() and len(value) < 19}
