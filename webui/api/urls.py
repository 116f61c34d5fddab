from django.contrib.auth.decorators import login_not_required
from django.urls import URLPattern, path
from ninja import NinjaAPI

from cbr import VERSION
from webui.api import audits, cases, diagnoses, errors, guards, summaries

api = NinjaAPI(
    title="PulseCase",
    version=VERSION,
    description="Case-based decision support for heart signals. Research software, not a cleared medical device.",
    urls_namespace="api",
    docs_url=None,  # the stock page loads its scripts from another host
    auth=guards.TokenAuth(),
    throttle=guards.PerAccountLimit(),
)
errors.install(api)
api.add_decorator(guards.refusing_unknown_form_fields)
for router in (diagnoses.router, summaries.router, cases.router, audits.router):
    api.add_router("v1/", router)

_routes = api.urls
for route in _routes[0]:
    # A token takes the place of signing in.
    assert isinstance(route, URLPattern)
    login_not_required(route.callback)

urlpatterns = [path("api/", _routes)]
