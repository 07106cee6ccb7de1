"""Objections, answers and dispositions."""

import datetime

from django.db import transaction
from django.utils import timezone

from ratecouncil.accounts.models import User, digest
from ratecouncil.audit.log import Area, record
from ratecouncil.files.models import StoredFile
from ratecouncil.formats import day
from ratecouncil.jobs.queue import enqueue
from ratecouncil.records import lock
from ratecouncil.refusal import require
from revisions.filings import frozen
from revisions.filings.enclosures import unsent
from revisions.filings.handovers import OPEN, hand_over
from revisions.filings.models import Answer, ApprovedRate, Department, Disposition, Filing, Item, Letter
from revisions.filings.timeline.present import follow

from .papers import copy_of
from .ruling import DraftOrder

Status = Filing.Status
TO_ANSWER = datetime.timedelta(14)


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
    Item.objects.create(filing=filing, class_code=class_code, factor=factor, text=text)


@transaction.atomic
def remove_item(*, filing: Filing, item: int) -> None:
    """One that has been sent stays."""
    lock(filing)
    filing.items.filter(pk=item, letter=None).delete()


def due_doubts(due: datetime.date) -> list[str]:
    far = due > timezone.localdate() + TO_ANSWER + datetime.timedelta(365)
    return [f"{day(due)} is more than a year ahead."] if far else []


def draft_mark(filing: Filing) -> str:
    """Of what an objection or a response would send. Colleagues share the draft."""
    letter = open_letter(filing)
    rows = Answer.objects.filter(item__letter=letter) if letter else filing.items.filter(letter=None)
    return digest(repr(list(rows.order_by("pk").values_list("pk", *(["attachments"] if letter else [])))))


def _as_seen(filing: Filing, seen: str | None) -> None:
    require(
        seen in (None, draft_mark(filing)),
        "A colleague has changed the letter since you opened this page. Read it above, and send it again.",
    )


@transaction.atomic
def send_objection(
    *, actor: User, filing: Filing, text: str, due: datetime.date, version: int, seen: str | None = None
) -> None:
    _while_open(filing, version)
    require(filing.status == Status.IN_REVIEW, "The bureau has yet to answer the last letter.")
    require(due >= timezone.localdate(), "The date for the answer has already passed.")
    drafts = filing.items.filter(letter=None)
    require(drafts.exists(), "Add at least one item first.")
    _as_seen(filing, seen)
    letter = Letter.objects.create(filing=filing, version=filing.latest, text=text, author=actor)
    drafts.update(letter=letter)
    unsent(filing=filing, purpose="objection").update(letter=letter)
    copy_of(letter, due)
    hand_over(actor, filing, Status.OBJECTION, "An objection letter has come", due=due, reason=text)


def open_letter(filing: Filing) -> Letter | None:
    return (
        filing.letters.filter(in_reply_to=None, response=None).order_by("pk").last()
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
def take_back(*, actor: User, answer: Answer, file: str = "") -> None:
    """An answer that is not yet sent, or only one of its attachments."""
    filing = answer.item.filing
    _while_open(filing)
    require(answer.item.letter == open_letter(filing), "The response to that letter has already been sent.")
    files = [one for one in answer.attachments.all() if file in ("", str(one.pk))]
    if not file:
        answer.delete()
    for one in files:
        one.delete()
    record(
        actor,
        Area.FILINGS,
        filing,
        f"Removed {'an attachment of ' if file else ''}an answer that was not yet sent",
    )


@transaction.atomic
def respond(*, actor: User, filing: Filing, text: str, seen: str | None = None) -> None:
    _while_open(filing)
    letter = open_letter(filing)
    require(letter, "There is no objection waiting for a response.")
    assert letter
    lacking = unanswered(letter)
    require(not lacking, f"Every item needs an answer. Still to answer: item {', '.join(lacking)}.")
    _as_seen(filing, seen)
    copy_of(
        Letter.objects.create(
            filing=filing, version=filing.latest, in_reply_to=letter, text=text, author=actor
        )
    )
    hand_over(actor, filing, Status.IN_REVIEW, "The bureau has answered the objection", reason=text)


def check_decidable(filing: Filing, outcome: str, version: int, replaces: int | None) -> None:
    """`replaces` is the order that the person means to correct or vacate."""
    last_order = filing.disposition
    if not replaces:
        require(filing.status in OPEN, f"This filing is closed: {filing.get_status_display().lower()}.")
    require(
        (last_order.pk if last_order else None) == replaces,
        "Someone else has corrected or vacated that order since. Look at the filing again.",
    )
    require(filing.status != Status.WITHDRAWN, "The bureau has withdrawn this filing.")
    require(
        outcome != Status.VACATED or (replaces and filing.status != Status.VACATED),
        "There is no order to vacate.",
    )
    require(
        version == filing.latest.number,
        "The bureau has amended the filing since. Look at the new version first.",
    )


@transaction.atomic
def dispose(
    *,
    actor: User | None,
    filing: Filing,
    outcome: str,
    date: datetime.date,
    reasons: str,
    version: int,
    effective: datetime.date | None = None,
    changes: dict[str, float] | None = None,
    replaces: int | None = None,
    seen: str | None = None,
) -> Disposition:
    """With no actor, it is deemed. `seen` is the mark of the ruling that the person confirmed."""
    Department.locked(filing.state)
    lock(filing.revision)
    lock(filing)
    check_decidable(filing, outcome, version, replaces)
    ruling = DraftOrder(filing.latest, outcome, date, effective, changes or {})
    ruling.check()
    require(seen in (None, ruling.mark()), "The filing or the rates in force changed just now. Look again.")
    made = Disposition.objects.create(
        filing=filing,
        version=ruling.version,
        outcome=outcome,
        replaces_id=replaces,
        deemed=actor is None,
        date=date,
        effective=ruling.effective,
        reasons=reasons,
        modification=ruling.words,
        changes=ruling.changes,
        present=ruling.present if ruling.effective else None,
        by=actor,
    )
    places = frozen.read(ruling.version)["places"]
    ApprovedRate.objects.bulk_create(
        ApprovedRate(
            disposition=made,
            class_code=row["class_code"],
            rate=f"{row['rate']:.{places}f}",
            minimum_premium=row["minimum_premium"],
            exposure=row["exposure"],
        )
        for row in ruling.rows
    )
    if actor and outcome != Status.WITHDRAWN:
        unsent(filing=filing, purpose="order").update(disposition=made)
    if outcome != Status.WITHDRAWN:
        enqueue("orders", "Writing the orders' documents")
    said = made.label + (" (a correction)" if replaces and outcome != Status.VACATED else "")
    # A vacated filing is before the department again, unless the bureau has filed afresh.
    reopens = outcome == Status.VACATED and not filing.revision.filings.filter(
        state=filing.state, status__in=OPEN
    )
    if reopens and filing.letters.filter(in_reply_to=None, response=None).exists():
        said, due = "The order is vacated, and the objection is open again", timezone.localdate() + TO_ANSWER
        hand_over(actor, filing, Status.OBJECTION, said, due=due, reason=reasons)
    elif reopens:
        hand_over(actor, filing, Status.IN_REVIEW, "The order is vacated", reason=reasons)
    else:
        hand_over(actor, filing, outcome, said, reason=reasons)
    transaction.on_commit(lambda: follow(filing.state, filing.revision.made_up, actor))
    return made
