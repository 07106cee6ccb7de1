"""A state's rating values, as the last run has them."""

from django import forms
from django.http import HttpResponse
from django.shortcuts import render

from ratecouncil.accounts.access import Request, allow
from ratecouncil.accounts.roles import Ability
from ratecouncil.formats import exact
from ratecouncil.pages.downloads import download
from ratecouncil.pages.fields import DollarsField
from ratecouncil.pages.forms import Action
from ratecouncil.pages.links import link
from revisions.pages.lookup import of_results, pick, state_names
from revisions.rating_values import blocks
from revisions.rating_values.published import TABLES, table_file, tables_of, values_of
from revisions.runs.results import Results


class LimitForm(forms.Form):
    limit = DollarsField(label="Excess ratios at another limit ($)", min_value=1, max_value=10**10)


@allow(Ability.READ)
@of_results
def rating_values(request: Request, results: Results) -> HttpResponse:
    slug, settings = results.run.revision.slug, results.settings
    first = next(iter({**settings.rating_values, **settings.assigned_risk}), settings.basic_state or "")
    picker = pick(request, "state", "State", state_names(results), first)
    state = picker[-1]
    values, tables = values_of(results, state), tables_of(results, state)
    if values and (name := request.GET.get("export", "")) in TABLES:
        return download(f"{name}.csv", table_file(tables, name))
    form = LimitForm(request.GET if "limit" in request.GET else None)
    shown = blocks.published(tables, blocks.support(values) if values else [])
    if values and form.is_valid():
        limit = float(form.cleaned_data["limit"])
        shown.insert(0, blocks.mixes(values.plan, list(values.groups), {f"At ${exact(limit)}": limit}))
    sheets = {"rating-values": "Rating values worksheet"}
    sheets |= {"assigned-risk": "Assigned risk worksheet"} if settings.loss_costs else {}
    context = {
        "title": "Rating values" + (f": {results.scopes[state]}" if state in results.scopes else ""),
        "lead": "Each class's own values are on the rate sheet. Open one there to see it worked."
        if tables
        else "",
        "empty": "This state publishes none. They are optional, and come from the worksheets named above."
        if not tables
        else "",
        "pickers": [picker] if len(results.states) > 1 else [],
        "actions": [
            Action("Rate sheet", link("rates", slug, state=state)),
            *(Action(title, link("worksheet", slug, name, state=state)) for name, title in sheets.items()),
        ],
        "state": state,
        "form": form if values else None,
        "lacking": values.lacking if values else [],
        "downloads": {name: name.replace("_", " ") for name in TABLES},
        "blocks": shown,
    }
    return render(request, "revisions/rating_values.html", context)
