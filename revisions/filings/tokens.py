"""Tokens that open the rates API."""

import secrets
from functools import partial
from typing import Any

from django.db import transaction
from django.dispatch import receiver
from django.utils import timezone

from ratecouncil.accounts.issued import Issued, finding_issued
from ratecouncil.accounts.models import User, digest
from ratecouncil.accounts.roles import Ability
from ratecouncil.audit.log import Area, record
from ratecouncil.formats import day
from ratecouncil.records import lock
from ratecouncil.refusal import require

from .models import Token


@transaction.atomic
def make_token(*, actor: User, name: str) -> str:
    """Gives the secret, which cannot be found again."""
    lock(actor)
    require(actor.can(Ability.PREPARE), "You are no longer staff.")
    secret = secrets.token_urlsafe(32)
    Token.objects.create(name=name, digest=digest(secret), made_by=actor)
    record(actor, Area.FILINGS, name, "Made a token for the rates API")
    return secret


@transaction.atomic
def revoke_token(*, actor: User, token: Token) -> None:
    if Token.objects.filter(pk=token.pk, revoked_at=None).update(revoked_at=timezone.now()):
        record(actor, Area.FILINGS, token.name, "Revoked a token for the rates API")


@receiver(finding_issued)
def _tokens(user: User, **_: Any) -> list[Issued]:
    return [
        Issued(
            f"The rates API's token for {one.name}, made on {day(timezone.localdate(one.made_at))}",
            Ability.PREPARE,
            partial(revoke_token, token=one),
        )
        for one in Token.objects.filter(made_by=user, revoked_at=None)
    ]


def is_live(secret: str) -> bool:
    return Token.objects.filter(digest=digest(secret), revoked_at=None).exists()
