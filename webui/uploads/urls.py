from django.urls import path

from webui.uploads import _subject_table, views

app_name = "uploads"
urlpatterns = [
    path("new/", views.new, name="new"),
    path("new/example/", views.example, name="example"),
    path("uploads/<int:upload_id>/", views.preview, name="preview"),
    path("uploads/<int:upload_id>/answer/", views.answer, name="answer"),
    path("uploads/<int:upload_id>/chart/", views.chart, name="chart"),
    path("uploads/<int:upload_id>/discard/", views.discard, name="discard"),
    path("uploads/<int:upload_id>/subjects/", _subject_table.subject_table, name="batch-table"),
    path("subjects/table/", _subject_table.subject_table, name="subject-table"),
]
