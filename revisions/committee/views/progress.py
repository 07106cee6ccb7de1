"""The whole manual at a glance: progress, lists, the closing tests and the book."""

from collections import Counter
from typing import Any

from django.http import HttpResponse
from django.shortcuts import render

from ratecouncil.accounts.access import Request, allow
from ratecouncil.accounts.roles import Ability
from ratecouncil.blocks import Block
from ratecouncil.formats import figure, natural, percent
from ratecouncil.pages.forms import Action
from ratecouncil.pages.links import link
from ratecouncil.pages.listing import Filter, Listing
from ratecouncil.pages.tables import Figure, Link, Moment, Percent, Tag, Text
from ratecouncil.rows import Row, records
from revisions.committee import progress
from revisions.committee.class_sheet import ClassSheet
from revisions.committee.minutes import selections_block
from revisions.committee.proposals import SHORT_BASES
from revisions.committee.subjects import scope_names
from revisions.concealment.cells import for_members
from revisions.exhibits.capping import capped_block
from revisions.exhibits.experience import WHY_CONCEALED, class_names, place_names
from revisions.exhibits.rate_sheet import STANDINGS
from revisions.models import Revision
from revisions.models.selections import Ruling
from revisions.pages.lookup import of_results, of_revision, pick
from revisions.ratemaking.bases import Grouping
from revisions.ratemaking.exhibit import NATIONAL
from revisions.ratemaking.proof import expected_converted
from revisions.runs.results import Results
from revisions.runs.selections import SETTLED, FullSelection, current_selections, history, latest

from .forms import LISTS, NO_CLASSES, codes_in, places
from .rest import rest_action

TERMS = (
    "Open: not yet adopted. Provisional: nothing is selected, so it carries its indication or the formula."
    f" Stale: the figures under its selection have moved. Far: over {percent(progress.FAR, 0)} from its"
    " indication."
)


@allow(Ability.READ)
@of_results
def progress_page(request: Request, results: Results) -> HttpResponse:
    slug = results.run.revision.slug
    counts = ["classes", "adopted", "draft", "provisional", "stale", "far"]
    sums: dict[str, Counter[str]] = {}
    for row in progress.class_rows(results):
        flags = row | {"classes": True, "adopted": not row["open"]}
        sums.setdefault(row["schedule"], Counter()).update({name: int(flags[name]) for name in counts})

    def line(name: str, found: Counter[str], **more: str) -> Row:
        return {key: found[key] or None for key in counts} | {
            "name": name,
            "done": found["adopted"] / (found["classes"] or 1),
            **more,
        }

    def listed(show: str) -> Any:
        return lambda row: (
            link("class_list", slug, schedule=row["key"], show=show if show in LISTS else "")
            if row[show]
            else None
        )

    columns = {
        "name": Text(
            "Schedule",
            link=lambda row: link("class_sheet", slug, codes_in(results, f"schedule:{row['key']}")[0]),
        ),
        **{name: Figure(name.capitalize(), link=listed(name)) for name in counts},
        "done": Percent("Done", signed=False),
        "together": Link(
            "Group sheet",
            lambda row: link("group_sheet", slug, place=f"schedule:{row['key']}") if row["key"] else None,
        ),
    }
    rows = [
        line(name, sums[key], key=key)
        for key, name in place_names(results, "schedule").items()
        if key in sums
    ]
    whole = sum(sums.values(), Counter[str]())
    actions = [
        Action("Class sheet", link("first_class", slug)),
        Action("Group sheet", link("group_sheet", slug)),
        Action("Move to adopt drafts", link("move_selections", slug)),
        *rest_action(results),
    ]
    if whole["stale"]:
        actions.append(Action("Confirm stale selections", link("confirm_stale", slug)))
    listing = Listing(
        request,
        columns,
        rows,
        total=line("All", whole),
        empty=NO_CLASSES,
        per_page=100,
    )
    return listing.page(
        "Progress",
        lead=TERMS,
        actions=actions,
        facts={name.capitalize(): figure(whole[name]) for name in counts},
    )


def _class_columns(results: Results) -> dict[str, Text]:
    return {
        "code": Text("Class", link=lambda row: link("class_sheet", results.run.revision.slug, row["code"])),
        "description": Text("Description"),
    }


@allow(Ability.READ)
@of_results
def class_list(request: Request, results: Results) -> HttpResponse:
    slug, decimals = results.run.revision.slug, results.settings.pure_premium_places
    show = request.GET.get("show", "") if request.GET.get("show") in LISTS else ""
    rows = [
        row
        | {"note": ", ".join(name for name in ("rivals", "stale", "far", "thin", "concealed") if row[name])}
        for row in progress.class_rows(results)
        if not show or row[show]
    ]
    over = "Pure premium" if results.sole_state else "National pure premium"
    columns = _class_columns(results) | {
        "group": Text("Group"),
        "payroll": Figure("Payroll ($)"),
        "indicated": Figure("Indicated", decimals, over=over),
        "selected": Figure("Selected", decimals, over=over),
        "gap": Percent("Apart", over=over),
        **({} if results.sole_state else {"exceptions": Figure("Exceptions")}),
        "status": Tag("Standing", names=STANDINGS),
        "note": Text("Note"),
    }
    filters = [Filter("schedule", "Schedule", place_names(results, "schedule"))]
    schedule = request.GET.get("schedule")
    together = link(
        "group_sheet", slug, place=schedule and f"schedule:{schedule}", show=show, q=request.GET.get("q")
    )
    views = [
        (label, link("class_list", slug, show=key, schedule=schedule), key == show)
        for key, label in LISTS.items()
    ]
    return Listing(
        request,
        columns,
        rows,
        search=["code", "description"],
        filters=filters,
        empty="No class is in this list." if results.classes else NO_CLASSES,
    ).page("Classes", lead=TERMS, views=views, actions=[Action("Open these as a group sheet", together)])


@allow(Ability.READ)
@of_revision
def selections(request: Request, revision: Revision) -> HttpResponse:
    code, settings = request.GET.get("class"), revision.settings
    rows = history(revision, [code] if code else None, full=True)
    last_words = {row["id"] for row in latest(row for row in rows if row["ruling"] in SETTLED)}
    scopes = scope_names(revision)
    for row in rows:
        replaced = row["id"] not in last_words and row["ruling"] in SETTLED
        row["status"] = "Replaced" if replaced else Ruling.Status(row["ruling"]).label
        frozen = sorted((row["by_state"] or {}).items())
        row["details"] = row["details"] or ", ".join(
            f"{state} {figure(each, settings.pure_premium_places)}" for state, each in frozen
        )
        row["basis"] = "Withdrawal" if row["pure_premium"] is None else row["basis"]
    columns = {
        "class_code": Text("Class", link=lambda row: link("class_sheet", revision.slug, row["class_code"])),
        "scope": Text("For", names=scopes),
        "division": Text("Division", names=settings.titles),
        "pure_premium": Figure("Pure premium", settings.pure_premium_places, exact=True),
        "basis": Text("Basis", names=SHORT_BASES),
        "details": Text("Classes, or the formula by state"),
        "status": Tag("Standing"),
        "motion": Text(
            "Motion", link=lambda row: link("motion", revision.slug, row["motion"]) if row["motion"] else None
        ),
        "author": Text("By"),
        "at": Moment("When"),
        "reason": Text("Reason"),
    }
    filters = [
        Filter("status", "Standing", Ruling.Status.labels),
        Filter("basis", "Basis", SHORT_BASES),
        Filter(
            "scope",
            "For",
            {scope: scopes.get(scope, scope) for scope in sorted({row["scope"] for row in rows})},
        ),
    ]
    listing = Listing(
        request,
        columns,
        rows[::-1],
        search=["class_code", "reason", "author"],
        filters=filters,
        empty="Nothing is selected yet. Start on a class sheet.",
    )
    return listing.page(
        f"Selections for class {code}" if code else "Selections",
        lead="Every proposal ever made, the latest first. None is ever changed or removed.",
    )


@allow(Ability.READ)
@of_results
def final_lists(request: Request, results: Results) -> HttpResponse:
    settings = results.settings
    slug = results.run.revision.slug
    alike = request.GET.get("order") == "equal"
    first = settings.divisions[0].title.lower()
    rows = progress.class_rows(results)
    columns = _class_columns(results) | {
        f"selected:{name}": Figure(title, settings.pure_premium_places)
        for name, title in settings.titles.items()
    }
    columns |= {
        "selected": Figure("Total", settings.pure_premium_places),
        "status": Tag("Standing", names=STANDINGS),
    }
    lead = (
        f"The {'' if results.sole_state else 'national '}selections by schedule and group, so that related"
        " classes can be compared."
    )
    if alike:
        rows = progress.by_first_division(results, rows)
        columns["near"] = Text("Nearly equal to")
        lead = (
            f"Classes with the same {first} pure premium stand together. Neighbours whose totals differ by"
            f" {progress.NEAR} or less might be made equal."
        )
    else:
        columns = {"schedule": Text("Schedule"), "group": Text("Group")} | columns
    views = [
        ("By manual order", link("final_lists", slug), not alike),
        (f"By {first}", link("final_lists", slug, order="equal"), alike),
    ]
    listing = Listing(
        request, columns, rows, search=["code", "description"], empty="Nothing is selected yet.", per_page=200
    )
    return listing.page("Final lists", lead=lead, views=views)


@allow(Ability.READ)
@of_results
def expected_losses(request: Request, results: Results) -> HttpResponse:
    slug, titles = results.run.revision.slug, results.settings.titles
    level: Grouping = "group" if request.GET.get("by") == "group" else "schedule"
    sums: dict[str, Counter[str]] = {}
    concealed = {one[level] for code, one in results.classes.items() if results.figures.conceals([code])}
    for row in records(expected_converted(results.rating.parts)):
        for key in (results.classes[row["class_code"]][level], NATIONAL):
            sums.setdefault(key, Counter()).update(
                {
                    f"{side}:{part}": row[side]
                    for side in ("expected", "converted")
                    for part in (row["division"], "")
                }
            )
    parts = (titles if len(titles) > 1 else {}) | {"": "All losses"}

    def line(key: str, name: str) -> Row:
        if key in concealed or (key == NATIONAL and concealed):
            return {"key": key, "name": f"{name} (concealed)"}
        own = sums.get(key, Counter())
        ratios = {
            f"ratio:{part}": (
                own[f"expected:{part}"] / own[f"converted:{part}"] if own[f"converted:{part}"] else None
            )
            for part in parts
        }
        return {**own, **ratios, "key": key, "name": name}

    columns = {
        "name": Text(
            level.capitalize(), link=lambda row: link("exhibit", slug, **{level: row["key"]}, by="class")
        )
    }
    for part, over in parts.items():
        columns |= {
            f"expected:{part}": Figure("Expected ($)", over=over),
            f"converted:{part}": Figure("Converted ($)", over=over),
            f"ratio:{part}": Figure("Ratio", 3, over=over),
        }
    rows = [line(key, name) for key, name in place_names(results, level).items() if key in sums]
    views = [
        (f"By {way}", link("expected_losses", slug, by=way), way == level) for way in ("schedule", "group")
    ] + [("By state", link("balance", slug), False)]
    lead = (
        "Payrolls extended at the selected pure premiums should give back the converted losses: a ratio"
        " near 1."
    ) + (f" {WHY_CONCEALED} Balance has the same test for each state." if concealed else "")
    return Listing(
        request,
        columns,
        rows,
        search=["name"],
        total=line(NATIONAL, "All"),
        per_page=100,
        empty="This fills in once cards are accepted and pure premiums are selected.",
    ).page("Expected against converted losses", lead=lead, views=views)


@allow(Ability.READ)
@of_results
def book(request: Request, results: Results) -> HttpResponse:
    # It is printed for the members, whoever prints it.
    revision, offered, results = results.run.revision, places(results), for_members(results)
    first = min(
        (key for key in offered if key.startswith("schedule:")),
        key=lambda key: natural(key[9:]),
        default="all",
    )
    picker = pick(request, "place", "Part", offered, first)
    codes, names = codes_in(results, picker[-1]), class_names(results)
    chosen: dict[str, list[FullSelection]] = {}
    for row in current_selections(history(revision, codes, full=True)):
        chosen.setdefault(row["class_code"], []).append(
            row | {"reason": f"{row['status'].capitalize()}. {row['reason']}"}
        )
    pages = []
    for code in codes:
        class_sheet = ClassSheet(results, code)
        selected = (
            selections_block(revision, "", chosen[code])
            if code in chosen
            else Block("", note="Nothing is selected yet.")
        )
        selected.title = "Selected"
        pages.append(
            (
                names[code],
                [class_sheet.beside(NATIONAL), *capped_block(results, class_sheet.code), selected],
                class_sheet.charts(),
                [class_sheet.exhibit("Experience"), class_sheet.rates()],
            )
        )
    context = {
        "title": f"Committee book: {offered[picker[-1]]}",
        "pickers": [picker],
        "pages": pages,
        "empty": "" if pages else NO_CLASSES,
    }
    return render(request, "committee/book.html", context)
