"""A new revision's own rows, before anything is put into it."""

from typing import Any

from django.db import IntegrityError, transaction

from experience import manuals
from experience.models import Call, Manual
from ratecouncil.refusal import RefusalError
from revisions.models import Revision
from revisions.ratemaking.settings import Settings


def found(
    *,
    slug: str,
    title: str,
    settings: Settings,
    manual: Manual,
    previous: Revision | None = None,
    **fields: Any,
) -> Revision:
    """A revision with a call of its own, and nothing else yet."""
    call = Call.objects.create(title=title, manual=manual, previous=previous.call if previous else None)
    call.states.set(manual.states.all())
    manuals.ask_for_years(call, settings.policy_years)
    try:
        with transaction.atomic():
            return Revision.objects.create(
                slug=slug,
                title=title,
                stored_settings=settings.model_dump(),
                manual=manual,
                mergers=manual.mergers(),
                call=call,
                previous=previous,
                **fields,
            )
    except IntegrityError:
        raise RefusalError(f"The short name “{slug}” is in use by another revision.") from None
