from argparse import ArgumentParser
from typing import Any

from django.db import transaction

from ratecouncil import commands
from ratecouncil.accounts.factors import remove_factor
from ratecouncil.accounts.lockouts import forget_failures, lockouts
from ratecouncil.accounts.models import User
from ratecouncil.audit.log import Area, record
from ratecouncil.formats import counted
from ratecouncil.refusal import RefusalError


class Command(commands.Command):
    help = "Lift a person's lockouts, for when no administrator can sign in."

    def add_arguments(self, parser: ArgumentParser) -> None:
        parser.add_argument("username")
        parser.add_argument("--second-factor", action="store_true", help="Remove their second factor too.")

    @transaction.atomic
    def handle(self, *args: Any, username: str, second_factor: bool, **options: Any) -> None:
        if not (user := User.objects.filter(username=username).first()):
            raise RefusalError(f"Nobody has the user name {username}.")
        lifted = counted(sum(one.name == username for one in lockouts()), "lockout")
        forget_failures(username)
        record(None, Area.PEOPLE, user, f"Lifted {lifted}")
        if second_factor:
            remove_factor(actor=None, user=user)
        self.stdout.write(
            f"Lifted {lifted} of {username}"
            + (", and removed their second factor" if second_factor else "")
            + "."
        )
