from django.urls import include, path

from webui import health, navigation

urlpatterns = [
    path("", navigation.home, name="home"),
    path("health/", health.health, name="health"),
    path("ready/", health.ready, name="ready"),
    path("", include("webui.accounts.urls")),
    path("", include("webui.jobs.urls")),
    path("", include("webui.uploads.urls")),
    path("", include("webui.analyses.urls")),
    path("", include("webui.curation.urls")),
    path("", include("webui.surveys.urls")),
    path("", include("webui.api.urls")),
    path("pressure/", include("webui.pressure.urls")),
    path("audits/", include("webui.audits.urls")),
    path("lab/", include("webui.lab.urls")),
]
