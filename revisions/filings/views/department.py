"""A department's own rules, and its extensions."""

from typing import Any

from django import forms
from django.contrib import messages
from django.http import HttpResponse

from ratecouncil.accounts.access import Request, form_for
from ratecouncil.accounts.roles import Ability
from ratecouncil.formats import counted, day
from ratecouncil.pages.editing import refuse_if_changed, seen_field, snapshot
from ratecouncil.pages.fields import DateField, WholeField
from ratecouncil.pages.forms import bound, form_page, question, reason_field
from ratecouncil.pages.links import link
from revisions.filings.models import Department, Filing, Version
from revisions.filings.review import deadlines

from .base import of_version


class RulesForm(forms.Form):
    review_days = WholeField(
        label="Days to review",
        min_value=1,
        max_value=730,
        help_text="They start afresh when a filing is amended, or comes back with a response.",
    )
    deems = forms.BooleanField(label="A filing is deemed approved when those days run out", required=False)
    seen = seen_field()


@form_for(Ability.REVIEW)
def rules(request: Request) -> HttpResponse:
    department = Department.of(request.user.state)
    now = {"review_days": department.review_days, "deems": department.deems}
    form = bound(request, RulesForm, initial=now | {"seen": snapshot(now)})
    if waiting := Filing.seen_by(request.user).filter(status=Filing.Status.IN_REVIEW).count():
        form.fields["open_too"] = forms.BooleanField(
            label=f"Apply this to the {counted(waiting, 'filing')} now in review too", required=False
        )

    def save(data: dict[str, Any]) -> str:
        refuse_if_changed(form, now)
        deadlines.set_rules(
            actor=request.user,
            review_days=data["review_days"],
            deems=data["deems"],
            open_too=data.get("open_too", False),
        )
        messages.success(request, f"Saved: {deadlines.rules_in_words(data['review_days'], data['deems'])}.")
        return link("filings")

    lead = (
        "They hold from the next time that a filing comes to you. Both sides are reminded before a deadline."
    )
    return form_page(
        request, form, save, f"Rules of review in {request.user.state}", lead=lead, cancel=link("filings")
    )


class ExtensionForm(forms.Form):
    due = DateField(label="New deadline")
    reason = reason_field(help_text="The bureau reads it.")
    was = forms.DateField(widget=forms.HiddenInput, input_formats=["%Y-%m-%d"])


@form_for(Ability.REVIEW)
@of_version
def extend(request: Request, version: Version) -> HttpResponse:
    filing = version.filing
    form = bound(request, ExtensionForm, initial={"was": filing.due and filing.due.isoformat()})

    def save(data: dict[str, Any]) -> str:
        question(form, deadlines.extension_doubts(data["was"], data["due"]))
        deadlines.extend(actor=request.user, filing=filing, **data)
        return filing.get_absolute_url()

    lead = f"{filing.turn} is to act by {day(filing.due)}." if filing.due else "This filing is closed."
    return form_page(
        request,
        form,
        save,
        f"Extend the time on {filing}",
        lead=lead,
        submit="Extend it" if filing.due else "",
        cancel=filing.get_absolute_url(),
    )
