"""All filings, and the inbox."""

from django.http import HttpResponse

from ratecouncil.accounts.access import Request, allow
from ratecouncil.accounts.models import User
from ratecouncil.accounts.roles import Ability
from ratecouncil.blocks import Block, Cell
from ratecouncil.formats import change, figure
from ratecouncil.pages.forms import Action
from ratecouncil.pages.links import link
from ratecouncil.pages.listing import Filter, Listing
from ratecouncil.pages.tables import Figure, Moment, Percent, Tag, Text
from revisions.filings.models import Filing


def filing_rows(user: User, **narrowed: object) -> list[dict]:
    """Newest first."""
    rows = []
    for filing in Filing.seen_by(user).filter(**narrowed).prefetch_related("versions").order_by("-pk"):
        last = max(filing.versions.all(), key=lambda version: version.number)
        own = {name: getattr(filing, name) for name in ("title", "state", "status", "turn", "days_left")}
        rows.append(
            own
            | {
                "url": filing.get_absolute_url(),
                "version": last.number,
                "change": last.change,
                "effective": last.effective,
            }
        )
    return rows


COLUMNS = {
    "status": Tag("Status", names=dict(Filing.Status.choices)),
    "turn": Text("Whose turn"),
    "days_left": Figure("Days left"),
    "version": Figure("Version"),
    "change": Percent("Change filed"),
    "effective": Moment("Proposed for"),
}


def department_block(user: User) -> Block:
    block = Block(
        f"Filings with {user.state}",
        ["Filing", "Status", "Whose turn", "Days left", "Change filed"],
        words=[0, 1, 2],
    )
    for row in filing_rows(user):
        block.add(
            Cell(row["title"], row["url"]),
            Filing.Status(row["status"]).label,
            row["turn"],
            figure(row["days_left"]),
            change(row["change"]),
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
    return listing.page("Filings", actions=[Action("Tokens for the rates API", link("tokens"))])


@allow(Ability.READ_FILINGS)
def inbox(request: Request) -> HttpResponse:
    columns = {
        "at": Moment("When"),
        "filing": Text("Filing", link=lambda row: row.filing.get_absolute_url()),
        "text": Text("What happened"),
        "read": Tag("Seen", names={False: "New", True: "Seen"}),
        "mail": Text(
            "E-mail",
            names={"failed": "Not sent yet; tried every hour", "sent": "Sent", "waiting": "On its way"},
        ),
    }
    rows = (
        request.user.inbox.filter(filing__in=Filing.seen_by(request.user))
        .select_related("filing")
        .order_by("-pk")
    )
    return Listing(
        request,
        columns,
        rows,
        empty="Nothing yet. Each time that a filing is handed to your side, it shows here.",
    ).page("Inbox")
