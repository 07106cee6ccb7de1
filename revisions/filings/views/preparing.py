"""Writing a filing, looking it over, and sending it: for one state, or for many."""

import datetime
from dataclasses import fields
from typing import Any

from django import forms
from django.contrib import messages
from django.http import Http404, HttpResponse
from django.shortcuts import redirect, render

from ratecouncil.accounts.access import Request, allow, form_for
from ratecouncil.accounts.models import digest
from ratecouncil.accounts.roles import Ability
from ratecouncil.blocks import Block, Cell
from ratecouncil.formats import counted, day, figure, some
from ratecouncil.pages.downloads import download
from ratecouncil.pages.forms import Action, bound, mark_as_seen
from ratecouncil.pages.links import link
from ratecouncil.refusal import RefusalError, require
from revisions.filings import documents, drafts, frozen
from revisions.filings import filing as actions
from revisions.filings.checklist import Checklist, imbalances
from revisions.filings.dates import date_in
from revisions.filings.documents import Terms
from revisions.filings.enclosures import unsent
from revisions.filings.handovers import open_filing, reviewers
from revisions.filings.models import Enclosure
from revisions.filings.present import base_of, date_for, proposed_date
from revisions.filings.proposal import Proposal, dollars, premiums
from revisions.filings.ruling import APPROVALS
from revisions.models import Revision
from revisions.pages.lookup import of_results, state_names
from revisions.rating_values import blocks as value_blocks
from revisions.rating_values.published import tables_of
from revisions.runs.results import Results

from .forms import common_fields, state_fields
from .restating import Statement, keep_files, restate

NOT_WORDS = ("certified", "uploads", "seen")
# In rates. A thousand take some seconds.
MOST_COMPARED = 2000


def words_of(results: Results, state: str) -> dict[str, Any]:
    return drafts.words_for(results.run.revision, state) | {"effective": str(date_for(results, state) or "")}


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


def _attached(revision: Revision, state: str) -> list[Enclosure]:
    return list(unsent(draft__revision=revision, draft__state__in=["", state]))


def _terms(results: Results, state: str, words: dict[str, Any]) -> Terms:
    revision, names = results.run.revision, {one.name for one in fields(Terms)}
    own = {name: text for name, text in words.items() if name in names}
    return Terms(
        **own | {"imbalance": words.get("imbalance", "") * bool(imbalances(results, state))},
        version=actions.next_number(open_filing(revision, state)),
        memorandum={name: words.get(name, "") for name in drafts.MEMORANDUM},
        held_loss_costs={"full": False, "loss_costs": True}.get(words.get("held", "")),
        attachments=[str(one.file_id) for one in _attached(revision, state)],
    )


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


def _words_restated(results: Results, filings: dict[str, Terms]) -> list[Block]:
    """Each text once, with the states that it is for where they differ."""
    found: dict[str, dict[str, list[str]]] = {}
    for state, terms in filings.items():
        for name, text in list(terms.in_words().items())[1:]:
            found.setdefault(name, {}).setdefault(text, []).append(results.scopes[state])
    return [
        Block(name + f": {some(states, 60)}" * (len(texts) > 1), note=text)
        for name, texts in found.items()
        for text, states in texts.items()
        if text
    ]


def _compared(request: Request, asked: actions.Request, *, named: bool) -> list[Block]:
    proposal = asked.proposal
    amended, prefix = (
        open_filing(proposal.results.run.revision, proposal.state),
        f"{proposal.state}: " * named,
    )
    require(amended, f"{prefix}The filing has just been closed.")
    assert amended
    try:
        blocks = documents.amendment(
            proposal, asked.terms, frozen.files_of(amended.latest), str(request.user)
        )
    except RefusalError as refusal:
        raise RefusalError(f"{prefix}{refusal}") from None
    for block in blocks:
        block.title = prefix + block.title if block.title else ""
        for row in block.rows:
            row.cells = [Cell(cell.text) for cell in row.cells]
    return blocks


def _values_restated(results: Results, states: list[str]) -> list[Block]:
    rows = {}
    for state in states:
        tables = tables_of(results, state)
        if said := value_blocks.terms(tables):
            least = tables.get("assigned_risk", {}).get("minimum_premium")
            rows[state] = said | (
                {"Its minimum premium": value_blocks.minimum_in_words(least)} if least else {}
            )
    names = list(dict.fromkeys(name for said in rows.values() for name in said))
    block = Block("Published beside the rates", ["State", *names])
    for state, said in rows.items():
        block.add(results.scopes[state], *(said.get(name, "") for name in names))
    return [block] * bool(rows)


def _statement(request: Request, results: Results, states: list[str]) -> Statement:
    revision, checklist, asked = results.run.revision, Checklist(results), {}
    for state in states:
        try:
            asked[state] = actions.weigh(
                results, checklist, state, _terms(results, state, words_of(results, state))
            )
        except RefusalError as refusal:
            raise RefusalError(
                *(f"{state}: " * (len(states) > 1) + one.message for one in refusal.causes)
            ) from None
    headings = [
        "State",
        "Version",
        "Effective",
        "Overall change",
        "Change in premium ($)",
        "Classes",
        "Compared with",
        "Attachments",
    ]
    block, doubts = Block("What is filed", headings, words=[0, 2, 6, 7]), []
    for state, one in asked.items():
        proposal, (before, after) = one.proposal, premiums(one.proposal.rows)
        block.add(
            results.scopes[state],
            one.terms.version,
            day(one.terms.date),
            proposal.change_said,
            dollars(after - before) * bool(before and proposal.alike),
            figure(len(proposal.rows)),
            proposal.present_said,
            ", ".join(each.file.name for each in _attached(revision, state)),
        )
        own = one.doubts + ["The memorandum has figures, and no words of yours."] * (
            not any(one.terms.memorandum.values())
        )
        doubts += [f"{state}: " * (len(states) > 1) + doubt for doubt in own]
    filings, first = {state: one.terms for state, one in asked.items()}, asked[states[0]].terms
    amending = len(states) == 1 and first.version > 1
    amendments = {state: one for state, one in asked.items() if one.terms.version > 1}
    if len(amendments) > 1 and sum(len(one.proposal.rows) for one in amendments.values()) > MOST_COMPARED:
        doubts.append(
            f"{some(amendments, 60)} are amendments, too many to compare on this page. To see what one"
            " changes before it goes, file it alone."
        )
        amendments = {}
    said = [one for each in amendments.values() for one in _compared(request, each, named=len(states) > 1)]
    said += _words_restated(results, filings)
    return Statement(
        f"Look it over: {results.scopes[states[0]] if len(states) == 1 else counted(len(states), 'state')}",
        f"File version {first.version}" if amending else "File these rates",
        [block.tidied(), *_values_restated(results, states), *said],
        lambda: actions.ask_to_file(
            actor=request.user, revision=revision, run=results.run.pk, filings=filings
        ).get_absolute_url(),
        doubts=doubts,
        actions=[
            Action(
                "Preview the PDF" + f": {state}" * (len(states) > 1),
                link("preview_filing", revision.slug, state, seen=_stamp(revision, ["", state])),
            )
            for state in states
        ],
        rests_on=(results.run.pk, filings),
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
    checks = Checklist(results).of(state, date)
    proposal = Proposal(
        results, state, date or datetime.date.max, _terms(results, state, words).held_loss_costs
    )
    unknown = "held" in own and not words.get("held")
    context = {
        "title": f"{'Amend the filing with' if amended else 'File with'} {results.scopes[state]}",
        "lead": f"Compared with {proposal.present_said}." * (not unknown),
        "form": form,
        "submit": "Look it over",
        "facts": {"Rates": figure(len(proposal.rows))}
        | ({} if unknown else {"Overall change": proposal.change_said}),
        "checks": checks,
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


def _row(results: Results, checklist: Checklist, state: str) -> dict[str, Any]:
    revision, words = results.run.revision, words_of(results, state)
    row: dict[str, Any] = {"name": results.scopes[state], "url": link("file_state", revision.slug, state)}
    last = revision.filings.filter(state=state).order_by("pk").last()
    if last and last.status in APPROVALS:
        return row | {"said": f"{last.get_status_display()}: No. {last.pk}", "url": last.get_absolute_url()}
    if faults := [
        one.fault.partition(":")[0] for one in checklist.of(state, date_for(results, state)) if one.blocks
    ]:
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
    revision, checklist = results.run.revision, Checklist(results)
    rows = {state: _row(results, checklist, state) for state in state_names(results)}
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

    def weigh(data: dict[str, Any]) -> Statement:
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
    return download(
        f"preview-{state}.pdf",
        documents.preview(results, state, _terms(results, state, words), str(request.user)),
    )
