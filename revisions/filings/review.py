"""Objections, answers and dispositions."""

import datetime

from django.db import transaction
from django.utils import timezone

from ratecouncil.accounts.models import User
from ratecouncil.audit.log import Area, record
from ratecouncil.files.models import StoredFile
from ratecouncil.formats import day
from ratecouncil.frames import records
from ratecouncil.records import lock
from ratecouncil.refusal import require

from . import frozen, modification
from .handovers import OPEN, hand_over
from .in_force import take_effect
from .models import Answer, ApprovedRate, Disposition, Filing, Item, Letter

Status = Filing.Status


def _while_open(filing: Filing, version: int | None = None) -> None:
    """`version` is the one that the person was looking at."""
    lock(filing)
    require(filing.status in OPEN, f"This filing is closed: {filing.get_status_display().lower()}.")
    require(
        version in (None, filing.latest.number),
        "The bureau has amended the filing since. Look at the new version first.",
    )


@transaction.atomic
def draft_item(*, filing: Filing, class_code: str, factor: str, text: str) -> None:
    _while_open(filing)
    require(class_code or factor, "Choose the class or the factor that this is about.")
    Item.objects.create(filing=filing, class_code=class_code, factor=factor, text=text)


@transaction.atomic
def send_objection(*, actor: User, filing: Filing, text: str, due: datetime.date, version: int) -> None:
    _while_open(filing, version)
    require(filing.status == Status.IN_REVIEW, "The bureau has yet to answer the last letter.")
    require(due >= timezone.localdate(), "The date for the answer has already passed.")
    drafts = filing.items.filter(letter=None)
    require(drafts.exists(), "Add at least one item first.")
    drafts.update(letter=Letter.objects.create(filing=filing, version=filing.latest, text=text, author=actor))
    hand_over(actor, filing, Status.OBJECTION, "An objection letter has come", due=due, reason=text)


def open_letter(filing: Filing) -> Letter | None:
    return (
        filing.letters.filter(in_reply_to=None, response=None).first()
        if filing.status == Status.OBJECTION
        else None
    )


def unanswered(letter: Letter) -> list[str]:
    """The items' numbers."""
    return [str(number) for number, item in enumerate(letter.items.all(), 1) if not item.answers.exists()]


@transaction.atomic
def answer(*, actor: User, item: Item, text: str, files: list[tuple[str, bytes]]) -> None:
    _while_open(item.filing)
    require(
        item.letter and item.letter == open_letter(item.filing),
        "The response to that letter has already been sent.",
    )
    Answer.objects.create(item=item, text=text, author=actor).attachments.set(
        [StoredFile.keep(*file) for file in files]
    )
    record(actor, Area.FILINGS, item.filing, "Answered an item of the objection", text)


@transaction.atomic
def respond(*, actor: User, filing: Filing, text: str) -> None:
    _while_open(filing)
    letter = open_letter(filing)
    require(letter, "There is no objection waiting for a response.")
    assert letter
    lacking = unanswered(letter)
    require(not lacking, f"Every item needs an answer. Still to answer: item {', '.join(lacking)}.")
    Letter.objects.create(filing=filing, version=filing.latest, in_reply_to=letter, text=text, author=actor)
    hand_over(actor, filing, Status.IN_REVIEW, "The bureau has answered the objection", reason=text)


@transaction.atomic
def dispose(
    *,
    actor: User,
    filing: Filing,
    outcome: str,
    date: datetime.date,
    reasons: str,
    version: int,
    effective: datetime.date | None = None,
    changes: dict[str, float] | None = None,
) -> None:
    _while_open(filing, version)
    latest, approved = filing.latest, outcome in (Status.APPROVED, Status.MODIFIED)
    filed_on = timezone.localdate(filing.versions.earliest("number").at)
    require(
        filed_on <= date <= timezone.localdate(),
        f"The date of the decision must be from {day(filed_on)}, when this was filed, to today.",
    )
    require(
        not approved or not effective or effective >= min(date, latest.effective),
        "The effective date cannot be before both the decision and the date that the bureau proposed.",
    )
    require(
        (outcome == Status.MODIFIED) == bool(changes), "An approval as modified needs a factor of your own."
    )
    ordered = modification.in_words(latest, changes) if changes else ""
    made = Disposition.objects.create(
        filing=filing,
        version=latest,
        date=date,
        effective=(effective or latest.effective) if approved else None,
        reasons=reasons,
        modification=ordered,
        by=actor,
    )
    if approved:
        filed = frozen.read(latest)
        units = {row["class_code"]: row["exposure"] for row in filed["rates"]}
        ApprovedRate.objects.bulk_create(
            ApprovedRate(
                disposition=made,
                class_code=row["class_code"],
                rate=f"{row['rate']:.{filed['places']}f}",
                minimum_premium=row["minimum_premium"],
                exposure=units[row["class_code"]],
            )
            for row in (records(modification.modified_rates(latest, changes)) if changes else filed["rates"])
        )
    hand_over(actor, filing, outcome, Status(outcome).label, reason=reasons)
    transaction.on_commit(take_effect)
