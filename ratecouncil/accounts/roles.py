"""The only table of who may do what."""

from enum import StrEnum, auto

from django.db import models


class Role(models.TextChoices):
    STAFF = "staff", "Staff"
    MEMBER = "member", "Member"
    CHAIR = "chair", "Chair"
    REVIEWER = "reviewer", "State reviewer"


ADMINISTRATOR = "administrator"


class Ability(StrEnum):
    ANYONE = auto()
    SIGNED_IN = auto()
    # Exhibits, factors and working rates: always with the carriers added together.
    READ = auto()
    # Change a revision, and see a single carrier's figures.
    PREPARE = auto()
    SELECT = auto()
    # Make motions, vote and dissent.
    DECIDE = auto()
    PRESIDE = auto()
    READ_FILINGS = auto()
    REVIEW = auto()
    ADMINISTER = auto()
    READ_LOG = auto()


GRANTS: dict[str, set[Ability]] = {
    Role.STAFF: {Ability.READ, Ability.PREPARE, Ability.SELECT, Ability.READ_FILINGS, Ability.READ_LOG},
    Role.MEMBER: {Ability.READ, Ability.SELECT, Ability.DECIDE},
    Role.CHAIR: {Ability.READ, Ability.SELECT, Ability.DECIDE, Ability.PRESIDE},
    Role.REVIEWER: {Ability.READ_FILINGS, Ability.REVIEW},
    ADMINISTRATOR: {Ability.ADMINISTER, Ability.READ_LOG},
}
