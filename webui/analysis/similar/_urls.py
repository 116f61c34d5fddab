from django.urls import path

from webui.analysis.similar import _views

urlpatterns = [
    path("analyses/<int:analysis_id>/similar/", _views.similar, name="similar"),
    path("analyses/<int:analysis_id>/similar/propose/", _views.propose, name="propose-visit"),
    path("analyses/<int:analysis_id>/similar/withdraw/", _views.withdraw, name="withdraw-visit"),
    path("recordings/<int:recording_id>/similar/", _views.of_recording, name="similar-of"),
]
