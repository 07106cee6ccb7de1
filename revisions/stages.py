"""Adopting a revision, and reopening it."""

from django.db import transaction

from ratecouncil.accounts.models import User
from ratecouncil.audit.log import Area, record
from ratecouncil.formats import counted
from ratecouncil.records import lock
from ratecouncil.refusal import require

from .changes import begin_change
from .committee.standing import open_withdrawals
from .models import Revision
from .runs.store import open_run


@transaction.atomic
def adopt(*, actor: User, revision: Revision, reason: str) -> None:
    begin_change(revision)
    require(revision.run and revision.up_to_date, "The rates are out of date.")
    assert revision.run
    rates = open_run(revision.run).rating.rates
    require(len(rates), "There are no rates to adopt yet.")
    open_classes = {*rates.loc[rates["status"].isin(["provisional", "draft"]), "class_code"]}
    open_classes |= {row["class_code"] for row in open_withdrawals(revision)}
    require(not open_classes, f"{counted(len(open_classes), 'class')} still lack an adopted selection.")
    require(not revision.motions.filter(decision=None).exists(), "A motion is still open.")
    _set_stage(actor, revision, Revision.Stage.ADOPTED, "Adopted the revision", reason)


@transaction.atomic
def reopen(*, actor: User, revision: Revision, reason: str) -> None:
    lock(revision)
    require(revision.stage == Revision.Stage.ADOPTED, "It is already open.")
    _set_stage(actor, revision, Revision.Stage.SELECTING, "Reopened the revision", reason)


def _set_stage(actor: User, revision: Revision, stage: str, what: str, reason: str) -> None:
    revision.stage = stage
    revision.save(update_fields=["stage"])
    record(actor, Area.COMMITTEE, revision, what, reason)
