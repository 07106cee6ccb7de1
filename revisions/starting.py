"""Starting a revision: from a preset, or from last year's."""

from typing import Any

from django.db import IntegrityError, transaction

from experience import manuals
from experience.intakes import store_rates
from experience.models import Call, Manual
from ratecouncil.accounts.models import User
from ratecouncil.audit.log import Area, record
from ratecouncil.frames import records
from ratecouncil.records import copy_rows, lock
from ratecouncil.refusal import RefusalError, require

from .changes import queue_run
from .committee.models import Quorum, Seat
from .committee.standing import KEY, history, key_of, standing
from .configuring import checked_settings
from .filings.in_force import rates_after
from .models import Factor, Loading, PresentPurePremium, Revision
from .ratemaking.exhibit import NATIONAL
from .ratemaking.presets import PRESETS
from .ratemaking.settings import Settings
from .runs.store import open_run
from .worksheets.models import Worksheet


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
                call=call,
                previous=previous,
                **fields,
            )
    except IntegrityError:
        raise RefusalError(f"The slug “{slug}” is in use by another revision.") from None


@transaction.atomic
def create_revision(
    *,
    actor: User,
    slug: str,
    title: str,
    preset: str,
    policy_years: list[int],
    states: list[str],
    basic_state: str,
) -> Revision:
    manual = Manual.objects.create(title=title)
    manuals.add_states(actor=actor, manual=manual, codes=states)
    settings = checked_settings(
        PRESETS[preset].settings | {"policy_years": policy_years, "basic_state": basic_state or None}
    )
    revision = found(slug=slug, title=title, settings=settings, manual=manual)
    for item, how, value in PRESETS[preset].loadings:
        revision.loadings.create(item=item, how=how, value=float(value))
    record(actor, Area.REVISION, revision, f"Created from the preset {PRESETS[preset].title}")
    queue_run(revision, actor)
    return revision


@transaction.atomic
def start_next(*, actor: User, last: Revision, slug: str, title: str, policy_years: list[int]) -> Revision:
    """A copy with no selections: the last revision's become the present pure premiums and rates."""
    lock(last)
    require(
        last.run and last.up_to_date,
        "Its rates are out of date. Wait for the run, or put right what stops it.",
    )
    assert last.run
    results, old = open_run(last.run), last.settings
    shift = max(policy_years) - max(old.policy_years)
    basic_years = [year + shift for year in old.basic_years or [] if year + shift in policy_years]
    settings = checked_settings(
        last.stored_settings | {"policy_years": policy_years, "basic_years": basic_years or None}
    )
    edition = manuals.next_edition(last.manual, title)
    revision = found(
        slug=slug, title=title, settings=settings, manual=edition, previous=last, made_up=last.made_up
    )
    revision.call.carriers.set(last.call.carriers.all())
    for model in (Factor, Loading, Seat, Quorum, Worksheet):
        copy_rows(model.objects.filter(revision=last), revision_id=revision.pk)
    store_rates(revision.call, rates_after(last, results.rating.rates[results.rating.rates["rate"] >= 0]))
    national = records(results.conversion.national)
    present = {
        (row["class_code"], NATIONAL, row["division"]): row["formula"]
        for row in national
        if row["formula"] is not None and row["formula"] >= 0
    }
    present |= {
        key_of(row): row["pure_premium"] for row in standing(history(last)) if row["basis"] != "local"
    }
    PresentPurePremium.objects.bulk_create(
        PresentPurePremium(revision=revision, pure_premium=value, **dict(zip(KEY, key, strict=True)))
        for key, value in present.items()
    )
    record(actor, Area.REVISION, revision, f"Started from {last}")
    queue_run(revision, actor)
    return revision
