"""The menus. An entry is shown to those who may open it."""

from dataclasses import dataclass
from functools import cache
from typing import Any

from django.http import HttpRequest

from ratecouncil.accounts.models import User
from ratecouncil.accounts.roles import Ability
from ratecouncil.pages.links import link, may_open
from revisions.exhibits.terms import TODAY, follows_today
from revisions.models import Revision
from revisions.worksheets.engine.graph import level_worksheet

from .archive import STILL_OPEN
from .status import status_of

SITE = {
    "Revisions": "revisions",
    "Filings": "filings",
    "Rates in force": "timelines",
    "Inbox": "inbox",
    "People": "people",
    "Jobs": "jobs",
    "Audit log": "audit_log",
    "Trail": "trail",
}
SECTIONS = {
    "Overview": {"Summary and checklist": "revision", "Runs": "runs"},
    "Manual": {
        "Classes": "manual:classes",
        "States": "manual:states",
        "Present rates": "manual:present_rates",
        "Present pure premiums": "present_pure_premiums",
        "Countrywide relativities": "relativities",
        "Underwriting rules": "manual:rules",
        "Compare editions": "manual:editions",
    },
    "Data": {
        "Uploads": "call:submissions",
        "Who has reported": "table:board",
        "Reports": "table:reports",
        "Cards and schedules": "table:reported",
        "Carriers": "call:carriers",
        "Data releases": "releases",
        "Concealed": "few_carriers",
    },
    "Factors": {
        "Entered factors": "factors",
        "By state and year": "factor_grid",
        "Computed factors": "computed_factors",
        "Loadings": "loadings",
    },
    "Worksheets": {"Worksheets": "worksheets"},
    "Rate level": {"Statewide indication": "level:worksheet"},
    "Exhibits": {"Experience": "exhibit"},
    "Committee": {
        "Progress": "progress",
        "Class sheet": "first_class",
        "Group sheet": "group_sheet",
        "Classes": "class_list",
        "Selections": "selections",
        "Motions": "motions",
        "Meetings": "meetings",
        "Final lists": "final_lists",
        "Expected losses": "expected_losses",
        "Book": "book",
        "Projector": "projector",
        "Seats": "seats",
    },
    "Rates": {"Rate sheets": "rates", "Rating values": "rating_values", "Balance": "balance"},
    "Scenarios": {"Scenarios": "scenarios", "Compare two runs": "compare"},
    "Filing": {
        "Filing board": "filing_board",
        "File many states": "file_states",
        "Present rates and the timeline": "rates_in_force",
    },
    "Settings": {"Settings": "settings"},
}


@dataclass
class Item:
    label: str
    url: str
    # Any address that starts so belongs to this item.
    stem: str
    current: bool = False


def _item(label: str, route: str, revision: Revision) -> Item:
    owner, _, name = route.rpartition(":")
    if owner == "level":
        worksheet = level_worksheet(revision)
        url = link(name, revision.slug, worksheet.name)
        return Item(worksheet.title, url, url)
    arguments: dict[str, list[Any]] = {
        "": [revision.slug],
        "manual": [revision.manual_id],
        "call": [revision.call_id],
        "table": [revision.call_id, "cards"],
    }
    url = link(name, *arguments[owner])
    return Item(label, url, url.removesuffix("cards/"))


def _mark(items: list[Item], path: str) -> None:
    if within := [item for item in items if path.startswith(item.stem)]:
        max(within, key=lambda item: len(item.stem)).current = True


def _revision_of(request: HttpRequest) -> Revision | None:
    named = request.resolver_match.kwargs if request.resolver_match else {}
    owner = {key: named[key] for key in ("manual_id", "call_id") if key in named}
    return getattr(request, "revision", None) or (Revision.objects.filter(**owner).first() if owner else None)


def _menus(request: HttpRequest, user: User, revision: Revision | None) -> dict[str, Any]:
    site = [Item(label, link(route), link(route)) for label, route in SITE.items()]
    menus: dict[str, Any] = {"site": [item for item in site if may_open(user, item.url)]}
    if not revision:
        _mark(site, request.path)
        return menus
    sections = {
        name: [
            item for item in (_item(*page, revision) for page in pages.items()) if may_open(user, item.url)
        ]
        for name, pages in SECTIONS.items()
    }
    _mark([item for pages in sections.values() for item in pages], request.path)
    opened = next((pages for pages in sections.values() if any(item.current for item in pages)), [])
    tabs = [Item(name, pages[0].url, "", pages is opened) for name, pages in sections.items() if pages]
    return menus | {
        "revision": revision,
        "still_open": [link(name, revision.slug) for name in STILL_OPEN if revision.archived_at],
        "sections": tabs,
        "pages": opened,
        "status": status_of(revision, user),
    }


def navigation(request: HttpRequest) -> dict[str, Any]:
    """Functions, so that a fragment with no menus does not pay for them."""
    user = getattr(request, "user", None)
    revision = cache(
        lambda: _revision_of(request) if isinstance(user, User) and user.can(Ability.READ) else None
    )
    return {
        "nav": cache(lambda: _menus(request, user, revision()) if isinstance(user, User) else {}),
        "todays_terms": cache(lambda: TODAY if (own := revision()) and follows_today(own.settings) else {}),
    }
