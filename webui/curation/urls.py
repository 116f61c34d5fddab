from django.urls import path

from webui.curation import cases, classes, imports, libraries, public_sets, trail

app_name = "curation"
urlpatterns = [
    path("libraries/", libraries.library_list, name="libraries"),
    path("libraries/new/", libraries.new, name="new-library"),
    path("libraries/import/", imports.new_library, name="import-library"),
    path("libraries/public/", public_sets.choose, name="public-sets"),
    path("libraries/public/jobs/<int:job_id>/", public_sets.progress, name="fetching"),
    path("libraries/public/<slug:name>/", public_sets.fetch, name="fetch"),
    path("libraries/<int:library_id>/default/", libraries.set_default, name="set-default"),
    path("libraries/<int:library_id>/", libraries.detail, name="library"),
    path("libraries/<int:library_id>/edit/", libraries.edit, name="edit-library"),
    path("libraries/<int:library_id>/copy/", libraries.copy, name="copy"),
    path("libraries/<int:library_id>/export/", libraries.export, name="export"),
    path("libraries/<int:library_id>/rules/", libraries.rules, name="rules"),
    path("libraries/<int:library_id>/refit/", libraries.refit, name="refit"),
    path("libraries/<int:library_id>/import/", imports.new_table, name="import-table"),
    path("libraries/<int:library_id>/classes/new/", classes.new, name="new-class"),
    path("libraries/<int:library_id>/cases/", cases.case_list, name="cases"),
    path("libraries/<int:library_id>/cases/change/", cases.change, name="change-cases"),
    path("classes/<int:class_id>/", classes.gallery, name="class"),
    path("classes/<int:class_id>/edit/", classes.edit, name="edit-class"),
    path("classes/<int:class_id>/merge/", classes.merge, name="merge-class"),
    path("classes/<int:class_id>/remove/", classes.remove, name="remove-class"),
    path("cases/<int:case_id>/", cases.detail, name="case"),
    path("cases/<int:case_id>/descriptors/", cases.descriptors, name="descriptors"),
    path("cases/<int:case_id>/fields/", cases.edit_fields, name="case-fields"),
    path("imports/<int:import_id>/", imports.detail, name="import"),
    path("imports/<int:import_id>/confirm/", imports.confirm, name="confirm-import"),
    path("imports/<int:import_id>/discard/", imports.discard, name="discard-import"),
    path("trail/", trail.event_list, name="trail"),
    path("trail/export.csv", trail.export, name="trail-csv"),
]
