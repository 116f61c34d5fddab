from django.urls import include, path

from webui.analysis import (
    _patient,
    _proposals,
    _segments_csv,
    _spans,
    _visit,
    actions,
    gallery,
    report,
    segment_views,
    subject,
    views,
)

app_name = "analyses"
urlpatterns = [
    path("analyses/", views.analysis_list, name="list"),
    path("analyses/proposals/", _proposals.proposals, name="proposals"),
    path("analyses/<int:analysis_id>/", views.detail, name="detail"),
    path("analyses/<int:analysis_id>/", include("webui.analysis.summary.urls")),
    path("analyses/<int:analysis_id>/strip/", views.strip, name="strip"),
    path("analyses/<int:analysis_id>/report/", report.report, name="report"),
    path("analyses/<int:analysis_id>/report/<int:signature_id>/", report.signed, name="signed"),
    path("analyses/<int:analysis_id>/report/patient/", _patient.patient, name="patient"),
    path("analyses/<int:analysis_id>/visit/", _visit.visit, name="visit"),
    path("analyses/<int:analysis_id>/visit/<int:signature_id>/", _visit.signed_visit, name="signed-visit"),
    path("analyses/<int:analysis_id>/left-behind/", actions.left_behind, name="left-behind"),
    path("analyses/<int:analysis_id>/results.csv", _segments_csv.results_csv, name="csv"),
    path("analyses/<int:analysis_id>/segment/", segment_views.segment, name="segment"),
    path("analyses/<int:analysis_id>/descriptors/", segment_views.descriptors, name="descriptors"),
    path("analyses/<int:analysis_id>/decide/", segment_views.decide, name="decide"),
    path("analyses/<int:analysis_id>/decide-many/", actions.decide_many, name="decide-many"),
    path("analyses/<int:analysis_id>/spans/", _spans.change, name="spans"),
    path("analyses/<int:analysis_id>/correct/", actions.correct, name="correct"),
    path("analyses/<int:analysis_id>/again/", actions.analyse_again, name="again"),
    path("analyses/<int:analysis_id>/as/<str:kind>/", actions.analyse_as, name="as-kind"),
    path("analyses/<int:analysis_id>/details/", actions.edit_recording, name="edit"),
    path("analyses/<int:analysis_id>/gallery/", gallery.groups, name="gallery"),
    path("libraries/<int:library_id>/guide/", gallery.guide, name="guide"),
    path("analyses/<int:analysis_id>/delete/", actions.delete_recording, name="delete"),
    path("subjects/<int:subject_id>/", subject.subject, name="subject"),
]
