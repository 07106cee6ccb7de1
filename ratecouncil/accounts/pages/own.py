"""A person's own account: their second factor, their single sign-on and their notices."""

import base64
from typing import Any

import segno
from django.conf import settings
from django.contrib import messages
from django.contrib.auth import update_session_auth_hash
from django.http import Http404, HttpResponse
from django.shortcuts import redirect, render
from django.utils import timezone
from django_otp.plugins.otp_totp.models import TOTPDevice, default_key

from ratecouncil.accounts import factors, sso
from ratecouncil.accounts.access import Request, allow, form_for
from ratecouncil.accounts.forms import CodeForm, OwnPasswordForm
from ratecouncil.accounts.roles import Ability
from ratecouncil.accounts.trail import Kind, trace
from ratecouncil.pages.forms import Action, bound, form_page
from ratecouncil.pages.links import link
from ratecouncil.pages.listing import Listing
from ratecouncil.pages.tables import Flag, Moment, Text
from ratecouncil.refusal import RefusalError

from .entering import next_page, to_provider

# Keys of the session.
KEY_SHOWN, MAY_CONNECT = "second_factor_key", "may_connect_until"


@allow(Ability.SIGNED_IN)
def account(request: Request) -> HttpResponse:
    user = request.user
    context = {
        "title": "Your account",
        "facts": {
            "Name": str(user),
            "User name": user.username,
            "Roles": user.roles,
            "E-mail": user.email or "None",
        },
        "has_factor": factors.has_factor(user),
        "needs_factor": factors.needs_factor(user),
        "codes": user.recovery_codes.count(),
        "sso": sso.provider_name(),
        "connected": sso.identity_of(user),
        "idle": f"{settings.IDLE_MINUTES:g}" if settings.IDLE_MINUTES else "",
    }
    return render(request, "accounts/account.html", context)


def _codes_page(request: Request, codes: list[str], then: str) -> HttpResponse:
    return render(
        request, "accounts/codes.html", {"title": "Your recovery codes", "codes": codes, "then": then}
    )


@form_for(Ability.SIGNED_IN)
def add_second_factor(request: Request) -> HttpResponse:
    user = request.user
    if factors.has_factor(user):
        messages.info(
            request, "Your second factor is on. If you did not keep the recovery codes, make new ones."
        )
        return redirect("account")
    # The same until it is taken up, so that a wrong code or a second tab does not spoil what was scanned.
    device = TOTPDevice(user=user, key=request.session.setdefault(KEY_SHOWN, default_key()))

    def save(data: dict[str, Any]) -> HttpResponse:
        codes = factors.add_factor(user=user, key=device.key, code=data["code"])
        del request.session[KEY_SHOWN]
        update_session_auth_hash(request, user)
        return _codes_page(request, codes, next_page(request) if "next" in request.GET else link("account"))

    form, key = bound(request, CodeForm), base64.b32encode(device.bin_key).decode()
    form.fields["code"].help_text = "The six digits that the app now shows for RateCouncil."
    needed = factors.needs_factor(user)
    return form_page(
        request,
        form,
        save,
        "Add a second factor",
        lead="Your role needs a second factor before you go on." if needed else "",
        submit="Turn it on",
        template="accounts/add_factor.html",
        cancel="" if needed else link("account"),
        picture=segno.make(device.config_url).svg_inline(
            scale=4, light="#fff", title="The key, as a QR code"
        ),
        key=" ".join(key[start : start + 4] for start in range(0, len(key), 4)),
    )


@form_for(Ability.SIGNED_IN)
def change_second_factor(request: Request) -> HttpResponse:
    user, form = request.user, bound(request, CodeForm)
    if not factors.has_factor(user):
        return redirect("account")
    try:
        # Not within `form_page`, whose refusal would undo the count of wrong codes.
        if form.is_valid() and not factors.passes(user, form.cleaned_data["code"]):
            trace(request, Kind.FAILURE, "Wrong second factor, while signed in", user)
            raise RefusalError(factors.WRONG)
    except RefusalError as refusal:
        form.add_error(None, str(refusal))

    def save(_: dict[str, Any]) -> HttpResponse | str:
        if "remove" not in request.POST:
            return _codes_page(request, factors.renew_codes(user=user), link("account"))
        factors.remove_factor(actor=user, user=user)
        messages.success(request, "Your second factor is removed, with its recovery codes.")
        return link("account")

    return form_page(
        request,
        form,
        save,
        "Change your second factor",
        lead=(
            "New recovery codes end the old ones. To move to another phone, remove this factor and add one"
            " there."
        ),
        template="accounts/change_factor.html",
        cancel=link("account"),
    )


@form_for(Ability.SIGNED_IN)
def connect_sso(request: Request) -> HttpResponse:
    """In two steps, since the page's policy lets no form lead to another site."""
    if not settings.OIDC_ISSUER:
        raise Http404
    title, now = f"Connect {settings.OIDC_NAME}", timezone.now().timestamp()
    if "go" in request.GET and request.session.pop(MAY_CONNECT, 0) > now:
        return to_provider(request, {"connect": request.user.pk}, link("account"))

    def save(_: dict[str, Any]) -> HttpResponse:
        request.session[MAY_CONNECT] = now + 300
        lead = "Whoever you are to the provider will be able to sign in to this account."
        actions = [Action(f"Go on to {settings.OIDC_NAME}", link("connect_sso", go=1))]
        return render(request, "page.html", {"title": title, "lead": lead, "actions": actions})

    form = bound(request, OwnPasswordForm, request_of=request)
    return form_page(request, form, save, title, submit="Go on", cancel=link("account"))


@form_for(Ability.SIGNED_IN)
def notices(request: Request) -> HttpResponse:
    own = request.user.notices.select_related("actor", "to").order_by("-pk")
    if request.method == "POST":
        seen = request.GET.get("seen", "")
        own.filter(pk__lte=int(seen[:18]) if seen.isdecimal() else 0).update(read=True)
        return redirect("notices")
    unread = own.filter(read=False).first()
    listing = Listing(
        request, {"at": Moment("When"), "text": Text("What", orderable=False), "read": Flag("Read")}, own
    )
    return listing.page(
        "Notices",
        lead=(
            "The chair and the administrators are told when an administrator opens a way to carriers'"
            " figures."
        ),
        actions=[Action("Mark these as read", link("notices", seen=unread.pk), post=True)] if unread else [],
    )
