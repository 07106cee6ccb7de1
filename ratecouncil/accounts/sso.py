"""Single sign-on by OpenID Connect. Authlib speaks the protocol; this decides who the person is."""

import logging
import re
from collections.abc import Iterator
from contextlib import contextmanager
from functools import cache
from itertools import count
from typing import Any, NamedTuple

from django.conf import settings
from django.db import IntegrityError, transaction
from django.http import HttpRequest, HttpResponse
from django.urls import reverse

from ratecouncil.audit.log import Area, record
from ratecouncil.refusal import RefusalError, require

from .actions import join, open_invitations
from .models import Identity, Invitation, User

log = logging.getLogger(__name__)
# The standard's, and Microsoft Entra's.
VERIFYING_CLAIMS = ("email_verified", "xms_edov")


class Visitor(NamedTuple):
    """Whom the provider vouches for."""

    subject: str
    email: str
    verified: bool
    handle: str


@cache
def _client(issuer: str, client_id: str, secret: str) -> Any:
    # Only a site that uses it pays for the import.
    from authlib.integrations.django_client import OAuth

    return OAuth().register(
        "provider",
        client_id=client_id,
        client_secret=secret or None,
        server_metadata_url=f"{issuer.rstrip('/')}/.well-known/openid-configuration",
        client_kwargs={
            "scope": "openid email profile",
            "code_challenge_method": "S256",
            "default_timeout": 10,
        },
    )


@contextmanager
def _provider() -> Iterator[Any]:
    try:
        yield _client(settings.OIDC_ISSUER, settings.OIDC_CLIENT_ID, settings.OIDC_CLIENT_SECRET)
    except Exception as error:
        log.warning("Single sign-on failed: %r", error)
        if isinstance(error, OSError):
            raise RefusalError(
                "The sign-on provider cannot be reached. Try again, or use a password."
            ) from None
        causes = {
            "access_denied": "The sign-on provider did not let you in.",
            "mismatching_state": "That sign-on was begun elsewhere, or has been used. Start it again.",
        }
        other = "The sign-on provider's answer could not be accepted. The server's log has the cause."
        raise RefusalError(causes.get(getattr(error, "error", ""), other)) from None


def send_to_provider(request: HttpRequest) -> HttpResponse:
    with _provider() as provider:
        return provider.authorize_redirect(request, request.build_absolute_uri(reverse("sso_back")))


def _userinfo(provider: Any, token: Any) -> dict[str, Any] | None:
    """None if the provider has more to say of this person, and did not."""
    if not provider.server_metadata.get("userinfo_endpoint"):
        return {}
    try:
        claims = dict(provider.userinfo(token=token))
    except (OSError, ValueError) as error:
        log.warning("The provider's userinfo could not be read: %r", error)
        return None
    return claims if claims.get("sub") == token["userinfo"]["sub"] else None


def _verified(email: str, answers: list[dict[str, Any] | None]) -> bool:
    """Any no decides it. Trust stands in for a yes only where every answer was heard."""
    said = [
        (str(claims[name]).lower() in ("true", "1"), str(claims.get("email") or email).lower())
        for claims in filter(None, answers)
        for name in VERIFYING_CLAIMS
        if claims.get(name) is not None
    ]
    if not said:
        return bool(settings.OIDC_TRUST_EMAIL) and None not in answers
    return all(yes for yes, _ in said) and any(address == email.lower() for _, address in said)


def visitor_of(request: HttpRequest) -> Visitor:
    """Authlib checks the state, and the ID token's signature, issuer, audience, nonce and dates."""
    with _provider() as provider:
        token = provider.authorize_access_token(request)
        signed, subject = dict(token["userinfo"]), str(token["userinfo"]["sub"])
        more = None if _identity(subject) else _userinfo(provider, token)
    claims = (more or {}) | {name: value for name, value in signed.items() if value}
    email = str(claims.get("email") or "")
    handle = str(claims.get("preferred_username") or email)
    return Visitor(subject, email, _verified(email, [signed, more]), handle)


def _identity(subject: str) -> Identity | None:
    return Identity.objects.filter(issuer=settings.OIDC_ISSUER, subject=subject).first()


def provider_name() -> str:
    return settings.OIDC_NAME if settings.OIDC_ISSUER else ""


def identity_of(user: User) -> Identity | None:
    return Identity.objects.filter(user=user, issuer=settings.OIDC_ISSUER).first()


@transaction.atomic
def connect(*, user: User, subject: str) -> User:
    fields = {"issuer": settings.OIDC_ISSUER, "subject": subject}
    try:
        Identity.objects.update_or_create(user=user, defaults=fields)
    except IntegrityError:
        raise RefusalError("That sign-on belongs to another account here.") from None
    record(user, Area.PEOPLE, user, "Connected single sign-on")
    return user


@transaction.atomic
def disconnect(*, actor: User, user: User) -> None:
    require(Identity.objects.filter(user=user).delete()[0], f"{user} has no single sign-on.")
    record(actor, Area.PEOPLE, user, "Disconnected single sign-on")


@transaction.atomic
def join_by(invitation: Invitation, visitor: Visitor) -> User:
    stem = re.sub(r"[^\w.+-]", "", visitor.handle.partition("@")[0])[:140] or "person"
    names = (f"{stem}{number if number > 1 else ''}" for number in count(1))
    user = User(username=next(one for one in names if not User.objects.is_taken(one)))
    user.set_unusable_password()
    return connect(user=join(invitation=invitation, user=user), subject=visitor.subject)


def person_for(visitor: Visitor) -> User:
    """Someone known by the provider's subject; or, the first time, by an address that it has verified."""
    if known := _identity(visitor.subject):
        require(known.user.is_active, "This account has been removed. Ask an administrator.")
        return known.user
    other_ways = "Open your invitation's link, or sign in with your password and connect it under your name."
    # In ASCII alone: a database may fold the case of a look-alike letter into someone else's address.
    require(
        visitor.verified and visitor.email and visitor.email.isascii(),
        f"The provider gave no verified e-mail address to know you by. {other_ways}",
    )
    people = list(User.objects.filter(email__iexact=visitor.email, is_active=True))
    invitations = list(open_invitations().filter(email__iexact=visitor.email))
    require(people or invitations, "This site is for invited people, and has no invitation for that address.")
    require(len(people or invitations) == 1, f"More than one person here has that address. {other_ways}")
    if not people:
        return join_by(invitations[0], visitor)
    require(not identity_of(people[0]), "That address's account has another sign-on. Ask an administrator.")
    return people[0]
