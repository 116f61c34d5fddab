from django.urls import include, path

from webui.upkeep import condensing, health, labelling, maps

app_name = "surveys"
_of_library = [
    path("map/", maps.page, name="map"),
    path("map/draw/", maps.draw, name="draw-map"),
    path("map/points/", maps.points, name="map-points"),
    path("map/case/", maps.case, name="map-case"),
    path("health/", health.page, name="health"),
    path("health/check/", health.check, name="check-health"),
    path("health/settle/", health.settle, name="settle"),
    path("health/retire-copies/", health.retire_copies, name="retire-copies"),
    path("condense/", condensing.page, name="condense"),
    path("condense/propose/", condensing.propose, name="propose-condensing"),
    path("condense/<int:survey_id>/apply/", condensing.apply, name="apply-condensing"),
    path("condense/<int:survey_id>/undo/", condensing.undo, name="undo-condensing"),
    path("label/", labelling.choose, name="label"),
]
urlpatterns = [
    path("libraries/<int:library_id>/", include(_of_library)),
    path("labellings/<int:labelling_id>/", labelling.page, name="labelling"),
    path("labellings/<int:labelling_id>/step/", labelling.step, name="step"),
    path("labellings/<int:labelling_id>/close/", labelling.close, name="close"),
]
