from django.urls import path

from webui.analysis.pressure import study_views, views

app_name = "pressure"
urlpatterns = [
    path("subjects/", study_views.study, name="study"),
    path("subjects/<slug:table>.csv", study_views.study_csv, name="study-csv"),
    path("<int:recording_id>/", views.detail, name="detail"),
    path("<int:recording_id>/pulse/", views.pulse, name="pulse"),
    path("<int:recording_id>/baroreflex/", views.baroreflex, name="baroreflex"),
    path("<int:recording_id>/stretches/", views.mark, name="mark"),
    path("<int:recording_id>/settings/", views.configure, name="configure"),
    path("<int:recording_id>/<slug:table>.csv", views.csv, name="csv"),
]
