"""One way to show a form, run its action, and show a refusal without losing what was typed."""

import re
from collections.abc import Callable
from dataclasses import dataclass
from decimal import Decimal
from typing import Any, TypeVar

from django import forms
from django.db import transaction
from django.forms.renderers import TemplatesSetting
from django.http import HttpRequest, HttpResponse, HttpResponseRedirect
from django.shortcuts import render

from ratecouncil import formats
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


class DateField(forms.DateField):
    widget = forms.DateInput(attrs={"type": "date"}, format="%Y-%m-%d")


class NumberField(forms.DecimalField):
    """A plain text box: a number box changes its value when the page is scrolled over it."""

    widget = forms.TextInput(attrs={"inputmode": "decimal", "class": "figure", "autocomplete": "off"})

    def __init__(self, **options: Any) -> None:
        options = {"max_digits": 32, "decimal_places": 20} | options
        super().__init__(**options)

    def prepare_value(self, value: Any) -> Any:
        return f"{Decimal(str(value)).normalize():f}" if isinstance(value, Decimal | float) else value

    def to_python(self, value: Any) -> Any:
        if isinstance(value, str) and "," in value:
            raise forms.ValidationError("Write it with no comma, and a point before any decimals.")
        return super().to_python(value)


class DollarsField(NumberField):
    """Only here may a comma set off thousands: in a factor, 1,050 is more likely a slip for 1.050."""

    def to_python(self, value: Any) -> Any:
        if isinstance(value, str) and re.fullmatch(r"-?\$?[1-9]\d{0,2}(,\d{3})+(\.\d*)?", value.strip()):
            value = value.replace(",", "").replace("$", "")
        return super().to_python(value)


class YearsField(forms.CharField):
    """'1916, 1917' or '2001-2007'."""

    def prepare_value(self, value: Any) -> Any:
        return formats.years(value) if isinstance(value, list) else value

    def clean(self, value: Any) -> list[int]:
        found: set[int] = set()
        for part in filter(None, re.split(r"[,;\s]+", re.sub(r"\s*[-–]\s*", "-", super().clean(value)))):
            span = re.fullmatch(r"(\d{4})(?:-(\d{4}))?", part)
            if not span or not 1800 <= int(span[1]) <= int(span[2] or span[1]) <= 2200:
                raise forms.ValidationError(
                    f"“{part}” is not a year such as 1917, or a span such as 2001-2007."
                )
            found.update(range(int(span[1]), int(span[2] or span[1]) + 1))
        return sorted(found)


def choices(values: Any, blank: str | None = None) -> list[tuple[str, str]]:
    pairs = values.items() if isinstance(values, dict) else ((value, value) for value in values)
    listed = [(str(value), str(label)) for value, label in pairs if value != ""]
    return listed if blank is None else [("", blank), *listed]


def offer(form: forms.BaseForm, name: str, values: Any, blank: str | None = None) -> None:
    form.fields[name].choices = choices(values, blank)  # type: ignore[attr-defined]
