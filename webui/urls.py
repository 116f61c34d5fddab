from django.urls import include, path

from webui import failures, health, navigation
from webui.curation import urls as curation
from webui.erasure import urls as erasure
from webui.review import urls as review

handler400, handler500 = failures.bad_request, failures.server_error

urlpatterns = [
    path("", navigation.home, name="home"),
    path("health/", health.health, name="health"),
    path("ready/", health.ready, name="ready"),
    path("", include("webui.admin.accounts.urls")),
    path("", include("webui.admin.jobs.urls")),
    path("", include("webui.uploads.urls")),
    path("", include("webui.analysis.urls")),
    path(
        "", include(([*curation.urlpatterns, *review.urlpatterns, *erasure.urlpatterns], curation.app_name))
    ),
    path("", include("webui.upkeep.urls")),
    path("", include("webui.api.urls")),
    path("pressure/", include("webui.analysis.pressure.urls")),
    path("subjects/", include("webui.analysis.subjects.urls")),
    path("audits/", include("webui.audits.urls")),
    path("lab/", include("webui.lab.urls")),
]
