"""Entered factors, loadings and present pure premiums."""

from django.http import HttpResponse
from django.shortcuts import get_object_or_404

from experience.kinds import KINDS
from ratecouncil.accounts.access import Request, allow, form_for
from ratecouncil.accounts.roles import Ability
from ratecouncil.frames import frame_of
from ratecouncil.pages.editing import edit_page
from ratecouncil.pages.forms import Action
from ratecouncil.pages.links import link
from ratecouncil.pages.listing import Filter, Listing
from ratecouncil.pages.tables import Coded, Entered, Figure, Link, Text
from ratecouncil.rounding import round_half_up
from ratecouncil.rows import records
from revisions.committee.subjects import scope_names
from revisions.concealment.released import sees_carriers
from revisions.editing import entries
from revisions.editing.changes import begin_change
from revisions.models import Revision
from revisions.pages.entry_forms import FACTOR_NAMES, FORMS
from revisions.pages.lookup import of_revision
from revisions.ratemaking.factors import band_in_words
from revisions.ratemaking.inputs import FACTOR_KEY
from revisions.ratemaking.load import HOWS, SHARES
from revisions.runs.notices import causes
from revisions.runs.store import open_run
from revisions.worksheets.catalogue import WORKSHEETS


@form_for(Ability.PREPARE)
@of_revision
def edit_entry(request: Request, revision: Revision, table: str, pk: int | None = None) -> HttpResponse:
    model = FORMS[table]._meta.model
    return edit_page(
        request,
        FORMS[table],
        get_object_or_404(model, revision=revision, pk=pk) if pk else model(revision=revision),
        lambda: begin_change(revision),
        lambda row, reason: entries.save_entry(actor=request.user, entry=row, reason=reason),
        lambda row, reason: entries.remove_entry(actor=request.user, entry=row, reason=reason),
        link(table, revision.slug),
        wide=True,
    )


def _listing(
    request: Request,
    revision: Revision,
    table: str,
    first: dict[str, Text],
    filters: list[Filter],
    empty: str,
) -> Listing:
    """Keys that no row uses get no column. `rows` narrows the list to some ids."""
    stored = getattr(revision, table).order_by(next(iter(first)), "state", "pk").values()
    rows = [
        row | {"policy_year": row.get("policy_year") or None, "band": band_in_words(row)} for row in stored
    ]
    keys = {
        key: Coded("Applies to" if key == "loss" else key.replace("_", " ").capitalize())
        for key in [*FACTOR_KEY[1:], "band"]
        if not key.startswith("band_") and (key == "state" or any(row.get(key) for row in rows))
    }
    if "loss" in keys:
        keys["loss"].names = {"payroll": "Payroll"} | KINDS | revision.settings.titles
    columns = first | keys | {"value": Entered("Value", 3, lambda row: row.get("how") in SHARES)}
    if any(row["worksheet"] for row in rows):
        columns["worksheet"] = Text(
            "From worksheet",
            names={name: worksheet.title for name, worksheet in WORKSHEETS.items()},
            link=lambda row: (
                link("worksheet", revision.slug, row["worksheet"], state=row["state"])
                if row["worksheet"] in WORKSHEETS
                else None
            ),
        )
    if revision.run and revision.run.snapshot.basis_version == revision.basis_version:
        idle = getattr(open_run(revision.run).remarks, f"idle_{table}")
        for row in (row for row in rows if row["id"] in idle):
            row |= {"idle": idle[row["id"]], "style": "quiet" if row["worksheet"] else "flag"}
        columns |= {"idle": Text("Changes no rate, because", export=False)} if idle else {}
    if request.user.can(Ability.PREPARE):
        columns["edit"] = Link("Edit", lambda row: link(f"edit_{table[:-1]}", revision.slug, row["id"]))
    if wanted := request.GET.get("rows"):
        rows = [row for row in rows if str(row["id"]) in wanted.split(",")]
    filters = [*filters, Filter("state", "State", revision.manual.state_names())]
    return Listing(request, columns, rows, search=[*first, *keys], filters=filters, empty=empty)


def _actions(request: Request, revision: Revision, table: str) -> list[Action]:
    actions = [
        Action(f"Add a {table[:-1]}", link(f"add_{table[:-1]}", revision.slug)),
        Action("Upload", link("upload", revision.call_id, table)),
    ]
    return ([Action("Show all", link(table, revision.slug))] if "rows" in request.GET else []) + actions


@allow(Ability.READ)
@of_revision
def factors(request: Request, revision: Revision) -> HttpResponse:
    empty = "No factor is entered. Each is 1 unless given; a run names any that it cannot do without."
    listing = _listing(
        request,
        revision,
        "factors",
        {"factor": Coded("Factor", names=FACTOR_NAMES)},
        [Filter("factor", "Factor", FACTOR_NAMES)],
        empty,
    )
    lead = (
        "A blank key means all. Where several rows match, the one with the most keys wins; any of them"
        " overrides a computed factor."
    )
    return listing.page("Entered factors", lead=lead, actions=_actions(request, revision, "factors"))


@allow(Ability.READ)
@of_revision
def loadings(request: Request, revision: Revision) -> HttpResponse:
    first = {"item": Text("Item"), "how": Coded("How", names=HOWS)}
    listing = _listing(
        request, revision, "loadings", first, [], "No loadings yet, so each rate is its bare pure premium."
    )
    lead = (
        "Rate = pure premium × multipliers ÷ (1 − shares of the rate) + constants. A state's row replaces the"
        " general row of its item."
    )
    return listing.page("Loadings", lead=lead, actions=_actions(request, revision, "loadings"))


@allow(Ability.READ)
@of_revision
def present_pure_premiums(request: Request, revision: Revision) -> HttpResponse:
    columns = {
        "class_code": Text("Class code"),
        "scope": Text("Scope", names=scope_names(revision)),
        "division": Text("Division", names=revision.settings.titles),
        "pure_premium": Figure("Pure premium", revision.settings.pure_premium_places),
    }
    empty = "None are given. They are then worked back from the present rates, where there are any."
    rows = records(frame_of(revision.present.order_by("class_code", "pk"), *columns))
    # One that was carried over unrounded may be a concealed class's indication.
    for row in () if sees_carriers(request.user) else rows:
        row["pure_premium"] = float(round_half_up(row["pure_premium"], revision.settings.pure_premium_places))
    return Listing(
        request,
        columns,
        rows,
        search=["class_code", "scope"],
        empty=empty,
    ).page(
        "Present pure premiums",
        lead=(
            "The losses per $100 of payroll that today's rates allow for, at the level at which selections"
            " are made."
        ),
        actions=[Action("Upload", link("upload", revision.call_id, "present_pure_premiums"))],
    )


@allow(Ability.READ)
@of_revision
def relativities(request: Request, revision: Revision) -> HttpResponse:
    columns = {
        "class_code": Text("Class code"),
        "division": Text("Division", names=revision.settings.titles),
        "relativity": Figure("Relativity", 3, exact=True),
    }
    lead = (
        "Each class's countrywide cost, on any scale. In a revision of one state, three-way credibility"
        " brings them to"
        " the state's level and gives them half of the weight that a class's own experience leaves."
    )
    said = open_run(revision.run).remarks.idle_settings if revision.run else []
    listing = Listing(
        request,
        columns,
        revision.relativities.order_by("class_code", "pk"),
        search=["class_code"],
        empty="None are given, so the present figure takes all of that weight.",
    )
    return listing.page(
        "Countrywide relativities",
        lead=lead,
        warnings=causes(
            revision, [notice for notice in said if notice.keys["setting"] == "credibility.method"]
        ),
        actions=[Action("Upload", link("upload", revision.call_id, "countrywide_relativities"))],
    )
