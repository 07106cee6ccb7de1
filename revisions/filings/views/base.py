"""How a page gets its filing, and the frame around it."""

from collections.abc import Callable
from functools import wraps
from typing import Any

from django.http import HttpResponse
from django.shortcuts import get_object_or_404

from ratecouncil.accounts.access import Request
from ratecouncil.blocks import Block, Cell, from_json
from ratecouncil.pages.forms import Action
from ratecouncil.pages.links import link
from revisions.filings import frozen
from revisions.filings.content import CLASS_LINK
from revisions.filings.handovers import OPEN
from revisions.filings.models import Filing, Version

View = Callable[..., HttpResponse]


def of_version(view: View) -> View:
    """The view takes the version named, or the latest. Another state's filing is not found."""

    @wraps(view)
    def found(request: Request, filing: int, number: int | None = None, **kwargs: Any) -> HttpResponse:
        own = get_object_or_404(Filing.seen_by(request.user), pk=filing)
        request.user.inbox.filter(filing=own, read=False).update(read=True)
        return view(
            request,
            own.latest if number is None else get_object_or_404(own.versions, number=number),
            **kwargs,
        )

    return found


def part_url(version: Version, part: str) -> str:
    return link("filing_part", version.filing_id, version.number, part)


def class_url(version: Version, code: str) -> str:
    return link("filed_class", version.filing_id, version.number, code)


def linked(version: Version, blocks: list[Block]) -> list[Block]:
    for row in (row for block in blocks for row in block.rows):
        row.cells = [
            Cell(cell.text, class_url(version, cell.url.removeprefix(CLASS_LINK))) if cell.url else cell
            for cell in row.cells
        ]
    return blocks


def thawed(version: Version, blocks: list[dict[str, Any]]) -> list[Block]:
    return linked(version, from_json(blocks))


def frame(version: Version, current: str) -> dict[str, Any]:
    """The title, tabs and buttons that every page of a filing has."""
    filing, filed = version.filing, frozen.read(version)
    pk, versions = filing.pk, list(filing.versions.order_by("number"))
    tabs = (
        {"summary": "Summary", "rates": "Rates"}
        | {name: title for name, title in frozen.PARTS.items() if name in filed["parts"]}
        | {"documents": "Documents"}
    )
    views = [(title, part_url(version, name), name == current) for name, title in tabs.items()]
    views.append(("Letters and notes", link("letters", pk), current == "letters"))
    actions = [
        Action("Raise an objection", link("add_item", pk)),
        Action("Try a modification", link("modify", pk)),
        Action("Decide", link("dispose", pk)),
    ]
    actions += [
        Action("Amend", link("file_state", filing.revision.slug, filing.state)),
        Action("Withdraw", link("withdraw_filing", pk)),
    ]
    return {
        "title": filing.title,
        "filing": filing,
        "version": version,
        "versions": versions,
        "superseded": version != versions[-1],
        "made_up": filed["made_up"],
        "views": views,
        "actions": actions if filing.status in OPEN else [],
    }
