"""One way to show a form, run its action, and show a refusal without losing what was typed."""

from collections.abc import Callable
from dataclasses import dataclass
from typing import Any, TypeVar

from django import forms
from django.db import transaction
from django.forms.renderers import TemplatesSetting
from django.http import HttpRequest, HttpResponse, HttpResponseRedirect
from django.shortcuts import render

from ratecouncil.accounts.models import digest
from ratecouncil.refusal import RefusalError

F = TypeVar("F", bound=forms.BaseForm)
Save = Callable[[dict[str, Any]], str | HttpResponse]


class Renderer(TemplatesSetting):
    form_template_name = "parts/form.html"
    field_template_name = "parts/field.html"


@dataclass(frozen=True)
class Action:
    """A button beside a page's title. It is shown only to those who may use it."""

    label: str
    url: str
    post: bool = False
    # A question to ask before it is sent.
    confirm: str = ""
    # For a page that a form gave, which the browser could not go back to.
    new_tab: bool = False


def bound(request: HttpRequest, form: type[F], **options: Any) -> F:
    sent = (request.POST, request.FILES) if request.method == "POST" else (None, None)
    return form(*sent, **options)


def mark_as_seen(form: forms.BaseForm, **hidden: Any) -> None:
    """Should the form come back, its hidden fields say that the person has now seen how things stand."""
    sent: Any = form.data
    form.data = sent = sent.copy()
    for name, value in hidden.items():
        sent[name] = value


def unconfirmed(form: forms.BaseForm, doubts: list[str]) -> list[str]:
    """Questions about likely slips, until the person ticks the box that comes back with these very ones."""
    token = digest(repr(doubts))[:16]
    if not doubts or form.data.get("sure") == token:
        return []
    form.sure = token  # type: ignore[attr-defined]
    return doubts


def question(form: forms.BaseForm, doubts: list[str]) -> None:
    if asked := unconfirmed(form, doubts):
        raise RefusalError(*asked)


def attempt(form: forms.BaseForm, save: Save) -> HttpResponse | None:
    """The response if the form was sent and its action succeeded; else its errors say why not."""
    if not form.is_valid():
        return None
    try:
        with transaction.atomic():
            result = save(form.cleaned_data)
    except RefusalError as refusal:
        for cause in refusal.causes:
            form.add_error(None, cause.message)
        return None
    return HttpResponseRedirect(result) if isinstance(result, str) else result


def form_page(
    request: HttpRequest,
    form: forms.BaseForm,
    save: Save,
    title: str,
    *,
    submit: str = "Save",
    template: str = "form.html",
    **context: Any,
) -> HttpResponse:
    context |= {"title": title, "form": form, "submit": submit}
    return attempt(form, save) or render(request, template, context)


def reason_field(
    label: str = "Reason", *, required: bool = True, rows: int = 2, **options: Any
) -> forms.CharField:
    widget = forms.Textarea(attrs={"rows": rows})
    return forms.CharField(label=label, required=required, max_length=10_000, widget=widget, **options)


class ReasonForm(forms.Form):
    reason = reason_field()


class SeenForm(ReasonForm):
    """`seen` is a mark of what the page showed."""

    seen = forms.CharField(widget=forms.HiddenInput)


def choices(values: Any, blank: str | None = None) -> list[tuple[str, str]]:
    pairs = values.items() if isinstance(values, dict) else ((value, value) for value in values)
    listed = [(str(value), str(label)) for value, label in pairs if value != ""]
    return listed if blank is None else [("", blank), *listed]


def offer(form: forms.BaseForm, name: str, values: Any, blank: str | None = None) -> None:
    form.fields[name].choices = choices(values, blank)  # type: ignore[attr-defined]
