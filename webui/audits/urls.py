from django.urls import path

from webui.audits import _one_by_one, _studies, downloads, views

app_name = "audits"
urlpatterns = [
    path("", views.run_list, name="list"),
    path("new/", views.new, name="new"),
    path("freeze/", views.freeze, name="freeze"),
    path("compare/", views.compare, name="compare"),
    path("library/<int:library_id>/", views.over_time, name="library"),
    path("studies/new/", _studies.new, name="study-new"),
    path("studies/<int:study_id>/", _studies.dashboard, name="study"),
    path("studies/<int:study_id>/close/", _studies.close, name="study-close"),
    path("studies/<int:study_id>/export.csv", _studies.export, name="study-export"),
    path("studies/<int:study_id>/settle/", _one_by_one.settle, name="settle"),
    path("readings/", _one_by_one.readings, name="readings"),
    path("readings/<int:study_id>/", _one_by_one.read, name="read"),
    path("<int:run_id>/", views.dashboard, name="run"),
    path("<int:run_id>/cases/", views.cases, name="cases"),
    path("<int:run_id>/rerun/", views.rerun, name="rerun"),
    path("<int:run_id>/export.<slug:form>", downloads.export, name="export"),
]
