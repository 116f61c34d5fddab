from django.urls import URLPattern

app_name = "pressure"
urlpatterns: list[URLPattern] = []
