"""Starting a revision, and changing its settings and stage."""

from typing import Any

from django.db import IntegrityError, transaction

from experience import manuals
from experience.intakes import store_rates
from experience.models import Call, Manual
from ratecouncil.accounts.models import User
from ratecouncil.audit.log import Area, changes, record
from ratecouncil.formats import counted
from ratecouncil.frames import records
from ratecouncil.records import lock
from ratecouncil.refusal import RefusalError, require

from .changes import begin_change, changed, check_references, queue_run
from .committee.models import Quorum, Seat
from .committee.standing import KEY, history, key_of, open_withdrawals, standing
from .entries import check_entries
from .filings.in_force import rates_after
from .models import Factor, Loading, PresentPurePremium, Revision
from .ratemaking.exhibit import NATIONAL
from .ratemaking.presets import PRESETS
from .ratemaking.settings import Settings, SettingsError, parse_settings
from .runs.store import open_run
from .worksheets.models import Worksheet


def checked_settings(raw: dict[str, Any]) -> Settings:
    try:
        return parse_settings(raw)
    except SettingsError as error:
        raise RefusalError(*error.causes) from None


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
        rows = model.objects.filter(revision=last).order_by("pk").values()
        model.objects.bulk_create([model(**{**row, "id": None, "revision_id": revision.pk}) for row in rows])  # type: ignore[misc]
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


def flattened(settings: dict[str, Any]) -> dict[str, Any]:
    """Keyed by path, such as `credibility.method`."""
    flat: dict[str, Any] = {}
    for key, value in settings.items():
        flat |= (
            {f"{key}.{name}": each for name, each in value.items()}
            if isinstance(value, dict)
            else {key: value}
        )
    return flat


@transaction.atomic
def change_settings(
    *, actor: User | None, revision: Revision, settings: dict[str, Any], title: str = "", reason: str = ""
) -> None:
    begin_change(revision)
    before = flattened(revision.settings.model_dump()) | {"title": revision.title}
    revision.stored_settings, revision.title = (
        checked_settings(settings).model_dump(),
        title or revision.title,
    )
    revision.save(update_fields=["stored_settings", "title"])
    Manual.objects.filter(pk=revision.manual_id).update(title=revision.title)
    Call.objects.filter(pk=revision.call_id).update(title=revision.title)
    manuals.ask_for_years(revision.call, revision.settings.policy_years)
    check_references(revision)
    check_entries(revision, clashes=False)
    if what := changes(before, flattened(revision.stored_settings) | {"title": revision.title}):
        record(actor, Area.REVISION, revision, f"Changed {what}", reason)
        changed(revision, actor)


@transaction.atomic
def adopt(*, actor: User, revision: Revision, reason: str) -> None:
    begin_change(revision)
    require(revision.run and revision.up_to_date, "The rates are out of date.")
    assert revision.run
    rates = open_run(revision.run).rating.rates
    open_classes = {*rates.loc[rates["status"].isin(["provisional", "draft"]), "class_code"]}
    open_classes |= {row["class_code"] for row in open_withdrawals(revision)}
    require(not open_classes, f"{counted(len(open_classes), 'class')} still lack an adopted selection.")
    require(not revision.motions.filter(decision=None).exists(), "A motion is still open.")
    _set_stage(actor, revision, Revision.Stage.ADOPTED, "Adopted the revision", reason)


@transaction.atomic
def reopen(*, actor: User, revision: Revision, reason: str) -> None:
    lock(revision)
    require(revision.stage == Revision.Stage.ADOPTED, "It is already open.")
    _set_stage(actor, revision, Revision.Stage.SELECTING, "Reopened the revision", reason)


def _set_stage(actor: User, revision: Revision, stage: str, what: str, reason: str) -> None:
    revision.stage = stage
    revision.save(update_fields=["stage"])
    record(actor, Area.COMMITTEE, revision, what, reason)
