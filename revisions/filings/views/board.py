"""The bureau's side: how each state stands, and filing one."""

from typing import Any

from django import forms
from django.contrib import messages
from django.http import Http404, HttpResponse
from django.shortcuts import redirect

from ratecouncil.accounts.access import Request, allow, form_for
from ratecouncil.accounts.roles import Ability
from ratecouncil.formats import change, figure, some
from ratecouncil.pages.forms import DateField, ReasonForm, bound, form_page, mark_as_seen, reason_field
from ratecouncil.pages.links import link
from ratecouncil.pages.listing import Filter, Listing
from ratecouncil.pages.tables import Link, Tag, Text
from ratecouncil.refusal import require
from revisions.filings import filing as actions
from revisions.filings.checklist import Checklist, imbalances
from revisions.filings.documents import Terms
from revisions.filings.models import Filing
from revisions.ratemaking.load import overall_change
from revisions.runs.results import Results
from revisions.views.base import of_results, state_names

from .lists import COLUMNS, filing_rows

STATUSES = {"blocked": "Blocked", "ready": "Ready"} | dict(Filing.Status.choices)


@allow(Ability.PREPARE)
@of_results
def board(request: Request, results: Results) -> HttpResponse:
    revision, checklist, rows = results.run.revision, Checklist(results), []
    filed = {row["state"]: row for row in reversed(filing_rows(request.user, revision=revision))}
    for state, name in state_names(results).items():
        faults = (
            []
            if state in filed
            else [check.fault.partition(":")[0] for check in checklist.of(state) if check.blocks]
        )
        rows.append(
            {
                "state": state,
                "name": name,
                "status": "blocked" if faults else "ready",
                "faults": "; ".join(faults),
            }
            | filed.get(state, {})
        )

    def to_file(row: dict[str, Any]) -> str:
        return link("file_state", revision.slug, row["state"])

    columns = (
        {"name": Text("State", link=lambda row: row.get("url") or to_file(row))}
        | COLUMNS
        | {"status": Tag("Status", names=STATUSES), "faults": Text("What blocks it")}
    )
    columns["file"] = Link("File", lambda row: None if row.get("turn") else to_file(row))
    listing = Listing(
        request,
        columns,
        rows,
        filters=[Filter("status", "Status", STATUSES)],
        empty="List the states under Manual first.",
        per_page=70,
    )
    return listing.page(
        "Filing board",
        lead=(
            "A filing freezes one state's adopted rates, with their documents, and sends them to its"
            " department."
        ),
    )


class FilingForm(forms.Form):
    effective = DateField(label="Proposed effective date")
    review_days = forms.IntegerField(
        label="Days that the department has", min_value=1, max_value=730, initial=30
    )
    imbalance = reason_field("Explain the imbalance", rows=3)
    letter = reason_field("Letter to the department", required=False, rows=5)
    run = forms.IntegerField(widget=forms.HiddenInput)
    version = forms.IntegerField(widget=forms.HiddenInput)


@form_for(Ability.PREPARE)
@of_results
def file_state(request: Request, results: Results, state: str) -> HttpResponse:
    if state not in results.states:
        raise Http404
    revision, unbalanced = results.run.revision, imbalances(results, state)
    amended, checks = actions.open_filing(revision, state), Checklist(results).of(state)
    seen = {"run": results.run.pk, "version": actions.next_number(amended)}
    period = results.basis.periods.get(state)
    effective = period.effective if period else amended and amended.latest.effective
    form = bound(request, FilingForm, initial=seen | {"effective": effective})
    for name in (["imbalance"] if not unbalanced else []) + (["review_days"] if amended else []):
        del form.fields[name]

    def save(data: dict[str, Any]) -> str:
        mark_as_seen(form, run=seen["run"])
        run = data.pop("run")
        terms = Terms(**data | {"effective": data["effective"].isoformat()})
        return actions.ask_to_file(
            actor=request.user, revision=revision, state=state, run=run, terms=terms
        ).get_absolute_url()

    rates = results.rates_in(state)
    return form_page(
        request,
        form,
        save,
        f"{'Amend the filing with' if amended else 'File with'} {results.scopes[state]}",
        template="filings/file.html",
        submit=f"File version {seen['version']}" if amended else "File these rates",
        facts={"Rates": figure(rates["rate"].count()), "Overall change": change(overall_change(rates))},
        checks=checks,
        blocked=any(check.blocks for check in checks),
        unbalanced=unbalanced,
        balance=link("balance", revision.slug, state=state),
        explain=link("give_reason", revision.slug, state),
        tested=(results.rating.balance["state"] == state).any(),
        cancel=link("filing_board", revision.slug),
    )


@form_for(Ability.PREPARE)
@of_results
def give_reason(request: Request, results: Results, state: str) -> HttpResponse:
    if state not in results.states:
        raise Http404
    revision, about, checklist = results.run.revision, request.GET.get("about", ""), Checklist(results)
    faulty = {
        one: check
        for one in results.states
        for check in checklist.of(one)
        if check.explainable and about and check.fault == about
    }
    checks = link("file_state", revision.slug, state)
    form = bound(request, ReasonForm, initial={"reason": faulty[state].reason if state in faulty else ""})
    if state not in faulty and not form.is_bound:
        messages.info(request, "That no longer needs a reason. Here is how the state now stands.")
        return redirect(checks)
    if others := sorted(one for one, check in faulty.items() if one != state and check.blocks):
        form.fields["others"] = forms.BooleanField(
            required=False, label=f"The same holds for {some(others, 60)}"
        )

    def save(data: dict[str, Any]) -> str:
        require(
            state in faulty,
            "The figures have moved since you opened this page. Look at the state's checklist again.",
        )
        states = [state, *(others if data.get("others") else [])]
        actions.give_reason(
            actor=request.user, revision=revision, states=states, about=about, text=data["reason"]
        )
        return checks

    lead = f"{about}. The department reads your reason in the filing."
    return form_page(request, form, save, f"Give a reason: {results.scopes[state]}", lead=lead, cancel=checks)
