"""A state's rate sheet, and any rate explained."""

from django.http import Http404, HttpResponse
from django.shortcuts import render

from ratecouncil.accounts.access import Request, allow
from ratecouncil.accounts.roles import Ability
from ratecouncil.formats import blank, change, figure
from ratecouncil.pages.forms import Action
from ratecouncil.pages.links import link
from ratecouncil.pages.listing import Filter, Listing
from ratecouncil.pages.tables import Tag
from revisions.exhibits.explanation import Explainer
from revisions.exhibits.rate_sheet import STANDINGS, rate_columns, rate_rows
from revisions.filings.timeline.present import unlike_in
from revisions.pages.lookup import of_results, pick, state_names
from revisions.ratemaking.load import overall_change
from revisions.rating_values import working
from revisions.rating_values.published import with_values
from revisions.runs.notices import causes
from revisions.runs.results import Results
from revisions.runs.store import drafts_left_out


def _drafts(request: Request, results: Results) -> tuple[Results, str]:
    """The results that the address asks for, and its value of `drafts`."""
    return (drafts_left_out(results), "no") if request.GET.get("drafts") == "no" else (results, "")


def _views(route: str, drafts: str, *args: str, **query: str) -> list[tuple[str, str, bool]]:
    return [
        (label, link(route, *args, **query, drafts=value), value == drafts)
        for label, value in (("With drafts", ""), ("Without drafts", "no"))
    ]


@allow(Ability.READ)
@of_results
def rates(request: Request, results: Results) -> HttpResponse:
    results, drafts = _drafts(request, results)
    revision, settings = results.run.revision, results.settings
    picker = pick(request, "state", "State", state_names(results), settings.basic_state or "")
    state = picker[-1]
    unlike = unlike_in(results, state)
    rows = rate_rows(results, state)
    for row in rows if unlike else ():
        row["change"] = None
    columns = rate_columns(
        rows,
        settings.rate_places,
        settings.loss_costs,
        lambda row: link("rate", revision.slug, state, row["class_code"], drafts=drafts),
    )
    groups = sorted({row["industry_group"] for row in rows})
    filters = [
        Filter("status", "Selection", STANDINGS),
        *([Filter("industry_group", "Industry group", groups)] if len(groups) > 1 else []),
    ]
    empty = "There are no rates here yet. The revision's checklist says what is still needed."
    listing = Listing(
        request,
        columns | {"status": Tag("Selection", names=STANDINGS)},
        rows,
        search=["class_code", "description"],
        filters=filters,
        empty=empty,
    )
    overall = overall_change(results.rates_in(state))
    lead = "Dollars per $100 of payroll. Open a rate to see it worked from the cards."
    if drafts:
        lead += " Proposals are left out: a class with nothing adopted carries its provisional figure."
    if unlike:
        lead += f" The step is {unlike.lower()}, so no change is shown."
    elif not blank(overall):
        lead += f" The overall change from present rates is {change(overall)}."
    if settings.policy_fee:
        lead += f" A policy fee of ${figure(settings.policy_fee, 2)} is charged besides."
    said = results.as_shown(
        [*results.conversion.notices, *results.rating.notices, *results.converted.omissions]
    )
    notices = [notice for notice in said if notice.keys.get("state") == state and notice.topic != "cards"]
    title = "Loss costs" if settings.loss_costs else "Rates"
    if state in results.scopes:
        title += f": {results.scopes[state]}"
    return listing.page(
        title + (", without drafts" if drafts else ""),
        lead=lead,
        views=_views("rates", drafts, revision.slug, state=state),
        pickers=[picker] if len(results.states) > 1 else [],
        picked=[("drafts", drafts)] if drafts else [],
        warnings=causes(revision, notices),
    )


@allow(Ability.READ)
@of_results
def rate(request: Request, results: Results, state: str, code: str) -> HttpResponse:
    results, drafts = _drafts(request, results)
    explainer = Explainer(results, state, [code]) if state in results.states else None
    if not explainer or code not in explainer.rates:
        raise Http404
    slug, (row,) = results.run.revision.slug, with_values(results, state, [explainer.rates[code]])
    facts = explainer.facts(code)
    if explainer.is_stale(code):
        facts["Selection"] += ", but stale"
    context = {
        "title": f"{code} {results.classes[code]['description']}".strip() + f": {results.scopes[state]}",
        "views": _views("rate", drafts, slug, state, code),
        "facts": facts
        | ({"Change": unlike} if (unlike := unlike_in(results, state)) else {})
        | working.facts(row, results.settings.rate_places),
        "blocks": explainer.blocks(code)
        + working.blocks(results, state, code, row["rate"], link("rating_values", slug, state=state)),
        "actions": [
            Action("Class sheet", link("class_sheet", slug, code)),
            Action("Rate sheet", link("rates", slug, state=state, drafts=drafts)),
        ],
    }
    return render(request, "page.html", context)
