"""Adopting a revision, and reopening it."""

from django.db import transaction

from ratecouncil.accounts.models import User
from ratecouncil.formats import counted, some
from ratecouncil.pages.links import link
from ratecouncil.records import lock
from ratecouncil.refusal import Cause, RefusalError, require
from revisions.committee.meetings import minute
from revisions.committee.progress import stale_selections
from revisions.editing.changes import begin_change
from revisions.models import Revision
from revisions.releases.issuing import waiting_marks
from revisions.runs.selections import open_withdrawals, with_rivals
from revisions.runs.store import open_run


def _classes(codes: set[str], words: str, url: str) -> list[Cause]:
    return [Cause(f"{counted(len(codes), 'class')} {words}: {some(sorted(codes))}.", url)] if codes else []


def obstacles(revision: Revision) -> list[Cause]:
    if not revision.run or not revision.up_to_date:
        return [Cause("The rates are out of date.", revision.get_absolute_url())]
    slug, results = revision.slug, open_run(revision.run)
    rates = results.rating.rates
    if not len(rates):
        return [Cause("There are no rates to adopt yet.", revision.get_absolute_url())]
    open_classes = {*rates.loc[rates["status"].isin(["provisional", "draft"]), "class_code"]}
    open_classes |= {row["class_code"] for row in open_withdrawals(revision)}
    stale = set(stale_selections(results)["class_code"])
    return [
        *_classes(open_classes, "without an adopted selection", link("class_list", slug, show="open")),
        *_classes(stale, "with a stale selection, to confirm or reopen", link("confirm_stale", slug)),
        *(
            Cause(f"Motion {one.number} is still open.", one.get_absolute_url())
            for one in revision.motions.filter(decision=None)
        ),
    ]


def left_open(revision: Revision) -> list[Cause]:
    """What does not stop the adoption, and must not pass unmentioned."""
    found = _classes(
        with_rivals(revision), "with a rival proposal", link("class_list", revision.slug, show="rivals")
    )
    if waiting_marks(revision):
        found.append(Cause("Reports are waiting for a data release, and are not in these rates."))
    return found


@transaction.atomic
def adopt(*, actor: User, revision: Revision, reason: str) -> None:
    begin_change(revision)
    if causes := obstacles(revision):
        raise RefusalError(*causes)
    said = "\n".join([reason, *(cause.message for cause in left_open(revision))])
    _set_stage(actor, revision, Revision.Stage.ADOPTED, "Adopted the revision", said)


@transaction.atomic
def reopen(*, actor: User, revision: Revision, reason: str) -> None:
    lock(revision)
    require(revision.stage == Revision.Stage.ADOPTED, "It is already open.")
    _set_stage(actor, revision, Revision.Stage.SELECTING, "Reopened the revision", reason)


def _set_stage(actor: User, revision: Revision, stage: str, what: str, reason: str) -> None:
    revision.stage = stage
    revision.save(update_fields=["stage"])
    minute(actor, revision, what, reason)
