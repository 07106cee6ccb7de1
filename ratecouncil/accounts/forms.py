import re
from collections import Counter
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


def _known_state(state: str) -> str:
    """A slip here would leave a reviewer who sees nothing, or the wrong state's filing."""
    known = {name.upper(): code for name, code in import_string(settings.KNOWN_STATES)().items()}
    if state and state.upper() not in known:
        raise forms.ValidationError("That is neither a US state's code nor one that a revision uses.")
    return known.get(state.upper(), "")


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
        return _known_state(self.cleaned_data["state"])


class InvitationForm(RolesForm):
    class Meta:
        model = Invitation
        fields = ROLE_FIELDS


class PeopleField(forms.CharField):
    """One person to a line: a name, and perhaps an address after it."""

    def __init__(self, **options: Any) -> None:
        super().__init__(required=False, max_length=20_000, widget=forms.Textarea({"rows": 3}), **options)

    def clean(self, value: Any) -> list[dict[str, str]]:
        people = []
        for line in filter(None, map(str.strip, super().clean(value).splitlines())):
            name, email = re.fullmatch(r"(.*?)[\s,;<]*([^\s,;<>]+@[^\s<>]*)?>?", line).groups("")  # type: ignore[union-attr]
            if not name or "@" in name or len(name) > 150:
                raise forms.ValidationError(f"“{line[:80]}” is not one name, with or without an address.")
            try:
                forms.EmailField(required=False, max_length=254).clean(email)
            except forms.ValidationError:
                raise forms.ValidationError(f"“{email[:80]}” is not an e-mail address.") from None
            people.append({"name": name, "email": email})
        return people


class CommitteeForm(forms.Form):
    chair = PeopleField(help_text="Runs the meetings and records decisions.")
    member = PeopleField(label="Members", help_text="Propose and vote. They never see one carrier's figures.")
    staff = PeopleField(help_text="Prepare and file. They see every carrier's figures.")
    reviewer = PeopleField(label="State reviewers", help_text="Examine what is filed with their state.")
    state = forms.CharField(
        label="The reviewers' state", required=False, max_length=60, help_text="Such as NC."
    )

    def clean_state(self) -> str:
        state = _known_state(self.cleaned_data["state"])
        if self.cleaned_data.get("reviewer") and not state:
            raise forms.ValidationError("A state reviewer needs a state.")
        return state

    def clean(self) -> None:
        if self.errors:
            return
        names = Counter((one["name"].casefold(), one["email"].casefold()) for one in self.people())
        if not names:
            raise forms.ValidationError("Name at least one person.")
        if twice := next((name for (name, _), times in names.items() if times > 1), ""):
            raise forms.ValidationError(f"“{twice}” is named twice. A person has one role.")
        addresses = Counter(email for _, email in names if email)
        if twice := next((email for email, times in addresses.items() if times > 1), ""):
            raise forms.ValidationError(f"{twice} is given twice. One address serves one person.")

    def people(self) -> list[dict[str, str]]:
        data = self.cleaned_data
        return [
            person | {"role": role, "state": data["state"] * (role == Role.REVIEWER)}
            for role in (Role.CHAIR, Role.MEMBER, Role.STAFF, Role.REVIEWER)
            for person in data[role]
        ]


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
