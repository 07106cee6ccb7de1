"""Motions on the rate level."""

from typing import Any, cast

from django import forms
from django.http import HttpResponse
from django.shortcuts import render

from ratecouncil.accounts.access import Request, form_for
from ratecouncil.accounts.roles import Ability
from ratecouncil.blocks import Block
from ratecouncil.formats import change, some
from ratecouncil.jobs.models import Job
from ratecouncil.pages.fields import NumberField
from ratecouncil.pages.forms import Action, bound, form_page, mark_as_seen, offer, question, reason_field
from ratecouncil.pages.links import link
from revisions.committee import rate_level
from revisions.models import Revision
from revisions.pages.lookup import of_revision
from revisions.pages.waiting import waiting_page
from revisions.worksheets.engine.rate_level import RATE_LEVELS, RateLevels
from revisions.worksheets.statewide.definition import SELECTED, STATEWIDE
from revisions.worksheets.statewide.opinions import RANGE, range_in_words


def _levels(request: Request, revision: Revision) -> RateLevels | Job:
    """A form that was filled in is not given up for a wait. Its page has had them stored a moment before."""
    if request.method == "POST":
        return RATE_LEVELS.now(revision)
    answer = RATE_LEVELS.ask(revision)
    return answer.job or cast(RateLevels, answer.value)


class IndicationForm(forms.Form):
    reason = reason_field(required=False)
    seen = forms.CharField(widget=forms.HiddenInput)


@form_for(Ability.DECIDE)
@of_revision
def move_indication(request: Request, revision: Revision) -> HttpResponse:
    title = "Move the statewide indication"
    actions = [Action("See its working", link("worksheet", revision.slug, STATEWIDE.name))]
    levels = _levels(request, revision)
    if isinstance(levels, Job):
        return waiting_page(request, levels, title=title)
    if levels.unfinished:
        empty = f"The staff have not finished the indication. {levels.unfinished}"
        return render(request, "page.html", {"title": title, "empty": empty, "actions": actions})
    indication, names = rate_level.LevelToMove(revision, levels.states), revision.manual.state_names()
    changes = indication.changes
    block = Block("", ["State", "Indicated", RANGE, "Selected, and moved"])
    for state, level in indication.levels.items():
        block.add(
            names[state],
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
    form, states, levels = bound(request, LevelForm), revision.manual.state_names(), {}
    offer(form, "state", states, "All states" if len(states) > 1 else None)
    if revision.worksheets.filter(name=STATEWIDE.name).exclude(applied="").exists():
        if isinstance(found := _levels(request, revision), Job):
            return waiting_page(request, found, title="Move the rate level")
        levels = found.states
    now = some((f"{state} {change(level.selected)}" for state, level in levels.items()), 12)
    form.fields["percent"].help_text = "Such as 5 or -2.5, " + (
        f"from present rates. It takes the place of the selected change: {now}."
        if levels
        else "on the projection factors as they now stand."
    )

    def save(data: dict[str, Any]) -> str:
        question(form, SELECTED.doubt(float(data["percent"])))
        return rate_level.move_change(
            actor=request.user, revision=revision, levels=levels, **data
        ).get_absolute_url()

    return form_page(
        request,
        form,
        save,
        "Move the rate level",
        submit="Make the motion",
        cancel=link("motions", revision.slug),
    )
