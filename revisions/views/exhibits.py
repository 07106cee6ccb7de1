"""The experience of the whole manual, a schedule, a group or a class."""

import math
from collections.abc import Mapping
from typing import Any, cast

from django.http import Http404, HttpResponse
from django.shortcuts import get_object_or_404, redirect

from ratecouncil.accounts.access import Request, allow
from ratecouncil.accounts.roles import Ability
from ratecouncil.pages.forms import Action
from ratecouncil.pages.links import link
from ratecouncil.pages.listing import Listing
from ratecouncil.pages.tables import Figure, Text
from ratecouncil.rows import Row
from revisions.exhibits.experience import (
    TAKEN_OUT,
    WHY_CONCEALED,
    exhibit_rows,
    exposure_heading,
    place_names,
)
from revisions.models import Revision
from revisions.pages.lookup import of_results, pick, state_names
from revisions.ratemaking.bases import Grouping
from revisions.runs.results import Results

PLACES = ["schedule", "group", "class"]
LEVELS = {
    "basic": "Converted to the basic level",
    "working": "Actual beside converted",
    "state": "At each state's own level",
    "actual": "Actual",
}
LEVELS_OF_ONE = {
    "basic": "At the level that is priced",
    "working": "Actual beside adjusted",
    "actual": "Actual",
}


def _subject(request: Request, results: Results) -> tuple[str, str, list[str] | None, str]:
    """The narrowest place that the address names: its kind, key, classes and title."""
    kind = next((place for place in reversed(PLACES) if request.GET.get(place)), "")
    if not kind:
        return "", "", None, "All classes"
    key = request.GET[kind]
    codes = [
        code
        for code, each in results.classes.items()
        if each["code" if kind == "class" else cast(Grouping, kind)] == key
    ]
    if not codes:
        raise Http404
    name = (
        f"{key} {results.classes[key]['description']}"
        if kind == "class"
        else place_names(results, cast(Grouping, kind))[key]
    )
    return kind, key, codes, f"{kind.capitalize()} {name}"


def _columns(results: Results, rows: list[Row], level: str) -> dict[str, Text]:
    places, columns = results.settings.pure_premium_places, {}
    for name, over in results.settings.titles.items():
        if any(row[f"cases:{name}"] > 0 for row in rows):
            columns[f"cases:{name}"] = Figure("Cases", over=over)
        if level == "working":
            columns |= {
                f"actual:{name}": Figure("Actual ($)", over=over),
                f"factor:{name}": Figure("Factor", 3, over=over),
            }
        columns[f"losses:{name}"] = Figure("Converted ($)" if level == "working" else "Losses ($)", over=over)
        columns[f"pp:{name}"] = Figure("Pure premium", places, over=over)
    if len(results.settings.divisions) > 1:
        columns |= {
            "losses": Figure("Losses ($)", over="Total"),
            "pp": Figure("Pure premium", places, over="Total"),
        }
    columns |= {
        key: Figure(heading, over="Taken out")
        for key, heading in TAKEN_OUT.items()
        if any(row[key] for row in rows)
    }
    return columns | ({"note": Text("Note")} if any("note" in row for row in rows) else {})


@allow(Ability.READ)
@of_results
def exhibit(request: Request, results: Results) -> HttpResponse:
    slug = results.run.revision.slug
    kind, key, codes, title = _subject(request, results)
    ways = ["state", "year", *PLACES[PLACES.index(kind) + 1 if kind else 0 :]]
    ways = ways[bool(results.sole_state) :]
    by = request.GET["by"] if request.GET.get("by") in ways else ways[0]
    pickers = [
        pick(request, "level", "Figures", LEVELS_OF_ONE if results.sole_state else LEVELS),
        pick(request, "state", "In", {"national": "All states"} | state_names(results)),
    ]
    level, state = pickers[0][-1], pickers[1][-1].replace("national", "")
    rows, total = exhibit_rows(results, codes, by, level.replace("working", "basic"), state)
    for name in results.settings.division_names:
        for row in (row for row in [*rows, total] if row[f"uncounted:{name}"] and not row[f"cases:{name}"]):
            row[f"cases:{name}"] = math.nan
    here: dict[str, Any] = {kind: key, "level": request.GET.get("level"), "state": state}

    def below(row: Row) -> str | None:
        if by in PLACES:
            return link("exhibit", slug, **here | {kind: None, by: row["key"]}) if row["key"] else None
        return (
            link("exhibit", slug, **here | {"state": row["key"], "by": "year"})
            if row["key"] in results.states
            else None
        )

    exposure = exposure_heading(results, key) if kind == "class" else "Payroll ($)"
    columns = {
        "name": Text("Policy year" if by == "year" else by.capitalize(), link=below),
        "exposure": Figure(exposure),
    }
    own: Mapping[str, Any] = results.classes[codes[0]] if codes else {}
    actions = [Action("Class sheet", link("class_sheet", slug, key))] if kind == "class" else []
    if kind in ("group", "schedule"):
        actions.append(Action("Group sheet", link("group_sheet", slug, place=f"{kind}:{key}")))
    for wider in reversed(PLACES[: PLACES.index(kind)] if kind else []):
        if own[wider]:
            actions.append(
                Action(f"{wider.capitalize()} {own[wider]}", link("exhibit", slug, **{wider: own[wider]}))
            )
    lead = (
        "A pure premium is losses per $100 of payroll. The carriers are added together. Cases are those that"
        " were counted."
    )
    if results.basis.per_unit and kind != "class":
        lead += " Classes rated per head or per hour are left out of the totals."
    if any("note" in row for row in (*rows, total)):
        lead += f" {WHY_CONCEALED}"
    empty = "There is no experience here. It appears once the carriers' cards are accepted."
    listing = Listing(
        request,
        columns | _columns(results, [*rows, total], level),
        rows,
        search=["name"],
        total=total,
        empty=empty,
        per_page=70,
    )
    return listing.page(
        f"Experience: {title}",
        lead=lead,
        page_style=kind,
        actions=actions,
        views=[
            (f"By {way.replace('year', 'policy year')}", link("exhibit", slug, **here, by=way), way == by)
            for way in ways
        ],
        pickers=pickers[: 1 if results.sole_state else 2],
        picked=[(name, value) for name, value in ((kind, key), ("by", by)) if name],
    )


@allow(Ability.READ)
def class_in_manual(request: Request, manual_id: int, code: str) -> HttpResponse:
    """The manual's pages know nothing of revisions, so they come here for a class's sheet."""
    return redirect("class_sheet", get_object_or_404(Revision, manual=manual_id).slug, code)
