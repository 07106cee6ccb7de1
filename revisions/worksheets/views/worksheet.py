"""One worksheet: its working, its indications, and applying or undoing them."""

from dataclasses import replace
from typing import Any

from django.contrib import messages
from django.http import Http404, HttpResponse
from django.shortcuts import render

from experience.reports import SCHEDULES
from ratecouncil.accounts.access import Request, allow, back
from ratecouncil.accounts.models import digest
from ratecouncil.accounts.roles import Ability
from ratecouncil.blocks import Block
from ratecouncil.formats import first_lines
from ratecouncil.pages.forms import Action, attempt, mark_as_seen, question
from ratecouncil.pages.links import link
from ratecouncil.records import lock
from ratecouncil.refusal import require
from revisions.exhibits.terms import follows_today, in_todays_words
from revisions.models import Revision
from revisions.pages.lookup import Picker, of_revision, pick
from revisions.worksheets import actions, applying, path, planning
from revisions.worksheets.definitions import WORKSHEETS
from revisions.worksheets.definitions.statewide import STATEWIDE
from revisions.worksheets.forms import MOST_LINES, ApplyForm, SeenForm, SlotsForm, doubts
from revisions.worksheets.frame import Given
from revisions.worksheets.outcome import Outcome
from revisions.worksheets.source import Source
from revisions.worksheets.working import (
    beside_adopted,
    beside_block,
    default_of,
    input_blocks,
    work,
)

ROWS_SHOWN = 12


def _last_done(revision: Revision, name: str) -> str:
    applied = revision.worksheets.filter(name=name).exclude(applied="").exists()
    return "applied" if applied else "taken out"


def undoable_in(revision: Revision) -> dict[str, Any]:
    last = applying.last_application(revision)
    open_to_change = revision.stage != Revision.Stage.ADOPTED
    return (
        {
            "last": last,
            "last_title": WORKSHEETS[last.name].title,
            "last_done": _last_done(revision, last.name),
        }
        if last and not last.motion and open_to_change
        else {}
    )


def given_of(request: Request, revision: Revision, name: str) -> tuple[Given, list[Picker]]:
    if name not in WORKSHEETS:
        raise Http404
    source, worksheet = Source(revision), WORKSHEETS[name]
    if not worksheet.by_state or not source.states:
        return Given(source, worksheet), []
    everywhere = {"national": "All states"} if len(source.states) > 1 else {}
    picker = pick(request, "state", "Show", everywhere | source.states)
    return Given(source, worksheet, picker[-1] if picker[-1] in source.states else ""), [picker]


def _too_early(waiting: list[path.Step]) -> bool:
    """Before the steps that it rests on, a rate level is that of undeveloped losses, and would mislead."""
    return any(step.standing != path.Standing.STALE for step in waiting)


def shown(given: Given) -> Outcome:
    outcome = work(given)
    if outcome.indications and _too_early(path.waited_for(given.source, given.worksheet)):
        outcome.facts = {"Indicated": "Not yet"}
        outcome.blocks, outcome.results, outcome.choices = [], [], {}
    return outcome


def concealed(request: Request, given: Given, pickers: list[Picker]) -> HttpResponse | None:
    """What a member gets in place of a working that rests on one or two carriers."""
    source, worksheet = given.source, given.worksheet
    if request.user.can(Ability.PREPARE) or not (
        thin := [table for table in worksheet.schedules if source.conceals(table, given.state)]
    ):
        return None
    slug, others = source.revision.slug, len(source.states) > 1
    context: dict[str, Any] = {
        "title": worksheet.title,
        "lead": worksheet.summary,
        "pickers": pickers * others,
        "empty": (
            "Only the staff see this working, since some of its figures"
            f" ({', '.join(SCHEDULES[table].title for table in thin)})"
            " show what fewer than three carriers reported. What it has given is under Factors."
            + " Another state's may be open."
            * (others and worksheet.by_state)
        ),
        "actions": [Action("All worksheets", link("worksheets", slug))],
    }
    if worksheet is STATEWIDE:
        # The committee votes on these.
        outcome = shown(given)
        context |= {"facts": outcome.facts, "blocks": outcome.results}
        context["actions"].insert(0, Action("Move to adopt it", link("move_indication", slug)))
    return render(request, "page.html", context)


def _indications(request: Request, given: Given, outcome: Outcome) -> dict[str, Any]:
    """An indication beside what is adopted, and what applying it would do."""
    here, advised = given.worksheet.name, outcome.advice[0]
    if given.worksheet.advises and advised:
        given = given.of(given.worksheet.advises)
        # As for a filing, which spares the tables that this page does not show.
        outcome = work(replace(given, filed=True))
    source, worksheet, applied = given.source, given.worksheet, given.stored.applied
    offered = {name: one for name, one in outcome.indications.items() if one.listed or name == applied}
    offered |= (
        {planning.WITHDRAW: planning.withdrawal(worksheet)}
        if applied and "settings" not in worksheet.gives
        else {}
    )
    asked = request.POST.get("indication") or request.GET.get("indication", "")
    name = (
        asked
        if asked in outcome.indications | offered
        else advised or default_of(given, outcome) or next(iter(offered), "")
    )
    # After a slip in the inputs, taking out is all that is left. It must not pass for the usual step.
    if not name or (name == planning.WITHDRAW != asked and not outcome.idle):
        return {"withdraw": planning.WITHDRAW in offered}
    indication = (outcome.indications | offered)[name]
    beside = beside_adopted(source.basis, worksheet.name, indication)
    waiting = [] if name == planning.WITHDRAW else path.waited_for(source, worksheet)
    in_force = (name == applied or bool(advised)) and not any(row["differs"] for row in beside)
    reason = applying.reason_for(given) if in_force else given.stored.reason
    context = {
        "chosen": name,
        "last_reason": reason if applied and (name == applied or not advised) else "",
        "indications": [
            (
                one.title + " (best)" * (key == advised),
                link("worksheet", source.revision.slug, here, state=given.state, indication=key)
                + "#indication",
                key == name,
                key == applied and not advised,
            )
            for key, one in offered.items()
        ],
        "stopped": list(dict.fromkeys(indication.gaps))[:12],
        "waiting": waiting,
        "beside": [] if _too_early(waiting) else [beside_block("", beside, given.state)],
        "in_force": in_force,
    }
    if request.user.can(Ability.PREPARE) and not (indication.gaps or waiting or context["in_force"]):
        planned = planning.plan(source, planning.Change(worksheet, name, indication))
        moved = {row["state"] for row in beside if row["differs"] and row["state"]}
        elsewhere = sorted(source.states.get(one, one) for one in moved if not given.shows(one))
        moves = any(not one.worksheet.publishes for one in planned.changes)
        context |= {
            "plan": planned,
            "elsewhere": elsewhere,
            "seen": planned.fingerprint(source),
            "effect": [planning.effect(source, planned)] if moves else [],
        }
    return context


def _inputs(given: Given) -> list[tuple[list[Block], int, bool, str]]:
    found = []
    for table, block in zip(given.worksheet.tables, input_blocks(given), strict=True):
        count, block.rows = len(block.rows), block.rows[:ROWS_SHOWN]
        url = link(
            "worksheet_table", given.source.revision.slug, given.worksheet.name, table.name, state=given.state
        )
        found.append(([block], count, count > ROWS_SHOWN, url))
    return found


@allow(Ability.READ, post=Ability.PREPARE)
@of_revision
def worksheet_page(request: Request, revision: Revision, name: str) -> HttpResponse:
    given, pickers = given_of(request, revision, name)
    if response := concealed(request, given, pickers):
        return response
    worksheet, slug, outcome = given.worksheet, revision.slug, shown(given)
    here, selecting = link("worksheet", slug, name, state=given.state), "was" in request.POST
    form = ApplyForm(request.POST if request.method == "POST" and not selecting else None)
    slots = SlotsForm(request.POST if selecting else None, given=given, choices=outcome.choices)

    advised = digest(outcome.advice[1]) if worksheet.advises else ""

    def apply(data: dict[str, Any]) -> str:
        require(
            data["advised"] == advised,
            "The test has changed since you opened the page. Look it over, and apply again.",
        )
        planned = applying.apply(
            actor=request.user,
            revision=revision,
            worksheet=worksheet.advises or worksheet,
            name=data["indication"],
            reason=data["reason"],
            seen=data["seen"],
        )
        done = "Taken out" if data["indication"] == planning.WITHDRAW else "Applied"
        messages.success(request, " ".join([f"{done}. The rates are being recomputed.", *planned.notes]))
        return here

    def select(data: dict[str, Any]) -> str:
        require_unchanged(slots, given)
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
    context = _indications(request, given, outcome)
    form.initial = {
        "indication": context.get("chosen", ""),
        "seen": context.get("seen", ""),
        "advised": advised,
    }
    # A reason that the page wrote follows the test, and one that a person wrote is kept.
    if worksheet.advises and (
        not form.is_bound or digest(form.data.get("reason", "")) == form.data.get("advised")
    ):
        form.initial["reason"] = outcome.advice[1] * (context.get("chosen") == outcome.advice[0])
    if form.is_bound:
        mark_as_seen(form, **form.initial)
    editable = request.user.can(Ability.PREPARE) and revision.stage != Revision.Stage.ADOPTED
    steps = path.steps(given.source)
    gaps = [f"{state}: {said}." for state, said in outcome.cautions if given.shows(state)] + outcome.gaps
    today = follows_today(revision.settings)
    blocks = [*outcome.blocks, *(outcome.for_staff if request.user.can(Ability.PREPARE) else [])]
    outcome.blocks = [in_todays_words(block) if today else block for block in blocks]
    context |= {
        "title": worksheet.title,
        "lead": worksheet.summary,
        "pickers": pickers if len(given.source.states) > 1 else [],
        "picked": [("indication", context.get("chosen", ""))],
        "actions": [
            *(
                [Action("Move to adopt it", link("move_indication", slug))]
                if worksheet is STATEWIDE and outcome.indications
                else []
            ),
            Action("All worksheets", link("worksheets", slug)),
        ],
        "steps": steps if any(step.worksheet is worksheet for step in steps) else [],
        "reads": [
            one
            for one in path.order()
            if path.feeds(one, worksheet)
            and one not in (step.worksheet for step in steps)
            and not one.compares_states
        ],
        "earlier": [
            step
            for step in steps
            if path.feeds(step.worksheet, worksheet)
            and step.standing in (path.Standing.READY, path.Standing.STALE)
            and not outcome.idle
        ],
        "given": given,
        "outcome": outcome,
        "facts": outcome.facts,
        "gaps": first_lines(gaps, MOST_LINES),
        "parameters": [
            (one.label, one.shown(given[one.name]) or "not set", one.help) for one in worksheet.parameters
        ],
        "parameters_url": link("worksheet_parameters", slug, name, state=given.state),
        "inputs": _inputs(given),
        "form": form,
        "slots": slots if editable and outcome.choices else None,
        "editable": editable,
    }
    undoable = undoable_in(revision)
    return render(
        request,
        "worksheets/worksheet.html",
        context | (undoable if undoable.get("last_title") == (worksheet.advises or worksheet).title else {}),
    )


@allow(post=Ability.PREPARE)
@of_revision
def undo(request: Request, revision: Revision) -> HttpResponse:
    number, last = request.POST.get("application", ""), applying.last_application(revision)
    done = last and _last_done(revision, last.name)
    worksheet = applying.undo(
        actor=request.user, revision=revision, application=int(number) if number.isdecimal() else 0
    )
    messages.success(request, f"Undone: all is as it was before “{worksheet.title}” was {done}.")
    return back(request, link("worksheets", revision.slug))


def require_unchanged(form: SeenForm, given: Given) -> None:
    lock(given.source.revision)
    form.refuse_if_changed(Given(Source(given.source.revision), given.worksheet))
