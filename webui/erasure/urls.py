from django.urls import path

from webui.erasure import views

urlpatterns = [
    path("subjects/erase/", views.erase, name="erase"),
]
