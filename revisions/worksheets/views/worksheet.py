"""One worksheet: its working, its indications, and applying or undoing them."""

from typing import Any

from django.contrib import messages
from django.http import HttpResponse
from django.shortcuts import render

from ratecouncil.accounts.access import Request, allow, back
from ratecouncil.accounts.models import digest
from ratecouncil.accounts.roles import Ability
from ratecouncil.blocks import Block
from ratecouncil.formats import first_lines
from ratecouncil.pages.forms import Action, attempt, mark_as_seen, question
from ratecouncil.pages.links import link
from ratecouncil.refusal import require
from revisions.models import Revision
from revisions.pages.lookup import of_revision
from revisions.worksheets.base.definition import WorksheetDefinition
from revisions.worksheets.base.view import View
from revisions.worksheets.catalogue import WORKSHEETS
from revisions.worksheets.engine import actions, applying, graph
from revisions.worksheets.engine.adopted import beside_adopted, beside_block
from revisions.worksheets.engine.planning import PLAN
from revisions.worksheets.engine.rate_level import reason_for
from revisions.worksheets.engine.steps import PATH
from revisions.worksheets.engine.trial import WITHDRAW, withdrawal
from revisions.worksheets.engine.working import WORKING, input_blocks, view_of
from revisions.worksheets.statewide.definition import STATEWIDE

from .forms import MOST_LINES, ApplyForm, SlotsForm, doubts
from .viewing import Opened, drawn, in_its_place, opened, require_unchanged, undoable_in

ROWS_SHOWN = 12


def _planned(revision: Revision, name: str, chosen: str) -> dict[str, Any]:
    """A plan that a later selection has only put out of date in its effect still holds."""
    answer = PLAN.ask(revision, name, chosen)
    plan = answer.value if answer.value and answer.value.holds(revision) else None
    return {"plan": plan, "seen": plan.mark} if plan else {"planning": answer.job}


def _indications(request: Request, page: Opened, view: View) -> dict[str, Any]:
    """An indication beside what is adopted, and what applying it would do."""
    assert page.worked
    revision, source, advised = view.revision, page.records.source, view.working.outcome.advice[0]
    if view.worksheet.advises and advised:
        answer = WORKING.ask(revision, view.worksheet.advises)
        if not answer.fresh:
            return {"planning": answer.job}
        view = view_of(page.records, WORKSHEETS[view.worksheet.advises], answer.fresh.working)
    worksheet, applied = view.worksheet, view.applied
    outcome = view.working.outcome.once_applied(applied)
    offered = {name: one for name, one in outcome.indications.items() if one.listed or name == applied}
    if applied and "settings" not in worksheet.gives:
        offered[WITHDRAW] = withdrawal(worksheet, outcome)
    asked = request.POST.get("indication") or request.GET.get("indication", "")
    name = (
        asked
        if asked in outcome.indications | offered
        else advised or outcome.default(applied) or next(iter(offered), "")
    )
    # After a slip in the inputs, taking out is all that is left. It must not pass for the usual step.
    if not name or (name == WITHDRAW != asked and not outcome.idle):
        return {"withdraw": WITHDRAW in offered}
    indication = (outcome.indications | offered)[name]
    beside = beside_adopted(source, worksheet.name, indication)
    waiting = [] if name == WITHDRAW else page.worked.waiting
    in_force = (name == applied or bool(advised)) and not any(row.differs for row in beside)
    context = {
        "chosen": name,
        "button": indication.title if name == WITHDRAW else "Apply this indication",
        "last_reason": reason_for(view) if applied and (name == applied or not advised) else "",
        "indications": [
            (
                f"{one.title} (best)" if key == advised else one.title,
                link("worksheet", view.slug, page.worksheet.name, state=page.state, indication=key)
                + "#indication",
                key == name,
                key == applied and not advised,
            )
            for key, one in offered.items()
        ],
        "stopped": list(dict.fromkeys(indication.gaps))[:12],
        "waiting": waiting,
        "beside": [] if waiting and page.worked.is_too_early else [beside_block("", beside, page.state)],
        "in_force": in_force,
    }
    if is_editable(request, revision) and not (page.job or indication.gaps or waiting or in_force):
        elsewhere = {row.state for row in beside if row.differs and row.state and not view.shows(row.state)}
        context |= _planned(revision, worksheet.name, name)
        context["elsewhere"] = sorted(view.states.get(one, one) for one in elsewhere)
    return context


def is_editable(request: Request, revision: Revision) -> bool:
    return request.user.can(Ability.PREPARE) and revision.stage != Revision.Stage.ADOPTED


def _inputs(view: View) -> list[tuple[list[Block], int, bool, str]]:
    found = []
    for table, block in zip(view.worksheet.tables, input_blocks(view), strict=True):
        if view.conceals(table):
            continue
        count, block.rows = len(block.rows), block.rows[:ROWS_SHOWN]
        url = link("worksheet_table", view.slug, view.worksheet.name, table.name, state=view.state)
        found.append(([block], count, count > ROWS_SHOWN, url))
    return found


def _on_the_path(revision: Revision, worksheet: WorksheetDefinition, *, idle: bool) -> dict[str, Any]:
    answer = PATH.ask(revision)
    steps = answer.value or []
    on_path = [step.worksheet for step in steps]
    return {
        "path_job": answer.job,
        "steps": steps if worksheet in on_path else [],
        "reads": [
            one
            for one in graph.order()
            if graph.feeds(one, worksheet) and one not in on_path and not one.compares_states
        ],
        "earlier": [
            step for step in steps if graph.feeds(step.worksheet, worksheet) and step.is_due and not idle
        ],
    }


@allow(Ability.READ, post=Ability.PREPARE)
@of_revision
def worksheet_page(request: Request, revision: Revision, name: str) -> HttpResponse:
    page = opened(request, revision, name)
    if response := in_its_place(request, page):
        return response
    worksheet, slug, view = page.worksheet, revision.slug, drawn(page)
    outcome, selecting = view.working.outcome.once_applied(view.applied), "was" in request.POST
    form = ApplyForm(request.POST if request.method == "POST" and not selecting else None)
    slots = SlotsForm(request.POST if selecting else None, view=view)
    advised = digest(outcome.advice[1]) if worksheet.advises else ""

    def apply(data: dict[str, Any]) -> str:
        require(
            data["advised"] == advised,
            "The test has changed since you opened the page. Look it over, and apply again.",
        )
        planned = PLAN.last(revision, worksheet.advises or name, data["indication"])
        plan = applying.carry_out(
            actor=request.user, revision=revision, plan=planned, reason=data["reason"], seen=data["seen"]
        )
        done = "Taken out" if data["indication"] == WITHDRAW else "Applied"
        messages.success(request, " ".join([f"{done}. The rates are being recomputed.", *plan.notes]))
        return link("worksheet", slug, name, state=view.state)

    def select(data: dict[str, Any]) -> str:
        require_unchanged(slots, view)
        rows = slots.rows()
        require(rows, "Nothing was changed. Type a selection, or untick a ratio.")
        question(slots, [doubt for table, row in rows for doubt in doubts(table, [row])])
        for table, row in rows:
            actions.override(
                actor=request.user,
                revision=revision,
                worksheet=worksheet,
                table=table,
                rows=[row],
                reason=data["reason"],
            )
        messages.success(request, "Saved. No rate moves until the worksheet is applied.")
        # Or the browser would keep the form's own fragment, and scroll past the message.
        return f"{request.get_full_path()}#top"

    if response := attempt(form, apply) or attempt(slots, select):
        return response
    context = _indications(request, page, view) | _on_the_path(revision, worksheet, idle=bool(outcome.idle))
    form.initial = {
        "indication": context.get("chosen", ""),
        "seen": context.get("seen", ""),
        "advised": advised,
    }
    # A reason that the page wrote follows the test, and one that a person wrote is kept.
    if worksheet.advises and (
        not form.is_bound or digest(form.data.get("reason", "")) == form.data.get("advised")
    ):
        form.initial["reason"] = outcome.advice[1] if context.get("chosen") == outcome.advice[0] else ""
    if form.is_bound:
        mark_as_seen(form, **form.initial)
    gaps = (
        [f"{state}: {said}." for state, said in outcome.cautions if view.shows(state)]
        + outcome.gaps
        + view.gaps
    )
    if view.screened:
        # A caution may quote dollars.
        gaps, context["stopped"] = [], []
        view.findings.insert(0, "Dollars and counts are left out, since they would show a carrier's figures.")
    moving = (
        [Action("Move to adopt it", link("move_indication", slug))]
        if worksheet is STATEWIDE and outcome.indications
        else []
    )
    context |= {
        "title": worksheet.title,
        "lead": worksheet.summary,
        "pickers": page.pickers,
        "picked": [("indication", context.get("chosen", ""))],
        "actions": [*moving, Action("All worksheets", link("worksheets", slug))],
        "view": view,
        "outdated": bool(page.job),
        "awaited": page.job or context["path_job"] or view.job,
        "idle": outcome.idle,
        "facts": view.facts,
        "working": [*view.blocks, *(view.for_staff if request.user.can(Ability.PREPARE) else [])],
        "gaps": first_lines(gaps, MOST_LINES),
        "has_gaps": bool(outcome.gaps or view.gaps),
        "parameters": [
            (one.label, one.shown(view.to_edit[one.name]) or "not set", one.help)
            for one in worksheet.parameters
        ],
        "parameters_url": link("worksheet_parameters", slug, name, state=view.state),
        "inputs": _inputs(view.to_edit),
        "form": form,
        # The working is about to be replaced, and typing would go with it.
        "slots": slots
        if is_editable(request, revision) and view.choices and (slots.is_bound or not page.job)
        else None,
    }
    undoable = undoable_in(revision)
    if undoable and undoable["last"].name == (worksheet.advises or name):
        context |= undoable
    return render(request, "worksheets/worksheet.html", context)


@allow(post=Ability.PREPARE)
@of_revision
def undo(request: Request, revision: Revision) -> HttpResponse:
    number, last = request.POST.get("application", ""), undoable_in(revision)
    applying.undo(actor=request.user, revision=revision, application=int(number) if number.isdecimal() else 0)
    said = f"Undone: all is as it was before “{last.get('last_title')}” was {last.get('last_done')}."
    if last.get("clears_limit"):
        said = "Undone. The case limit is cleared with the provision, so that large losses stay in the rates."
    messages.success(request, said)
    return back(request, link("worksheets", revision.slug))
