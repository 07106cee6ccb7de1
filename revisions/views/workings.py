"""Computed factors, and the test of each state's balance."""

from django.http import Http404, HttpResponse
from django.shortcuts import render

from ratecouncil.accounts.access import Request, allow
from ratecouncil.accounts.roles import Ability
from ratecouncil.blocks import Block, Cell
from ratecouncil.formats import exact, figure
from ratecouncil.pages.forms import Action
from ratecouncil.pages.links import link
from ratecouncil.pages.listing import Filter, Listing
from ratecouncil.pages.tables import Coded, Figure, Tag, Text
from ratecouncil.rows import records
from revisions.exhibits.computed_factors import (
    WORKINGS,
    computed_factors,
    factor_title,
    factors_shown,
    working_url,
)
from revisions.exhibits.experience import WHY_CONCEALED
from revisions.pages.lookup import of_results, state_names
from revisions.ratemaking.convert import FACTOR_KEY
from revisions.ratemaking.proof import gaps
from revisions.runs.results import Results

LARGEST_GAPS = 10


@allow(Ability.READ)
@of_results
def computed(request: Request, results: Results) -> HttpResponse:
    slug, titles = results.run.revision.slug, results.settings.titles
    factors = {name: name.capitalize() for name in (*WORKINGS, "correction")}
    columns = {
        "factor": Coded("Factor", names=factors),
        "state": Text("State"),
        "conversion_group": Text("Conversion group"),
        "division": Text("Division", names=titles),
        "pooled": Text("Pooled"),
        "value": Figure(
            "Value", results.settings.factor_places, link=lambda row: working_url(slug, row["factor"], row)
        ),
    }
    filters = [
        Filter("factor", "Factor", factors),
        Filter("state", "State", state_names(results)),
        Filter("division", "Division", titles),
    ]
    lead = (
        "Conversion takes experience to the basic level, translation takes selections back, and the"
        " correction makes a state's pure premiums reproduce its losses. Open a value for its working."
    )
    if results.sole_state:
        lead, filters = (
            "The correction makes the pure premiums reproduce the losses. Open a value for its working.",
            filters[2:],
        )
        columns = {name: columns[name] for name in ("factor", "division", "value")}
    empty = (
        "This run computed no factor. Those that are not entered are computed once there are cards to go on."
    )
    return Listing(request, columns, factors_shown(results), filters=filters, empty=empty).page(
        "Computed factors", lead=lead
    )


@allow(Ability.READ)
@of_results
def working(request: Request, results: Results, factor: str) -> HttpResponse:
    keys = {"factor": factor} | {key: request.GET.get(key, "") for key in FACTOR_KEY}
    row = next((row for row in computed_factors(results) if keys.items() <= row.items()), None)
    if not row or factor not in WORKINGS:
        raise Http404
    keys["loss"] = keys.pop("division")
    actions = [Action("Enter a factor in its place", link("add_factor", results.run.revision.slug, **keys))]
    blocks = WORKINGS[factor](results, row)
    if results.figures.conceals(results.classes):
        blocks = [Block("The factor", note=f"It is {exact(row['value'], 3)}. {WHY_CONCEALED}")]
    return render(
        request, "page.html", {"title": factor_title(results, row), "blocks": blocks, "actions": actions}
    )


def _gaps(results: Results, state: str) -> list[Block]:
    blocks, found = [], gaps(results.rating.parts, state)
    found = found[[not results.figures.conceals([code], state) for code in found["class_code"]]]
    for name, title in results.settings.titles.items():
        headings = [
            "Class",
            "Payroll ($)",
            "State pure premium",
            "Expected ($)",
            "Actual ($)",
            "Actual less expected ($)",
        ]
        block = Block(f"{title}: the classes that account for most of the gap", headings)
        for row in records(found[found["division"] == name].head(LARGEST_GAPS)):
            code = row["class_code"]
            named = Cell(
                f"{code} {results.classes[code]['description']}",
                link("class_sheet", results.run.revision.slug, code, scope=state),
            )
            block.add(
                named,
                figure(row["state_payroll"]),
                exact(row["state_pure_premium"], 2, 4),
                *(figure(row[key]) for key in ("expected", "state_losses", "gap")),
            )
        if block.rows:
            blocks.append(block)
    return blocks


@allow(Ability.READ)
@of_results
def balance(request: Request, results: Results) -> HttpResponse:
    settings, state = results.settings, request.GET.get("state", "")
    columns = {
        "state": Text("State", names=results.scopes, link=lambda row: f"?state={row['state']}"),
        "division": Text("Division", names=settings.titles),
        "actual": Figure("Actual losses ($)"),
        "expected_local": Figure("From local selections", over="Expected losses ($)"),
        "expected_rest": Figure("From the rest", over="Expected losses ($)"),
        "indicated": Figure("Indicated", settings.factor_places, over="Correction"),
        "correction": Figure("Used", settings.factor_places, over="Correction"),
        "expected": Figure("Expected after it ($)"),
        "note": Tag("Limit"),
    }
    rows = [row | {"note": "Held" if row["held"] else ""} for row in records(results.rating.balance)]
    # A change in one class's selection would show its payroll in these.
    concealed = {one for one in results.states if results.figures.conceals(results.classes, one)}
    for row in (row for row in rows if row["state"] in concealed):
        row |= dict.fromkeys(["actual", "expected_local", "expected_rest", "expected"])
    filters = [Filter("state", "State", state_names(results)), Filter("note", "Limit", ["Held"])]
    lead = (
        "Each state's payroll at its pure premiums should give back its own losses. Correction = (actual −"
        " local) ÷ the rest. "
    )
    lead += (
        f"It is held within 1 ± {exact(settings.balance_limit)}."
        if settings.balance
        else "Balancing is off, so it is only shown."
    )
    lead += f" {WHY_CONCEALED}" if concealed else ""
    listing = Listing(
        request, columns, rows, filters=filters, empty="No state has experience to balance against."
    )
    return listing.page("Balance", lead=lead, blocks=_gaps(results, state) if state in results.states else [])
