"""Approved rates as JSON, for carriers' policy systems, and the tokens that open it."""

import datetime
from typing import Any

from django import forms
from django.http import HttpRequest, HttpResponse, JsonResponse
from django.shortcuts import get_object_or_404, redirect, render
from django.utils import timezone

from ratecouncil.accounts.access import Request, allow, bearer_token, form_for, shown_once
from ratecouncil.accounts.roles import Ability
from ratecouncil.pages.forms import attempt, bound
from revisions.filings.models import Token
from revisions.filings.review.approved import beside_the_rates, set_of
from revisions.filings.timeline.in_force import Entry, Timeline, entry_on
from revisions.filings.tokens import is_live, make_token, revoke_token
from revisions.rating_values.published import columns_in


def _refused(status: int, error: str) -> JsonResponse:
    return JsonResponse(
        {"error": error}, status=status, headers={"WWW-Authenticate": "Bearer"} if status == 401 else {}
    )


def _unfit(request: HttpRequest, *parameters: str) -> JsonResponse | None:
    if not is_live(bearer_token(request)):
        return _refused(401, "Send a token that has not been revoked, as: Authorization: Bearer TOKEN.")
    if unknown := sorted(request.GET.keys() - set(parameters)):
        return _refused(400, f"Unknown parameter {unknown[0]}. The parameters are: {', '.join(parameters)}.")
    return None if request.GET.get("state") else _refused(400, "Give the state.")


def _about(entry: Entry, made_up: bool) -> dict[str, Any]:
    order = entry.approval
    return {
        "effective": entry.effective,
        "source": "approved" if order else "uploaded" if entry.effective else "undated",
        "filing": order and order.filing_id,
        "filing_hash": order and order.version.content_hash,
        "approved_hash": order and set_of(order).content_hash,
        "loss_costs": entry.loss_costs,
        "policy_fee": entry.filed["policy_fee"] if order else None,
        "made_up": made_up,
    }


def _as_given(name: str, value: Any, places: int | None) -> Any:
    """As a rate is text with its exact decimals, and a minimum premium is whole dollars."""
    if value is None or places is None:
        return value
    return int(value) if name.endswith("minimum_premium") else f"{value:.{places}f}"


@allow(Ability.ANYONE)
def rates(request: HttpRequest) -> HttpResponse:
    if refusal := _unfit(request, "state", "class", "date"):
        return refusal
    state, code = request.GET["state"], request.GET.get("class", "")
    try:
        date = (
            datetime.date.fromisoformat(request.GET["date"])
            if "date" in request.GET
            else timezone.localdate()
        )
    except ValueError:
        return _refused(400, "Write the date as 2027-01-01.")
    if not (found := entry_on(state, date)):
        return _refused(404, f"No approved rates are in force in {state} on {date}.")
    entry = found[0]
    if not (rows := [row for row in entry.rows() if code in ("", row["class_code"])]):
        return _refused(404, f"Class {code} has no approved rate in {state} on {date}.")
    values, tables, places = beside_the_rates(entry.approval)
    columns = columns_in(values.values(), places)
    for row in rows:
        row |= {name: _as_given(name, values[row["class_code"]][name], own) for name, own in columns.items()}
    return JsonResponse({"state": entry.state, "date": date} | _about(*found) | {"rates": rows} | tables)


@allow(Ability.ANYONE)
def timeline(request: HttpRequest) -> HttpResponse:
    if refusal := _unfit(request, "state"):
        return refusal
    lines = [line for made_up in (False, True) if (line := Timeline(request.GET["state"], made_up)).entries]
    if not lines:
        return _refused(404, f"Nothing has been approved or uploaded for {request.GET['state']}.")
    entries = [
        _about(entry, line.made_up)
        | {
            "until": entry.until,
            "status": entry.standing.lower(),
            "change": line.change_of(entry)[0],
            "classes": len(entry.rates),
        }
        for line in lines
        for entry in line.entries
    ]
    return JsonResponse({"state": lines[0].entries[0].state, "entries": entries})


class TokenForm(forms.Form):
    name = forms.CharField(
        label="New token for", max_length=200, help_text="The carrier or system that will hold it."
    )


@form_for(Ability.PREPARE)
def tokens(request: Request) -> HttpResponse:
    form = bound(request, TokenForm)
    context: dict[str, Any] = {
        "title": "Tokens for the rates API",
        "tokens": Token.objects.select_related("made_by").order_by("-pk"),
        "form": form,
        "submit": "Make a token",
    }

    def save(data: dict[str, Any]) -> HttpResponse:
        secret = make_token(actor=request.user, name=data["name"])
        page = render(request, "filings/tokens.html", context | {"secret": secret, "form": TokenForm()})
        said = "That token was made already. If you do not have it, revoke it and make another."
        return shown_once(page, request.path, said)

    return attempt(form, save) or render(request, "filings/tokens.html", context)


@allow(post=Ability.PREPARE)
def revoke(request: Request, pk: int) -> HttpResponse:
    revoke_token(actor=request.user, token=get_object_or_404(Token, pk=pk))
    return redirect("tokens")
