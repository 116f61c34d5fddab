from django.urls import path

from webui.analysis.subjects import _cohort, _views

app_name = "subjects"
urlpatterns = [
    path("", _views.listing, name="list"),
    path("recordings/<int:recording_id>/", _views.edit_details, name="details"),
    path("cohorts/", _cohort.page, name="cohort"),
    path("cohorts/<slug:table>.csv", _cohort.csv, name="cohort-csv"),
]
