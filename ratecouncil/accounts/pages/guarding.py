"""An administrator's pages: lockouts, who needs a second factor, and undoing a person's keys or name."""

from typing import Any

from django import forms
from django.contrib import messages
from django.http import HttpResponse
from django.shortcuts import get_object_or_404, redirect, render

from ratecouncil.accounts import factors, lockouts, sso
from ratecouncil.accounts.access import Request, allow, form_for
from ratecouncil.accounts.actions import lock_people, tell_of_key
from ratecouncil.accounts.erasing import erase, neutral_name
from ratecouncil.accounts.issued import issued
from ratecouncil.accounts.models import User
from ratecouncil.accounts.roles import ADMINISTRATOR, Ability
from ratecouncil.accounts.trail import Kind, known_as, trace
from ratecouncil.blocks import Block
from ratecouncil.formats import some
from ratecouncil.pages.editing import refuse_if_changed, seen_field, snapshot
from ratecouncil.pages.forms import ReasonForm, bound, choices, form_page, reason_field
from ratecouncil.pages.links import link
from ratecouncil.refusal import require
from ratecouncil.serving.proxy import untrusted_proxy


@allow(Ability.ADMINISTER)
def lockout_list(request: Request) -> HttpResponse:
    context = {
        "title": "Lockouts",
        "lead": "Five wrong passwords or codes lock a user name, from that address, for 15 minutes."
        " A browser in which the person has signed in before is counted by itself.",
        "lockouts": [(one, *known_as(one.name)) for one in lockouts.lockouts()],
        "proxy": untrusted_proxy(request),
    }
    return render(request, "accounts/lockouts.html", context)


@allow(post=Ability.ADMINISTER)
def lift_lockout(request: Request, pk: int) -> HttpResponse:
    found = next((one for one in lockouts.lockouts() if one.pk == pk), None)
    if found:
        lockouts.lift(actor=request.user, lockout=found)
        what = f"Lockout at {found.address} lifted by {request.user.username}"
        trace(request, Kind.LOCKOUT, what, found.name)
    messages.success(request, "The lockout is lifted." if found else "That lockout had already ended.")
    return redirect("lockouts")


class RulesForm(forms.Form):
    roles = forms.MultipleChoiceField(
        label="Require a second factor of",
        choices=choices(factors.RULED),
        required=False,
        widget=forms.CheckboxSelectMultiple,
    )
    reason = reason_field(required=False)
    seen = seen_field()


@form_for(Ability.ADMINISTER)
def factor_rules(request: Request) -> HttpResponse:
    def stored() -> dict[str, str]:
        return {"the roles": ", ".join(factors.ruled_roles())}

    form = bound(request, RulesForm, initial={"roles": factors.ruled_roles(), "seen": snapshot(stored())})

    def save(data: dict[str, Any]) -> str:
        refuse_if_changed(form, stored())
        factors.set_rules(actor=request.user, roles=data["roles"], reason=data["reason"])
        messages.success(request, "Saved.")
        return link("factor_rules")

    without = User.objects.filter(is_active=True).exclude(totpdevice__confirmed=True).order_by("username")
    lacking = Block("Who has none yet", ["Role", "User names"], words=[0, 1])
    for role, name in factors.RULED.items():
        people = without.filter(**({ADMINISTRATOR: True} if role == ADMINISTRATOR else {"role": role}))
        lacking.add(name, some(people.values_list("username", flat=True), 30) or "Nobody")
    return form_page(
        request,
        form,
        save,
        "Second factor",
        lead=(
            "Someone in a ticked role who has no second factor must add one before their next page, so do not"
            " tick one during a meeting. It is asked for after single sign-on too."
        ),
        blocks=[lacking],
        cancel=link("people"),
    )


@form_for(Ability.ADMINISTER)
def remove_factor(request: Request, pk: int) -> HttpResponse:
    user = get_object_or_404(User, pk=pk)

    def save(data: dict[str, Any]) -> str:
        require(user != request.user, "Remove your own under your name, above, with a code.")
        factors.remove_factor(actor=request.user, user=user, reason=data["reason"])
        lockouts.forget_failures(user.username)
        trace(request, Kind.RESET, f"Second factor removed by {request.user.username}", user)
        tell_of_key(request.user, user, "removed the second factor of")
        messages.success(request, f"{user} has no second factor now.")
        return link("person", pk)

    return form_page(
        request,
        bound(request, ReasonForm),
        save,
        f"Remove the second factor of {user}",
        lead=(
            "Make sure that it is they who ask. Their sign-ins end, and they add a new one if their role"
            " needs it."
        ),
        submit="Remove it",
        cancel=link("person", pk),
    )


@allow(post=Ability.ADMINISTER)
def disconnect_sso(request: Request, pk: int) -> HttpResponse:
    sso.disconnect(actor=request.user, user=get_object_or_404(User, pk=pk))
    messages.success(
        request, "Disconnected. The next sign-on that has their e-mail address is taken as theirs."
    )
    return redirect("person", pk)


class EraseForm(ReasonForm):
    seen = seen_field()
    username = forms.CharField(
        label="Type their user name", widget=forms.TextInput({"autocomplete": "off", "data-unkept": True})
    )


@form_for(Ability.ADMINISTER)
def erase_person(request: Request, pk: int) -> HttpResponse:
    user = get_object_or_404(User, pk=pk, erased_at=None)

    def ending() -> dict[str, str]:
        return {"what ends with them": "; ".join(one.words for one in issued(user))}

    form = bound(request, EraseForm, initial={"seen": snapshot(ending())})

    def save(data: dict[str, Any]) -> str:
        lock_people(request.user)
        refuse_if_changed(form, ending(), "Look it over, and erase again.")
        require(data["username"] == user.username, f"That is not their user name, which is {user.username}.")
        if shared := erase(actor=request.user, user=user, reason=data["reason"]):
            messages.warning(
                request, f"Someone else also goes by {some(sorted(shared))}, so that stays in the logs' text."
            )
        messages.success(request, f"Erased. Their record stands under the name {user}.")
        return link("people")

    said = Block("", words=[0, 1])
    said.add(
        "Erased", "Their name, user name, e-mail, password, second factor, sign-on and network addresses."
    )
    for one in issued(user):
        said.add("Stops working", f"{one.words}.")
    said.add("Kept", f"Their selections, votes, comments and changes, under the name {neutral_name(user)}.")
    said.add(
        "Not changed",
        "Filings, letters and orders that were sent, uploaded and downloaded files, and backups. Nor is a"
        " part of their name, or another spelling, that someone typed.",
    )
    return form_page(
        request,
        form,
        save,
        f"Erase {user} ({user.username})",
        lead="This cannot be undone. To keep someone out and keep their name, untick “May sign in” instead.",
        submit="Erase for good",
        blocks_above=[said],
        cancel=link("person", pk),
    )
