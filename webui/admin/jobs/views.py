from django.http import HttpRequest, HttpResponse, JsonResponse
from django.shortcuts import render
from django.views.decorators.http import require_POST

from cbr.models import Job
from cbr.services.admin import housekeeping, job_control
from webui.pages import actor, back_to, page_of


def job_list(request: HttpRequest) -> HttpResponse:
    found = job_control.visible_to(actor(request)).select_related("created_by").order_by("-pk")
    state = request.GET.get("state", "")
    if state in Job.State.values:
        found = found.filter(state=state)
    shown = page_of(request, found)
    rows = job_control.with_topics(actor(request), list(shown))
    page = {"page": shown, "rows": rows, "state": state, "states": Job.State.choices}
    return render(request, "jobs/list.html", page | {"outstanding": housekeeping.outstanding(actor(request))})


def status(request: HttpRequest, job_id: int) -> HttpResponse:
    return JsonResponse(job_control.status(actor(request), job_id))


@require_POST
def cancel(request: HttpRequest, job_id: int) -> HttpResponse:
    job_control.cancel(actor(request), job_id)
    return back_to(request, "jobs:list")


@require_POST
def retry(request: HttpRequest, job_id: int) -> HttpResponse:
    job_control.retry(actor(request), job_id)
    return back_to(request, "jobs:list")
