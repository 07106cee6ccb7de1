"""Objections, their answers, and a reviewer's notes."""

import datetime
from typing import Any
from uuid import UUID

from django import forms
from django.http import HttpResponse
from django.shortcuts import get_object_or_404, redirect, render
from django.utils import timezone

from experience.fields import FilesField
from ratecouncil.accounts.access import Request, allow, form_for
from ratecouncil.accounts.roles import Ability
from ratecouncil.pages.downloads import download
from ratecouncil.pages.forms import DateField, attempt, bound, choices, form_page, reason_field
from ratecouncil.pages.links import link
from revisions.filings import frozen, review
from revisions.filings.models import Answer, Version

from .base import frame, of_version

DAYS_TO_ANSWER = 14


class NoteForm(forms.Form):
    text = reason_field("Add a note", help_text="Only you can read your notes.")


@allow(Ability.READ_FILINGS, post=Ability.REVIEW)
@of_version
def letters(request: Request, version: Version) -> HttpResponse:
    filing, form = version.filing, bound(request, NoteForm)

    def save(data: dict[str, Any]) -> str:
        filing.notes.create(author=request.user, text=data["text"])
        return request.path

    sent = (
        filing.letters.filter(in_reply_to=None)
        .select_related("author", "version", "response__author")
        .prefetch_related("items__answers__attachments", "items__answers__author")
    )
    waiting = review.open_letter(filing)
    context = {
        "letters": sent.order_by("-pk"),
        "waiting": waiting,
        "unanswered": review.unanswered(waiting) if waiting else [],
        "drafts": filing.items.filter(letter=None) if request.user.can(Ability.REVIEW) else [],
        "notes": filing.notes.filter(author=request.user).order_by("pk"),
        "form": form,
    }
    return attempt(form, save) or render(request, "filings/letters.html", frame(version, "letters") | context)


class ItemForm(forms.Form):
    def __init__(self, *args: Any, version: Version, **kwargs: Any) -> None:
        super().__init__(*args, **kwargs)
        filed = frozen.read(version)
        classes = {row["class_code"]: f"{row['class_code']} {row['description']}" for row in filed["rates"]}
        rows = (row["cells"] for block in filed["parts"]["factors"] for row in block["rows"])
        factors = [
            "The rate level",
            *(", ".join(cell["text"] for cell in cells if cell["text"])[:600] for cells in rows),
        ]
        self.fields["class_code"] = forms.ChoiceField(
            label="About the class", choices=choices(classes, ""), required=False
        )
        self.fields["factor"] = forms.ChoiceField(
            label="Or about the factor", choices=choices(factors, ""), required=False
        )
        self.fields["text"] = reason_field("Objection", rows=5)


@form_for(Ability.REVIEW)
@of_version
def add_item(request: Request, version: Version) -> HttpResponse:
    back = link("letters", version.filing_id)

    def save(data: dict[str, Any]) -> str:
        review.draft_item(filing=version.filing, **data)
        return back

    form = bound(request, ItemForm, version=version, initial=request.GET.dict())
    return form_page(
        request,
        form,
        save,
        "An item for the objection letter",
        lead="The bureau sees nothing until you send the letter.",
        submit="Add to the letter",
        cancel=back,
    )


@allow(post=Ability.REVIEW)
@of_version
def remove_item(request: Request, version: Version, item: int) -> HttpResponse:
    version.filing.items.filter(pk=item, letter=None).delete()
    return redirect("letters", version.filing_id)


class ObjectionForm(forms.Form):
    text = reason_field("Covering words", required=False, rows=4)
    due = DateField(label="Answer by")
    version = forms.IntegerField(widget=forms.HiddenInput)


@form_for(Ability.REVIEW)
@of_version
def send_objection(request: Request, version: Version) -> HttpResponse:
    back = link("letters", version.filing_id)

    def save(data: dict[str, Any]) -> str:
        review.send_objection(actor=request.user, filing=version.filing, **data)
        return back

    form = bound(
        request,
        ObjectionForm,
        initial={"due": timezone.localdate() + datetime.timedelta(DAYS_TO_ANSWER), "version": version.number},
    )
    return form_page(
        request,
        form,
        save,
        "Send the objection letter",
        lead="It goes with all the items that you have drafted.",
        submit="Send it",
        cancel=back,
    )


class AnswerForm(forms.Form):
    text = reason_field("Answer", rows=6)
    attachments = FilesField(
        label="Attachments",
        required=False,
        help_text="The department reads these. Attach nothing that shows one carrier's figures.",
    )


@form_for(Ability.PREPARE)
@of_version
def answer(request: Request, version: Version, item: int) -> HttpResponse:
    asked = get_object_or_404(version.filing.items.exclude(letter=None), pk=item)
    back = link("letters", version.filing_id)

    def save(data: dict[str, Any]) -> str:
        review.answer(
            actor=request.user,
            item=asked,
            text=data["text"],
            files=[(file.name, file.read()) for file in data["attachments"]],
        )
        return back

    return form_page(
        request,
        bound(request, AnswerForm),
        save,
        "Answer an item",
        lead=f"The department wrote: {asked.text}",
        submit="Save the answer",
        cancel=back,
    )


class ResponseForm(forms.Form):
    text = reason_field("Covering words", required=False, rows=4)


@form_for(Ability.PREPARE)
@of_version
def respond(request: Request, version: Version) -> HttpResponse:
    back = link("letters", version.filing_id)

    def save(data: dict[str, Any]) -> str:
        review.respond(actor=request.user, filing=version.filing, **data)
        return back

    lead = (
        "The answers go to the department, and it is their turn again. If you mean to amend the filing, do"
        " that first."
    )
    return form_page(
        request,
        bound(request, ResponseForm),
        save,
        "Send the response",
        lead=lead,
        submit="Send it",
        cancel=back,
    )


@allow(Ability.READ_FILINGS)
@of_version
def attachment(request: Request, version: Version, file: UUID) -> HttpResponse:
    answers = Answer.objects.filter(item__filing=version.filing)
    if not request.user.can(Ability.PREPARE):
        answers = answers.filter(item__letter__response__isnull=False)
    found = get_object_or_404(answers, attachments=file).attachments.get(pk=file)
    return download(found.name, found.read())
