"""A scenario is the revision's whole path, worked on other inputs."""

from collections.abc import Mapping
from dataclasses import dataclass
from typing import Any

from ratecouncil.refusal import RefusalError, require
from ratecouncil.rows import Row
from revisions.calculations.calculation import Calculation
from revisions.committee.docket import Line, dockets
from revisions.committee.slips import doubt_about
from revisions.models import Revision, Scenario
from revisions.ratemaking.pipeline import Progress
from revisions.runs.compute import compute, refusing
from revisions.runs.store import open_run
from revisions.worksheets.base.definition import WorksheetDefinition
from revisions.worksheets.base.given import Given
from revisions.worksheets.base.source import Entered
from revisions.worksheets.catalogue import WORKSHEETS
from revisions.worksheets.engine import graph
from revisions.worksheets.engine.adopted import moved
from revisions.worksheets.engine.planning import Plan, Planner
from revisions.worksheets.engine.records import mark_of
from revisions.worksheets.engine.steps import Status, inputs_read, step_of
from revisions.worksheets.engine.trial import changes_in_words, indication_named, stays_out

MOST_NOTICES = 10


@dataclass(frozen=True)
class Tried:
    plan: Plan
    # The scenario's version, and its loadings under the revision's names.
    version: int
    loadings: list[Row]
    # With no run, why there is none.
    run: int | None
    notices: list[str]
    # By class: why its selection looks like a slip, if it does.
    doubts: dict[str, str]


def with_rows(inputs: Entered, tried: Mapping[str, Any]) -> dict[str, Any]:
    """The tried parts: their parameters over the others, and their rows over those with the same keys."""
    found: dict[str, Any] = {}
    for part, own in tried.items():
        name, _, table = part.partition("/")
        if table == "parameters":
            found[part] = {**(inputs.get(part) or {}), **own}
            continue
        key_of = WORKSHEETS[name].table(table).key_of
        rows = {key_of(row): row for row in inputs.get(part) or []}
        for row in own:
            rows[key_of(row)] = {
                key: each for key, each in rows.get(key_of(row), {}).items() if key != "struck"
            } | row
        found[part] = list(rows.values())
    return found


def respelt(revision: Revision, rows: list[Row]) -> list[Row]:
    """An item in other capitals is the same item. Beside it, it would be charged twice."""
    names = {item.casefold(): item for item in revision.loadings.values_list("item", flat=True)}
    return [row | {"item": names.setdefault(row["item"].casefold(), row["item"])} for row in rows]


def _again(
    planner: Planner, worksheet: WorksheetDefinition, tried: Mapping[str, Any], was_on: Entered | None
) -> None:
    """`was_on` is what the revision itself has it applied on."""
    live, inputs = planner.live, planner.in_force(worksheet)
    if inputs is None or was_on is None:
        planner.rework(worksheet, None)
        return
    before = live.with_inputs({**dict.fromkeys(inputs_read(live, worksheet)), **was_on})
    after = {**inputs, **with_rows(inputs, tried)}
    if (
        planner.given(worksheet, after).narrowed.source.fingerprint
        == before.seeing(worksheet.sight).fingerprint
    ):
        return
    planner.say_what_stays_out(worksheet, inputs)
    was = Given(before, worksheet).outcome().indications.get(live.applied(worksheet.name))
    if was and moved(live, worksheet.name, was):
        planner.notes.append(
            f"“{worksheet.title}” is stale in the revision, so some of the change here is not the scenario's."
        )
    planner.rework(worksheet, after, said=False)


def _less_what_waits(planner: Planner, worksheet: WorksheetDefinition, inputs: Entered) -> Entered:
    """Without the inputs that alone give an unapplied step something to do, such as an undone law."""
    live = planner.live
    if Given(live, worksheet).outcome().idle:
        return inputs
    homes = {part: part.partition("/")[0] for part in inputs}
    for waiting in ({worksheet.name}, {name for name in homes.values() if not live.applied(name)}):
        out = [part for part in inputs if homes[part] in waiting]
        if Given(live.with_inputs(dict.fromkeys(out)), worksheet).outcome().idle:
            planner.notes.append(stays_out(worksheet, changes_in_words({}, inputs, out)))
            return {part: value for part, value in inputs.items() if part not in out}
    return inputs


def _for_the_first_time(planner: Planner, worksheet: WorksheetDefinition, tried: Mapping[str, Any]) -> None:
    """A step that the scenario fills in, or gives something to do, such as a first law or a case limit."""
    live, on_path = planner.live, worksheet in graph.preset_path(planner.source.basis)
    inputs = planner.in_force(worksheet) or {}
    filled = any(
        worksheet.parts[name] in tried
        for name in ("parameters", *(one.name for one in worksheet.tables if not one.home))
    )
    if not on_path or worksheet.publishes:
        return
    if (
        not filled
        and worksheet in graph.preset_path(live.basis)
        and (status := step_of(live, worksheet).status) != Status.IDLE
    ):
        if status in (Status.READY, Status.STUCK) and not any(
            live.applied(one.name) for one in graph.rivals(worksheet)
        ):
            planner.notes.append(
                f"“{worksheet.title}” is not applied in the revision, and so not here either."
            )
        return
    inputs = _less_what_waits(planner, worksheet, inputs)
    given = planner.given(worksheet, {**inputs, **with_rows(inputs, tried)})
    outcome = given.outcome()
    if outcome.idle:
        return
    try:
        require(chosen := outcome.default(""), next(iter(outcome.gaps), "It gives nothing to apply."))
        planner.take(given, chosen, indication_named(worksheet, outcome, chosen), settling=False)
    except RefusalError as refusal:
        planner.notes.append(f"“{worksheet.title}” cannot be applied here. {refusal.causes[0].message}")
        return
    if own := [part for part in inputs if part.startswith(f"{worksheet.name}/")]:
        planner.notes.append(
            f"“{worksheet.title}” is applied here for the first time, with"
            f" {changes_in_words({}, inputs, own)}."
        )


def _work(revision: Revision, number: str, progress: Progress) -> Tried:
    scenario = revision.scenarios.filter(pk=int(number)).first()
    if not scenario:
        raise RefusalError("The scenario has been deleted.")
    planner, loadings = Planner(revision, scenario.selections), respelt(revision, scenario.loadings)
    in_force = {one: planner.in_force(one) for one in graph.order() if planner.live.applied(one.name)}
    try:
        with refusing(revision):
            planner.suppose(scenario.settings, scenario.factors, loadings)
            for place, worksheet in enumerate(graph.order()):
                tried = {part: own for part, own in scenario.worksheets.items() if worksheet.sight.sees(part)}
                if (
                    worksheet in in_force
                    and planner.source.applied(worksheet.name)
                    and not worksheet.publishes
                ):
                    progress(0.6 * place / len(graph.order()), f"Working {worksheet.title}")
                    _again(planner, worksheet, tried, in_force[worksheet])
                elif scenario.settings or scenario.worksheets or scenario.factors or loadings:
                    _for_the_first_time(planner, worksheet, tried)
        progress(0.6, "Working out the rates")
        run = compute(revision, tried=(scenario, planner.source.basis))
    except RefusalError as refusal:
        causes = [cause.message for cause in refusal.causes[:MOST_NOTICES]]
        return Tried(planner.plan([]), scenario.version, loadings, None, causes, {})
    results, lines = open_run(run), lines_of(scenario)
    doubts = {
        code: doubt_about(results, docket, lines[code]) for code, docket in dockets(revision, lines).items()
    }
    notices = [notice.for_members or notice.message for notice in results.notices[:MOST_NOTICES]]
    return Tried(planner.plan([planner.changes]), scenario.version, loadings, run.pk, notices, doubts)


def lines_of(scenario: Scenario) -> dict[str, list[Line]]:
    found: dict[str, list[Line]] = {}
    for row in scenario.selections:
        found.setdefault(row["class_code"], []).append(Line(**row, watched=False))
    return found


def _inputs(revision: Revision, number: str) -> object:
    return mark_of(revision, selections=True), revision.scenarios.filter(pk=int(number)).values_list(
        "version"
    ).first()


SCENARIO = Calculation("scenario", "Working the scenario", _inputs, _work)
