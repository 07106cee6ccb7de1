"""A revision's path of worksheets, and applying all of it at once."""

from typing import Any

from django import forms
from django.contrib import messages
from django.http import HttpResponse
from django.shortcuts import render

from ratecouncil.accounts.access import Request, allow, form_for
from ratecouncil.accounts.roles import Ability
from ratecouncil.blocks import Block, Cell
from ratecouncil.formats import NOTHING, counted, factor, some
from ratecouncil.pages.forms import Action, attempt, bound, mark_as_seen, reason_field
from ratecouncil.pages.links import link
from ratecouncil.refusal import require
from revisions.models import Revision
from revisions.pages.lookup import of_revision
from revisions.pages.waiting import waiting_page
from revisions.ratemaking.presets import PRESETS, preset_of
from revisions.runs.inputs import basis_of
from revisions.runs.setting_words import title_of, value_of
from revisions.worksheets.base.outcome import Indication
from revisions.worksheets.catalogue import SECTIONS
from revisions.worksheets.engine import applying
from revisions.worksheets.engine.planning import PATH_PLAN
from revisions.worksheets.engine.records import entered_in
from revisions.worksheets.engine.steps import PATH
from revisions.worksheets.engine.trial import Change

from .viewing import undoable_in


@allow(Ability.READ)
@of_revision
def worksheets(request: Request, revision: Revision) -> HttpResponse:
    answer, entered, others = PATH.ask(revision), entered_in(revision.worksheets.all()), []
    steps, sole = answer.value or [], basis_of(revision, rates=False).sole_state
    for section, listed in SECTIONS.items():
        block = Block(section, ["Worksheet", "What it does", "Standing"], words=[0, 1, 2])
        for one in (one for one in listed if one.name not in (step.name for step in steps)):
            filled = any(one.parts[table.name] in entered for table in one.tables if not table.home)
            if filled or not (one.compares_states and sole):
                block.add(
                    Cell(one.title, link("worksheet", revision.slug, one.name)),
                    one.summary,
                    "Filled in" if filled else "",
                )
        others += [block] if block.rows else []
    preset = preset_of(revision.settings)
    lead = (
        f"The steps of the preset {PRESETS[preset].title}, in order. Each reads what those before it gave."
        if preset
        else "This revision names no preset, so its path is whatever it has applied. Choose one in the"
        " settings."
    )
    context: dict[str, Any] = {
        "title": "Worksheets",
        "lead": lead,
        "steps": steps,
        "awaited": answer.job,
        "outdated": bool(answer.job and steps),
        "others": others,
        "page_style": "index",
    }
    if answer.job or any(step.is_due for step in steps):
        context["actions"] = [Action("Apply the steps that are left", link("apply_path", revision.slug))]
    return render(request, "worksheets/index.html", context | undoable_in(revision))


class PathForm(forms.Form):
    seen = forms.CharField(widget=forms.HiddenInput)
    reason = reason_field("Why these indications", rows=1)


def _entered(indication: Indication) -> str:
    values = sorted(row["value"] for row in indication.factors)
    span = " to ".join(dict.fromkeys(map(factor, values[:1] + values[-1:])))
    said = [
        f"{counted(len(values), 'factor')}: {span}" if values else "",
        some(f"{row['item']} {factor(row['value'])}" for row in indication.loadings),
        some(f"{title_of(path)}: {value_of(path, value)}" for path, value in indication.settings.items()),
    ]
    return "; ".join(filter(None, said)) or NOTHING


def changes_block(revision: Revision, changes: list[Change], title: str = "") -> Block:
    block = Block(title, ["Worksheet", "Indication", "It enters"], words=[0, 1, 2])
    for one in changes:
        block.add(
            Cell(one.worksheet.title, link("worksheet", revision.slug, one.name)),
            one.indication.title,
            _entered(one.indication),
        )
    return block


@form_for(Ability.PREPARE)
@of_revision
def apply_path(request: Request, revision: Revision) -> HttpResponse:
    form, title = bound(request, PathForm), "Apply the steps that are left"

    def save(data: dict[str, Any]) -> str:
        done = applying.carry_out(
            actor=request.user, revision=revision, plan=PATH_PLAN.last(revision), **data
        )
        require(done.changes, applying.MOVED)
        messages.success(
            request,
            f"Applied: {some(one.worksheet.title for one in done.changes)}. The rates are being recomputed.",
        )
        return revision.get_absolute_url()

    if response := attempt(form, save):
        return response
    answer = PATH_PLAN.ask(revision)
    context: dict[str, Any] = {
        "title": title,
        "lead": (
            "Each step takes what you selected in it, or else its usual choice, and reads what those before"
            " it give. To look at a triangle or choose otherwise, open that worksheet first."
        ),
        "form": form,
        "cancel": link("worksheets", revision.slug),
    }
    if not ((plan := answer.value) and plan.holds(revision)):
        return waiting_page(request, answer.job, **context)
    form.initial["seen"] = plan.mark
    if form.is_bound:
        mark_as_seen(form, **form.initial)
    context |= {
        "empty": "" if plan.changes else "No step can be applied now.",
        "blocks_above": [changes_block(revision, plan.changes), *plan.effect] if plan.changes else [],
        "notes": plan.notes,
        "details": plan.details,
        "submit": f"Apply {counted(len(plan.changes), 'step')}" if plan.changes else "",
    }
    return render(request, "worksheets/path.html", context)
