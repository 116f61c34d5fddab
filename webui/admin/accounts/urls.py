from django.contrib.auth.decorators import login_not_required
from django.contrib.auth.views import LogoutView
from django.urls import path

from webui.admin.accounts import views

app_name = "accounts"
urlpatterns = [
    path("sign-in/", views.SignIn.as_view(), name="sign-in"),
    path("sign-out/", login_not_required(LogoutView.as_view()), name="sign-out"),
    path("set-up/<str:token>/", views.set_up, name="set-up"),
    path("password/", views.password, name="password"),
    path("tokens/", views.token_list, name="tokens"),
    path("tokens/<int:token_id>/revoke/", views.revoke_token, name="revoke-token"),
    path("accounts/", views.account_list, name="list"),
    path("accounts/new/", views.new_account, name="new"),
    path("accounts/<int:user_id>/", views.edit_account, name="edit"),
]
