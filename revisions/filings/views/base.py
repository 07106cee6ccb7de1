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
from revisions.filings.documents.disclosure import EXPERIENCE
from revisions.filings.handovers import OPEN
from revisions.filings.models import Filing, Version
from revisions.filings.rates.proposal import CLASS_LINK
from revisions.filings.review.approved import approved_facts
from revisions.filings.review.ruling import DraftOrder, rebased
from revisions.filings.timeline.in_force import Timeline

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


def _base_moved(version: Version, timeline: Timeline) -> str:
    """Another approval or an upload may have come between the present rates and a filing."""
    if order := version.filing.disposition:
        now = rebased(order, timeline)
        return (
            f"The rates before these have changed since the order. Against {now[0]}: {now[1]}." if now else ""
        )
    if version != version.filing.latest:
        return ""
    ruling = DraftOrder(version, Filing.Status.APPROVED, version.effective)
    ruling.timeline = timeline
    if not ruling.base_moved:
        return ""
    return (
        f"The rates in force have changed since this was filed. Against {ruling.present['named']}:"
        f" {ruling.facts['Overall change']}."
    )


def frame(version: Version, current: str) -> dict[str, Any]:
    """The title, tabs and buttons that every page of a filing has."""
    filing, filed = version.filing, frozen.read(version)
    pk, versions, order = filing.pk, list(filing.versions.order_by("number")), filing.disposition
    timeline = Timeline(filing.state, filed["made_up"])
    tabs = (
        {"summary": "Summary", "rates": "Rates"}
        | {name: title for name, title in frozen.PARTS.items() if name in filed["parts"]}
        | {"documents": "Documents"}
    )
    views = [(title, part_url(version, name), name == current) for name, title in tabs.items()]
    views.append(("Letters and notes", link("letters", pk), current == "letters"))
    ordered = order and order.outcome != Filing.Status.WITHDRAWN
    orders = [("The order", order.get_absolute_url(), current == "order")] if order and ordered else []
    if order and order.effective:
        orders.append(("Approved rates", link("order_rates", pk, order.pk), current == "approved"))
    actions = [
        Action("Raise an objection", link("add_item", pk)),
        Action("Try a modification", link("modify", pk)),
        Action("Decide", link("dispose", pk)),
        Action("Extend the time", link("extend", pk)),
        Action("Amend", link("file_state", filing.revision.slug, filing.state)),
        Action("Withdraw", link("withdraw_filing", pk)),
    ]
    if filing.status not in OPEN:
        actions = [Action("Correct or vacate the order", link("dispose", pk))] if ordered else []
    public = version.documents.filter(file__name=frozen.PUBLIC).exists()
    return {
        "title": filing.title,
        "filing": filing,
        "version": version,
        "versions": versions,
        "superseded": version != versions[-1],
        "made_up": filed["made_up"],
        "views": views,
        "orders": orders,
        "order": order,
        "ordered": approved_facts(order) if order and order.effective else {},
        "standing": timeline.standing_of(order),
        "as_filed": current not in ("order", "approved", "letters"),
        "experience": EXPERIENCE,
        "public_copy": public and link("filed_document", pk, version.number, frozen.PUBLIC),
        "base_moved": _base_moved(version, timeline),
        "actions": [*actions, Action("Timeline", link("timeline", filing.state))],
    }
