"""An action's questions go on its form, and what it has to tell goes on the next page."""

from dataclasses import dataclass

from django import forms
from django.contrib import messages

from ratecouncil.accounts.access import Request
from ratecouncil.pages.forms import question
from revisions.committee.dialogue import Tone

LEVELS: dict[Tone, int] = {"info": messages.INFO, "success": messages.SUCCESS, "warning": messages.WARNING}


@dataclass(frozen=True)
class FormDialogue:
    request: Request
    form: forms.BaseForm

    def ask(self, doubts: list[str]) -> None:
        question(self.form, doubts)

    def tell(self, tone: Tone, text: str) -> None:
        messages.add_message(self.request, LEVELS[tone], text)
