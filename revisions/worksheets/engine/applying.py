"""Storing a plan, and undoing that. Nothing is calculated under the lock."""

from collections.abc import Iterator
from contextlib import contextmanager
from typing import Any

from django.db import transaction
from django.db.models import F

from ratecouncil.accounts.models import User
from ratecouncil.audit.log import record
from ratecouncil.audit.models import Area
from ratecouncil.jobs.queue import wait_for_jobs
from ratecouncil.records import among
from ratecouncil.refusal import RefusalError, require
from ratecouncil.rows import Row
from revisions.editing import entries
from revisions.editing.changes import begin_change, changed, require_unarchived
from revisions.editing.settings import change_settings
from revisions.models import Factor, Loading, Revision
from revisions.ratemaking.settings import merged
from revisions.runs.compute import compute
from revisions.worksheets.base.definition import WorksheetDefinition
from revisions.worksheets.base.source import Entered
from revisions.worksheets.catalogue import WORKSHEETS
from revisions.worksheets.models import Application, Worksheet

from .planning import Plan, plan_in_turn, plan_one
from .records import entered_in
from .trial import WITHDRAW, Change

MODELS: dict[str, Any] = {"factors": Factor, "loadings": Loading}

MOVED = "The figures have moved since you opened the page. Look them over, and apply again."
# What an application can touch, by table and then by key.
Touched = dict[str, dict[str, Any]]


def _as_it_stands(revision: Revision) -> Touched:
    revision.refresh_from_db()
    applied = list(revision.worksheets.exclude(applied=""))
    found: Touched = {
        "settings": revision.settings.model_dump(),
        "worksheets": {one.name: [one.applied, one.reason] for one in applied},
        "applied_on": {one.name: one.applied_on for one in applied},
        "inputs": {
            part: own
            for part, own in entered_in(revision.worksheets.all()).items()
            if not part.endswith("/applied")
        },
        "adopted": {
            str(pk): True for pk in revision.scenarios.exclude(adopted_at=None).values_list("pk", flat=True)
        },
    }
    for name, model in MODELS.items():
        key = entries.KEYS[model]
        rows = model.objects.filter(revision=revision).values(
            *key, "value", "worksheet", *(["how"] if model is Loading else [])
        )
        found[name] = {repr([row[part] for part in key]): row for row in rows}
    return found


def _touched(one: Touched, other: Touched) -> Touched:
    """What the first has wherever the two differ."""
    return {
        table: {key: rows.get(key) for key in rows | other[table] if rows.get(key) != other[table].get(key)}
        for table, rows in one.items()
    }


def update(revision: Revision, name: str, **fields: Any) -> None:
    Worksheet.objects.get_or_create(revision=revision, name=name)
    revision.worksheets.filter(name=name).update(version=F("version") + 1, **fields)


def put_inputs(revision: Revision, parts: Entered) -> None:
    for part, value in parts.items():
        name, _, table = part.partition("/")
        if table == "parameters":
            update(revision, name, parameters=value or {})
        else:
            stored = revision.worksheets.filter(name=name).values_list("overrides", flat=True).first() or {}
            update(
                revision,
                name,
                overrides={key: rows for key, rows in (stored | {table: value}).items() if rows},
            )


@contextmanager
def application(actor: User | None, revision: Revision, name: str, **more: Any) -> Iterator[None]:
    """All that is changed inside it is undone as one."""
    before = _as_it_stands(revision)
    yield
    after = _as_it_stands(revision)
    # What people typed into a worksheet outlasts an undoing. What a scenario put there does not.
    if not more.get("scenario"):
        before["inputs"] = after["inputs"] = {}
    Application.objects.create(
        revision=revision,
        name=name,
        before=_touched(before, after),
        after=_touched(after, before),
        by=actor,
        **more,
    )


def store(actor: User | None, revision: Revision, one: Change, why: str, reason: str | None) -> None:
    """`why` is for the audit log. With no `reason`, the worksheet keeps its own."""
    indication = one.indication
    revision.factors.filter(worksheet__in=one.puts_out).delete()
    revision.worksheets.filter(name__in=one.puts_out).update(applied="", reason="", applied_on=None)
    retired = [row.pk for row in revision.loadings.all() if row.item.casefold() in indication.retires]
    revision.loadings.filter(pk__in=retired).delete()
    entries.enter(
        actor=actor,
        revision=revision,
        factors=indication.factors,
        loadings=indication.loadings,
        source=f"the worksheet {one.worksheet.title} ({indication.title})",
        reason=why,
        worksheet=one.name,
    )
    if indication.settings:
        settings = merged(revision.settings.model_dump(), indication.settings)
        change_settings(actor=actor, revision=revision, settings=settings, reason=why, with_provision=True)
    put_inputs(revision, one.settled)
    if one.chosen == WITHDRAW:
        update(revision, one.name, applied="", reason="", applied_on=None)
    else:
        update(
            revision,
            one.name,
            applied=one.chosen,
            applied_on=one.applied_on,
            **({} if reason is None else {"reason": reason}),
        )


@transaction.atomic
def carry_out(
    *, actor: User | None, revision: Revision, plan: Plan | None, reason: str, seen: str = ""
) -> Plan:
    """`seen` is the mark of the plan that the person looked at."""
    begin_change(revision)
    if not (plan and plan.holds(revision) and seen in ("", plan.mark)):
        raise RefusalError(MOVED)
    for first, *rest in plan.applications:
        with application(actor, revision, first.name):
            store(actor, revision, first, reason, reason)
            for one in rest:
                store(actor, revision, one, f"Worked again after {first.worksheet.title}: {reason}", None)
    return plan


def apply(
    *, actor: User | None, revision: Revision, worksheet: WorksheetDefinition, name: str, reason: str
) -> Plan:
    """For whoever can wait for the plan, and has none to look over. A blank `name` takes the default."""
    return carry_out(
        actor=actor, revision=revision, plan=plan_one(revision, worksheet.name, name), reason=reason
    )


def apply_all(*, revision: Revision, named: list[tuple[str, str]], reason: str) -> list[str]:
    """For a command: these worksheets and indications in turn, or else the preset's path; then a run."""
    require_unarchived(revision)
    plan = carry_out(actor=None, revision=revision, plan=plan_in_turn(revision, named), reason=reason)
    # With no broker, the run that applying queues is made in this process.
    wait_for_jobs()
    revision.refresh_from_db()
    if not revision.up_to_date:
        compute(revision)
    return plan.notes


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


def clears_the_limit(revision: Revision, last: Application) -> bool:
    """A case limit goes with its provision, or the large losses would be in no rate."""
    if last.before["worksheets"].get("excess", True) or not last.before["settings"].get(
        "case_limit", revision.settings.case_limit
    ):
        return False
    displaced = (row["factor"] for row in last.before["factors"].values() if row)
    typed = revision.factors.filter(factor="excess_provision", worksheet="")
    return "excess_provision" not in displaced and not typed.exists()


@transaction.atomic
def undo(*, actor: User, revision: Revision, application: int) -> None:
    """Only the latest, and only while all that it entered stands as it left it."""
    begin_change(revision)
    last = last_application(revision)
    require(
        last and last.pk == application,
        "Something else has been applied or undone since. Look over the page again.",
    )
    assert last
    require(not last.motion, f"Motion {last.motion} adopted this, so only the committee overturns it.")
    take_back(actor, revision, last)


def title_of_application(one: Application) -> str:
    return f"Scenario: {one.scenario}" if one.scenario else WORKSHEETS[one.name].title


def take_back(actor: User, revision: Revision, last: Application) -> None:
    now, settings = _as_it_stands(revision), last.before["settings"]
    require(
        all(
            now[table].get(key) == value for table, rows in last.after.items() for key, value in rows.items()
        ),
        "Some of what it entered has been changed since, and undoing it would lose that. Apply another"
        " indication instead.",
    )
    settings = settings | {"case_limit": None} if clears_the_limit(revision, last) else settings
    for name, model in MODELS.items():
        _put_back(revision, model, last.before[name], last.after[name])
    for name, marks in last.before["worksheets"].items():
        update(revision, name, **dict(zip(("applied", "reason"), marks or ("", ""), strict=True)))
    for name, inputs in last.before["applied_on"].items():
        update(revision, name, applied_on=inputs)
    put_inputs(revision, last.before["inputs"])
    revision.scenarios.filter(pk__in=list(last.before["adopted"])).update(
        adopted_at=None, adoption={}, version=F("version") + 1
    )
    if settings:
        settings = revision.settings.model_dump() | settings
        change_settings(
            actor=actor, revision=revision, settings=settings, reason="Undone", with_provision=True
        )
    entries.check_entries(revision, clashes=False)
    Application.objects.filter(pk=last.pk).update(undone=True)
    what = (
        f"the adopting of the scenario {last.scenario}"
        if last.scenario
        else f"the applying of the worksheet {WORKSHEETS[last.name].title}"
    )
    record(actor, Area.REVISION, revision, f"Undid {what}")
    changed(revision, actor, same_data=True)
