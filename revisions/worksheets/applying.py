"""Applying what a worksheet indicates, and undoing that."""

from collections.abc import Iterator
from dataclasses import replace
from typing import Any

import numpy as np
from django.db import transaction

from ratecouncil.accounts.models import User
from ratecouncil.audit.log import Area, record
from ratecouncil.frames import Row
from ratecouncil.records import among
from ratecouncil.refusal import RefusalError, require
from revisions.editing import entries
from revisions.editing.changes import begin_change, changed
from revisions.editing.settings import change_settings
from revisions.models import Factor, Loading, Revision
from revisions.ratemaking.factors import lookup
from revisions.ratemaking.settings import merged
from revisions.runs.compute import compute

from . import actions, path
from .definitions import WORKSHEETS
from .definitions.development import DEVELOPMENT
from .definitions.statewide import STATEWIDE
from .frame import Given, WorksheetDefinition
from .models import Application, Worksheet
from .planning import WITHDRAW, Change, Plan, chosen, plan, plan_path
from .source import Source, forget
from .working import CANNOT_WORK, default_of, work

MODELS: dict[str, Any] = {"factors": Factor, "loadings": Loading}
ADOPTED_BY = "Adopted by motion"
# What an application can touch, by table and then by key.
Snapshot = dict[str, dict[str, Any]]


def _snapshot(revision: Revision) -> Snapshot:
    revision.refresh_from_db()
    found: Snapshot = {
        "settings": revision.settings.model_dump(),
        "worksheets": {
            one.name: [one.applied, one.reason] for one in revision.worksheets.exclude(applied="")
        },
    }
    for name, model in MODELS.items():
        key = entries.KEYS[model]
        rows = model.objects.filter(revision=revision).values(
            *key, "value", "worksheet", *["how"] * (model is Loading)
        )
        found[name] = {repr([row[part] for part in key]): row for row in rows}
    return found


def _touched(one: Snapshot, other: Snapshot) -> Snapshot:
    """What the first has wherever the two differ."""
    return {
        table: {key: rows.get(key) for key in rows | other[table] if rows.get(key) != other[table].get(key)}
        for table, rows in one.items()
    }


def _mark(revision: Revision, name: str, applied: str, reason: str, **more: Any) -> None:
    stored = Worksheet.objects.get_or_create(revision=revision, name=name)[0]
    fields = {"applied": applied, "reason": reason, "moved": 0, "version": stored.version + 1} | more
    Worksheet.objects.filter(pk=stored.pk).update(**fields)


def _carry_out(
    actor: User | None, source: Source, planned: Plan, reason: str, motion: int | None = None
) -> None:
    revision, first = source.revision, planned.changes[0]
    before = _snapshot(revision)
    for rival in path.rivals(first.worksheet) if first.name != WITHDRAW else ():
        revision.factors.filter(worksheet=rival.name).delete()
        revision.worksheets.filter(name=rival.name).update(applied="", reason="", moved=0)
    for one in planned.changes:
        indication, given = one.indication, Given(source, one.worksheet)
        retired = [row.pk for row in revision.loadings.all() if row.item.casefold() in indication.retires]
        revision.loadings.filter(pk__in=retired).delete()
        why = reason if one is first else f"Worked again after {first.worksheet.title}: {reason}"
        entries.enter(
            actor=actor,
            revision=revision,
            factors=indication.factors,
            loadings=indication.loadings,
            source=f"the worksheet {one.worksheet.title} ({indication.title})",
            reason=why,
            worksheet=one.worksheet.name,
        )
        if indication.settings:
            settings = merged(revision.settings.model_dump(), indication.settings)
            change_settings(actor=actor, revision=revision, settings=settings, reason=why)
        marks = (
            ("", "") if one.name == WITHDRAW else (one.name, reason if one is first else given.stored.reason)
        )
        _mark(revision, one.worksheet.name, *marks, overrides=one.worksheet.settled(given))
    after = _snapshot(revision)
    Application.objects.create(
        revision=revision,
        name=first.worksheet.name,
        before=_touched(before, after),
        after=_touched(after, before),
        by=actor,
        motion=motion,
    )


def reason_for(given: Given) -> str:
    """A motion answers only for the change that it selected, and not for one that was typed since."""
    if given.worksheet is not STATEWIDE or not given.stored.reason.startswith(ADOPTED_BY):
        return given.stored.reason
    own = (row.get("reason", "") for row in given.overrides("selected") if given.shows(row["state"]))
    return "; ".join(dict.fromkeys(own))


def refuse_if_waiting(source: Source, worksheet: WorksheetDefinition) -> None:
    if waiting := path.waited_for(source, worksheet):
        raise RefusalError(
            *(f"First apply “{step.worksheet.title}”. {step.detail}".strip() for step in waiting)
        )


@transaction.atomic
def apply(
    *,
    actor: User | None,
    revision: Revision,
    worksheet: WorksheetDefinition,
    name: str,
    reason: str,
    seen: str = "",
) -> Plan:
    """`seen` is the fingerprint of the plan that the person looked at. A blank `name` takes the default."""
    begin_change(revision)
    source = Source(revision)
    given = Given(source, worksheet)
    outcome = work(given)
    if not name and not (name := default_of(given, outcome)):
        raise RefusalError(*(outcome.gaps[:5] or [outcome.idle or "It gives nothing to apply."]))
    first = Change(worksheet, name, chosen(worksheet, outcome, name))
    if name == WITHDRAW:
        require(given.stored.applied, "It is not applied, so there is nothing to take out.")
    else:
        refuse_if_waiting(source, worksheet)
    planned = plan(source, first)
    require(
        seen in ("", planned.fingerprint(source)),
        "The figures have moved since you opened the page. Look them over, and apply again.",
    )
    _carry_out(actor, source, planned, reason)
    return planned


@transaction.atomic
def apply_path(*, actor: User, revision: Revision, reason: str, seen: str) -> Plan:
    """Each step is an application of its own, so that they can be undone one by one."""
    begin_change(revision)
    source = Source(revision)
    planned = plan_path(source)
    require(
        planned.changes and seen == planned.fingerprint(source),
        "The figures have moved since you opened the page. Look them over, and apply again.",
    )
    for one in planned.changes:
        _carry_out(actor, source, replace(planned, changes=[one]), reason)
    return planned


@transaction.atomic
def adopt_rate_level(*, actor: User, revision: Revision, changes: dict[str, float], motion: int) -> None:
    """The voted changes become the selected ones, so that they hold whatever the indication does."""
    reason = f"{ADOPTED_BY} {motion}"
    rows = [{"state": state, "change": round(100 * change, 9)} for state, change in changes.items()]
    actions.override(
        actor=actor,
        revision=revision,
        worksheet=STATEWIDE,
        table=STATEWIDE.table("selected"),
        rows=rows,
        reason=reason,
    )
    source = Source(revision)
    indication = chosen(STATEWIDE, work(Given(source, STATEWIDE)), "selected")
    voted = [row for row in indication.factors if row["state"] in changes]
    require(
        len(voted) == len(changes), "A state in this motion no longer has an indication. Withdraw the motion."
    )
    in_force = entries.rows_from(source.basis.factors, Factor)
    others = [row for row in in_force if row["worksheet"] == STATEWIDE.name and row["state"] not in changes]
    first = Change(STATEWIDE, "selected", replace(indication, factors=[*voted, *others]))
    _carry_out(actor, source, plan(source, first), reason, motion)


def _is_developed_by_hand(source: Source) -> bool:
    """The worksheet's factors would displace typed ones. Where some losses have none, it is still needed."""
    if path.step_of(source, DEVELOPMENT).standing != path.Standing.TYPED:
        return False
    try:
        losses = source.experience.losses
    except CANNOT_WORK:
        return False
    return (
        not losses.empty
        and not np.isnan(lookup(source.basis.factors, "development", losses, np.nan)[0]).any()
    )


def _apply_each(revision: Revision, named: list[tuple[str, str]], reason: str) -> Iterator[str]:
    worksheets = [(WORKSHEETS[name], indication) for name, indication in named]
    worksheets = worksheets or [(worksheet, "") for worksheet in path.preset_path(Source(revision).basis)]
    require(
        worksheets,
        f"{revision.slug} has no preset, and so no path. Set `preset` in its settings, or name the"
        " worksheets.",
    )
    for worksheet, name in worksheets:
        if (worksheet.follows_selections or "settings" in worksheet.gives) and not revision.up_to_date:
            compute(revision)
        given = Given(Source(revision), worksheet)
        if not named and worksheet is DEVELOPMENT and _is_developed_by_hand(given.source):
            yield f"Passed over {worksheet.title}. {path.TYPED}"
            continue
        if not named and work(given).idle:
            if not given.stored.applied:
                yield f"Passed over {worksheet.title}. {path.step_of(given.source, worksheet).detail}"
                continue
            name = WITHDRAW
        try:
            planned = apply(actor=None, revision=revision, worksheet=worksheet, name=name, reason=reason)
        except RefusalError as refusal:
            forget()
            revision.refresh_from_db()
            if (
                not named
                and (step := path.step_of(Source(revision), worksheet)).standing == path.Standing.TYPED
            ):
                yield f"Passed over {worksheet.title}. {step.detail}"
                continue
            raise RefusalError(
                f"{worksheet.title} cannot be applied.", *refusal.causes, "Nothing was applied."
            ) from None
        yield " ".join(
            [f"Applied {worksheet.title}: {planned.changes[0].indication.title.lower()}.", *planned.notes]
        )


def apply_all(*, revision: Revision, named: list[tuple[str, str]], reason: str) -> list[str]:
    """These worksheets and indications in turn, or else the preset's path; then a run. All or nothing."""
    try:
        with transaction.atomic():
            begin_change(revision)
            said = list(_apply_each(revision, named, reason))
            compute(revision)
            source = Source(revision)
            said += [
                f"warning: {step.worksheet.title}, {state}: {caution}."
                for step in (
                    path.step_of(source, WORKSHEETS[name])
                    for name, one in source.stored.items()
                    if one.applied
                )
                for state, caution in step.cautions
            ]
    except BaseException:
        forget()
        raise
    return said


def last_application(revision: Revision) -> Application | None:
    return revision.applications.filter(undone=False).select_related("by").defer("before", "after").last()


def _put_back(
    revision: Revision, model: Any, before: dict[str, Row | None], after: dict[str, Row | None]
) -> None:
    key = entries.KEYS[model]
    gone = {name for name, row in before.items() if not row and after[name]}
    rows = model.objects.filter(revision=revision).values("pk", *key)
    model.objects.filter(
        pk__in=among(row["pk"] for row in rows if repr([row[part] for part in key]) in gone)
    ).delete()
    entries.put_rows(revision, model, [row for row in before.values() if row])


@transaction.atomic
def undo(*, actor: User, revision: Revision, application: int) -> WorksheetDefinition:
    """Only the latest, and only while all that it entered stands as it left it."""
    begin_change(revision)
    last = last_application(revision)
    require(
        last and last.pk == application,
        "Something else has been applied or undone since. Look over the page again.",
    )
    assert last
    require(not last.motion, f"Motion {last.motion} adopted this, so only the committee overturns it.")
    _take_back(actor, revision, last)
    return WORKSHEETS[last.name]


def selected_rate_level(revision: Revision) -> list[Row]:
    return Given(Source(revision), STATEWIDE).overrides("selected")


def undo_rate_level(*, actor: User, revision: Revision, motion: int, selected: list[Row]) -> None:
    """`selected` is what `selected_rate_level` gave before the motion carried."""
    last = last_application(revision)
    require(
        last and last.motion == motion,
        "A worksheet has been applied since. The staff must undo that first, or else make a new motion.",
    )
    assert last
    stored = revision.worksheets.get(name=STATEWIDE.name)
    _mark(
        revision,
        stored.name,
        stored.applied,
        stored.reason,
        overrides=stored.overrides | {"selected": selected},
    )
    _take_back(actor, revision, last)


def _take_back(actor: User, revision: Revision, last: Application) -> None:
    now = _snapshot(revision)
    require(
        all(
            now[table].get(key) == value for table, rows in last.after.items() for key, value in rows.items()
        ),
        "Some of what it entered has been changed since, and undoing it would lose that. Apply another"
        " indication instead.",
    )
    for name, model in MODELS.items():
        _put_back(revision, model, last.before[name], last.after[name])
    for name, marks in last.before["worksheets"].items():
        _mark(revision, name, *(marks or ("", "")))
    if settings := last.before["settings"]:
        change_settings(
            actor=actor,
            revision=revision,
            settings=revision.settings.model_dump() | settings,
            reason="Undone",
        )
    entries.check_entries(revision, clashes=False)
    Application.objects.filter(pk=last.pk).update(undone=True)
    record(
        actor, Area.REVISION, revision, f"Undid the applying of the worksheet {WORKSHEETS[last.name].title}"
    )
    changed(revision, actor)
