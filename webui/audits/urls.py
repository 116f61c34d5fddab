from django.urls import path

from webui.audits import downloads, views

app_name = "audits"
urlpatterns = [
    path("", views.run_list, name="list"),
    path("new/", views.new, name="new"),
    path("freeze/", views.freeze, name="freeze"),
    path("compare/", views.compare, name="compare"),
    path("library/<int:library_id>/", views.over_time, name="library"),
    path("<int:run_id>/", views.dashboard, name="run"),
    path("<int:run_id>/cases/", views.cases, name="cases"),
    path("<int:run_id>/rerun/", views.rerun, name="rerun"),
    path("<int:run_id>/export.<slug:form>", downloads.export, name="export"),
]
