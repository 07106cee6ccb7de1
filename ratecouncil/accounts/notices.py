"""An administrator can open a way to carriers' figures, but not unseen."""

from django.conf import settings
from django.db.models import Q

from ratecouncil.jobs.mail import post
from ratecouncil.pages.links import link

from .models import Notice, User
from .roles import Role


def tell_overseers(actor: User, what: str, reason: str = "", *, by_mail: bool = False) -> None:
    """The other administrators and the chair."""
    text = f"{actor} ({actor.username}) {what}." + f" Their reason: {reason}" * bool(reason)
    overseers = User.objects.filter(Q(administrator=True) | Q(role=Role.CHAIR), is_active=True)
    for one in overseers.exclude(pk=actor.pk):
        Notice.objects.create(recipient=one, text=text)
        if by_mail:
            place = f"\n{settings.SITE_URL}{link('notices')}\n" * bool(settings.SITE_URL)
            post(one.email, "Someone can now see carriers' figures in RateCouncil", f"{text}\n{place}")
