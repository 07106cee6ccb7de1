import json
from contextlib import suppress
from typing import Any

from django.conf import settings
from django.contrib import messages
from django.contrib.auth import update_session_auth_hash
from django.contrib.auth.forms import PasswordChangeForm
from django.db.models import Exists, OuterRef
from django.http import HttpResponse
from django.shortcuts import get_object_or_404, redirect, render
from django.urls import reverse
from django.utils.timezone import localdate
from django_otp.plugins.otp_totp.models import TOTPDevice

from ratecouncil.audit.log import Area, record
from ratecouncil.formats import day
from ratecouncil.jobs.mail import post
from ratecouncil.pages.editing import refuse_if_changed, snapshot
from ratecouncil.pages.forms import Action, bound, form_page, mark_as_seen, question
from ratecouncil.pages.listing import Filter, Listing
from ratecouncil.pages.tables import Flag, Moment, Text

from . import actions
from .access import Request, allow, form_for, shown_once
from .factors import has_factor
from .forms import CommitteeForm, InvitationForm, PersonForm
from .lockouts import lockouts
from .models import Identity, Invitation, User
from .resets import make_link
from .roles import Ability, Role
from .trail import Kind, trace


@allow(Ability.ADMINISTER)
def people(request: Request) -> HttpResponse:
    columns = {
        "username": Text("User name", link=lambda user: reverse("person", args=[user.pk])),
        "name": Text("Name"),
        "roles": Text("Roles", order_by=["role", "state"]),
        "email": Text("E-mail"),
        "is_active": Flag("May sign in"),
        "factor": Flag("Second factor"),
        **({"sso": Flag("Single sign-on")} if settings.OIDC_ISSUER else {}),
        "last_login": Moment("Last signed in"),
    }
    filters = [Filter("role", "Role", dict(Role.choices))]
    listing = Listing(
        request,
        columns,
        User.objects.order_by("username").annotate(
            factor=Exists(TOTPDevice.objects.filter(user=OuterRef("pk"))),
            sso=Exists(Identity.objects.filter(user=OuterRef("pk"), issuer=settings.OIDC_ISSUER)),
        ),
        search=["username", "name", "email"],
        filters=filters,
    )
    return listing.page(
        "People",
        template="accounts/people.html",
        actions=[
            Action("Invite someone", reverse("invite")),
            Action("Invite several", reverse("invite_many")),
            Action(f"Lockouts ({len(lockouts())})", reverse("lockouts")),
            Action("Require a second factor", reverse("factor_rules")),
        ],
        invitations=actions.open_invitations().select_related("invited_by").order_by("pk"),
    )


def _invited(request: Request, person: dict[str, Any]) -> tuple[str, bool]:
    """The invitation's link, and whether it is being sent by e-mail."""
    link = request.build_absolute_uri(reverse("join", args=[actions.invite(actor=request.user, **person)]))
    text = f"{request.user} invites you to RateCouncil:\n\n{link}\n"
    return link, bool(post(person["email"], "Your invitation to RateCouncil", text))


@form_for(Ability.ADMINISTER)
def invite_many(request: Request) -> HttpResponse:
    form = bound(request, CommitteeForm)

    def save(_: dict[str, Any]) -> HttpResponse:
        made = [(Invitation(**person), *_invited(request, person)) for person in form.people()]
        page = render(request, "accounts/links.html", {"title": "Invitations", "made": made})
        said = "Those invitations were made already. Withdraw any whose link you lack, and make another."
        return shown_once(page, reverse("people"), said)

    lead = "Write one name to a line, with an e-mail address after it if you have one."
    return form_page(
        request,
        form,
        save,
        "Invite several",
        lead=lead,
        submit="Make the invitations",
        cancel=reverse("people"),
    )


@form_for(Ability.ADMINISTER)
def invite(request: Request) -> HttpResponse:
    def save(data: dict[str, Any]) -> HttpResponse:
        link, sent = _invited(request, data)
        page = _link_page(request, f"Invitation for {data['name']}", link, "seven days", sent=sent)
        said = "That invitation was made already. If you do not have its link, withdraw it and make another."
        return shown_once(page, reverse("people"), said)

    return form_page(
        request,
        bound(request, InvitationForm),
        save,
        "Invite someone",
        submit="Make the invitation",
        cancel=reverse("people"),
    )


def _link_page(request: Request, title: str, link: str, life: str, *, sent: bool = False) -> HttpResponse:
    return render(request, "accounts/link.html", {"title": title, "link": link, "life": life, "sent": sent})


@allow(post=Ability.ADMINISTER)
def withdraw_invitation(request: Request, pk: int) -> HttpResponse:
    invitation = get_object_or_404(actions.open_invitations(), pk=pk)
    actions.withdraw_invitation(actor=request.user, invitation=invitation)
    return redirect("people")


def _label(field: str) -> str:
    return f"“{PersonForm.base_fields[field].label or field.capitalize()}”"


def _labelled(user: User) -> dict[str, Any]:
    return {_label(field): getattr(user, field) for field in PersonForm.Meta.fields}


def _take_others_changes(form: PersonForm, now: dict[str, Any]) -> None:
    """Into the fields that were not touched. Or a form left open would let a removed person back in."""
    with suppress(ValueError, TypeError, KeyError):
        seen = json.loads(form.data.get("seen", ""))
        for field in PersonForm.Meta.fields:
            if not form.fields[field].has_changed(seen[_label(field)], form[field].data):
                mark_as_seen(form, **{field: now[_label(field)]})


@form_for(Ability.ADMINISTER)
def person(request: Request, pk: int) -> HttpResponse:
    user = get_object_or_404(User, pk=pk)
    if user.erased_at:
        lead = (
            f"This person was erased on {day(localdate(user.erased_at))}. Their record stands under this"
            " name."
        )
        return render(request, "page.html", {"title": str(user), "lead": lead})

    def stored() -> dict[str, Any]:
        actions.lock_people(request.user)
        return _labelled(User.objects.get(pk=pk))

    now, title = _labelled(user), str(user)
    form = bound(request, PersonForm, instance=user, initial={"seen": snapshot(now)})
    if form.is_bound:
        _take_others_changes(form, now)

    def save(data: dict[str, Any]) -> str:
        refuse_if_changed(
            form, stored(), "The form now has their changes and yours. Look it over, and save again."
        )
        del data["seen"]
        ended = actions.change_person(actor=request.user, user=user, **data)
        # Until it is confirmed, the question undoes the change.
        question(form, [f"{one}, would stop working for good." for one in ended])
        return reverse("people" if user.can(Ability.ADMINISTER) or user != request.user else "home")

    offered = []
    if user.is_active:
        offered.append(Action("Make a password reset link", reverse("reset_link", args=[pk]), post=True))
    if user != request.user:
        if has_factor(user):
            offered.append(Action("Remove the second factor", reverse("remove_factor", args=[pk])))
        if hasattr(user, "identity"):
            offered.append(
                Action("Disconnect single sign-on", reverse("disconnect_sso", args=[pk]), post=True)
            )
        offered.append(Action("Erase", reverse("erase_person", args=[pk])))
    lead = "If you give yourself the role of staff, the chair and the other administrators are told."
    return form_page(
        request,
        form,
        save,
        title,
        lead=lead * (user == request.user and not request.user.can(Ability.PREPARE)),
        actions=offered,
        cancel=reverse("people"),
    )


@allow(post=Ability.ADMINISTER)
def reset_link(request: Request, pk: int) -> HttpResponse:
    user = get_object_or_404(User, pk=pk, erased_at=None)
    url = make_link(request, actor=request.user, user=user)
    return _link_page(request, f"Password reset for {user}", url, "one day")


@form_for(Ability.SIGNED_IN)
def change_password(request: Request) -> HttpResponse:
    form = PasswordChangeForm(request.user, request.POST or None)

    def save(_: dict[str, Any]) -> str:
        update_session_auth_hash(request, form.save())
        record(request.user, Area.PEOPLE, request.user, "Changed their password")
        trace(request, Kind.RESET, "Changed their password", request.user)
        messages.success(request, "Your password is changed, and your other sign-ins have ended.")
        return reverse("home")

    return form_page(request, form, save, "Change your password", cancel=reverse("account"))
