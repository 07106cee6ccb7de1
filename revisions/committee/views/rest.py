"""The page that moves the rest of the manual by formula."""

from typing import Any

from django import forms
from django.http import HttpResponse
from django.shortcuts import render

from ratecouncil.accounts.access import Request, form_for
from ratecouncil.accounts.roles import Ability
from ratecouncil.blocks import Block, Cell
from ratecouncil.formats import counted, figure
from ratecouncil.pages.forms import Action, attempt, bound, mark_as_seen, reason_field
from ratecouncil.pages.links import link
from revisions.committee import effects
from revisions.committee.group import SheetRow
from revisions.committee.rest import Rest, move_the_rest
from revisions.pages.lookup import of_decisions
from revisions.runs.results import Results

from .dialogue import FormDialogue

TITLE = "Move the rest by formula"


class RestForm(forms.Form):
    reason = reason_field(required=False)
    seen = forms.CharField(widget=forms.HiddenInput)


def rest_action(results: Results) -> list[Action]:
    has_formula = results.settings.credibility.method != "none"
    return [Action(TITLE, link("move_rest", results.run.revision.slug))] if has_formula else []


def _classes(slug: str, title: str, rows: list[SheetRow]) -> list[Block]:
    block = Block(title, ["Class", "Rate change"])
    for row in rows:
        block.add(
            Cell(f"{row.code} {row.description}", link("class_sheet", slug, row.code)),
            effects.change_in_words(row.effect.change),
        )
    return [block] if rows else []


@form_for(Ability.DECIDE)
@of_decisions
def move_rest(request: Request, results: Results) -> HttpResponse:
    slug, with_listed = results.run.revision.slug, "all" in request.GET
    rest = Rest.of(results, with_listed=with_listed)
    form = bound(request, RestForm, initial={"seen": rest.mark})

    def save(data: dict[str, Any]) -> str:
        mark_as_seen(form, seen=rest.mark)
        return move_the_rest(
            actor=request.user, rest=rest, dialogue=FormDialogue(request, form), **data
        ).get_absolute_url()

    if response := attempt(form, save):
        return response
    rates = effects.rates_with(results, [(one.docket, one.selections) for one in rest.offers.values()])
    views = [
        ("Without those listed for discussion", link("move_rest", slug), not with_listed),
        (f"With those {len(rest.listed)}", link("move_rest", slug, all="yes"), with_listed),
    ]
    context = {
        "title": TITLE,
        "lead": (
            "One motion adopts the formula's figures for each class that has nothing else before it. Its"
            " page shows each state's pure premium and rate before anybody votes."
        ),
        "views": views if rest.listed else [],
        "empty": "" if rest.offers else "No class is left to move.",
        "blocks_above": [
            Block("")
            .add("Classes", figure(len(rest.offers)))
            .add("Their change from present rates", effects.change_in_words(effects.change_of(rates)))
        ]
        if rest.offers
        else [],
        "blocks": [
            *_classes(
                slug,
                f"Listed for discussion, and {'in the motion' if with_listed else 'left out'}",
                rest.listed,
            ),
            *_classes(slug, "Left out, since something else is proposed", rest.taken_up),
            *_classes(slug, "Left out, since the formula gives no figure above nothing", rest.lacking),
        ],
        "form": form,
        "submit": f"Move {counted(len(rest.offers), 'class')}" if rest.offers else "",
        "cancel": link("progress", slug),
    }
    return render(request, "committee/rest.html", context)
