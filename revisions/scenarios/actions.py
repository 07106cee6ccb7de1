"""Making, changing and adopting a scenario."""

from contextlib import nullcontext
from typing import Any

from django.db import transaction
from django.db.models import Q
from django.utils import timezone

from ratecouncil.accounts.models import User
from ratecouncil.accounts.roles import Ability
from ratecouncil.audit.log import record
from ratecouncil.audit.models import Area
from ratecouncil.files.models import StoredFile
from ratecouncil.formats import capitalised
from ratecouncil.records import lock
from ratecouncil.refusal import RefusalError, require
from ratecouncil.rows import Row
from revisions.committee import selecting
from revisions.committee.docket import dockets, laid
from revisions.concealment.released import sees_carriers
from revisions.editing import entries
from revisions.editing.changes import begin_change
from revisions.editing.settings import TWICE, change_settings, checked_settings, counts_large_losses_twice
from revisions.models import Comparison, Factor, Loading, Revision, Run, Scenario, Snapshot
from revisions.ratemaking.settings import flattened_common, merged
from revisions.runs.inputs import basis_of
from revisions.runs.selections import KEY
from revisions.worksheets.base.definition import WorksheetDefinition
from revisions.worksheets.engine import applying
from revisions.worksheets.engine.actions import overridden, refuse_unless
from revisions.worksheets.engine.records import entered_in

from . import probing
from .working import SCENARIO, Tried, lines_of, respelt, with_rows

KEYS = {"factors": entries.KEYS[Factor], "loadings": entries.KEYS[Loading], "selections": KEY}


@transaction.atomic
def create(*, actor: User, revision: Revision, name: str) -> Scenario:
    scenario = Scenario.objects.create(revision=revision, name=name, author=actor)
    record(actor, Area.REVISION, revision, f"Started the scenario {name}")
    return scenario


def _lock(scenario: Scenario) -> None:
    """Under its revision's lock, since what it tries is measured against the revision."""
    lock(scenario.revision)
    require(Scenario.objects.filter(pk=scenario.pk).exists(), "This scenario has been deleted.")
    revision = scenario.revision
    scenario.refresh_from_db()
    scenario.revision = revision


def begin(scenario: Scenario) -> None:
    _lock(scenario)
    require(not scenario.adopted_at, "This scenario has been adopted. Start another.")


def _save(actor: User, scenario: Scenario, what: str) -> None:
    scenario.version += 1
    scenario.tried_by_members |= not sees_carriers(actor)
    scenario.save()
    record(actor, Area.REVISION, scenario.revision, f"Scenario {scenario}: {what}")


def may_manage(actor: User, scenario: Scenario) -> bool:
    return actor.pk == scenario.author_id or actor.can(Ability.PREPARE)


@transaction.atomic
def rename(*, actor: User, scenario: Scenario, name: str) -> None:
    _lock(scenario)
    require(may_manage(actor, scenario), "Only its author and the staff rename a scenario.")
    record(actor, Area.REVISION, scenario.revision, f"Renamed the scenario {scenario} to {name}")
    scenario.name = name
    scenario.save(update_fields=["name"])


@transaction.atomic
def delete(*, actor: User, scenario: Scenario, version: int) -> None:
    _lock(scenario)
    require(may_manage(actor, scenario), "Only its author and the staff delete a scenario.")
    require(not scenario.adopted_at, "It has been adopted, so it is kept as the record of what was seen.")
    require(scenario.version == version, "Someone has just changed this scenario. Look it over first.")
    runs = scenario.runs.all()
    snapshots = list(runs.values_list("snapshot", flat=True))
    files = [
        each for row in runs.values_list("rating", "snapshot__inputs", "snapshot__conversion") for each in row
    ]
    Comparison.objects.filter(Q(before__in=runs) | Q(after__in=runs)).delete()
    runs.delete()
    Snapshot.objects.filter(pk__in=snapshots).delete()
    StoredFile.objects.filter(pk__in=list(filter(None, files))).delete()
    record(actor, Area.REVISION, scenario.revision, f"Deleted the scenario {scenario}")
    scenario.delete()


@transaction.atomic
def try_rows(*, actor: User, scenario: Scenario, table: str, rows: list[Row]) -> None:
    begin(scenario)
    probing.check_rows(actor, scenario.revision, table, rows)
    if table != "selections":
        model: type[Factor] | type[Loading] = Factor if table == "factors" else Loading
        rows = [dict(entries.as_stored(model, row)) for row in rows]
        for _, _, cause in entries.faults(model, rows, basis_of(scenario.revision, rates=False)):
            raise RefusalError(f"{capitalised(cause)}.")
    rows = [*getattr(scenario, table), *rows]
    rows = respelt(scenario.revision, rows) if table == "loadings" else rows
    setattr(
        scenario, table, list({tuple(row.get(key, "") for key in KEYS[table]): row for row in rows}.values())
    )
    _save(actor, scenario, f"tried other {table}")


@transaction.atomic
def try_settings(*, actor: User, scenario: Scenario, settings: Row) -> None:
    """Only the differences are kept, so the scenario follows the revision in all else."""
    begin(scenario)
    own, tried = (
        flattened_common(each.model_dump())
        for each in (scenario.revision.settings, checked_settings(settings))
    )
    before = flattened_common(
        checked_settings(merged(scenario.revision.settings.model_dump(), scenario.settings)).model_dump()
    )
    probing.check_settings(
        actor, scenario.revision, (path for path in tried | before if tried.get(path) != before.get(path))
    )
    scenario.settings = {
        path: value for path, value in tried.items() if path not in own or own[path] != value
    }
    _save(actor, scenario, "tried other settings")


@transaction.atomic
def try_input(
    *, actor: User, scenario: Scenario, worksheet: WorksheetDefinition, table: str, values: Row
) -> None:
    """`table` may be "parameters"."""
    begin(scenario)
    require(probing.may_try_input(actor, scenario.revision, worksheet, table), "Only the staff can try this.")
    part = worksheet.parts[table]
    if table == "parameters":
        require(values, "Give one parameter or more.")
        stored = entered_in(scenario.revision.worksheets.all()).get(part, {})
        refuse_unless(
            worksheet.check, {one.name: one.default for one in worksheet.parameters} | stored | values
        )
        tried: Any = values
    else:
        tried = overridden(
            scenario.revision, worksheet.table(table), [], [values], {}, f"The scenario {scenario}"
        )[0]
    scenario.worksheets |= with_rows(scenario.worksheets, {part: tried})
    _save(actor, scenario, f"tried other inputs to {worksheet.title}")


@transaction.atomic
def drop(*, actor: User, scenario: Scenario, table: str, place: int, version: int) -> None:
    """`table` is one of the scenario's fields, or a part of its worksheets."""
    begin(scenario)
    require(
        scenario.version == version, "Someone has just changed this scenario. Look it over and try again."
    )
    own = getattr(scenario, table) if table in ("settings", *KEYS) else scenario.worksheets.get(table)
    require(own, "The scenario does not try that.")
    kept = [row for at, row in enumerate(own) if at != place] if isinstance(own, list) else {}
    if table in scenario.worksheets:
        scenario.worksheets = {
            part: each for part, each in (scenario.worksheets | {table: kept}).items() if each
        }
    else:
        setattr(scenario, table, kept)
    _save(actor, scenario, "took back a change")


def base_run(run: Run) -> Run | None:
    """The revision's own run that a scenario's is measured against."""
    own = run.revision.runs.filter(scenario=None, version__lte=run.version)
    return own.order_by("-version", "-pk").first()


def _store(actor: User, scenario: Scenario, tried: Tried, reason: str) -> None:
    revision = scenario.revision
    if scenario.settings:
        settings = merged(revision.settings.model_dump(), scenario.settings)
        change_settings(actor=actor, revision=revision, settings=settings, reason=reason, with_provision=True)
    applying.put_inputs(revision, with_rows(entered_in(revision.worksheets.all()), scenario.worksheets))
    for one in tried.plan.changes:
        first_time = not revision.worksheets.filter(name=one.name).exclude(applied="").exists()
        applying.store(
            actor, revision, one, f"With the scenario {scenario}: {reason}", reason if first_time else None
        )
    if scenario.factors or tried.loadings:
        source = f"the scenario {scenario}"
        entries.enter(
            actor=actor,
            revision=revision,
            factors=scenario.factors,
            loadings=tried.loadings,
            source=source,
            reason=reason,
        )


@transaction.atomic
def adopt(*, actor: User, scenario: Scenario, reason: str, run: int) -> None:
    """`run` is the one that the person saw. Its selections become proposals: the committee adopts those."""
    begin(scenario)
    revision, tried = scenario.revision, SCENARIO.stored(scenario.revision, str(scenario.pk))
    begin_change(revision)
    if not tried or tried.run != run:
        raise RefusalError(
            "The scenario or the revision has changed since you saw its rates. Look it over first."
        )
    first, twice = next(iter(tried.plan.changes), None), counts_large_losses_twice(revision)
    with (
        applying.application(actor, revision, first.name, scenario=scenario.name) if first else nullcontext()
    ):
        _store(actor, scenario, tried, reason)
        require(twice or not counts_large_losses_twice(revision), f"{TWICE} Try a limit, or no provision.")
        scenario.adopted_at = timezone.now()
        scenario.save()
    proposals, own = {}, lines_of(scenario)
    # The scenario lay over what is on the floor, so each proposal does too.
    if lines := [
        line
        for code, docket in dockets(revision, own).items()
        for line in laid(docket.floor_lines, own[code])
    ]:
        proposals = selecting.propose(
            actor=actor, revision=revision, lines=lines, reason=reason, doubts=tried.doubts
        )
    scenario.adoption = {"run": run, "notes": tried.plan.notes, "proposals": proposals}
    scenario.save()
    record(actor, Area.REVISION, revision, f"Adopted the scenario {scenario}", reason)
