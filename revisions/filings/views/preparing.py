"""Writing a filing, looking it over, and sending it: for one state, or for many."""

import datetime
from typing import Any, cast

from django import forms
from django.contrib import messages
from django.http import Http404, HttpResponse
from django.shortcuts import redirect, render

from ratecouncil.accounts.access import Request, allow, form_for
from ratecouncil.accounts.models import digest
from ratecouncil.accounts.roles import Ability
from ratecouncil.formats import counted, figure
from ratecouncil.jobs.models import Job
from ratecouncil.pages.downloads import download
from ratecouncil.pages.forms import Action, bound, mark_as_seen
from ratecouncil.pages.links import link
from ratecouncil.refusal import RefusalError, require
from revisions.filings import drafts
from revisions.filings.checklist import CHECKS, Check, imbalances
from revisions.filings.enclosures import unsent
from revisions.filings.handovers import open_filing, reviewers
from revisions.filings.preparing import filing as actions
from revisions.filings.preparing.look_over import LOOK_OVER, PREVIEW, terms_of, words_of
from revisions.filings.rates.proposal import ProposedRates
from revisions.filings.review.ruling import APPROVALS
from revisions.filings.timeline.dates import date_in
from revisions.filings.timeline.present import base_of, proposed_date
from revisions.models import Revision
from revisions.pages.lookup import of_results, state_names
from revisions.pages.waiting import waiting_page
from revisions.runs.results import Results

from .confirmation import Statement, keep_files, restate
from .forms import common_fields, state_fields

NOT_WORDS = ("certified", "uploads", "seen")


def _own_fields(results: Results, state: str, words: dict[str, Any]) -> dict[str, forms.Field]:
    found, base = state_fields(), base_of(results, state, date_in(words["effective"]))
    if not imbalances(results, state):
        del found["imbalance"]
    if base.entry or not base.held:
        del found["held"]
    elif not words.get("held") and not _has_loss_costs(results.run.revision):
        words["held"] = "full"
    return found


def _has_loss_costs(revision: Revision | None) -> bool:
    return revision is not None and (revision.settings.loss_costs or _has_loss_costs(revision.previous))


def _stamp(revision: Revision, states: list[str]) -> str:
    """Of the drafts that a page shows, and of the versions that they would become."""
    made = [actions.next_number(open_filing(revision, state)) for state in states if state]
    return digest(repr(([drafts.own_words(revision, state) for state in states], made)))[:16]


def _keep_draft(
    request: Request, form: forms.Form, results: Results, typed: dict[str, dict[str, str]]
) -> bool:
    """`typed` has each state's words, by their names on the form. It never overwrites a colleague unseen."""
    form.is_valid()
    revision, states = results.run.revision, list(typed)
    if request.POST.get("seen") != _stamp(revision, states):
        mark_as_seen(form, seen=_stamp(revision, states))
        form.add_error(
            None,
            "Since you opened this page, a colleague has saved the draft, or a filing was made, amended or"
            " closed. Look at how it stands in another tab. Your words are kept below, and sending them again"
            " puts them in the draft.",
        )
        return False
    for state, names in typed.items():
        words = {
            name: request.POST.get(sent, "").replace("\r\n", "\n").replace("\0", "").strip()
            for name, sent in names.items()
        }
        # The priced date is not kept, so that the draft follows the rate period.
        if state and words["effective"] == str(proposed_date(results, state)):
            words["effective"] = ""
        drafts.save_draft(actor=request.user, revision=revision, state=state, words=words)
    mark_as_seen(form, seen=_stamp(revision, states))
    return True


def _statement(request: Request, results: Results, states: list[str]) -> Statement | Job:
    revision, answer = (
        results.run.revision,
        LOOK_OVER.ask(results.run.revision, str(request.user.pk), *states),
    )
    if not (seen := answer.fresh):
        return cast(Job, answer.job)
    if seen.refused:
        raise RefusalError(*seen.refused)
    one, version = len(states) == 1, seen.filings[states[0]].version
    return Statement(
        f"Look it over: {results.scopes[states[0]] if one else counted(len(states), 'state')}",
        f"File version {version}" if one and version > 1 else "File these rates",
        seen.blocks,
        lambda: actions.ask_to_file(
            actor=request.user, revision=revision, run=seen.run, filings=seen.filings
        ).get_absolute_url(),
        doubts=seen.doubts,
        actions=[
            Action(
                "Preview the PDF" if one else f"Preview the PDF: {state}",
                link("preview_filing", revision.slug, state, seen=_stamp(revision, ["", state])),
                new_tab=True,
            )
            for state in states
        ],
        rests_on=(seen.run, seen.filings),
    )


def _form(request: Request, own: dict[str, forms.Field], initial: dict[str, Any]) -> forms.Form:
    form = bound(request, forms.Form, initial=initial)
    form.fields.update(own | common_fields())
    return form


@form_for(Ability.PREPARE)
@of_results
def file_state(request: Request, results: Results, state: str) -> HttpResponse:
    if state not in results.states:
        raise Http404
    revision, words = results.run.revision, words_of(results, state)
    words["effective"] = request.POST.get("effective", words["effective"])
    own = _own_fields(results, state, words)
    form = _form(request, own, words | {"seen": _stamp(revision, [state])})
    typed = {state: {name: name for name in form.fields if name not in NOT_WORDS}}
    kept = form.is_bound and _keep_draft(request, form, results, typed)
    if form.is_bound:
        keep_files(request, form, draft=revision.filing_drafts.get_or_create(state=state)[0])
    if kept and "keep" in request.POST and "uploads" not in form.errors:
        messages.success(request, "The draft is saved.")
        return redirect(request.path)
    if kept and (response := restate(request, form, lambda data: _statement(request, results, [state]))):
        return response
    date, amended = date_in(words["effective"]), open_filing(revision, state)
    answer = CHECKS.ask(revision)
    checks = (answer.value or {}).get(state, [])
    proposal = ProposedRates(
        results, state, date or datetime.date.max, terms_of(results, state, words).held_loss_costs
    )
    unknown = "held" in own and not words.get("held")
    context = {
        "title": f"{'Amend the filing with' if amended else 'File with'} {results.scopes[state]}",
        "lead": f"Compared with {proposal.present_said}." if not unknown else "",
        "form": form,
        "submit": "Look it over",
        "facts": {"Rates": figure(len(proposal.rows))}
        | ({} if unknown else {"Overall change": proposal.change_said}),
        "checks": checks,
        "awaited": answer.job,
        "outdated": bool(checks),
        "blocked": any(check.blocks for check in checks),
        "unbalanced": imbalances(results, state),
        "balance": link("balance", revision.slug, state=state),
        "explain": link("give_reason", revision.slug, state),
        "tested": (results.rating.balance["state"] == state).any(),
        "reviewed": reviewers(state).exists(),
        "enclosed": unsent(draft__revision=revision, draft__state=state),
        "shared": [one.file.name for one in unsent(draft__revision=revision, draft__state="")],
        "cancel": link("filing_board", revision.slug),
    }
    return render(request, "filings/file.html", context)


def _row(results: Results, checks: list[Check], state: str) -> dict[str, Any]:
    revision, words = results.run.revision, words_of(results, state)
    row: dict[str, Any] = {"name": results.scopes[state], "url": link("file_state", revision.slug, state)}
    last = revision.filings.filter(state=state).order_by("pk").last()
    if last and last.status in APPROVALS:
        return row | {"said": f"{last.get_status_display()}: No. {last.pk}", "url": last.get_absolute_url()}
    if faults := [one.fault.partition(":")[0] for one in checks if one.blocks]:
        return row | {"said": f"Blocked. {'; '.join(faults)}"}
    own = {"file": forms.BooleanField(), **_own_fields(results, state, words)}
    for name, field in own.items():
        field.required = False
        field.widget.attrs |= {"aria-label": f"{row['name']}: {field.label}"} if field.label else {}
        field.help_text = ""
        field.initial = not last if name == "file" else words.get(name)
    theirs = drafts.own_words(revision, state).keys() & common_fields().keys()
    named = ", ".join(
        sorted({"memorandum" if name in drafts.MEMORANDUM else name.replace("_", " ") for name in theirs})
    )
    row["last"] = last and (
        f"Amends No. {last.pk}" if last.turn else f"No. {last.pk} was {last.get_status_display().lower()}"
    )
    return row | {"inputs": own, "own": named, "said": "; ".join(imbalances(results, state))}


@form_for(Ability.PREPARE)
@of_results
def file_states(request: Request, results: Results) -> HttpResponse:
    revision, answer = results.run.revision, CHECKS.ask(results.run.revision)
    # The look-over checks each state again, so what was typed need not wait for this.
    if (checks := answer.value if request.method == "POST" else answer.fresh) is None:
        return waiting_page(request, answer.job, title="File many states")
    rows = {state: _row(results, checks.get(state, []), state) for state in state_names(results)}
    ready = {state: row["inputs"] for state, row in rows.items() if "inputs" in row}
    own = {f"{state}-{name}": field for state, inputs in ready.items() for name, field in inputs.items()}
    own["effective"] = state_fields()["effective"]
    own["effective"].required, own["effective"].help_text = (
        False,
        "For each ticked state that has none above.",
    )
    form = _form(request, own, drafts.words_for(revision, "") | {"seen": _stamp(revision, ["", *ready])})
    common = [name for name in ["effective", *common_fields()] if name != "seen"]
    typed = {"": {name: name for name in common if name not in NOT_WORDS}} | {
        state: {name: f"{state}-{name}" for name in inputs if name != "file"}
        for state, inputs in ready.items()
    }
    kept = form.is_bound and _keep_draft(request, form, results, typed)
    if form.is_bound:
        keep_files(request, form, draft=revision.filing_drafts.get_or_create(state="")[0])
    if kept and "keep" in request.POST and "uploads" not in form.errors:
        messages.success(request, "The draft is saved.")
        return redirect(request.path)

    def weigh(data: dict[str, Any]) -> Statement | Job:
        states = [state for state in ready if data[f"{state}-file"]]
        require(states, "Tick at least one state.")
        lacking = [
            f"{state}: give “{field.label}”."
            for state in states
            for name, field in ready[state].items()
            if not data[f"{state}-{name}"] and not (name == "effective" and data["effective"])
        ]
        if lacking:
            raise RefusalError(*lacking)
        return _statement(request, results, states)

    if kept and (response := restate(request, form, weigh)):
        return response
    for state, inputs in ready.items():
        rows[state]["fields"] = {name: form[f"{state}-{name}"] for name in inputs}
    context = {
        "title": "File many states",
        "lead": (
            "Each ticked state gets a filing of its own. Its department reads the words below, and not"
            " the other rows."
        ),
        "form": form,
        "rows": rows.values(),
        "common": [form[name] for name in common],
        "submit": "Look them over",
        "enclosed": unsent(draft__revision=revision, draft__state=""),
        "cancel": link("filing_board", revision.slug),
    }
    return render(request, "filings/file_states.html", context)


@allow(Ability.PREPARE)
@of_results
def preview(request: Request, results: Results, state: str) -> HttpResponse:
    """Of the draft as it is saved."""
    if state not in results.states:
        raise Http404
    words, revision = words_of(results, state), results.run.revision
    if request.GET.get("seen") not in (None, _stamp(revision, ["", state])):
        messages.info(request, "The draft has changed since you looked it over. Here is how it now stands.")
        return redirect("file_state", revision.slug, state)
    if (
        not date_in(words["effective"])
        or not date_in(words["information_date"])
        or not results.rates_in(state)["rate"].count()
    ):
        messages.info(request, "A preview needs rates, and a draft with its dates.")
        return redirect("file_state", results.run.revision.slug, state)
    answer = PREVIEW.ask(revision, str(request.user.pk), state)
    if not answer.fresh:
        lead = "The PDF is downloaded once it is set. You can then close this tab."
        return waiting_page(request, answer.job, title="Preview", lead=lead)
    return download(f"preview-{state}.pdf", answer.fresh)
