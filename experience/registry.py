"""Each kind of table that can be uploaded: how it is audited, compared and stored."""

from collections.abc import Callable
from dataclasses import dataclass
from functools import cache

import pandas as pd
from django.utils.module_loading import autodiscover_modules

from .models import Call, Submission
from .reading.schema import Reading, Schema

_KNOWN: dict[str, "Intake"] = {}


@dataclass(frozen=True)
class Intake:
    schema: Schema
    hint: str
    # Adds findings to the reading.
    check: Callable[[Reading, Call], None]
    # The differences that accepting it would make to what is stored.
    compare: Callable[[Reading, Call], pd.DataFrame]
    store: Callable[[Submission, Reading], None]
    # Tells whatever depends on the table that it has changed.
    announce: Callable[..., None]
    # Where its rows are shown once accepted.
    page: Callable[[Call], str]
    # Fields that the upload form may give for every row.
    from_form: tuple[str, ...] = ()


def offer(intake: Intake) -> None:
    """Called from an app's `intakes` module."""
    _KNOWN[intake.schema.name] = intake


@cache
def intakes() -> dict[str, Intake]:
    autodiscover_modules("intakes")
    return _KNOWN
