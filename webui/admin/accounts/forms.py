from typing import Any

from django import forms
from django.contrib.auth.forms import AuthenticationForm

from cbr.services.base.access import Role
from webui.pages import Form

_ROLES = {
    Role.CLINICIAN.value: "Clinician: submits recordings and decides on suggestions",
    Role.CURATOR.value: "Curator: maintains the libraries",
    Role.AUDITOR.value: "Auditor: measures accuracy and reads the trail",
    Role.ADMINISTRATOR.value: "Administrator: manages accounts and erases subjects",
}


def _new_password(label: str, **settings: Any) -> forms.CharField:
    return forms.CharField(
        label=label, strip=False, widget=forms.PasswordInput({"autocomplete": "new-password"}), **settings
    )


def _roles() -> forms.MultipleChoiceField:
    return forms.MultipleChoiceField(choices=_ROLES, widget=forms.CheckboxSelectMultiple, required=False)


class SignInForm(AuthenticationForm):
    template_name = Form.template_name

    def __init__(self, *args: Any, **kwargs: Any) -> None:
        super().__init__(*args, label_suffix="", **kwargs)
        self.fields["username"].label = "User name"


class _NewPasswordForm(Form):
    password = _new_password("Password", help_text="At least 8 characters.")
    password_again = _new_password("Password again")

    def clean_password_again(self) -> str:
        again: str = self.cleaned_data["password_again"]
        if again != self.cleaned_data.get("password"):
            raise forms.ValidationError("The two passwords differ.")
        return again


class FirstAccountForm(_NewPasswordForm):
    username = forms.CharField(label="User name", max_length=150, widget=forms.TextInput({"autofocus": True}))
    field_order = ["username"]


class NewAccountForm(FirstAccountForm):
    roles = _roles()


class OwnPasswordForm(_NewPasswordForm):
    current = forms.CharField(label="Current password", strip=False, widget=forms.PasswordInput)
    field_order = ["current"]


class EditAccountForm(Form):
    roles = _roles()
    active = forms.BooleanField(
        label="May sign in",
        required=False,
        help_text="Switching this off ends the account’s sign-ins and revokes its tokens.",
    )
    password = _new_password(
        "New password", required=False, help_text="Leave it empty to keep the current one."
    )


class TokenForm(Form):
    name = forms.CharField(label="What the token is for", max_length=100)
