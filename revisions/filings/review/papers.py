"""Objections, responses and orders, as PDFs."""

import datetime
from collections.abc import Iterable
from contextlib import suppress
from typing import Any

from django.db import IntegrityError, transaction
from django.utils import timezone

from ratecouncil.blocks import Block, to_json
from ratecouncil.files.models import StoredFile
from ratecouncil.formats import day
from revisions.filings import frozen
from revisions.filings.documents.disclosure import EXPERIENCE
from revisions.filings.models import Item, Letter, LetterCopy, Version
from revisions.typesetting.pdf import Section, typeset


def paper(
    version: Version, title: str, facts: dict[str, str], blocks: list[Block], *, confidential: bool = False
) -> bytes:
    filed = frozen.read(version)
    cover: dict[str, Any] = {
        "state": filed["state_name"],
        "title": title,
        "subtitle": f"Filing No. {version.filing_id}, version {version.number}. {filed['revision']}",
        "made_up": filed["made_up"],
        "facts": facts,
        "brief": True,
        "confidential": f"This is confidential: it holds {EXPERIENCE}." * confidential,
    }
    said = filed.get("terms", {})
    parties = [f"{name}: {said[name]}" for name in ("Bureau", "Statute") if said.get(name)]
    head = [Block("", note="\n".join(parties))] if parties else []
    body = [block | {"confidential": confidential} for block in to_json([*head, *blocks])]
    return typeset(cover, [Section("", body)])


def attachments(files: Iterable[StoredFile]) -> str:
    return "\n".join(f"Attached: {file.name} (SHA-256 {file.sha256[:16]}…)" for file in files)


def item_blocks(items: Iterable[Item], *, answered: bool) -> list[Block]:
    blocks = []
    for number, item in enumerate(items, 1):
        about = "; ".join(filter(None, [item.class_code and f"Class {item.class_code}", item.factor]))
        blocks.append(Block(f"Item {number}. {about or 'The filing in general'}", note=item.text))
        for answer in item.answers.all() if answered else ():
            said = "\n".join(filter(None, [answer.text, attachments(answer.attachments.order_by("name"))]))
            blocks.append(Block(f"The bureau's answer to item {number}", note=said))
    return blocks


def _written(letter: Letter, due: datetime.date | None) -> bytes:
    objection = letter.in_reply_to or letter
    facts = {"Sent": day(timezone.localdate(letter.at))} | ({"Answer by": day(due)} if due else {})
    title = (
        f"Response to the objection of {day(timezone.localdate(objection.at))}"
        if letter.in_reply_to
        else "Objection"
    )
    closing = [f"Sent by {letter.author}.", attachments(one.file for one in letter.enclosures.all())]
    blocks = [
        Block("", note=letter.text),
        *item_blocks(objection.items.all(), answered=bool(letter.in_reply_to)),
        Block("", note="\n".join(filter(None, closing))),
    ]
    return paper(letter.version, title, facts, blocks)


def copy_of(letter: Letter, due: datetime.date | None = None) -> StoredFile:
    """Made once: as it is sent, or when first asked for if an earlier release sent it."""
    if not LetterCopy.objects.filter(letter=letter).exists():
        name = (
            f"filing-{letter.filing_id}-{'response' if letter.in_reply_to else 'objection'}-{letter.pk}.pdf"
        )
        data = _written(letter, due)
        with suppress(IntegrityError), transaction.atomic():
            LetterCopy.objects.create(letter=letter, file=StoredFile.keep(name, data))
    return LetterCopy.objects.get(letter=letter).file
