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
from revisions.models import Revision
from revisions.pages.lookup import of_revision
from revisions.ratemaking.presets import PRESETS, preset_of
from revisions.worksheets import applying, path, planning
from revisions.worksheets.definitions import SECTIONS
from revisions.worksheets.frame import Given
from revisions.worksheets.source import Source
from revisions.worksheets.working import (
    beside_adopted,
    beside_block,
)

from .worksheet import undoable_in


@allow(Ability.READ)
@of_revision
def worksheets(request: Request, revision: Revision) -> HttpResponse:
    source = Source(revision)
    steps, others = path.steps(source), []
    for section, worksheets in SECTIONS.items():
        block = Block(section, ["Worksheet", "What it does", "Standing"], words=[0, 1, 2])
        for worksheet in worksheets:
            filled = any(
                Given(source, worksheet).overrides(table.name) for table in worksheet.tables if not table.home
            )
            if worksheet not in (step.worksheet for step in steps) and (
                filled or not (worksheet.compares_states and source.basis.sole_state)
            ):
                block.add(
                    Cell(worksheet.title, link("worksheet", revision.slug, worksheet.name)),
                    worksheet.summary,
                    "Filled in" * filled,
                )
        others += [block] if block.rows else []
    preset = preset_of(revision.settings)
    lead = (
        f"The steps of the preset {PRESETS[preset].title}, in order. Each reads what those before it gave."
        if preset
        else (
            "This revision names no preset, so its path is whatever it has applied. Choose one in the"
            " settings."
        )
    )
    context: dict[str, Any] = {
        "title": "Worksheets",
        "lead": lead,
        "steps": steps,
        "others": others,
        "page_style": "index",
    }
    if any(step.standing in (path.Standing.READY, path.Standing.STALE) for step in steps):
        context["actions"] = [Action("Apply the steps that are left", link("apply_path", revision.slug))]
    return render(request, "worksheets/index.html", context | undoable_in(revision))


class PathForm(forms.Form):
    seen = forms.CharField(widget=forms.HiddenInput)
    reason = reason_field("Why these indications", rows=1)


def _entered(one: planning.Change) -> str:
    values = sorted(row["value"] for row in one.indication.factors)
    span = " to ".join(dict.fromkeys(map(factor, values[:1] + values[-1:])))
    said = [
        f"{counted(len(values), 'factor')}: {span}" * bool(values),
        some(f"{row['item']} {factor(row['value'])}" for row in one.indication.loadings),
        counted(len(one.indication.settings), "setting") * bool(one.indication.settings),
    ]
    return "; ".join(filter(None, said)) or NOTHING


@form_for(Ability.PREPARE)
@of_revision
def apply_path(request: Request, revision: Revision) -> HttpResponse:
    form, listed_at = bound(request, PathForm), link("worksheets", revision.slug)

    def save(data: dict[str, Any]) -> str:
        done = applying.apply_path(actor=request.user, revision=revision, **data)
        titles = some(one.worksheet.title for one in done.changes)
        messages.success(request, f"Applied: {titles}. The rates are being recomputed.")
        return revision.get_absolute_url()

    if response := attempt(form, save):
        return response
    source = Source(revision)
    planned = planning.plan_path(source)
    form.initial["seen"] = planned.fingerprint(source)
    if form.is_bound:
        mark_as_seen(form, **form.initial)
    steps = Block("", ["Worksheet", "Indication", "It enters"], words=[0, 1, 2])
    details = []
    for one in planned.changes:
        url = link("worksheet", revision.slug, one.worksheet.name)
        steps.add(Cell(one.worksheet.title, url), one.indication.title, _entered(one))
        beside = beside_adopted(source.basis, one.worksheet.name, one.indication)
        details.append(beside_block(one.worksheet.title, beside, ""))
    context = {
        "title": "Apply the steps that are left",
        "lead": (
            "Each step takes what you selected in it, or else its usual choice, and reads what those before"
            " it give. To look at a triangle or choose otherwise, open that worksheet first."
        ),
        "empty": "No step can be applied now." * (not planned.changes),
        "blocks_above": [steps, planning.effect(source, planned)] if planned.changes else [],
        "notes": planned.notes,
        "details": details,
        "form": form,
        "submit": f"Apply {counted(len(details), 'step')}" * bool(details),
        "cancel": listed_at,
    }
    return render(request, "worksheets/path.html", context)
