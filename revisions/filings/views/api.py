"""Approved rates as JSON, for carriers' policy systems, and the tokens that open it."""

import datetime
from typing import Any

from django import forms
from django.http import HttpRequest, HttpResponse, JsonResponse
from django.shortcuts import get_object_or_404, redirect, render
from django.utils import timezone

from ratecouncil.accounts.access import Request, allow, form_for
from ratecouncil.accounts.roles import Ability
from ratecouncil.pages.forms import attempt, bound
from revisions.filings import frozen
from revisions.filings.in_force import approval_on
from revisions.filings.models import Token
from revisions.filings.tokens import is_live, make_token, revoke_token


def _refused(status: int, error: str) -> JsonResponse:
    return JsonResponse(
        {"error": error}, status=status, headers={"WWW-Authenticate": "Bearer"} if status == 401 else {}
    )


@allow(Ability.ANYONE)
def rates(request: HttpRequest) -> HttpResponse:
    scheme, _, token = request.headers.get("Authorization", "").partition(" ")
    if scheme.lower() != "bearer" or not is_live(token.strip()):
        return _refused(401, "Send a token that has not been revoked, as: Authorization: Bearer TOKEN.")
    if unknown := sorted(request.GET.keys() - {"state", "class", "date"}):
        return _refused(400, f"Unknown parameter {unknown[0]}. The parameters are state, class and date.")
    state, code = request.GET.get("state", ""), request.GET.get("class", "")
    if not state:
        return _refused(400, "Give the state.")
    try:
        date = (
            datetime.date.fromisoformat(request.GET["date"])
            if "date" in request.GET
            else timezone.localdate()
        )
    except ValueError:
        return _refused(400, "Write the date as 2027-01-01.")
    if not (approval := approval_on(state, date)):
        return _refused(404, f"No approved rates are in force in {state} on {date}.")
    found = list(
        (approval.rates.filter(class_code=code) if code else approval.rates)
        .order_by("class_code")
        .values("class_code", "rate", "minimum_premium", "exposure")
    )
    if not found:
        return _refused(404, f"Class {code} has no approved rate in {state} on {date}.")
    filed = frozen.read(approval.version)
    about = {
        "state": approval.filing.state,
        "date": date,
        "effective": approval.effective,
        "filing_hash": approval.version.content_hash,
    }
    return JsonResponse(
        about | {name: filed[name] for name in ("loss_costs", "policy_fee", "made_up")} | {"rates": found}
    )


class TokenForm(forms.Form):
    name = forms.CharField(
        label="New token for", max_length=200, help_text="The carrier or system that will hold it."
    )


@form_for(Ability.PREPARE)
def tokens(request: Request) -> HttpResponse:
    form = bound(request, TokenForm)
    context: dict[str, Any] = {
        "title": "Tokens for the rates API",
        "tokens": Token.objects.order_by("-pk"),
        "form": form,
        "submit": "Make a token",
    }

    def save(data: dict[str, Any]) -> HttpResponse:
        secret = make_token(actor=request.user, name=data["name"])
        return render(request, "filings/tokens.html", context | {"secret": secret, "form": TokenForm()})

    return attempt(form, save) or render(request, "filings/tokens.html", context)


@allow(post=Ability.PREPARE)
def revoke(request: Request, pk: int) -> HttpResponse:
    revoke_token(actor=request.user, token=get_object_or_404(Token, pk=pk))
    return redirect("tokens")
