"""The second factor: codes from an authenticator app, which django-otp checks, and recovery codes."""

import math
import re
import secrets
from collections.abc import Collection

from django.db import transaction
from django.db.models import F
from django.utils import timezone
from django_otp.plugins.otp_totp.models import TOTPDevice

from ratecouncil.audit.log import Area, record
from ratecouncil.records import lock
from ratecouncil.refusal import RefusalError, require

from .models import FactorRule, RecoveryCode, User, digest
from .roles import ADMINISTRATOR, Role

RULED = dict(Role.choices) | {ADMINISTRATOR: "Administrator"}
CODES = 10
# None that is read as another. Sixteen of them are too many to guess from a digest.
LETTERS = "abcdefghjkmnpqrstuvwxyz23456789"
WRONG = "That code is wrong, or has been used. Wait for the app's next one, and try that."


def has_factor(user: User) -> bool:
    return bool(TOTPDevice.objects.filter(user=user, confirmed=True).exists())


def needs_factor(user: User) -> bool:
    return FactorRule.objects.filter(role__in=[user.role, ADMINISTRATOR * user.administrator]).exists()


def must_add_factor(user: User) -> bool:
    return needs_factor(user) and not has_factor(user)


def ruled_roles() -> list[str]:
    ruled = set(FactorRule.objects.values_list("role", flat=True))
    return [role for role in RULED if role in ruled]


@transaction.atomic
def set_rules(*, actor: User, roles: Collection[str], reason: str = "") -> None:
    if set(roles) == set(ruled_roles()):
        return
    FactorRule.objects.all().delete()
    FactorRule.objects.bulk_create([FactorRule(role) for role in roles], ignore_conflicts=True)
    said = ", ".join(RULED[role] for role in ruled_roles()) or "no role"
    record(actor, Area.PEOPLE, "Second factor", f"Required a second factor of: {said}", reason)


def _bare(code: str) -> str:
    return re.sub(r"[\s-]", "", code).lower()


def _end_sign_ins(user: User) -> None:
    User.objects.filter(pk=user.pk).update(removals=F("removals") + 1)
    user.refresh_from_db()


def _new_codes(user: User) -> list[str]:
    codes = [
        "-".join("".join(secrets.choice(LETTERS) for _ in range(4)) for _ in range(4)) for _ in range(CODES)
    ]
    user.recovery_codes.all().delete()
    RecoveryCode.objects.bulk_create(RecoveryCode(user=user, code_digest=digest(_bare(one))) for one in codes)
    return codes


@transaction.atomic
def add_factor(*, user: User, key: str, code: str) -> list[str]:
    """Gives the recovery codes, which cannot be found again. Sign-ins that never gave a code end."""
    lock(user)
    require(not has_factor(user), "You have a second factor already.")
    device = TOTPDevice.objects.create(user=user, name="Authenticator app", key=key)
    require(
        device.verify_token(_bare(code)),
        "That is not the code for this key. Check that the phone's clock is right, and type the code that it"
        " shows now.",
    )
    _end_sign_ins(user)
    record(user, Area.PEOPLE, user, "Added a second factor")
    return _new_codes(user)


@transaction.atomic
def renew_codes(*, user: User) -> list[str]:
    record(user, Area.PEOPLE, user, "Made new recovery codes")
    return _new_codes(user)


@transaction.atomic
def remove_factor(*, actor: User | None, user: User, reason: str = "") -> None:
    require(TOTPDevice.objects.filter(user=user).delete()[0], f"{user} has no second factor.")
    user.recovery_codes.all().delete()
    if actor != user:
        # The phone that was lost may be signed in.
        _end_sign_ins(user)
    record(actor, Area.PEOPLE, user, "Removed the second factor", reason)


@transaction.atomic
def passes(user: User, code: str) -> str:
    """Which kind of code it was, or "" if it was wrong. Each works once."""
    code = _bare(code)
    device = TOTPDevice.objects.select_for_update().filter(user=user, confirmed=True).first()
    if not device:
        return ""
    if user.recovery_codes.filter(code_digest=digest(code)).delete()[0]:
        device.throttle_reset()
        return "a recovery code"
    allowed, why = device.verify_is_allowed()
    if not allowed:
        minutes = math.ceil((why["locked_until"] - timezone.now()).total_seconds() / 60)
        wait = f"{minutes} minutes" if minutes > 1 else "a moment"
        raise RefusalError(f"Too many codes were wrong. Wait {wait}, or give a recovery code.")
    return "a code" if device.verify_token(code) else ""
