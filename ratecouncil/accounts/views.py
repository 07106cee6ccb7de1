from smtplib import SMTPException
from typing import Any

from django.conf import settings
from django.contrib import messages
from django.contrib.auth import login, update_session_auth_hash
from django.contrib.auth.forms import PasswordChangeForm
from django.contrib.auth.tokens import default_token_generator
from django.core.mail import send_mail
from django.http import HttpResponse
from django.shortcuts import get_object_or_404, redirect, render
from django.urls import reverse
from django.utils.http import urlsafe_base64_encode

from ratecouncil.audit.log import Area, record
from ratecouncil.pages.forms import Action, bound, form_page
from ratecouncil.pages.listing import Filter, Listing
from ratecouncil.pages.tables import Flag, Moment, Text

from . import actions
from .access import Request, allow, form_for
from .forms import InvitationForm, JoinForm, PersonForm
from .models import User, digest
from .roles import Ability, Role


@allow(Ability.ADMINISTER)
def people(request: Request) -> HttpResponse:
    columns = {
        "username": Text("User name", link=lambda user: reverse("person", args=[user.pk])),
        "name": Text("Name"),
        "roles": Text("Roles", order_by=["role", "state"]),
        "email": Text("E-mail"),
        "is_active": Flag("May sign in"),
        "last_login": Moment("Last signed in"),
    }
    filters = [Filter("role", "Role", dict(Role.choices))]
    listing = Listing(
        request,
        columns,
        User.objects.order_by("username"),
        search=["username", "name", "email"],
        filters=filters,
    )
    return listing.page(
        "People",
        template="accounts/people.html",
        actions=[Action("Invite someone", reverse("invite"))],
        invitations=actions.open_invitations().order_by("pk"),
    )


@form_for(Ability.ADMINISTER)
def invite(request: Request) -> HttpResponse:
    def save(data: dict[str, Any]) -> HttpResponse:
        link = request.build_absolute_uri(reverse("join", args=[actions.invite(actor=request.user, **data)]))
        sent = False
        if data["email"] and settings.MAIL_IS_SET:
            try:
                text = f"{request.user} invites you to RateCouncil:\n\n{link}\n"
                sent = bool(send_mail("Your invitation to RateCouncil", text, None, [data["email"]]))
            except (OSError, SMTPException):
                messages.error(request, "The e-mail could not be sent. Pass the link on yourself.")
        return _link_page(request, f"Invitation for {data['name']}", link, "seven days", sent=sent)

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


@form_for(Ability.ADMINISTER)
def person(request: Request, pk: int) -> HttpResponse:
    user = get_object_or_404(User, pk=pk)

    def save(data: dict[str, Any]) -> str:
        actions.change_person(actor=request.user, user=user, **data)
        return reverse("people" if user.can(Ability.ADMINISTER) or user != request.user else "home")

    reset = Action("Make a password reset link", reverse("reset_link", args=[pk]), post=True)
    return form_page(
        request,
        bound(request, PersonForm, instance=user),
        save,
        str(user),
        actions=[reset],
        cancel=reverse("people"),
    )


@allow(post=Ability.ADMINISTER)
def reset_link(request: Request, pk: int) -> HttpResponse:
    user = get_object_or_404(User, pk=pk)
    parts = [urlsafe_base64_encode(str(pk).encode()), default_token_generator.make_token(user)]
    record(request.user, Area.PEOPLE, user, "Made a password reset link")
    link = request.build_absolute_uri(reverse("password_reset_confirm", args=parts))
    return _link_page(request, f"Password reset for {user}", link, "one day")


@form_for(Ability.ANYONE)
def join(request: Request, token: str) -> HttpResponse:
    invitation = actions.open_invitations().filter(token_digest=digest(token)).first()
    if not invitation:
        lead = "It has been used, withdrawn or left for more than seven days. Ask for a new one."
        return render(request, "page.html", {"title": "This invitation is closed", "lead": lead}, status=404)
    form = bound(request, JoinForm)

    def save(_: dict[str, Any]) -> str:
        user = actions.join(invitation=invitation, user=form.save(commit=False))
        login(request, user, "django.contrib.auth.backends.ModelBackend")
        return reverse("home")

    lead = f"You are invited as: {invitation.roles}. Choose a user name and a password."
    return form_page(request, form, save, f"Welcome, {invitation.name}", lead=lead, submit="Join")


@form_for(Ability.SIGNED_IN)
def change_password(request: Request) -> HttpResponse:
    form = PasswordChangeForm(request.user, request.POST or None)

    def save(_: dict[str, Any]) -> str:
        update_session_auth_hash(request, form.save())
        record(request.user, Area.PEOPLE, request.user, "Changed their password")
        messages.success(request, "Your password is changed, and your other sign-ins have ended.")
        return reverse("home")

    return form_page(request, form, save, "Change your password", cancel=reverse("home"))
