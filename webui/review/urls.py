from django.urls import path

from webui.review import views

urlpatterns = [
    path("review/", views.queue, name="review"),
    path("review/<int:proposal_id>/", views.decide, name="decide"),
    path("review/<int:proposal_id>/undo/", views.undo, name="undo"),
]
