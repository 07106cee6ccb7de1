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
from ratecouncil.refusal import RefusalError, require
from ratecouncil.rounding import round_half_up
from revisions.committee import motions
from revisions.editing import entries
from revisions.models import Revision
from revisions.pages.lookup import of_revision
from revisions.worksheets import applying, planning
from revisions.worksheets.definitions.statewide import STATEWIDE, sound_levels
from revisions.worksheets.definitions.statewide_blocks import SELECTED
from revisions.worksheets.frame import Given
from revisions.worksheets.source import Source
from revisions.worksheets.working import work

# A change is shown, moved and adopted to a tenth of a point.
PLACES = 3


def _title(changes: dict[str, float]) -> str:
    return f"Adopt the rate level: {some((f'{state} {change(each)}' for state, each in changes.items()), 12)}"


class IndicationForm(forms.Form):
    reason = reason_field(required=False)
    seen = forms.CharField(widget=forms.HiddenInput)


@form_for(Ability.DECIDE)
@of_revision
def move_indication(request: Request, revision: Revision) -> HttpResponse:
    source, title = Source(revision), "Move the statewide indication"
    actions = [Action("See its working", link("worksheet", revision.slug, STATEWIDE.name))]
    try:
        planning.chosen(STATEWIDE, work(Given(source, STATEWIDE)), "selected")
        applying.refuse_if_waiting(source, STATEWIDE)
    except RefusalError as refusal:
        empty = f"The staff have not finished the indication. {refusal.causes[-1].message}"
        return render(request, "page.html", {"title": title, "empty": empty, "actions": actions})
    levels = sound_levels(source)
    changes = {state: float(round_half_up(level.selected, PLACES)) for state, level in levels.items()}
    block = Block("", ["State", "Indicated", "Selected, and moved"])
    for state, level in levels.items():
        block.add(source.states[state], change(level.indicated.change), change(changes[state]))
    form = bound(request, IndicationForm, initial={"seen": repr(changes)})

    def save(data: dict[str, Any]) -> str:
        mark_as_seen(form, seen=repr(changes))
        require(
            data["seen"] == repr(changes),
            "The selected change has moved since you opened this page. Look it over, then move again.",
        )
        moved = motions.move(
            actor=request.user,
            revision=revision,
            title=_title(changes),
            reason=data["reason"],
            rate_level=changes,
        )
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
    """It moves the selected change of an applied statewide indication, or else the projection factors."""
    form, source = bound(request, LevelForm), Source(revision)
    offer(form, "state", source.states, "All states" if len(source.states) > 1 else None)
    levels = sound_levels(source) if Given(source, STATEWIDE).stored.applied else {}
    now = some((f"{state} {change(level.selected)}" for state, level in levels.items()), 12)
    form.fields["percent"].help_text = "Such as 5 or -2.5, " + (
        f"from present rates. It takes the place of the selected change: {now}."
        if levels
        else "on the projection factors as they now stand."
    )

    def save(data: dict[str, Any]) -> str:
        question(form, SELECTED.doubt(float(data["percent"])))
        state, fraction = data["state"], float(data["percent"] / 100)
        what: dict[str, Any]
        if levels:
            require(
                state in ("", *levels),
                f"{state} has no statewide indication. Move a projection factor for it.",
            )
            require(data["percent"] == round(data["percent"], 1), "Give the change to a tenth of a point.")
            changes = dict.fromkeys([state] if state else levels, fraction)
            what = {"title": _title(changes), "rate_level": changes}
        else:
            title = f"Change the rate level of {state or 'all states'} by {data['percent']:+f}%"
            what = {"title": title, "factors": entries.at_rate_level(revision, state, 1 + fraction)}
        return motions.move(
            actor=request.user, revision=revision, reason=data["reason"], **what
        ).get_absolute_url()

    return form_page(
        request,
        form,
        save,
        "Move the rate level",
        submit="Make the motion",
        cancel=link("motions", revision.slug),
    )
