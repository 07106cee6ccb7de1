"""Who has how many votes, and the quorum."""

from collections.abc import Mapping
from fractions import Fraction

from django.db import transaction

from ratecouncil.accounts.models import User
from ratecouncil.accounts.roles import Role
from ratecouncil.audit.log import Area, changes, record
from ratecouncil.records import lock
from ratecouncil.refusal import require
from revisions.models import Revision

from .models import Meeting, Quorum, Seat
from .tally import Tally

HALF = "1/2"


def seats_of(revision: Revision) -> dict[User, str]:
    weights = dict(revision.seats.values_list("member", "weight"))
    return {
        user: weights.get(user.pk, "1")
        for user in User.objects.filter(role=Role.MEMBER, is_active=True).order_by("name", "pk")
    }


def quorum_of(revision: Revision) -> str:
    return Quorum.objects.filter(revision=revision).values_list("share", flat=True).first() or HALF


def attendance(meeting: Meeting) -> Tally:
    """Today's seats, with those who are present counted as for."""
    weights = {user.pk: Fraction(weight) for user, weight in seats_of(meeting.revision).items()}
    present = dict.fromkeys(meeting.present.values_list("pk", flat=True), "for")
    return Tally.of(weights, present, Fraction(quorum_of(meeting.revision)))


@transaction.atomic
def set_seats(*, actor: User, revision: Revision, weights: Mapping[User, str], quorum: str) -> None:
    require(Fraction(quorum) <= 1, "The quorum is a share, from 0 to 1.")
    lock(revision)
    before = {str(user): weight for user, weight in seats_of(revision).items()} | {
        "quorum": quorum_of(revision)
    }
    for member, weight in weights.items():
        Seat.objects.update_or_create(revision=revision, member=member, defaults={"weight": weight})
    Quorum.objects.update_or_create(revision=revision, defaults={"share": quorum})
    if what := changes(before, {str(user): weight for user, weight in weights.items()} | {"quorum": quorum}):
        record(actor, Area.COMMITTEE, revision, f"Changed the seats: {what}")
