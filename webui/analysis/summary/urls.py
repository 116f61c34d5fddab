from django.urls import path

from webui.analysis.summary import views

urlpatterns = [
    path("summary/", views.summary, name="summary"),
    path("summary/person/", views.person, name="summary-person"),
    path("summary/spectral/", views.spectral, name="summary-spectral"),
    path("summary/phases/", views.phases, name="summary-phases"),
    path("summary/schedule/", views.schedule, name="summary-schedule"),
    path("summary/landmarks/<int:at>/", views.landmarks, name="summary-landmarks"),
    path("summary.csv", views.export, {"suffix": "csv"}, name="summary-csv"),
    path("summary.json", views.export, {"suffix": "json"}, name="summary-json"),
]
