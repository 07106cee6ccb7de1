"""Save or remove one editable row, and log what changed. The caller holds the lock of the row's owner."""

from typing import Any

from django.db import IntegrityError, models, transaction

from ratecouncil.accounts.models import User
from ratecouncil.refusal import RefusalError

from .log import changes, record


def values_of(row: models.Model) -> dict[str, Any]:
    """What a person can edit in a row."""
    fields = [field for field in row._meta.concrete_fields if field.editable and not field.is_relation]
    return {field.name: getattr(row, field.name) for field in fields if not field.primary_key}


def stored_values(row: models.Model) -> dict[str, Any]:
    stored = type(row)._base_manager.filter(pk=row.pk).first()
    return values_of(stored) if stored else {}


def save_row(actor: User | None, area: str, subject: object, row: models.Model, reason: str = "") -> None:
    before, noun = stored_values(row), row._meta.verbose_name
    try:
        with transaction.atomic():
            row.save()
    except IntegrityError:
        raise RefusalError(f"There is already a {noun} {row}. Change that one instead.") from None
    if not before:
        filled = "; ".join(
            f"{name.replace('_', ' ')} {value}" for name, value in values_of(row).items() if value
        )
        record(actor, area, subject, f"Added {noun} {row}: {filled}", reason)
    elif changed := changes(before, values_of(row)):
        record(actor, area, subject, f"Changed {noun} {row}: {changed}", reason)


def remove_row(actor: User | None, area: str, subject: object, row: models.Model, reason: str = "") -> None:
    what = f"Removed {row._meta.verbose_name} {row}: {changes(values_of(row), {})}"
    row.delete()
    record(actor, area, subject, what, reason)
