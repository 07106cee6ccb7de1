"""An administrator can open a way to carriers' figures, but not unseen."""

from django.conf import settings
from django.db.models import Q

from ratecouncil.jobs.mail import post
from ratecouncil.pages.links import link

from .models import Notice, User
from .roles import Role


def tell_overseers(
    actor: User, did: str, whom: User | str, reason: str = "", *, by_mail: bool = False
) -> None:
    """The other administrators and the chair. `did` has braces where `whom` goes."""
    about = {"to": whom} if isinstance(whom, User) else {"invited": whom}
    overseers = User.objects.filter(Q(administrator=True) | Q(role=Role.CHAIR), is_active=True)
    for one in overseers.exclude(pk=actor.pk):
        notice = Notice.objects.create(recipient=one, actor=actor, did=did, reason=reason, **about)
        if by_mail:
            place = f"\n{settings.SITE_URL}{link('notices')}\n" if settings.SITE_URL else ""
            post(one.email, "Someone can now see carriers' figures in RateCouncil", f"{notice.text}\n{place}")
