"""Making, changing and adopting a scenario."""

from django.db import transaction
from django.utils import timezone

from ratecouncil.accounts.models import User
from ratecouncil.audit.log import Area, record
from ratecouncil.formats import capitalised
from ratecouncil.frames import Row
from ratecouncil.jobs.models import Job
from ratecouncil.jobs.queue import enqueue, latest
from ratecouncil.records import lock
from ratecouncil.refusal import RefusalError, require
from revisions.committee import selecting
from revisions.committee.docket import Line, dockets, laid
from revisions.committee.slips import doubt_about
from revisions.editing import entries
from revisions.editing.settings import change_settings, checked_settings
from revisions.models import Factor, Loading, Revision, Run, Scenario
from revisions.ratemaking.settings import flattened, merged
from revisions.runs.inputs import basis_of
from revisions.runs.selections import KEY
from revisions.runs.store import open_run

KEYS = {"factors": entries.KEYS[Factor], "loadings": entries.KEYS[Loading], "selections": KEY}


@transaction.atomic
def create(*, actor: User, revision: Revision, name: str) -> Scenario:
    scenario = Scenario.objects.create(revision=revision, name=name, author=actor)
    record(actor, Area.REVISION, revision, f"Started the scenario {name}")
    return scenario


def _begin(scenario: Scenario) -> None:
    lock(scenario)
    require(not scenario.adopted_at, "This scenario has been adopted. Start another.")


def _save(actor: User, scenario: Scenario, what: str) -> None:
    scenario.version += 1
    scenario.save()
    record(actor, Area.REVISION, scenario.revision, f"Scenario {scenario}: {what}")


@transaction.atomic
def try_rows(*, actor: User, scenario: Scenario, table: str, rows: list[Row]) -> None:
    _begin(scenario)
    if table != "selections":
        model: type[Factor] | type[Loading] = Factor if table == "factors" else Loading
        rows = [entries.as_stored(model, row) for row in rows]
        for _, _, cause in entries.faults(model, rows, basis_of(scenario.revision, rates=False)):
            raise RefusalError(f"{capitalised(cause)}.")
    distinct = {
        tuple(row.get(key, "") for key in KEYS[table]): row for row in [*getattr(scenario, table), *rows]
    }
    setattr(scenario, table, list(distinct.values()))
    _save(actor, scenario, f"tried other {table}")


@transaction.atomic
def try_settings(*, actor: User, scenario: Scenario, settings: Row) -> None:
    """Only the differences are kept, so the scenario follows the revision in all else."""
    _begin(scenario)
    own = flattened(scenario.revision.settings.model_dump())
    tried = flattened(checked_settings(settings).model_dump())
    scenario.settings = {
        path: value for path, value in tried.items() if path not in own or own[path] != value
    }
    _save(actor, scenario, "tried other settings")


@transaction.atomic
def drop(*, actor: User, scenario: Scenario, table: str, place: int, version: int) -> None:
    _begin(scenario)
    require(
        scenario.version == version, "Someone has just changed this scenario. Look it over and try again."
    )
    kept = (
        {} if table == "settings" else [row for at, row in enumerate(getattr(scenario, table)) if at != place]
    )
    setattr(scenario, table, kept)
    _save(actor, scenario, f"took back a change to the {table}")


def current_run(scenario: Scenario) -> Run | None:
    """An adopted scenario keeps its last run, as the record of what was seen."""
    runs = scenario.runs.filter(scenario_version=scenario.version).order_by("-version", "-pk")
    return (runs if scenario.adopted_at else runs.filter(version=scenario.revision.version)).first()


def base_run(run: Run) -> Run | None:
    """The revision's own run that a scenario's is measured against."""
    own = run.revision.runs.filter(scenario=None, version__lte=run.version)
    return own.order_by("-version", "-pk").first()


def left_out(scenario: Scenario) -> list[str]:
    """Worksheets are not worked again in a scenario."""
    found = []
    if any(path.startswith(("rate_period", "preset")) for path in scenario.settings):
        found.append(
            "The rate period and the preset act through the worksheets, so they move no factor here."
        )
    read = scenario.factors or scenario.loadings or {"case_limit", "policy_years"} & scenario.settings.keys()
    if (found or read) and scenario.revision.worksheets.exclude(applied="").exists():
        found.append("Applied worksheets keep their factors here. If you adopt this, some may become stale.")
    return found


def computing(scenario: Scenario, actor: User) -> Job:
    """One job for each state of the inputs, so that one that failed is shown and not repeated."""
    arguments: Row = {"scenario": scenario.pk, "inputs": f"{scenario.revision.version}.{scenario.version}"}
    return latest("scenario", **arguments) or enqueue(
        "scenario", f"Computing {scenario}", actor=actor, **arguments
    )


def _propose(actor: User, scenario: Scenario, run: Run, reason: str) -> None:
    """The scenario lay over what is on the floor, so each proposal does too."""
    results, tried = open_run(run), [Line(**row, watched=False) for row in scenario.selections]
    lines, doubts = [], {}
    for code, docket in dockets(scenario.revision, {line.class_code: None for line in tried}).items():
        own = [line for line in tried if line.class_code == code]
        lines += laid(docket.floor_lines, own)
        doubts[code] = doubt_about(results, docket, own)
    selecting.propose(actor=actor, revision=scenario.revision, lines=lines, reason=reason, doubts=doubts)


@transaction.atomic
def adopt(*, actor: User, scenario: Scenario, reason: str, version: int) -> None:
    """Its selections become proposals: only the committee adopts those."""
    _begin(scenario)
    revision = scenario.revision
    lock(revision)
    require(scenario.version == version, "The scenario has changed since you opened it. Look it over first.")
    run = current_run(scenario)
    require(run, "Its rates are not up to date. Open the scenario, and look them over first.")
    assert run
    if scenario.settings:
        change_settings(
            actor=actor,
            revision=revision,
            settings=merged(revision.settings.model_dump(), scenario.settings),
            reason=reason,
        )
    if scenario.factors or scenario.loadings:
        entries.enter(
            actor=actor,
            revision=revision,
            factors=scenario.factors,
            loadings=scenario.loadings,
            source=f"the scenario {scenario}",
            reason=reason,
        )
    if scenario.selections:
        _propose(actor, scenario, run, reason)
    scenario.adopted_at = timezone.now()
    scenario.save()
    record(actor, Area.REVISION, revision, f"Adopted the scenario {scenario}", reason)
