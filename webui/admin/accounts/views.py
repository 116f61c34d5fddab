from typing import Any

from django.contrib import messages
from django.contrib.auth import login, update_session_auth_hash
from django.contrib.auth.decorators import login_not_required
from django.contrib.auth.views import LoginView
from django.http import HttpRequest, HttpResponse
from django.shortcuts import redirect, render
from django.urls import reverse
from django.views.decorators.http import require_POST

from cbr.services.admin import accounts, tokens
from cbr.services.base.access import Role, require
from webui.admin.accounts import forms
from webui.middleware import UNDONE
from webui.pages import actor, errors_into, page_of

_FORM_PAGE = "parts/form_page.html"


class SignIn(LoginView):
    template_name = _FORM_PAGE
    form_class = forms.SignInForm

    def get_context_data(self, **kwargs: Any) -> dict[str, Any]:
        lead = "There is no account yet. Open the set-up link that the server printed when it started."
        page = {"title": "Sign in", "submit": "Sign in", "lead": accounts.setup_token() and lead}
        return super().get_context_data(**kwargs) | page

    def form_valid(self, form: Any) -> HttpResponse:
        if UNDONE in self.request.GET:
            messages.warning(
                self.request, "Your sign-in had ended, so your last action was not carried out; do it again."
            )
        return super().form_valid(form)


@login_not_required
def set_up(request: HttpRequest, token: str) -> HttpResponse:
    accounts.check_setup_token(token)
    form = forms.FirstAccountForm(request.POST or None)
    if form.is_valid():
        with errors_into(form):
            user = accounts.create_first(token, form.cleaned_data["username"], form.cleaned_data["password"])
            login(request, user, "django.contrib.auth.backends.ModelBackend")
            return redirect("home")
    lead = "Create the first account. It holds every role, and can add colleagues later."
    page = {"title": "Welcome to PulseCase", "lead": lead, "submit": "Create account", "form": form}
    return render(request, _FORM_PAGE, page)


def password(request: HttpRequest) -> HttpResponse:
    user = actor(request)
    form = forms.OwnPasswordForm(request.POST or None)
    if form.is_valid() and not user.check_password(form.cleaned_data["current"]):
        form.add_error("current", "That is not your current password.")
    if form.is_valid():
        with errors_into(form):
            accounts.change_own_password(user, form.cleaned_data["password"])
            update_session_auth_hash(request, user)
            messages.success(request, "Your password is changed.")
            return redirect("home")
    return render(request, _FORM_PAGE, {"title": "Change password", "form": form})


def account_list(request: HttpRequest) -> HttpResponse:
    return render(
        request, "accounts/list.html", {"page": page_of(request, accounts.visible_to(actor(request)))}
    )


def new_account(request: HttpRequest) -> HttpResponse:
    require(actor(request), Role.ADMINISTRATOR)
    form = forms.NewAccountForm(request.POST or None, initial={"roles": [Role.CLINICIAN]})
    if form.is_valid():
        with errors_into(form):
            given = form.cleaned_data
            user = accounts.create(actor(request), given["username"], given["password"], given["roles"])
            messages.success(request, f"{user.username} can now sign in.")
            return redirect("accounts:list")
    page = {
        "title": "New account",
        "submit": "Create account",
        "form": form,
        "back": reverse("accounts:list"),
    }
    return render(request, _FORM_PAGE, page)


def edit_account(request: HttpRequest, user_id: int) -> HttpResponse:
    user = accounts.get(actor(request), user_id)
    initial = {"roles": [group.name for group in user.groups.all()], "active": user.is_active}
    form = forms.EditAccountForm(request.POST or None, initial=initial)
    if form.is_valid():
        with errors_into(form):
            accounts.update(actor(request), user, **form.cleaned_data)
            messages.success(request, f"{user.username} is saved.")
            return redirect("accounts:list")
    return render(
        request, _FORM_PAGE, {"title": user.username, "form": form, "back": reverse("accounts:list")}
    )


def token_list(request: HttpRequest) -> HttpResponse:
    user = actor(request)
    form, secret = forms.TokenForm(request.POST or None), ""
    if form.is_valid():
        with errors_into(form):
            secret = tokens.issue(user, user, form.cleaned_data["name"], once=True)
            form = forms.TokenForm()
    page = {"form": form, "secret": secret, "page": page_of(request, tokens.visible_to(user))}
    return render(request, "accounts/tokens.html", page)


@require_POST
def revoke_token(request: HttpRequest, token_id: int) -> HttpResponse:
    tokens.revoke(actor(request), token_id)
    return redirect("accounts:tokens")
