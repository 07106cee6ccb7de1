"""What cannot be undone is said back in full, and done only if the person confirms that very statement."""

from collections.abc import Callable
from dataclasses import dataclass, field
from typing import Any

from django import forms
from django.http import HttpResponse
from django.shortcuts import render

from experience.fields import FilesField
from ratecouncil.accounts.access import Request
from ratecouncil.accounts.models import digest
from ratecouncil.blocks import Block
from ratecouncil.jobs.models import Job
from ratecouncil.pages.forms import Action, attempt
from ratecouncil.refusal import RefusalError
from revisions.filings.enclosures import enclose, unsent
from revisions.pages.waiting import GUARDS, waiting_page

FILE_FIELDS = {"remove_file", "uploads"}
NOT_KEPT = GUARDS | FILE_FIELDS | {"sure", "restated"}


@dataclass
class Statement:
    title: str
    submit: str
    blocks: list[Block]
    act: Callable[[], str]
    facts: dict[str, str] = field(default_factory=dict)
    doubts: list[str] = field(default_factory=list)
    actions: list[Action] = field(default_factory=list)
    # Whatever else must not change between the statement and its confirmation.
    rests_on: Any = None
    # The subject of the form's draft, if it has one: see static/drafts.js.
    subject: str = ""

    @property
    def mark(self) -> str:
        return digest(repr((self.title, self.facts, self.blocks, self.doubts, self.rests_on)))[:24]


def restate(
    request: Request, form: forms.BaseForm, weigh: Callable[[dict[str, Any]], Statement | Job]
) -> HttpResponse | None:
    """None where the form is to be shown."""
    sent = request.POST
    if "back" in sent or not form.is_valid():
        return None
    try:
        statement = weigh(form.cleaned_data)
    except RefusalError as refusal:
        for cause in refusal.causes:
            form.add_error(None, cause.message)
        return None
    data: Any = form.data
    fields = [(name, value) for name, values in data.lists() for value in values]
    if isinstance(statement, Job):
        sent_again = data.copy()
        for name in FILE_FIELDS:
            sent_again.pop(name, None)
        return waiting_page(request, statement, sent_again, title="Look it over")
    mark = statement.mark
    if sent.get("restated") == mark and (not statement.doubts or sent.get("sure") == mark):
        return attempt(form, lambda data: statement.act())
    context = vars(statement) | {
        "mark": mark,
        "kept": [pair for pair in fields if pair[0] not in NOT_KEPT],
        "moved": sent.get("restated") not in (None, mark),
        "unticked": sent.get("restated") == mark,
    }
    return render(request, "filings/restate.html", context)


def files_field(help_text: str) -> FilesField:
    return FilesField(label="Attach files", required=False, help_text=help_text)


def keep_files(request: Request, form: forms.BaseForm, **owner: Any) -> list[Any]:
    """They are kept at once, since a form that comes back has lost its files. Gives those that wait."""
    if form.is_bound:
        form.is_valid()
        files = [(file.name, file.read()) for file in form.cleaned_data.get("uploads", [])]
        enclose(files, request.POST.getlist("remove_file"), **owner)
    return list(unsent(**owner))


def discard_files(**owner: Any) -> None:
    """The files of a cancelled form would otherwise go with the next one."""
    enclose([], [str(one.pk) for one in unsent(**owner)], **owner)
