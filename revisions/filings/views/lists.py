"""All filings, and the inbox."""

from functools import cache
from typing import Any

from django.db.models import Q
from django.http import HttpResponse

from ratecouncil.accounts.access import Request, allow
from ratecouncil.accounts.models import User
from ratecouncil.accounts.roles import Ability
from ratecouncil.blocks import Block, Cell
from ratecouncil.formats import change, day, figure
from ratecouncil.pages.forms import Action
from ratecouncil.pages.links import link
from ratecouncil.pages.listing import Filter, Listing
from ratecouncil.pages.tables import Figure, Moment, Tag, Text
from revisions.filings import frozen
from revisions.filings.models import Filing, OrderSet, Version
from revisions.filings.review.approved import approved_content
from revisions.filings.review.ruling import rebased
from revisions.filings.timeline.in_force import Timeline


class Said(Text):
    """A figure that is already written, and so does not sort."""

    align = "figure"

    def __init__(self, heading: str) -> None:
        super().__init__(heading, orderable=False)


def _outcome(filing: Filing, last: Version, timeline: Timeline) -> dict[str, Any]:
    """An approved filing goes by its order's figures."""
    order = filing.disposition
    if not order or not order.effective:
        said = (
            change(last.change) if last.change is not None else frozen.read(last)["facts"]["Overall change"]
        )
        return {"change": said, "effective": last.effective, "standing": ""}
    stored = OrderSet.objects.filter(disposition=order).exclude(change=None).first()
    said = change(stored.change) if stored else approved_content(order)["facts"]["Overall change"]
    return {
        "change": f"{now[1]} ({said} when ordered)" if (now := rebased(order, timeline)) else said,
        "effective": order.effective,
        "standing": timeline.standing_of(order),
    }


def filing_rows(user: User, **narrowed: object) -> list[dict]:
    """Newest first."""
    rows, timelines = [], cache(Timeline)
    filings = Filing.seen_by(user).filter(**narrowed).select_related("revision").prefetch_related("versions")
    for filing in filings.order_by("-pk"):
        last = max(filing.versions.all(), key=lambda version: version.number)
        own = {
            name: getattr(filing, name) for name in ("pk", "title", "state", "status", "turn", "days_left")
        }
        own |= {"url": filing.get_absolute_url(), "version": last.number}
        rows.append(own | _outcome(filing, last, timelines(filing.state, filing.revision.made_up)))
    return rows


COLUMNS = {
    "pk": Text("No."),
    "status": Tag("Status", names=dict(Filing.Status.choices)),
    "standing": Tag("Rates"),
    "turn": Text("Whose turn"),
    "days_left": Figure("Days left"),
    "version": Figure("Version"),
    "change": Said("Change"),
    "effective": Moment("Effective"),
}


def department_block(user: User) -> Block:
    block = Block(
        f"Filings with {user.state}",
        ["No.", "Filing", "Status", "Rates", "Whose turn", "Days left", "Change", "Effective"],
        words=[0, 1, 2, 3, 4],
    )
    for row in filing_rows(user):
        block.add(
            row["pk"],
            Cell(row["title"], row["url"]),
            Filing.Status(row["status"]).label,
            row["standing"],
            row["turn"],
            figure(row["days_left"]),
            row["change"],
            day(row["effective"]),
        )
    block.note = (
        ""
        if block.rows
        else "Nothing has been filed with your state yet. A filing will show here, and in your inbox."
    )
    return block


@allow(Ability.READ_FILINGS)
def filings(request: Request) -> HttpResponse:
    columns = {"title": Text("Filing", link=lambda row: row["url"])} | COLUMNS
    empty = "Nothing has been filed yet." + (
        " File from a revision's Filing tab." if request.user.can(Ability.PREPARE) else ""
    )
    listing = Listing(
        request,
        columns,
        filing_rows(request.user),
        search=["title"],
        filters=[Filter("status", "Status", dict(Filing.Status.choices))],
        empty=empty,
    )
    actions = [
        Action("Tokens for the rates API", link("tokens")),
        Action("Your review period", link("department")),
    ]
    return listing.page(
        "Filings", lead="An approved filing shows the change and the date that were ordered.", actions=actions
    )


@allow(Ability.READ_FILINGS)
def inbox(request: Request) -> HttpResponse:
    columns = {
        "at": Moment("When"),
        "filing": Text("Filing", link=lambda row: row.filing.get_absolute_url()),
        "text": Text("What happened"),
        "read": Tag("Seen", names={False: "New", True: "Seen"}),
        "waits": Text("E-mail", names={True: "Not sent yet", False: ""}),
    }
    rows = (
        request.user.inbox.filter(filing__in=Filing.seen_by(request.user))
        .select_related("filing")
        .annotate(waits=Q(unsent_mail__isnull=False))
        .order_by("-pk")
    )
    return Listing(
        request,
        columns,
        rows,
        empty=(
            "Nothing yet. A filing that is handed to your side shows here, and so do reminders of deadlines."
        ),
    ).page("Inbox")
