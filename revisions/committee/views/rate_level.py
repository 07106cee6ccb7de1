"""Motions on the rate level."""

from typing import Any

from django import forms
from django.http import HttpResponse
from django.shortcuts import render

from ratecouncil.accounts.access import Request, form_for
from ratecouncil.accounts.roles import Ability
from ratecouncil.blocks import Block
from ratecouncil.formats import change, some
from ratecouncil.pages.fields import NumberField
from ratecouncil.pages.forms import Action, bound, form_page, mark_as_seen, offer, question, reason_field
from ratecouncil.pages.links import link
from ratecouncil.refusal import RefusalError
from revisions.committee import rate_level
from revisions.models import Revision
from revisions.pages.lookup import of_revision
from revisions.worksheets.definitions.statewide import STATEWIDE
from revisions.worksheets.definitions.statewide.opinions import RANGE, range_in_words
from revisions.worksheets.definitions.statewide.present import SELECTED
from revisions.worksheets.source import Source


class IndicationForm(forms.Form):
    reason = reason_field(required=False)
    seen = forms.CharField(widget=forms.HiddenInput)


@form_for(Ability.DECIDE)
@of_revision
def move_indication(request: Request, revision: Revision) -> HttpResponse:
    source, title = Source(revision), "Move the statewide indication"
    actions = [Action("See its working", link("worksheet", revision.slug, STATEWIDE.name))]
    try:
        indication = rate_level.Indication.of(source)
    except RefusalError as refusal:
        empty = f"The staff have not finished the indication. {refusal.causes[-1].message}"
        return render(request, "page.html", {"title": title, "empty": empty, "actions": actions})
    changes = indication.changes
    block = Block("", ["State", "Indicated", RANGE, "Selected, and moved"])
    for state, level in indication.levels.items():
        block.add(
            source.states[state],
            change(level.indicated.change),
            range_in_words(*level.range),
            change(changes[state]),
        )
    form = bound(request, IndicationForm, initial={"seen": indication.mark})

    def save(data: dict[str, Any]) -> str:
        mark_as_seen(form, seen=indication.mark)
        moved = rate_level.move_indication(actor=request.user, indication=indication, **data)
        return moved.get_absolute_url()

    lead = (
        "If the motion carries, the rates are brought to these changes, whatever the indication does"
        " afterwards."
    )
    cancel = link("motions", revision.slug)
    return form_page(
        request,
        form,
        save,
        title,
        submit="Make the motion",
        lead=lead,
        blocks_above=[block],
        actions=actions,
        cancel=cancel,
    )


class LevelForm(forms.Form):
    state = forms.ChoiceField(required=False)
    percent = NumberField(label="Change (%)", min_value=-90, max_value=900)
    reason = reason_field()


@form_for(Ability.DECIDE)
@of_revision
def move_rate_level(request: Request, revision: Revision) -> HttpResponse:
    form, source = bound(request, LevelForm), Source(revision)
    offer(form, "state", source.states, "All states" if len(source.states) > 1 else None)
    levels = rate_level.applied_levels(source)
    now = some((f"{state} {change(level.selected)}" for state, level in levels.items()), 12)
    form.fields["percent"].help_text = "Such as 5 or -2.5, " + (
        f"from present rates. It takes the place of the selected change: {now}."
        if levels
        else "on the projection factors as they now stand."
    )

    def save(data: dict[str, Any]) -> str:
        question(form, SELECTED.doubt(float(data["percent"])))
        return rate_level.move_change(actor=request.user, source=source, **data).get_absolute_url()

    return form_page(
        request,
        form,
        save,
        "Move the rate level",
        submit="Make the motion",
        cancel=link("motions", revision.slug),
    )
