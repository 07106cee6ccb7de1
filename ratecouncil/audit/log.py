"""Every action writes its own event, in its own transaction."""

from collections.abc import Mapping
from decimal import Decimal
from typing import Any

from ratecouncil.accounts.models import User

from .models import Area, Event

__all__ = ["Area", "changes", "record"]


def record(actor: User | None, area: str, subject: object, what: str, reason: str = "") -> None:
    Event.objects.create(actor=actor, area=area, subject=str(subject)[:300], what=what, reason=reason)


def changes(before: Mapping[str, Any], after: Mapping[str, Any]) -> str:
    """'region from Eastern to Central; converted from True to False'."""

    def said(value: Any) -> str:
        if isinstance(value, Decimal):
            return f"{value.normalize():f}"
        return "blank" if value in (None, "") else str(value)

    return "; ".join(
        f"{key.replace('_', ' ')} from {said(before.get(key))} to {said(after.get(key))}"
        for key in {**before, **after}
        if said(before.get(key)) != said(after.get(key))
    )
