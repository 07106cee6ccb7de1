"""The class sheet, where a committee spends its day."""

from typing import Any

from django.contrib import messages
from django.http import Http404, HttpResponse
from django.shortcuts import redirect, render

from ratecouncil.accounts.access import Request, allow
from ratecouncil.accounts.roles import Ability
from ratecouncil.formats import blank, change, figure
from ratecouncil.frames import Row
from ratecouncil.pages.forms import ReasonForm, attempt, bound, mark_as_seen
from ratecouncil.pages.links import link
from ratecouncil.refusal import RefusalError, require
from revisions.changes import begin_change
from revisions.committee import meetings, motions, proposals, selecting
from revisions.committee.minutes import figure_or_withdrawal
from revisions.committee.review import statuses
from revisions.committee.sheet import Sheet
from revisions.committee.staleness import selected_in, with_staleness
from revisions.committee.standing import history, in_use, latest, standing
from revisions.exhibits import place_name
from revisions.models import Revision
from revisions.ratemaking.exhibit import NATIONAL
from revisions.ratemaking.load import overall_change
from revisions.ratemaking.select import basis_in_words
from revisions.ratemaking.sums import arrays
from revisions.runs.results import Results
from revisions.views.base import of_results, of_revision

from .forms import NO_CLASSES, SelectionForm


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


def _held_in(results: Results, rows: list[Row], scope: str) -> list[Row]:
    """The standing selections of a scope. A sole state's are whichever its rates use."""
    if results.sole_state:
        return in_use(standing(rows), results.reaching(results.sole_state))
    return [row for row in standing(rows) if row["scope"] == scope]


def _proposed(
    results: Results, form: SelectionForm, code: str, scope: str, rows: list[Row]
) -> list[proposals.Proposal]:
    made = proposals.for_a_class(results, form.chosen(code, scope), selected_in(results))
    return proposals.with_state_formulas(
        results, made, standing(rows), form.cleaned_data.get("by_state", False)
    )


def _refuse_if_moved(form: SelectionForm, results: Results, rows: list[Row]) -> None:
    """Sending the form once more then goes through."""
    newer = [row for row in rows if row["id"] > (form.cleaned_data["seen"] or 0)]
    recomputed = form.cleaned_data["figures"] != results.run.snapshot_id
    mark_as_seen(form, seen=rows[-1]["id"] if rows else 0, figures=results.run.snapshot_id)
    if newer:
        who = " and ".join(dict.fromkeys(row["author"] for row in newer))
        raise RefusalError(
            f"While you were here, {who} proposed {selecting.in_words(newer, results.run.revision)}. Yours"
            " is kept below: save again to put it in its place."
        )
    require(
        not recomputed,
        "The figures were recomputed while you were here. Yours is kept below: look it over and save again.",
    )


def _save(
    request: Request, results: Results, form: SelectionForm, code: str, scope: str, following: str
) -> str:
    revision = results.run.revision
    reason = form.cleaned_data["reason"]
    then = request.POST.get("then")
    begin_change(revision)
    rows = history(revision, [code], full=True)
    made = _proposed(results, form, code, scope, rows)
    if made or then in ("move", "adopt"):
        _refuse_if_moved(form, results, rows)
    if made:
        selecting.require_reason(made, standing(rows), scope, reason)
        selecting.propose(actor=request.user, revision=revision, proposals=made, reason=reason)
        said = " + ".join(
            figure(one.pure_premium, results.settings.pure_premium_places)
            for one in made
            if one.scope == scope
        )
        if then != "adopt":
            messages.success(request, f"Proposed {said} for class {code}, {results.scopes[scope]}.")
    if then in ("move", "adopt"):
        title = f"Adopt class {code} {results.classes[code]['description']}"
        drafts = [row["id"] for row in selecting.drafts_of(revision, [code])]
        motion = motions.move(
            actor=request.user, revision=revision, title=title, reason=reason, selections=drafts
        )
        if then == "adopt":
            motions.carry_by_consensus(actor=request.user, motion=motion)
            messages.success(request, f"Class {code} is adopted by consensus.")
    if then in ("next", "adopt"):
        return following or link("progress", revision.slug)
    return link("class_sheet", revision.slug, code, scope=None if scope == NATIONAL else scope)


def _standing(results: Results, rows: list[Row]) -> list[Row]:
    """For each scope, its last word in each division."""
    last = [row for row in latest(rows) if row["pure_premium"] is not None or row["status"] == "draft"]
    if results.sole_state:
        last = _held_in(results, rows, NATIONAL)
    scopes: dict[str, list[Row]] = {}
    for row in with_staleness(results, last):
        scopes.setdefault(row["scope"], []).append(row)
    places, found = results.settings.pure_premium_places, []
    for scope in (scope for scope in results.scopes if scope in scopes):
        parts = scopes[scope]
        values = {row["division"]: figure_or_withdrawal(row, places) for row in parts}
        found.append(
            {
                "scope": scope,
                "name": results.scopes[scope],
                "values": [values.get(name, "") for name in results.settings.division_names],
                "status": "draft" if any(row["status"] == "draft" for row in parts) else "adopted",
                "by_formula": scope != NATIONAL
                and not results.sole_state
                and all(row["basis"] == "formula" for row in parts),
                "words": dict.fromkeys(
                    f"{basis_in_words(row)}. {row['author']}"
                    + (f": {row['reason']}" if row["reason"] else "")
                    for row in parts
                ),
                "moved": [
                    f"{results.settings.titles[row['division']].lower()}"
                    f" from {figure(row['baseline'], places)} to {figure(row['now'], places)}"
                    for row in parts
                    if row["stale"] and row["pure_premium"] is not None
                ],
            }
        )
    return found


@allow(Ability.READ, post=Ability.SELECT)
@of_results
def class_sheet(request: Request, results: Results, code: str) -> HttpResponse:
    revision = results.run.revision
    order = results.converted.order
    scope = _scope(request, results)
    if code not in order:
        if code not in results.classes:
            raise Http404
        key = results.converted.keys[code]
        messages.info(
            request,
            f"Class {code} is {f'merged into {key}' if key != code else 'discontinued'}, so nothing is"
            " selected for it.",
        )
        return redirect(
            link("class_sheet", revision.slug, key)
            if key != code
            else link("exhibit", revision.slug, **{"class": code})
        )
    place = order.index(code)
    before, after = (
        link("class_sheet", revision.slug, order[n]) if 0 <= n < len(order) else ""
        for n in (place - 1, place + 1)
    )
    rows = history(revision, [code], full=True)
    taken = {row["division"] for row in _held_in(results, rows, scope)}
    initial = {
        f"basis-{name}": proposals.suggested_basis(results, code, scope, name)
        for name in results.settings.division_names
        if name not in taken
    }
    form = bound(
        request,
        SelectionForm,
        results=results,
        initial=initial | {"seen": rows[-1]["id"] if rows else 0, "figures": results.run.snapshot_id},
    )
    if response := attempt(form, lambda _: _save(request, results, form, code, scope, after)):
        return response
    sheet = Sheet(results, code)
    own = results.classes[code]
    stands = _standing(results, rows)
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
        "scope": scope,
        "scope_name": results.scopes[scope],
        "scopes": results.scopes_offered,
        "sole": results.sole_state,
        "figures": sheet,
        "exhibit": [sheet.exhibit()],
        "beside": [sheet.beside(scope)],
        "form": form,
        "stands": [row for row in stands if not row["by_formula"] or row["scope"] == scope],
        "by_formula": sum(row["by_formula"] for row in stands),
        "stale": any(row["moved"] for row in stands),
        "adopted": any(row["status"] == "adopted" for row in stands),
        "motions": revision.motions.filter(decision=None, selections__class_code=code).distinct(),
        "comments": revision.comments.filter(class_code=code).select_related("author").order_by("pk"),
        "locked": revision.stage == Revision.Stage.ADOPTED,
    }
    return render(request, "committee/sheet.html", context)


@allow(Ability.READ)
@of_results
def preview(request: Request, results: Results, code: str) -> HttpResponse:
    """The rates that the form would give. Nothing is saved."""
    if code not in results.converted.order:
        raise Http404
    revision = results.run.revision
    settings = results.settings
    scope = _scope(request, results)
    form, rows = SelectionForm(request.GET, results=results), history(revision, [code])
    context: dict[str, Any] = {
        "gives": dict.fromkeys(settings.division_names, ""),
        "sole": results.sole_state,
    }
    try:
        require(form.is_valid(), "A pure premium is a number, such as 0.77.")
        made = _proposed(results, form, code, scope, rows)
        rates = proposals.rates_with(results, [code], made, standing(rows))
    except RefusalError as refusal:
        return render(request, "committee/preview.html", context | {"refusal": refusal})
    chosen = [*_held_in(results, rows, scope), *(vars(one) for one in made if one.scope == scope)]
    values = {row["division"]: row["pure_premium"] for row in chosen}
    context["gives"] |= {name: figure(value, settings.pure_premium_places) for name, value in values.items()}
    context["total"] = (
        figure(sum(values.values()), settings.pure_premium_places)
        if len(values) == len(settings.divisions)
        else ""
    )
    context["overall"] = "" if blank(overall := overall_change(rates)) else change(overall)
    context["rates"] = [
        (
            state,
            link("rate", revision.slug, state, code),
            figure(rate, settings.rate_places),
            "" if blank(moved) else change(moved),
        )
        for state, rate, moved in zip(*arrays(rates, "state", "rate", "change"), strict=True)
    ]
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
    selecting.withdraw(
        actor=request.user,
        revision=revision,
        code=code,
        scope=request.POST.get("scope", ""),
        reason=_reason(request),
    )
    return redirect("class_sheet", revision.slug, code)


@allow(post=Ability.PRESIDE)
@of_revision
def reopen(request: Request, revision: Revision, code: str) -> HttpResponse:
    selecting.reopen(actor=request.user, revision=revision, code=code, reason=_reason(request))
    return redirect("class_sheet", revision.slug, code)


@allow(post=Ability.PRESIDE)
@of_revision
def floor(request: Request, revision: Revision, code: str) -> HttpResponse:
    _in_manual(revision, code)
    meetings.take_up(revision, code)
    return HttpResponse(status=204)
