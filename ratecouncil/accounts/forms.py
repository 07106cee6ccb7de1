from typing import Any

from django import forms
from django.conf import settings
from django.contrib.auth import authenticate
from django.contrib.auth.forms import AuthenticationForm, BaseUserCreationForm, UsernameField
from django.http import HttpRequest
from django.utils.module_loading import import_string

from ratecouncil.pages.editing import seen_field
from ratecouncil.pages.forms import reason_field

from .actions import ROLE_FIELDS
from .lockouts import trace_failure
from .models import Invitation, User
from .roles import Role


class RolesForm(forms.ModelForm):
    role = forms.ChoiceField(
        choices=[*Role.choices, ("", "None: administrator only")],
        required=False,
        help_text="Staff prepare and file; members propose and vote; the chair records decisions.",
    )

    def __init__(self, *args: Any, **kwargs: Any) -> None:
        super().__init__(*args, **kwargs)
        self.fields["name"].required = True

    def clean_state(self) -> str:
        """A slip here would leave a reviewer who sees nothing, or the wrong state's filing."""
        state = self.cleaned_data["state"]
        known = {code.upper(): code for code in import_string(settings.KNOWN_STATES)()}
        if state and state.upper() not in known:
            raise forms.ValidationError("That is neither a US state's code nor one that a revision uses.")
        return known.get(state.upper(), "")


class InvitationForm(RolesForm):
    class Meta:
        model = Invitation
        fields = ROLE_FIELDS


class PersonForm(RolesForm):
    reason = reason_field(required=False)
    seen = seen_field()

    class Meta:
        model = User
        fields = [*ROLE_FIELDS, "is_active"]
        labels = {"is_active": "May sign in"}
        help_texts = {"is_active": "Untick to remove this person. Their sign-ins end at once."}


class JoinForm(BaseUserCreationForm):
    class Meta:
        model = User
        fields = ["username"]
        labels = {"username": "User name"}


class SignInForm(AuthenticationForm):
    username = UsernameField(label="User name", widget=forms.TextInput(attrs={"autofocus": True}))
    error_messages = AuthenticationForm.error_messages | {
        "invalid_login": "That user name and password do not match. Capitals count in both."
    }


class CodeForm(forms.Form):
    code = forms.CharField(
        max_length=40,
        widget=forms.TextInput(attrs={"autocomplete": "one-time-code", "autofocus": True}),
        help_text="The six digits from your authenticator app, or a recovery code.",
    )


class OwnPasswordForm(forms.Form):
    password = forms.CharField(label="Your password here", strip=False, widget=forms.PasswordInput)

    def __init__(self, *args: Any, request_of: HttpRequest) -> None:
        super().__init__(*args)
        self.request = request_of

    def clean_password(self) -> None:
        name = self.request.user.get_username()
        if not authenticate(self.request, username=name, password=self.cleaned_data["password"]):
            trace_failure(self.request, name, "Wrong password, while signed in")
            raise forms.ValidationError("That is not your password.")
