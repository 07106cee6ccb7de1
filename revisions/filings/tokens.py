"""Tokens that open the rates API."""

import secrets

from django.db import transaction
from django.utils import timezone

from ratecouncil.accounts.models import User, digest
from ratecouncil.audit.log import Area, record

from .models import Token


@transaction.atomic
def make_token(*, actor: User, name: str) -> str:
    """Gives the secret, which cannot be found again."""
    secret = secrets.token_urlsafe(32)
    Token.objects.create(name=name, digest=digest(secret), made_by=actor)
    record(actor, Area.FILINGS, name, "Made a token for the rates API")
    return secret


@transaction.atomic
def revoke_token(*, actor: User, token: Token) -> None:
    if Token.objects.filter(pk=token.pk, revoked_at=None).update(revoked_at=timezone.now()):
        record(actor, Area.FILINGS, token.name, "Revoked a token for the rates API")


def is_live(secret: str) -> bool:
    return Token.objects.filter(digest=digest(secret), revoked_at=None).exists()
