"""Selecting a whole group or schedule in one step, and confirming stale selections."""

from typing import Any

from django.contrib import messages
from django.http import HttpResponse
from django.shortcuts import render

from ratecouncil.accounts.access import Request, form_for
from ratecouncil.accounts.models import digest
from ratecouncil.accounts.roles import Ability
from ratecouncil.blocks import Block, Cell
from ratecouncil.formats import change, counted, figure
from ratecouncil.frames import Row
from ratecouncil.pages.forms import Action, ReasonForm, attempt, bound, form_page, mark_as_seen
from ratecouncil.pages.links import link
from ratecouncil.refusal import RefusalError, require
from revisions.changes import begin_change
from revisions.committee import proposals, selecting
from revisions.committee.review import standing_selections
from revisions.committee.standing import history, standing
from revisions.exhibits import class_names
from revisions.ratemaking.bases import Recipe, none_selected
from revisions.ratemaking.load import overall_change
from revisions.runs.results import Results
from revisions.views.base import of_results, pick

from .forms import SHORT_BASES, BatchForm, codes_in, places, with_class


def _proposed(
    results: Results, codes: list[str], data: dict[str, Any], stands: list[Row]
) -> tuple[list[proposals.Proposal], dict[str, str]]:
    """The proposals, and why each class that gets none is left out."""
    scope, made, left = data["scope"], [], {}
    taken = {
        (row["class_code"], row["division"]) for row in stands if row["scope"] == scope or results.sole_state
    }
    for code in codes:
        bases = {
            name: data[f"basis-{name}"]
            for name in results.settings.division_names
            if data["replace"] or (code, name) not in taken
        }
        recipes = [
            Recipe(
                code,
                scope,
                name,
                proposals.suggested_basis(results, code, scope, name) if basis == "suggested" else basis,
            )
            for name, basis in bases.items()
            if basis
        ]
        try:
            require(recipes, "Left as it is.")
            made += proposals.for_a_class(results, [(recipe, None) for recipe in recipes], none_selected)
        except RefusalError as refusal:
            left[code] = str(refusal)
    return proposals.with_state_formulas(results, made, stands, data.get("by_state", False)), left


def _preview(
    results: Results,
    codes: list[str],
    scope: str,
    made: list[proposals.Proposal],
    left: dict[str, str],
    stands: list[Row],
) -> Block:
    settings, names = results.settings, class_names(results)
    rates = proposals.rates_with(results, codes, made, stands)
    changes = {code: overall_change(own) for code, own in rates.groupby("class_code")}
    by_key = {(one.class_code, one.division): one for one in made if one.scope == scope}
    headings = ["Class", *settings.titles.values(), "Change in rates", "Basis"]
    block = Block(
        "Preview",
        headings,
        "Nothing is saved yet. The change is from present"
        f" rates{'' if results.sole_state else ', in all states together'}.",
        [0, len(headings) - 1],
    )
    for code in codes:
        own = [by_key.get((code, name)) for name in settings.division_names]
        block.add(
            Cell(names[code], link("class_sheet", results.run.revision.slug, code)),
            *(figure(one and one.pure_premium, settings.pure_premium_places) for one in own),
            change(changes.get(code)),
            left.get(code) or ", ".join(dict.fromkeys(SHORT_BASES[one.basis] for one in own if one)),
            style="quiet" if code in left else "",
        )
    return block


@form_for(Ability.SELECT)
@of_results
def batch(request: Request, results: Results) -> HttpResponse:
    revision, offered = results.run.revision, places(results)
    picker = pick(request, "place", "Classes", offered)
    place = picker[-1]
    codes, form = codes_in(results, place), bound(request, BatchForm, results=results)
    context: dict[str, Any] = {
        "title": f"Select together: {offered[place]}",
        "lead": "Choose a basis for each division. You see every figure before anything is saved.",
        "sheet": place.partition(":")[0],
        "pickers": [picker],
        "actions": [Action("Move to adopt its drafts", link("move_selections", revision.slug, place=place))],
        "form": form,
        "wide": True,
    }

    def save(data: dict[str, Any]) -> str | HttpResponse:
        begin_change(revision)
        require(codes, "There are no classes here.")
        stands = standing(history(revision, codes))
        made, left = _proposed(results, codes, data, stands)
        shown = digest(repr((made, [row["id"] for row in stands])))
        mark_as_seen(form, previewed=shown)
        context.update(
            blocks=[_preview(results, codes, data["scope"], made, left, stands)],
            ready=counted(len(codes) - len(left), "class") if made else "",
        )
        if "save" not in request.POST:
            return render(request, "committee/batch.html", context)
        require(
            made and data["previewed"] == shown,
            "The choices or the figures have changed since the preview. Look over this one, then save.",
        )
        selecting.require_reason(made, stands, data["scope"], data["reason"])
        selecting.propose(actor=request.user, revision=revision, proposals=made, reason=data["reason"])
        messages.success(request, f"Proposed selections for {context['ready']}.")
        return (
            link("move_selections", revision.slug, place=place)
            if request.user.can(Ability.DECIDE)
            else link("progress", revision.slug)
        )

    return attempt(form, save) or render(request, "committee/batch.html", context)


@form_for(Ability.PRESIDE)
@of_results
def confirm(request: Request, results: Results) -> HttpResponse:
    slug, decimals = results.run.revision.slug, results.settings.pure_premium_places
    picker = pick(request, "place", "Classes", with_class(results, request.GET.get("place", "")))
    codes, rows = codes_in(results, picker[-1]), standing_selections(results)
    block = Block(
        "", ["Class", "For", "Division", "Selected", "Its basis gave", "It now gives"], words=[0, 1, 2]
    )
    for row in (row for row in rows if row["stale"] and row["class_code"] in codes):
        values = (figure(row[name], decimals) for name in ("pure_premium", "baseline", "now"))
        block.add(
            Cell(row["class_code"], link("class_sheet", slug, row["class_code"])),
            results.scopes[row["scope"]],
            results.settings.titles[row["division"]],
            *values,
        )
    block.note = "" if block.rows else "Nothing here is stale."

    def save(data: dict[str, Any]) -> str:
        selecting.reaffirm(actor=request.user, results=results, codes=codes, reason=data["reason"])
        return link("class_sheet", slug, codes[0]) if len(codes) == 1 else link("progress", slug)

    lead = (
        "The figures under these selections have moved since they were made. Confirming lets them stand as"
        " they are."
    )
    return form_page(
        request,
        bound(request, ReasonForm),
        save,
        "Confirm stale selections",
        submit="Confirm them",
        lead=lead,
        pickers=[picker],
        blocks_above=[block],
        cancel=link("progress", results.run.revision.slug),
    )
