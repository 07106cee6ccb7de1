"""Getting in: by password, by single sign-on or by invitation, and then by a second factor."""

import time
from typing import Any

from axes.handlers.proxy import AxesProxyHandler
from django.conf import settings
from django.contrib import messages
from django.contrib.auth import login, logout, user_login_failed
from django.contrib.auth import views as auth
from django.contrib.auth.forms import PasswordResetForm
from django.http import Http404, HttpRequest, HttpResponse, HttpResponseRedirect
from django.shortcuts import redirect, render
from django.utils.http import url_has_allowed_host_and_scheme
from django.utils.text import slugify
from django.views.decorators.debug import sensitive_post_parameters

from ratecouncil.accounts import actions, browsers, factors, sso
from ratecouncil.accounts.access import allow, form_for
from ratecouncil.accounts.forms import CodeForm, JoinForm, SignInForm
from ratecouncil.accounts.lockouts import forget_failures, trace_failure
from ratecouncil.accounts.models import Invitation, User, digest
from ratecouncil.accounts.resets import StoredLinks, mail_reset
from ratecouncil.accounts.roles import Ability
from ratecouncil.accounts.trail import Kind, trace
from ratecouncil.audit.log import Area, record
from ratecouncil.formats import counted
from ratecouncil.pages.forms import bound, form_page
from ratecouncil.pages.links import link
from ratecouncil.refusal import RefusalError, require

# Keys of the session: someone who has yet to give a code, and what a visit to the provider is for.
HALFWAY, ERRAND = "halfway", "sso_errand"
HALFWAY_SECONDS = 600


def next_page(request: HttpRequest) -> str:
    asked = request.POST.get("next") or request.GET.get("next", "")
    # A bare word would be taken for the name of a route, or lead somewhere relative.
    safe = url_has_allowed_host_and_scheme(asked, {request.get_host()}) and "/" in asked
    return asked if safe else link("home")


def _let_in(request: HttpRequest, user: User, how: str, then: str, subject: str) -> HttpResponse:
    """`subject` is who the provider said they are. It is tied to them only now that they have passed."""
    request.session.pop(HALFWAY, None)
    if subject and not sso.identity_of(user):
        sso.connect(user=user, subject=subject)
    login(request, user, "django.contrib.auth.backends.ModelBackend")
    trace(request, Kind.SIGN_IN, f"Signed in with {how}", user)
    browsers.remember(response := HttpResponseRedirect(then), user)
    return response


def _enter(request: HttpRequest, user: User, how: str, then: str, subject: str = "") -> HttpResponse:
    """Every way in passes here, so none can go round the second factor."""
    if not factors.has_factor(user):
        return _let_in(request, user, how, then, subject)
    request.session.cycle_key()
    request.session[HALFWAY] = {
        "user": user.pk,
        "hash": user.get_session_auth_hash(),
        "until": time.time() + HALFWAY_SECONDS,
        "how": how,
        "then": then,
        "subject": subject,
    }
    return redirect("second_factor")


@sensitive_post_parameters()
@form_for(Ability.ANYONE)
def sign_in(request: HttpRequest) -> HttpResponse:
    form, then = SignInForm(request, request.POST if request.method == "POST" else None), next_page(request)
    if form.is_valid():
        return _enter(request, form.get_user(), "a password", then)
    if form.has_error("__all__"):
        name = form.cleaned_data["username"]
        user = User.objects.filter(username=name).first()
        why = "No such user name" if not user else "Wrong password" if user.is_active else "A removed account"
        trace_failure(request, name, why)
    return render(request, "accounts/sign_in.html", {"form": form, "next": then, "sso": sso.provider_name()})


@form_for(Ability.ANYONE)
def second_factor(request: HttpRequest) -> HttpResponse:
    half = request.session.get(HALFWAY, {})
    user = User.objects.filter(pk=half.get("user"), is_active=True).first()
    if not user or half["hash"] != user.get_session_auth_hash() or half["until"] < time.time():
        if user:
            messages.warning(request, "That sign-in has lapsed. Start it again.")
        return redirect("home" if request.user.is_authenticated else link("sign_in", next=half.get("then")))
    form, credentials = bound(request, CodeForm), {"username": user.username}
    if form.is_valid():
        try:
            if not AxesProxyHandler.is_allowed(request, credentials):
                request.axes_locked_out = True  # type: ignore[attr-defined]
            elif kind := factors.passes(user, form.cleaned_data["code"]):
                if kind == "a recovery code":
                    left = counted(user.recovery_codes.count(), "recovery code")
                    messages.warning(request, f"You have {left} left. Make new ones under your name, above.")
                return _let_in(request, user, f"{half['how']} and {kind}", half["then"], half["subject"])
            user_login_failed.send(__name__, credentials=credentials, request=request)
            trace_failure(request, user.username, "Wrong second factor")
            form.add_error(None, factors.WRONG)
        except RefusalError as refusal:
            trace(request, Kind.FAILURE, "Tried a code too soon after wrong ones", user, fold=True)
            form.add_error(None, str(refusal))
    context = {
        "title": "Your second factor",
        "lead": "If you have lost both the app and your recovery codes, ask an administrator.",
        "form": form,
        "submit": "Sign in",
        "page_style": "narrow",
        "cancel": link("sign_in", next=half["then"]),
    }
    return render(request, "form.html", context)


@allow(post=Ability.ANYONE)
def sign_out(request: HttpRequest) -> HttpResponse:
    if isinstance(request.user, User):
        trace(request, Kind.SIGN_OUT, "Signed out", request.user)
    logout(request)
    return redirect("sign_in")


@allow(Ability.SIGNED_IN)
def still_here(request: HttpRequest) -> HttpResponse:
    """A page asks this while its person types, and to learn whether the site is back."""
    return HttpResponse(status=204)


def _invitation(token: str) -> Invitation | None:
    return actions.open_invitations().filter(token_digest=digest(token)).first()


@form_for(Ability.ANYONE)
def join(request: HttpRequest, token: str) -> HttpResponse:
    if not (invitation := _invitation(token)):
        trace(request, Kind.REFUSAL, "Opened an invitation that is closed", fold=True)
        lead = "It has been used, withdrawn or left for more than seven days. Ask for a new one."
        return render(request, "page.html", {"title": "This invitation is closed", "lead": lead}, status=404)
    if "sso" in request.GET and settings.OIDC_ISSUER:
        return to_provider(request, {"invitation": invitation.pk}, request.path)
    form = bound(request, JoinForm, initial={"username": slugify(invitation.name)})

    def save(_: dict[str, Any]) -> HttpResponse:
        user = actions.join(invitation=invitation, user=form.save(commit=False))
        return _enter(request, user, "an invitation", link("home"))

    return form_page(
        request,
        form,
        save,
        f"Welcome, {invitation.name}",
        lead=f"You are invited as: {invitation.roles}.",
        submit="Join",
        template="accounts/join.html",
        sso=sso.provider_name(),
    )


def to_provider(request: HttpRequest, errand: dict[str, Any], otherwise: str) -> HttpResponse:
    try:
        response = sso.send_to_provider(request)
    except RefusalError as refusal:
        messages.error(request, str(refusal))
        return redirect(otherwise)
    request.session[ERRAND] = errand
    return response


@allow(Ability.ANYONE)
def sso_start(request: HttpRequest) -> HttpResponse:
    if not settings.OIDC_ISSUER:
        raise Http404
    then = next_page(request)
    return to_provider(request, {"then": then}, link("sign_in", next=then))


@allow(Ability.ANYONE)
def sso_back(request: HttpRequest) -> HttpResponse:
    if not settings.OIDC_ISSUER:
        raise Http404
    errand, visitor = request.session.pop(ERRAND, {}), None
    connecting = isinstance(request.user, User) and errand.get("connect") == request.user.pk
    try:
        visitor = sso.visitor_of(request)
        if connecting and isinstance(request.user, User):
            sso.connect(user=request.user, subject=visitor.subject)
            messages.success(request, f"You can now sign in with {settings.OIDC_NAME}.")
            return redirect("account")
        require("connect" not in errand, "Your sign-in ended meanwhile. Sign in, and connect it again.")
        if "invitation" not in errand:
            user = sso.person_for(visitor)
        elif invitation := actions.open_invitations().filter(pk=errand["invitation"]).first():
            user = sso.join_by(invitation, visitor)
        else:
            raise RefusalError("This invitation is closed.")
    except RefusalError as refusal:
        # The provider vouches that this is no password, so it can be kept whole.
        who = f" for {visitor.email or visitor.subject}" if visitor else ""
        trace(request, Kind.FAILURE, f"Single sign-on{who}: {refusal}", fold=True)
        messages.error(request, str(refusal))
        return redirect("account" if connecting else link("sign_in", next=errand.get("then")))
    return _enter(request, user, "single sign-on", errand.get("then") or link("home"), visitor.subject)


@form_for(Ability.ANYONE)
def forgotten(request: HttpRequest) -> HttpResponse:
    def save(data: dict[str, Any]) -> str:
        if settings.MAIL_IS_SET:
            mail_reset(request, data["email"])
        return "?sent=1"

    return form_page(
        request,
        bound(request, PasswordResetForm),
        save,
        "Forgotten your password?",
        template="accounts/forgotten.html",
        mail_is_set=settings.MAIL_IS_SET,
    )


class Reset(auth.PasswordResetConfirmView):
    template_name = "accounts/reset.html"
    token_generator = StoredLinks()

    def get_success_url(self) -> str:
        return link("sign_in")

    def form_valid(self, form: Any) -> HttpResponse:
        response, user = super().form_valid(form), form.user
        forget_failures(user.username)
        record(user, Area.PEOPLE, user, "Set a new password from a reset link")
        trace(self.request, Kind.RESET, "Set a new password from a reset link", user)
        messages.success(self.request, f"The password for {user.username} is set. Sign in with it.")
        return response
