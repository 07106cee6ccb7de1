"""What a person issued, or was issued, and so ends with them: links, invitations and tokens."""

from collections.abc import Callable
from typing import NamedTuple

from django.dispatch import Signal

from .models import User
from .roles import Ability


class Issued(NamedTuple):
    words: str
    # It lasts for as long as the person has this ability.
    needs: Ability
    # Called with `actor`.
    end: Callable[..., None]


# Sent with `user`. Each receiver gives a list of Issued.
finding_issued = Signal()


def issued(user: User) -> list[Issued]:
    found = (one for _, listed in finding_issued.send(None, user=user) for one in listed)
    return sorted(found, key=lambda one: one.words)


def end_issued(actor: User, user: User) -> list[str]:
    """Ends what the person, as they now stand, could not have. Gives each in words."""
    ended = [one for one in issued(user) if not user.can(one.needs)]
    for one in ended:
        one.end(actor=actor)
    return [one.words for one in ended]
