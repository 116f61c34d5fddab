"""Routes for a load balancer or a monitor."""

from django.contrib.auth.decorators import login_not_required
from django.http import HttpRequest, JsonResponse

from cbr.services.admin import readiness


@login_not_required
def health(request: HttpRequest) -> JsonResponse:
    return JsonResponse({"alive": True})


@login_not_required
def ready(request: HttpRequest) -> JsonResponse:
    """Ready even without the broker: work is accepted and waits in the database."""
    checks = readiness.check()
    is_ready = checks["database"] and checks["storage"]
    return JsonResponse({"ready": is_ready, **checks}, status=200 if is_ready else 503)
