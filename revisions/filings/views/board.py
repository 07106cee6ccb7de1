"""The bureau's side: how each state stands, and filing one."""

from typing import Any

from django import forms
from django.contrib import messages
from django.http import Http404, HttpResponse
from django.shortcuts import redirect

from ratecouncil.accounts.access import Request, allow, form_for
from ratecouncil.accounts.models import User
from ratecouncil.accounts.roles import Ability, Role
from ratecouncil.formats import some
from ratecouncil.pages.forms import (
    Action,
    ReasonForm,
    bound,
    form_page,
)
from ratecouncil.pages.links import link
from ratecouncil.pages.listing import Filter, Listing
from ratecouncil.pages.tables import Link, Tag, Text
from revisions.filings.checklist import CHECKS
from revisions.filings.models import Filing
from revisions.filings.preparing import filing as actions
from revisions.models import Revision
from revisions.pages.lookup import no_figures, of_results, of_revision
from revisions.pages.waiting import waiting_page
from revisions.runs.results import Results

from .lists import COLUMNS, filing_rows

STATUSES = {"blocked": "Blocked", "ready": "Ready"} | dict(Filing.Status.choices)


@allow(Ability.PREPARE)
@of_revision
def board(request: Request, revision: Revision) -> HttpResponse:
    if not revision.run_id:
        return no_figures(request, revision)
    answer, rows = CHECKS.ask(revision), []
    if answer.value is None:
        return waiting_page(request, answer.job, title="Filing board")
    names = revision.manual.state_names()
    filed = {row["state"]: row for row in reversed(filing_rows(request.user, revision=revision))}
    reviewed = {
        state.upper()
        for state in User.objects.filter(is_active=True, role=Role.REVIEWER).values_list("state", flat=True)
    }
    for state, name in sorted(
        ((state, names.get(state, state)) for state in answer.value), key=lambda pair: pair[1]
    ):
        faults = (
            []
            if filed.get(state, {}).get("turn") or filed.get(state, {}).get("standing")
            else [check.fault.partition(":")[0] for check in answer.value[state] if check.blocks]
        )
        rows.append(
            {
                "state": state,
                "name": name,
                "status": "blocked" if faults else "ready",
                "faults": "; ".join(dict.fromkeys(faults)),
                "reviewer": "" if state.upper() in reviewed else "No reviewer",
            }
            | filed.get(state, {})
        )

    def to_file(row: dict[str, Any]) -> str:
        return link("file_state", revision.slug, row["state"])

    columns = (
        {"name": Text("State", link=lambda row: row.get("url") or to_file(row))}
        | COLUMNS
        | {
            "status": Tag("Status", names=STATUSES),
            "faults": Text("What blocks it"),
            "reviewer": Tag("Warning"),
        }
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
        awaited=answer.job,
        outdated=True,
        actions=[Action("File many states", link("file_states", revision.slug))],
        lead=(
            "A filing freezes one state's adopted rates, with their documents, and sends them to its"
            " department. A state that is under review or approved is checked again only on its File page."
        ),
    )


@form_for(Ability.PREPARE)
@of_results
def give_reason(request: Request, results: Results, state: str) -> HttpResponse:
    if state not in results.states:
        raise Http404
    revision, about = results.run.revision, request.GET.get("about", "")
    answer = CHECKS.ask(revision)
    # A reason names its fault by its words, so one that was typed is safe against the last checks too.
    if (each := answer.value if request.method == "POST" else answer.fresh) is None:
        return waiting_page(request, answer.job, title="Give a reason")
    faulty = {one: check for one, own in each.items() if (check := actions.to_explain(own, about))}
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
        also = others if data.get("others") else []
        actions.give_reason(
            actor=request.user,
            revision=revision,
            checks=each.get(state, []),
            state=state,
            others=also,
            about=about,
            text=data["reason"],
        )
        return checks

    lead = f"{about}. The department reads your reason in the filing."
    return form_page(request, form, save, f"Give a reason: {results.scopes[state]}", lead=lead, cancel=checks)
