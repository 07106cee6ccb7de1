"""Objections, their answers, and a reviewer's notes."""

from typing import Any
from uuid import UUID

from django import forms
from django.http import Http404, HttpResponse
from django.shortcuts import get_object_or_404, redirect, render
from django.utils import timezone

from experience.fields import FilesField
from ratecouncil.accounts.access import Request, allow, form_for
from ratecouncil.accounts.roles import Ability
from ratecouncil.accounts.trail import departments_own
from ratecouncil.blocks import Block
from ratecouncil.formats import day
from ratecouncil.pages.downloads import download
from ratecouncil.pages.fields import DateField
from ratecouncil.pages.forms import attempt, bound, choices, form_page, mark_as_seen, question, reason_field
from ratecouncil.pages.links import link
from revisions.filings import frozen
from revisions.filings.models import Answer, Enclosure, Filing, Version
from revisions.filings.rates.modification import RATE_LEVEL, figures_of
from revisions.filings.review import actions as review
from revisions.filings.review.papers import copy_of, item_blocks

from .base import frame, of_version
from .confirmation import discard_files, files_field, keep_files
from .forms import prose
from .orders import record_block


class NoteForm(forms.Form):
    text = reason_field("Add a note", help_text="Only you can read your notes.")


def _extensions(filing: Filing) -> Block:
    block = Block("Extensions", ["Date", "For", "From", "To", "Reason"], words=[0, 1, 2, 3, 4])
    for one in filing.extensions.order_by("pk"):
        block.add(day(timezone.localdate(one.at)), one.turn, day(one.was), day(one.due), one.reason)
    return block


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
        .prefetch_related("items__answers__attachments", "items__answers__author", "enclosures__file")
    )
    waiting = review.open_letter(filing)
    context = {
        "letters": sent.order_by("-pk"),
        "waiting": waiting,
        "unanswered": review.unanswered(waiting) if waiting else [],
        "drafts": filing.items.filter(letter=None) if request.user.can(Ability.REVIEW) else [],
        "notes": filing.notes.filter(author=request.user).order_by("pk"),
        "form": form,
        "blocks": [block for block in (record_block(filing), _extensions(filing)) if block.rows],
    }
    return attempt(form, save) or render(request, "filings/letters.html", frame(version, "letters") | context)


class ItemForm(forms.Form):
    def __init__(self, *args: Any, version: Version, **kwargs: Any) -> None:
        super().__init__(*args, **kwargs)
        filed = frozen.read(version)
        classes = {
            row["class_code"]: f"{row['class_code']} {row['description']}" for row in frozen.rates_in(filed)
        }
        figures = [text[:600] for key, text in figures_of(version).items() if key != RATE_LEVEL]
        factors = ["The rate level", "Development", "Trend", "Expenses", *figures]
        self.fields["class_code"] = forms.ChoiceField(
            label="About the class", choices=choices(classes, ""), required=False
        )
        self.fields["factor"] = forms.ChoiceField(
            label="Or about the factor", choices=choices(factors, ""), required=False
        )
        self.fields["text"] = prose(
            "Objection", 5, help_text="With no class or factor, it is about the filing in general."
        )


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
    review.remove_item(filing=version.filing, item=item)
    return redirect("letters", version.filing_id)


class ObjectionForm(forms.Form):
    text = prose("Covering words", 4, required=False)
    due = DateField(label="Answer by")
    uploads = files_field("They go to the bureau with the letter.")
    seen = forms.CharField(required=False, widget=forms.HiddenInput)
    version = forms.IntegerField(widget=forms.HiddenInput)


@form_for(Ability.REVIEW)
@of_version
def send_objection(request: Request, version: Version) -> HttpResponse:
    filing, back = version.filing, link("letters", version.filing_id)
    if "cancel" in request.POST:
        discard_files(filing=filing, purpose="objection")
        return redirect(back)
    due, mark = timezone.localdate() + review.TO_ANSWER, review.draft_mark(filing)
    form = bound(request, ObjectionForm, initial={"due": due, "version": version.number, "seen": mark})
    files = keep_files(request, form, filing=filing, purpose="objection")

    def save(data: dict[str, Any]) -> str:
        mark_as_seen(form, seen=mark)
        question(form, review.due_doubts(data["due"]))
        del data["uploads"]
        review.send_objection(actor=request.user, filing=filing, **data)
        return back

    return attempt(form, save) or render(
        request,
        "filings/enclosing.html",
        {
            "title": "Send the objection letter",
            "lead": "It goes with these items, and cannot be taken back.",
            "blocks": item_blocks(filing.items.filter(letter=None), answered=False),
            "form": form,
            "enclosed": files,
            "discards": True,
            "submit": "Send it",
            "cancel": back,
        },
    )


class AnswerForm(forms.Form):
    text = prose("Answer", 6)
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
    text = prose("Covering words", 4, required=False)
    seen = forms.CharField(required=False, widget=forms.HiddenInput)


@form_for(Ability.PREPARE)
@of_version
def respond(request: Request, version: Version) -> HttpResponse:
    back, mark = link("letters", version.filing_id), review.draft_mark(version.filing)
    form, letter = bound(request, ResponseForm, initial={"seen": mark}), review.open_letter(version.filing)

    def save(data: dict[str, Any]) -> str:
        mark_as_seen(form, seen=mark)
        review.respond(actor=request.user, filing=version.filing, **data)
        return back

    lead = (
        "The answers go to the department, and it is their turn again. If you mean to amend the filing, do"
        " that first."
    )
    return form_page(
        request,
        form,
        save,
        "Send the response",
        blocks_above=item_blocks(letter.items.all(), answered=True) if letter else [],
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


@allow(post=Ability.PREPARE)
@of_version
def remove_answer(request: Request, version: Version, answer: int) -> HttpResponse:
    if found := Answer.objects.filter(item__filing=version.filing, pk=answer).first():
        review.take_back(actor=request.user, answer=found, file=request.POST.get("file", ""))
    return redirect("letters", version.filing_id)


@allow(Ability.READ_FILINGS)
@of_version
def letter_pdf(request: Request, version: Version, letter: int) -> HttpResponse:
    file = copy_of(get_object_or_404(version.filing.letters, pk=letter))
    return download(file.name, file.read())


@allow(Ability.READ_FILINGS)
def enclosure(request: Request, file: UUID) -> HttpResponse:
    """A file that is not yet sent is for its own side alone."""
    found = get_object_or_404(Enclosure, file=file)
    seen = Filing.seen_by(request.user).filter(pk=found.filing_id or 0).exists()
    unsent = not (found.draft_id or found.letter_id or found.disposition_id)
    if found.draft_id:
        allowed = request.user.can(Ability.PREPARE)
    else:
        allowed = seen and (not unsent or request.user.can(Ability.REVIEW))
    if not allowed:
        raise Http404
    response = download(found.file.name, found.file.read())
    return departments_own(response) if unsent else response
