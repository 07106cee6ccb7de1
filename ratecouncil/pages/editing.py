"""Editing one row, so that two people never overwrite each other."""

import json
from collections.abc import Callable
from typing import Any

from django import forms
from django.contrib import messages
from django.core.serializers.json import DjangoJSONEncoder
from django.db import models
from django.http import HttpRequest, HttpResponse

from ratecouncil.audit.log import changes
from ratecouncil.audit.rows import stored_values, values_of
from ratecouncil.refusal import RefusalError

from .fields import NumberField
from .forms import bound, form_page, mark_as_seen, reason_field

IN_PLACE = "Yours is kept below: save again to put it in place of theirs."


def snapshot(values: Any) -> str:
    return json.dumps(values, cls=DjangoJSONEncoder, sort_keys=True)


def refuse_if_changed(form: forms.BaseForm, now: dict[str, Any], then: str = IN_PLACE) -> None:
    """Compare with the form's `seen` field. Sending the form once more then goes through."""
    seen, current = form.data.get("seen", ""), snapshot(now)
    if seen and seen != current:
        mark_as_seen(form, seen=current)
        try:
            changed = changes(dict(json.loads(seen)), json.loads(current))
        except (ValueError, TypeError):
            changed = "it"
        raise RefusalError(f"Someone else changed {changed} while you were typing. {then}")


def seen_field() -> forms.CharField:
    return forms.CharField(required=False, widget=forms.HiddenInput, strip=False)


class RowForm(forms.ModelForm):
    reason = reason_field(required=False, help_text="For the audit log.")
    seen = seen_field()
    # Others refer to a row by these, so they are set once.
    fixed: tuple[str, ...] = ()

    class Meta:
        formfield_callback = staticmethod(
            lambda field, **options: field.formfield(
                **(
                    {"form_class": NumberField}
                    if isinstance(field, models.DecimalField | models.FloatField)
                    else {}
                )
                | options
            )
        )

    def __init__(self, *args: Any, **kwargs: Any) -> None:
        super().__init__(*args, **kwargs)
        # In a new row, a database default is an expression, which a box would show as program text.
        self.initial = {
            name: one for name, one in self.initial.items() if not isinstance(one, models.Expression)
        }
        if self.instance.pk:
            self.initial["seen"] = snapshot(values_of(self.instance))
            for name in self.fixed:
                self.fields[name].disabled = True


def edit_page(
    request: HttpRequest,
    form_class: type[RowForm],
    row: models.Model,
    lock_owner: Callable[[], None],
    save: Callable[[Any, str], None],
    remove: Callable[[Any, str], None],
    listed_at: str,
    noun: str = "",
    **context: Any,
) -> HttpResponse:
    noun = noun or str(row._meta.verbose_name)
    title = f"{noun.capitalize()} {row}" if row.pk else f"Add {'an' if noun[0] in 'aeiou' else 'a'} {noun}"
    form = bound(request, form_class, instance=row, initial={} if row.pk else request.GET.dict())

    def act(data: dict[str, Any]) -> str:
        lock_owner()
        if row.pk:
            refuse_if_changed(form, stored_values(row))
        if row.pk and "remove" in request.POST:
            remove(type(row)._base_manager.get(pk=row.pk), data["reason"])
            messages.success(request, f"Removed {noun} {row}.")
        else:
            save(row, data["reason"])
            messages.success(request, f"Saved {noun} {row}.")
        return listed_at

    return form_page(
        request, form, act, title, template="edit.html", removable=bool(row.pk), cancel=listed_at, **context
    )
