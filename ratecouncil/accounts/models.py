import hashlib
from typing import Any, ClassVar

from django.contrib.auth import models as auth
from django.contrib.auth.validators import UnicodeUsernameValidator
from django.core.exceptions import ValidationError
from django.db import models
from django.db.models import Q
from django.utils import timezone
from django.utils.crypto import salted_hmac

from ratecouncil.records import person

from .roles import ADMINISTRATOR, GRANTS, Ability, Role

NAME_TAKEN = "Someone has that user name, in these capitals or others."


class Roles(models.Model):
    """One working role at most, since each may not see or do what another may."""

    name = models.CharField(max_length=150, blank=True)
    email = models.EmailField("e-mail", blank=True)
    role = models.CharField(max_length=10, choices=Role, blank=True)
    state = models.CharField(max_length=20, blank=True, help_text="For a state reviewer: the state's code.")
    administrator = models.BooleanField(default=False, help_text="May invite people and give roles.")

    class Meta:
        abstract = True
        constraints = [
            models.CheckConstraint(
                name="%(class)s_only_reviewers_have_a_state",
                condition=(Q(role=Role.REVIEWER) & ~Q(state="")) | (~Q(role=Role.REVIEWER) & Q(state="")),
                violation_error_message="A state reviewer needs a state, and no one else has one.",
            ),
            models.CheckConstraint(name="%(class)s_role_is_known", condition=Q(role__in=["", *Role.values])),
        ]

    @property
    def roles(self) -> str:
        named = [
            f"{self.get_role_display()} {self.state}".strip(),
            "Administrator" if self.administrator else "",
        ]
        return ", ".join(filter(None, named)) or "No role"


class People(auth.BaseUserManager["User"]):
    def is_taken(self, username: str) -> bool:
        """Whatever its capitals. SQLite would fold only those of ASCII."""
        return username.casefold() in {one.casefold() for one in self.values_list("username", flat=True)}

    def create_superuser(self, username: str, password: str | None = None, **fields: Any) -> "User":
        """The first account: an administrator who is also staff."""
        if self.is_taken(username):
            raise ValidationError(NAME_TAKEN)
        user = self.model(username=username, role=Role.STAFF, administrator=True, **fields)
        user.set_password(password)
        user.save()
        return user


class User(Roles, auth.AbstractBaseUser):
    username = models.CharField(max_length=150, unique=True, validators=[UnicodeUsernameValidator()])
    is_active = models.BooleanField(default=True)
    removals = models.PositiveIntegerField(default=0, editable=False)
    erased_at = models.DateTimeField(null=True, editable=False)

    USERNAME_FIELD = "username"
    REQUIRED_FIELDS: ClassVar[list[str]] = ["email"]
    objects: ClassVar[People] = People()

    def __str__(self) -> str:
        return self.name or self.username

    def _get_session_auth_hash(self, secret: str | None = None) -> str:
        # Counting removals keeps old sign-ins ended even if the person is later restored.
        value = f"{self.password}:{self.removals}"
        return salted_hmac("ratecouncil.sign-in", value, secret=secret, algorithm="sha256").hexdigest()

    @property
    def abilities(self) -> set[Ability]:
        granted = GRANTS.get(self.role, set()) | (GRANTS[ADMINISTRATOR] if self.administrator else set())
        return granted | {Ability.ANYONE, Ability.SIGNED_IN} if self.is_active else set()

    def can(self, ability: str) -> bool:
        return ability in self.abilities


def digest(token: str) -> str:
    """Only this is stored, so that a copy of the database lets nobody in."""
    return hashlib.sha256(token.encode()).hexdigest()


class Invitation(Roles):
    token_digest = models.CharField(max_length=64, unique=True)
    invited_by = person()
    expires_at = models.DateTimeField()
    closed = models.BooleanField(default=False)


class ResetLink(models.Model):
    user = models.ForeignKey(User, models.CASCADE, related_name="+")
    # Empty where it was asked for by mail.
    made_by = person()
    token_digest = models.CharField(max_length=64, unique=True)
    # Of the account as it then stood. A sign-in or a new password ends the link.
    account_digest = models.CharField(max_length=64)
    expires_at = models.DateTimeField()


class SubmittedForm(models.Model):
    """A form that has had its effect, so that sending it again has none."""

    fingerprint = models.CharField(max_length=64, primary_key=True)
    at = models.DateTimeField(auto_now_add=True, db_index=True)
    led_to = models.TextField(blank=True)


class Identity(models.Model):
    """Who a person is to the single sign-on provider. Unlike an address, it never passes to another."""

    user = models.OneToOneField(User, models.CASCADE, related_name="identity")
    issuer = models.CharField(max_length=500)
    subject = models.CharField(max_length=255)

    class Meta:
        constraints = [models.UniqueConstraint(fields=["issuer", "subject"], name="one_person_an_identity")]


class FactorRule(models.Model):
    """A role, or "administrator", that needs a second factor."""

    role = models.CharField(max_length=20, primary_key=True)


class RecoveryCode(models.Model):
    user = models.ForeignKey(User, models.CASCADE, related_name="recovery_codes")
    code_digest = models.CharField(max_length=64)


class Notice(models.Model):
    """Tells of a way opened to carriers' figures."""

    recipient = models.ForeignKey(User, models.CASCADE, related_name="notices")
    at = models.DateTimeField(auto_now_add=True)
    # Names are kept apart from the words, so that erasing a person leaves the rest whole.
    actor = person()
    did = models.CharField(max_length=200)
    to = person()
    invited = models.CharField(max_length=150, blank=True)
    reason = models.TextField(blank=True)
    read = models.BooleanField(default=False)

    @property
    def text(self) -> str:
        whom = "themselves" if self.to == self.actor else self.to or self.invited
        said = f"{self.actor} ({self.actor.username}) {self.did.format(whom)}."
        return said + (f" Their reason: {self.reason}" if self.reason else "")


class Trace(models.Model):
    """An entry in the trail. Unlike the audit log's, it is of no change, and is pruned in time."""

    class Kind(models.TextChoices):
        SIGN_IN = "sign_in", "Sign-in"
        SIGN_OUT = "sign_out", "Sign-out"
        FAILURE = "failure", "Failed sign-in"
        LOCKOUT = "lockout", "Lockout"
        RESET = "reset", "Reset"
        REFUSAL = "refusal", "Refusal"
        CARRIERS = "carriers", "Staff's download"
        DOWNLOAD = "download", "Other download"

    at = models.DateTimeField(default=timezone.now, db_index=True)
    kind = models.CharField(max_length=10, choices=Kind)
    user = person()
    # The user name, or the start of one that no account has.
    name = models.CharField(max_length=150, blank=True)
    address = models.CharField(max_length=45, blank=True)
    what = models.CharField(max_length=500)
    # It may name a carrier, so only staff see it.
    file = models.CharField(max_length=255, blank=True)
    times = models.PositiveIntegerField(default=1)
