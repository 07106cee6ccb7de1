"""Confirming stale selections, many at a time."""

from typing import Any

from django import forms
from django.http import HttpResponse

from ratecouncil.accounts.access import Request, form_for
from ratecouncil.accounts.roles import Ability
from ratecouncil.blocks import Block, Cell
from ratecouncil.formats import figure, percent, some
from ratecouncil.pages.forms import ReasonForm, bound, form_page, mark_as_seen
from ratecouncil.pages.links import link
from revisions.committee import selecting
from revisions.committee.proposals import is_concealed
from revisions.exhibits.experience import CONCEALED, class_names
from revisions.pages.lookup import of_results, pick
from revisions.ratemaking.bases import Recipe
from revisions.runs.results import Results

from .forms import codes_in, with_class


class ConfirmForm(ReasonForm):
    seen = forms.CharField(required=False, widget=forms.HiddenInput)


@form_for(Ability.PRESIDE)
@of_results
def confirm(request: Request, results: Results) -> HttpResponse:
    slug, decimals = results.run.revision.slug, results.settings.pure_premium_places
    picker = pick(request, "place", "Classes", with_class(results, request.GET.get("place", "")))
    codes, names = codes_in(results, picker[-1]), class_names(results)
    rows, seen = selecting.stale_rows(results, codes)
    form = bound(request, ConfirmForm, initial={"seen": seen})
    block = Block(
        "", ["Class", "For", "Division", "Selected", "Its basis gave", "It now gives"], words=[0, 1, 2]
    )
    for row in rows:
        scope, ends = next(iter(row["moved_in"].items()), (row["scope"], (row["baseline"], row["now"])))
        values = [
            figure(each, decimals)
            for each in ((row["by_state"] or {}).get(scope, row["pure_premium"]), *ends)
        ]
        if is_concealed(results, Recipe(row["class_code"], row["scope"], row["division"], row["basis"])):
            values[1:] = [CONCEALED, ""]
        block.add(
            Cell(names[row["class_code"]], link("class_sheet", slug, row["class_code"])),
            some([results.scopes[scope], *list(row["moved_in"])[1:]], 1),
            results.settings.titles[row["division"]],
            *values,
        )
    block.note = "" if block.rows else "Nothing here is stale."

    def save(data: dict[str, Any]) -> str:
        mark_as_seen(form, seen=seen)
        selecting.reaffirm(actor=request.user, results=results, codes=codes, **data)
        return link("class_sheet", slug, codes[0]) if len(codes) == 1 else link("progress", slug)

    lead = (
        f"The figures under these selections have moved by over {percent(results.settings.stale_threshold)}"
        " since they were made. Confirming lets them stand as they are, and goes into the minutes."
    )
    return form_page(
        request,
        form,
        save,
        "Confirm stale selections",
        submit="Confirm them",
        lead=lead,
        pickers=[picker],
        blocks_above=[block],
        cancel=link("progress", results.run.revision.slug),
    )
