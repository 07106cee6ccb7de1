"""Each kind of table that can be uploaded: how it is audited, compared and stored."""

from collections.abc import Callable, Iterable
from dataclasses import dataclass
from functools import cache
from typing import Any

import pandas as pd
from django.db.models import Model
from django.utils.module_loading import autodiscover_modules

from ratecouncil.accounts.models import User

from .models import Call, Submission
from .reading.schema import Reading, Schema

# In an imprint's notes: what the upload put on the states' timelines.
TIMELINE = "timeline"
_KNOWN: dict[str, "Intake"] = {}


@dataclass(frozen=True)
class Keeping:
    """Where an intake's rows are kept, if it overwrites those that were there."""

    model: type[Model]
    # The filter that gives a call's own rows.
    owner: Callable[[Call], dict[str, int]]
    key: tuple[str, ...]
    # The fields of the model's unique constraint.
    unique: tuple[str, ...]
    # How many of the key's first fields make a part that an upload replaces whole. 0 for the whole table.
    whole: int
    # The parts that a file names, even where it changes nothing in them.
    named: Callable[[Reading], Iterable[Iterable[Any]]] = lambda reading: ()
    # Whether a row keeps the fields that a file has no column for.
    by_field: bool = False
    # Takes any lock that guards the rows, beyond the call's.
    lock: Callable[[Call], None] = lambda call: None
    # Undoes whatever else was stored, from the notes that `store` gave.
    take_back: Callable[[dict[str, Any], User, str], None] = lambda notes, actor, reason: None


@dataclass(frozen=True)
class Intake:
    schema: Schema
    hint: str
    # Adds findings to the reading.
    check: Callable[[Reading, Call], None]
    # The differences that accepting it would make to what is stored.
    compare: Callable[[Reading, Call], pd.DataFrame]
    store: Callable[[Submission, Reading], dict[str, Any] | None]
    # Tells whatever depends on the table that it has changed.
    announce: Callable[..., None]
    # Where its rows are shown once accepted.
    page: Callable[[Call], str]
    # Fields that the upload form may give for every row.
    from_form: tuple[str, ...] = ()
    keeping: Keeping | None = None


def offer(intake: Intake) -> None:
    """Called from an app's `intakes` module."""
    _KNOWN[intake.schema.name] = intake


@cache
def intakes() -> dict[str, Intake]:
    autodiscover_modules("intakes")
    return _KNOWN
