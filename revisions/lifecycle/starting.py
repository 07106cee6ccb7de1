"""Starting a revision: from a preset, or from last year's."""

import datetime
from decimal import Decimal
from itertools import chain, count

from dateutil.relativedelta import relativedelta
from django.db import transaction
from django.utils.text import slugify

from experience import manuals
from experience.intakes import store_rates
from experience.models import Manual
from ratecouncil.accounts.models import User
from ratecouncil.audit.log import Area, record
from ratecouncil.records import copy_rows, lock
from ratecouncil.refusal import require
from ratecouncil.rows import records
from revisions.committee.models import Quorum, Seat
from revisions.editing.changes import queue_run
from revisions.editing.founding import found
from revisions.editing.settings import checked_settings
from revisions.filings.timeline.present import alike, entries_for, store_entries
from revisions.models import Factor, Loading, PresentPurePremium, Relativity, Revision
from revisions.ratemaking.exhibit import NATIONAL
from revisions.ratemaking.presets import PRESETS
from revisions.ratemaking.settings import Settings
from revisions.runs.selections import KEY, current_selections, history, key_of
from revisions.runs.store import open_run
from revisions.worksheets.models import Worksheet

# By worksheet, the tables that hold a decision about one year's figures.
OF_ONE_YEAR = {
    "development": ("cards",),
    "trend": ("selected", "groups"),
    "statewide": ("selected", "weights", "present"),
    "rate-level": ("states",),
    "swing-limits": ("changes",),
}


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
    effective: datetime.date | None = None,
    loss_costs: bool = False,
    expense: Decimal | None = None,
) -> Revision:
    """`expense` is a share of the rate or, for loss costs, loss adjustment as a share of losses."""
    require(
        not expense or loss_costs or not PRESETS[preset].loadings,
        f"The preset {PRESETS[preset].title} has expenses of its own. Leave the expense blank, and change"
        " those under Loadings afterwards.",
    )
    manual = Manual.objects.create(title=title)
    manuals.add_states(actor=actor, manual=manual, codes=states)
    chosen = {
        "preset": preset,
        "policy_years": policy_years,
        "basic_state": basic_state or None,
        "loss_costs": loss_costs,
    }
    settings = checked_settings(
        PRESETS[preset].settings | chosen | {"rate_period": effective and {"effective": effective}}
    )
    revision = found(slug=slug, title=title, settings=settings, manual=manual)
    for item, how, value in PRESETS[preset].loadings:
        revision.loadings.create(item=item, how=how, value=float(value))
    if expense and loss_costs:
        revision.loadings.create(item="loss adjustment", how="multiplier", value=float(1 + expense))
    elif expense:
        revision.loadings.create(item="expense", how="share_of_rate", value=float(expense))
    store_entries(revision, alike(revision, entries_for(revision)), actor)
    record(actor, Area.REVISION, revision, f"Created from the preset {PRESETS[preset].title}")
    queue_run(revision, actor)
    return revision


def usual_title(loss_costs: bool, effective: datetime.date | None, years: list[int]) -> str:
    """With no state, since a filing puts its own before it."""
    when = f"for {effective:%B %Y}" if effective else f"from experience to {max(years)}"
    return f"{'Loss costs' if loss_costs else 'Rates'} {when}"


def free_slug(title: str) -> str:
    stem = slugify(title)[:95] or "revision"
    taken = set(Revision.objects.filter(slug__startswith=stem).values_list("slug", flat=True))
    return next(slug for slug in chain([stem], (f"{stem}-{n}" for n in count(2))) if slug not in taken)


def next_effective(settings: Settings) -> datetime.date | None:
    """The day after the rate period ends."""
    period = settings.rate_period
    return (
        datetime.date.fromisoformat(period.effective) + relativedelta(months=period.months)
        if period
        else None
    )


def _without_last_years_decisions(revision: Revision, months: int) -> None:
    """Methods and laws carry over. What was decided about last year's figures does not."""
    for stored in revision.worksheets.all():
        stored.overrides = {
            name: rows
            for name, rows in stored.overrides.items()
            if name not in OF_ONE_YEAR.get(stored.name, ())
        }
        # Those decisions are not to come back when a step before it is applied.
        stored.applied_on = stored.applied_on and {
            part: own
            for part, own in stored.applied_on.items()
            if part.partition("/")[2] not in OF_ONE_YEAR.get(part.partition("/")[0], ())
        }
        stored.save()
    for state in revision.manual.states.exclude(effective=None):
        assert state.effective
        state.effective += relativedelta(months=months)
        state.save()


@transaction.atomic
def start_next(
    *,
    actor: User,
    last: Revision,
    slug: str,
    title: str,
    policy_years: list[int],
    effective: datetime.date | None = None,
) -> Revision:
    """A copy with no selections: the last revision's become the present pure premiums.

    Its rates are only proposals until a department approves them, so present rates come from the timeline.
    """
    lock(last)
    require(
        last.run and last.up_to_date,
        "Its rates are out of date. Wait for the run, or put right what stops it.",
    )
    assert last.run
    results, old = open_run(last.run), last.settings
    shift = max(policy_years) - max(old.policy_years)
    basic_years = [year + shift for year in old.basic_years or [] if year + shift in policy_years]
    raw = old.model_dump()
    raw.update(policy_years=policy_years, basic_years=basic_years or None)
    months = 12 * shift
    if effective := effective or next_effective(old):
        raw["rate_period"] = (raw["rate_period"] or {}) | {"effective": effective}
    if effective and old.rate_period:
        later = relativedelta(effective, datetime.date.fromisoformat(old.rate_period.effective))
        months = 12 * later.years + later.months
    raw["swing"] = raw["swing"] and raw["swing"] | {"changes": {}, "states": {}}
    settings = checked_settings(raw)
    edition = manuals.next_edition(last.manual, title)
    revision = found(
        slug=slug, title=title, settings=settings, manual=edition, previous=last, made_up=last.made_up
    )
    revision.call.carriers.set(last.call.carriers.all())
    # Carriers go on sending later reports of a year that has dropped out.
    manuals.ask_for_years(revision.call, last.call.years)
    for model in (Factor, Loading, Relativity, Seat, Quorum, Worksheet):
        copy_rows(model.objects.filter(revision=last), revision_id=revision.pk)
    _without_last_years_decisions(revision, months)
    entries, held = alike(revision, entries_for(revision)), last.manual.rates_frame()
    store_rates(revision.call, held[~held["state"].isin(list(entries))])
    store_entries(revision, entries, actor)
    national = records(results.conversion.national)
    present = {
        (row["class_code"], NATIONAL, row["division"]): row["formula"]
        for row in national
        if row["formula"] is not None and row["formula"] >= 0
    }
    standing = {key_of(row): row for row in current_selections(history(last))}
    for (code, scope, division), row in standing.items():
        for state, value in (row["by_state"] or {}).items():
            if state in results.states and not any(
                (code, one, division) in standing for one in results.reaching(state)[:-1]
            ):
                present[code, state, division] = value
        if row["basis"] != "local" and row["pure_premium"] is not None:
            present[code, scope, division] = row["pure_premium"]
    PresentPurePremium.objects.bulk_create(
        PresentPurePremium(revision=revision, pure_premium=value, **dict(zip(KEY, key, strict=True)))
        for key, value in present.items()
    )
    record(actor, Area.REVISION, revision, f"Started from {last}")
    queue_run(revision, actor)
    return revision
