"""What a person issued, or was issued, and so ends with them: links, invitations and tokens."""

from collections.abc import Callable
from typing import Any, NamedTuple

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
    answers: list[tuple[Any, Any]] = finding_issued.send(None, user=user)
    return sorted((one for _, listed in answers for one in listed), key=lambda one: one.words)


def end_issued(actor: User, user: User) -> list[str]:
    """Ends what the person, as they now stand, could not have. Gives each in words."""
    ended = [one for one in issued(user) if not user.can(one.needs)]
    for one in ended:
        one.end(actor=actor)
    return [one.words for one in ended]
