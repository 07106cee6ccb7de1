"""The bureau's side: how each state stands, and filing one."""

from typing import Any

from django import forms
from django.http import Http404, HttpResponse

from ratecouncil.accounts.access import Request, allow, form_for
from ratecouncil.accounts.roles import Ability
from ratecouncil.formats import change, figure
from ratecouncil.pages.forms import DateField, bound, form_page, mark_as_seen, reason_field
from ratecouncil.pages.links import link
from ratecouncil.pages.listing import Filter, Listing
from ratecouncil.pages.tables import Link, Tag, Text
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
            else [check.fault.partition(":")[0] for check in checklist.of(state) if check.fault]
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
    form = bound(request, FilingForm, initial=seen | {"effective": amended and amended.latest.effective})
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
        blocked=any(check.fault for check in checks),
        unbalanced=unbalanced,
        balance=link("balance", revision.slug, state=state),
        moved=revision.worksheets.filter(moved__gt=0).exists(),
        cancel=link("filing_board", revision.slug),
    )
