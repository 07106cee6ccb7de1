"""The class sheet, where a committee spends its day."""

from typing import Any

from django.contrib import messages
from django.http import Http404, HttpResponse
from django.shortcuts import redirect, render

from ratecouncil.accounts.access import Request, allow
from ratecouncil.accounts.roles import Ability
from ratecouncil.pages.forms import ReasonForm, attempt, bound
from ratecouncil.pages.links import link
from ratecouncil.refusal import require
from revisions.committee import board, effects, meetings, selecting
from revisions.committee.actions import may_act_alone
from revisions.committee.class_choice import Choosing, choose
from revisions.committee.class_sheet import ClassSheet
from revisions.committee.docket import Docket, docket_of
from revisions.committee.models import Vote
from revisions.committee.outcomes import outcome_tables
from revisions.committee.progress import statuses
from revisions.committee.seats import attendance
from revisions.committee.undoing import last_decision
from revisions.exhibits.capping import capped_block
from revisions.exhibits.experience import place_name
from revisions.models import Revision
from revisions.pages.lookup import of_decisions, of_results, of_revision
from revisions.ratemaking.exhibit import NATIONAL
from revisions.runs.results import Results

from .class_form import shown, typed_in
from .dialogue import FormDialogue
from .forms import NO_CLASSES, SelectionForm, number_in


@allow(Ability.READ)
@of_results
def first_class(request: Request, results: Results) -> HttpResponse:
    """The class that was asked for; else the one that the chair is on; else the first that is open."""
    revision, order = results.run.revision, results.converted.order
    if not order:
        return render(request, "page.html", {"title": "Class sheets", "empty": NO_CLASSES})
    if wanted := request.GET.get("q", "").strip():
        found = [
            code
            for code in order
            if wanted.casefold() in f"{code} {results.classes[code]['description']}".casefold()
        ]
        if wanted in results.classes or len(found) == 1:
            return redirect("class_sheet", revision.slug, wanted if wanted in results.classes else found[0])
        return redirect(link("class_list", revision.slug, q=wanted))
    meeting, status = meetings.sitting(revision), statuses(results)
    tried = [
        meeting.floor if meeting else "",
        *(code for code in order if status[code] in ("none", "provisional")),
        *(code for code in order if status[code] == "draft"),
        order[0],
    ]
    return redirect("class_sheet", revision.slug, next(code for code in tried if code in status))


def _scope(request: Request, results: Results) -> str:
    scope = request.GET.get("scope") or NATIONAL
    if scope not in results.scopes:
        raise Http404
    return NATIONAL if results.sole_state else scope


def _here(slug: str, code: str, scope: str, rival: int | None = None) -> str:
    return link("class_sheet", slug, code, scope=None if scope == NATIONAL else scope, **{"from": rival})


def _amended(request: Request, docket: Docket, scope: str) -> int | None:
    """The rival that the form starts from. `from=0` asks for the floor, whatever this person has proposed."""
    if (asked := number_in(request.GET, "from")) is not None:
        return asked or None
    start = docket.start_for(request.user.pk, scope)
    return start.id if start and start != docket.floor else None


def _elsewhere(request: Request, results: Results, code: str) -> HttpResponse:
    """For a class that is not in force."""
    if code not in results.classes:
        manual = results.run.revision.manual
        if not manual.classes.filter(code=code).exists():
            raise Http404
        messages.info(request, f"Class {code} is new. Its sheet opens once the rates have been recomputed.")
        return redirect("classes", manual.pk)
    slug, key = results.run.revision.slug, results.converted.keys[code]
    what = f"merged into {key}" if key != code else "discontinued"
    messages.info(request, f"Class {code} is {what}, so nothing is selected for it.")
    return redirect(
        link("class_sheet", slug, key) if key != code else link("exhibit", slug, **{"class": code})
    )


def _merged_into(results: Results, code: str) -> list[str]:
    merged = (other for other, key in results.converted.keys.items() if key == code != other)
    return [f"{other} {results.classes[other]['description']}".strip() for other in merged]


@allow(Ability.READ, post=Ability.SELECT)
@of_decisions
def class_sheet_page(request: Request, results: Results, code: str) -> HttpResponse:
    revision, order, scope = results.run.revision, results.converted.order, _scope(request, results)
    if code not in order:
        return _elsewhere(request, results, code)
    slug, place, docket = revision.slug, order.index(code), docket_of(revision, code)
    amended = _amended(request, docket, scope)
    before, after = (
        link("class_sheet", slug, order[n]) if 0 <= n < len(order) else "" for n in (place - 1, place + 1)
    )
    form = bound(request, SelectionForm, results=results)

    def save(_: object) -> str:
        then = request.POST.get("then", "")
        done = choose(
            actor=request.user,
            results=results,
            code=code,
            scope=scope,
            amended=amended,
            typed=typed_in(form),
            then=then,
            reason=form.cleaned_data["reason"],
            seen=request.POST.get("seen", ""),
            gave=request.POST.get("gave", ""),
            dialogue=FormDialogue(request, form),
        )
        if then == "next" or (then == "adopt" and (not done or done.adopted)):
            return after or link("progress", slug)
        # Whoever saves a rival and stays goes on working from it.
        rival = done and done.dockets[code].find(done.proposals[code]) in done.dockets[code].rivals
        return _here(slug, code, scope, done.proposals[code] if done and rival and then != "adopt" else None)

    if response := attempt(form, save):
        return response
    class_sheet, own = ClassSheet(results, code), results.classes[code]
    choosing, meeting = Choosing(results, docket, scope, amended, typed_in(form)), meetings.sitting(revision)
    presides, entries = request.user.can(Ability.PRESIDE), board.entries(results, docket, scope)
    start = docket.start_for(request.user.pk, scope)
    context = {
        "title": f"{code} {own['description']}",
        "code": code,
        "own": own,
        "within": [
            (level, place_name(own, level), f"{level}:{own[level]}")
            for level in ("schedule", "group")
            if own[level]
        ],
        "position": f"{place + 1:,} of {len(order):,}",
        "before": before,
        "after": after,
        "from_the_floor": _here(slug, code, scope, None if scope == NATIONAL else 0),
        "in_force": class_sheet.in_force(scope),
        "rate_word": effects.rate_word(results),
        "scope": scope,
        "scope_name": results.scopes[scope],
        "scopes": results.scopes_offered,
        "sole": results.sole_state,
        "rate_state": effects.shown_state(results, scope),
        "change_heading": effects.change_heading(results, scope),
        "merged": _merged_into(results, code),
        "notes": revision.minutes.filter(class_code=code).select_related("by").order_by("pk"),
        "figures": class_sheet,
        "exhibit": [class_sheet.exhibit()],
        "beside": [class_sheet.beside(scope)],
        "capped": capped_block(results, class_sheet.code),
        "form": form,
        "shown": shown(choosing),
        "docket": docket,
        "entries": entries,
        "amended": amended,
        "amending": docket.find(amended),
        "has_exception": any(
            line.scope == scope != NATIONAL for line in docket.under(start.lines if start else ())
        ),
        "stale": any(one.moved for one in entries if one.label != "Rival"),
        "choices": Vote.Choice.choices,
        "meeting": meeting,
        "attendance": attendance(meeting) if meeting and presides else None,
        "last": last_decision(revision) if presides else None,
        "comments": revision.comments.filter(class_code=code).select_related("author").order_by("pk"),
        "locked": revision.stage == Revision.Stage.ADOPTED,
    }
    return render(request, "committee/class_sheet.html", context)


@allow(Ability.READ)
@of_decisions
def preview(request: Request, results: Results, code: str) -> HttpResponse:
    """The rates that the form would give. Nothing is saved."""
    if code not in results.converted.order:
        raise Http404
    revision, form = results.run.revision, SelectionForm(request.GET, results=results)
    form.is_valid()
    docket, scope = docket_of(revision, code), _scope(request, results)
    choosing = Choosing(results, docket, scope, _amended(request, docket, scope), typed_in(form))
    context: dict[str, Any] = {
        "shown": shown(choosing),
        "sole": results.sole_state,
        "scope_name": results.scopes[choosing.scope].replace("National", "national"),
    }
    if outcome := context["shown"].get("outcome"):
        context |= {
            "needs_second": not may_act_alone(request.user) and outcome.rates["about"].any(),
            "overall": ""
            if (overall := effects.change_of(outcome.rates)) is None
            else effects.change_in_words(overall),
            "limits": effects.limits_in_words(outcome.rates),
            "blocks": outcome_tables(results, outcome) if len(outcome.rows) else [],
        }
    return render(request, "committee/preview.html", context)


def _reason(request: Request) -> str:
    form = ReasonForm(request.POST)
    require(
        form.is_valid() or not request.POST.get("reason", "").strip(),
        "That is too long: 10,000 characters at most.",
    )
    return str(form.cleaned_data.get("reason", ""))


def _in_manual(revision: Revision, code: str) -> None:
    if not revision.manual.classes.filter(code=code).exists():
        raise Http404


@allow(post=Ability.SELECT)
@of_revision
def comment(request: Request, revision: Revision, code: str) -> HttpResponse:
    _in_manual(revision, code)
    if text := _reason(request):
        selecting.comment(actor=request.user, revision=revision, code=code, text=text)
    # The form is sent in the background, so that a half-typed selection stays where it is.
    return HttpResponse(status=204) if request.htmx else redirect("class_sheet", revision.slug, code)


@allow(post=Ability.SELECT)
@of_revision
def withdraw(request: Request, revision: Revision, code: str) -> HttpResponse:
    """A proposal; or else, by a new proposal, an exception."""
    sent, reason = request.POST, _reason(request)
    if proposal := number_in(sent, "proposal"):
        selecting.withdraw(actor=request.user, revision=revision, code=code, proposal=proposal, reason=reason)
    else:
        scope, seen = sent.get("scope", ""), sent.get("seen", "")
        selecting.propose_to_end(
            actor=request.user, revision=revision, code=code, scope=scope, reason=reason, seen=seen
        )
    return redirect("class_sheet", revision.slug, code)


@allow(post=Ability.DECIDE)
@of_revision
def call_up(request: Request, revision: Revision, code: str) -> HttpResponse:
    selecting.call_up(
        actor=request.user, revision=revision, code=code, proposal=number_in(request.POST, "proposal")
    )
    return redirect("class_sheet", revision.slug, code)


@allow(post=Ability.PRESIDE)
@of_revision
def reopen(request: Request, revision: Revision, code: str) -> HttpResponse:
    selecting.reopen(
        actor=request.user,
        revision=revision,
        code=code,
        reason=_reason(request),
        seen=request.POST.get("seen", ""),
    )
    return redirect("class_sheet", revision.slug, code)


@allow(post=Ability.PRESIDE)
@of_revision
def floor(request: Request, revision: Revision, code: str) -> HttpResponse:
    _in_manual(revision, code)
    meetings.take_up(revision, code)
    return HttpResponse(status=204)
