"""How each step of a revision's path stands. A change that moves none of its figures leaves it fresh."""

from dataclasses import dataclass, field
from enum import StrEnum
from typing import Any

from ratecouncil.formats import counted
from revisions.calculations.calculation import Calculation
from revisions.models import Revision
from revisions.ratemaking.load import in_use
from revisions.ratemaking.pipeline import Progress
from revisions.ratemaking.presets import preset_of
from revisions.worksheets.base.definition import WorksheetDefinition
from revisions.worksheets.base.given import Given
from revisions.worksheets.base.outcome import Outcome
from revisions.worksheets.base.source import Source, once
from revisions.worksheets.catalogue import WORKSHEETS
from revisions.worksheets.models import Worksheet

from .adopted import in_words, moved
from .graph import feeds, order, own_path, path_of
from .records import StoredRecords, mark_of

TYPED = "Typed figures stand in its place."


class Status(StrEnum):
    APPLIED = "Applied"
    STALE = "Stale"
    IDLE = "Nothing to do"
    TYPED = "Typed instead"
    READY = "To apply"
    STUCK = "Cannot be worked"
    # It holds up no later step, since it has nothing to give, but a filing needs a reason for it.
    LACKING = "Nothing entered"


@dataclass(frozen=True)
class Step:
    name: str
    status: Status
    detail: str = ""
    # For each state, the first adopted value that it no longer gives. "" is every state.
    moved: dict[str, str] = field(default_factory=dict)
    cautions: tuple[tuple[str, str], ...] = ()

    @property
    def worksheet(self) -> WorksheetDefinition:
        return WORKSHEETS[self.name]

    @property
    def done(self) -> bool:
        return self.status in (Status.APPLIED, Status.IDLE, Status.TYPED)

    @property
    def is_due(self) -> bool:
        return self.status in (Status.READY, Status.STALE)

    @property
    def style(self) -> str:
        marks = {Status.APPLIED: "done", Status.READY: "next"}
        return marks.get(self.status, "passed" if self.done else "blocked")


def _is_typed(source: Source, worksheet: WorksheetDefinition) -> bool:
    if "loadings" in worksheet.gives:
        return bool((source.loadings["worksheet"] == "").any())
    return bool(
        ((source.factors["factor"] == worksheet.gives[0]) & (source.factors["worksheet"] == "")).any()
    )


def _not_applied(given: Given, outcome: Outcome) -> tuple[Status, str]:
    source, worksheet = given.source, given.worksheet
    if outcome.idle and "loadings" in worksheet.gives:
        if len(in_use(source.basis)):
            return Status.TYPED, TYPED
        if not source.settings.loss_costs:
            return Status.LACKING, outcome.idle
    if outcome.idle:
        return Status.IDLE, outcome.idle
    filled = any(
        given.overrides(table.name) for table in worksheet.tables if table.home in ("", worksheet.name)
    )
    if _is_typed(source, worksheet) and not filled:
        return Status.TYPED, TYPED
    indication = outcome.indications.get(outcome.default(""))
    if indication and not indication.gaps:
        return Status.READY, ""
    return Status.STUCK, next(iter((indication and indication.gaps) or outcome.gaps), "")


@once
def step_of(source: Source, worksheet: WorksheetDefinition) -> Step:
    given, name, applied = Given(source, worksheet), worksheet.name, source.applied(worksheet.name)
    outcome = given.outcome().once_applied(applied)
    if not applied:
        return Step(name, *_not_applied(given, outcome))
    indication = outcome.indications.get(applied)
    if indication is None or indication.gaps:
        gaps = (indication and indication.gaps) or outcome.gaps
        cause = outcome.idle or next(iter(gaps), "It no longer gives what was applied.")
        return Step(name, Status.STALE, cause, {"": cause.rstrip(".")})
    if not (rows := moved(source, name, indication)):
        return Step(name, Status.APPLIED, cautions=tuple(outcome.cautions))
    first = {
        row.state: f"{row.what} for {row.place} is {in_words(row.adopted)},"
        f" and would be {in_words(row.indicated)}"
        for row in reversed(rows)
    }
    detail = f"Applied, and the data has moved: {counted(len(rows), 'value')} to look at."
    return Step(name, Status.STALE, detail, first, tuple(outcome.cautions))


def path_in(source: Source) -> list[WorksheetDefinition]:
    return own_path(source.basis, list(filter(source.applied, WORKSHEETS)))


def waited_for(source: Source, worksheet: WorksheetDefinition) -> list[Step]:
    """The steps before a worksheet that are not done, where it cannot make up for them."""
    if not worksheet.waits:
        return []
    wanted = {*path_of("current"), *path_in(source)}
    found = (step_of(source, one) for one in order() if feeds(one, worksheet) and one in wanted)
    return [step for step in found if not step.done and step.status != Status.LACKING]


def inputs_read(source: Source, worksheet: WorksheetDefinition) -> dict[str, Any]:
    return {
        part: value
        for part, value in source.entered.items()
        if worksheet.sight.sees(part) and not part.endswith("/applied")
    }


def _mark(revision: Revision) -> str:
    applied = revision.worksheets.exclude(applied="").values_list("name", flat=True)
    steps = [*path_of(preset_of(revision.settings)), *(WORKSHEETS[name] for name in applied)]
    return mark_of(revision, selections=any(one.sight.selections for one in steps))


def _steps(revision: Revision, progress: Progress) -> list[Step]:
    records, found = StoredRecords(revision), []
    path = path_in(records.source)
    for place, worksheet in enumerate(path):
        progress(place / len(path), f"Working {worksheet.title}")
        found.append(step_of(records.source, worksheet))
        if (
            found[-1].status == Status.APPLIED
            and (stored := records.rows_entered[worksheet.name]).applied_on is None
        ):
            # It came in a folder, and these inputs give what it gave.
            same = Worksheet.objects.filter(pk=stored.pk, version=stored.version)
            same.update(applied_on=inputs_read(records.source, worksheet))
    return found


PATH = Calculation("path", "Working the worksheets", _mark, _steps)
