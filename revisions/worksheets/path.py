"""From what each worksheet reads and gives: their order, each preset's path, and what is stale."""

from collections.abc import Hashable
from dataclasses import dataclass
from enum import StrEnum
from functools import cache

from ratecouncil.formats import counted
from revisions.models import Revision
from revisions.ratemaking.inputs import Basis
from revisions.ratemaking.load import in_use
from revisions.ratemaking.presets import PRESETS, preset_of

from .definitions import WORKSHEETS
from .frame import Given, WorksheetDefinition
from .source import Source
from .working import beside_adopted, default_of, in_words, work

MANY_STATES = 5
TYPED = "Typed figures stand in its place."


def feeds(one: WorksheetDefinition, other: WorksheetDefinition) -> bool:
    return one is not other and not set(one.gives).isdisjoint(other.reads)


@cache
def order() -> tuple[WorksheetDefinition, ...]:
    """Each comes after all that it reads."""
    placed: list[WorksheetDefinition] = []
    waiting = list(WORKSHEETS.values())
    while waiting:
        steps = [one for one in waiting if not one.publishes]
        ready = next((one for one in waiting if not any(feeds(other, one) for other in steps)), None)
        if not ready:
            raise RecursionError(f"These worksheets read one another: {[one.name for one in waiting]}")
        # One that is optional goes just before its reader, and so puts no other step out of its place.
        ready = next((one for one in waiting if feeds(one, ready)), ready)
        placed.append(waiting.pop(waiting.index(ready)))
    return tuple(placed)


def downstream(worksheet: WorksheetDefinition) -> list[WorksheetDefinition]:
    """Those that read what it gives, at first hand or through others, in order."""
    found = [worksheet]
    for other in order():
        if any(feeds(one, other) for one in found):
            found.append(other)
    return found[1:]


def rivals(worksheet: WorksheetDefinition) -> list[WorksheetDefinition]:
    """A state has one projection, so whichever worksheet gives it puts out the others."""
    return [
        other
        for other in order()
        if other is not worksheet and "projection" in set(other.gives) & set(worksheet.gives)
    ]


def path_of(preset: str, *, rate_period: bool = False) -> list[WorksheetDefinition]:
    needs = {*PRESETS[preset].needs, *(["trend"] if rate_period else [])} if preset else set()
    return [
        one for one in order() if needs & set(one.gives) and (one.presets is None or preset in one.presets)
    ]


def preset_path(basis: Basis) -> list[WorksheetDefinition]:
    preset = preset_of(basis.settings) or "current" * bool(basis.periods)
    return path_of(preset, rate_period=bool(basis.periods))


def level_worksheet(revision: Revision) -> WorksheetDefinition:
    """The one that sets the rate level: whichever is applied, or else the last such step of the preset."""
    applied = set(revision.worksheets.exclude(applied="").values_list("name", flat=True))
    giving = [one for one in order() if "projection" in one.gives and one.name in applied]
    preset = [
        one for one in path_of(preset_of(revision.settings)) if {"projection", "trend"} & set(one.gives)
    ]
    return [WORKSHEETS["statewide"], *preset, *giving][-1]


def own_path(source: Source) -> list[WorksheetDefinition]:
    """Its preset's, with whatever else it has applied, and without the rivals of those."""
    applied = [one for one in order() if Given(source, one).stored.applied]
    put_out = [rival for one in applied for rival in rivals(one) if rival not in applied]
    wanted = [*applied, *preset_path(source.basis)]
    return [one for one in order() if one in wanted and one not in put_out]


class Standing(StrEnum):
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
    worksheet: WorksheetDefinition
    standing: Standing
    detail: str = ""
    # How many adopted values it no longer gives, and the first for each state. "" is every state.
    moved: int = 0
    first_moved: tuple[tuple[str, str], ...] = ()
    cautions: tuple[tuple[str, str], ...] = ()

    @property
    def done(self) -> bool:
        return self.standing in (Standing.APPLIED, Standing.IDLE, Standing.TYPED)

    @property
    def style(self) -> str:
        marks = {Standing.APPLIED: "done", Standing.READY: "next"}
        return marks.get(self.standing, "passed" if self.done else "blocked")


def _is_typed(basis: Basis, worksheet: WorksheetDefinition) -> bool:
    if "loadings" in worksheet.gives:
        return bool((basis.loadings["worksheet"] == "").any())
    return bool(((basis.factors["factor"] == worksheet.gives[0]) & (basis.factors["worksheet"] == "")).any())


def _step(source: Source, worksheet: WorksheetDefinition) -> Step:
    given = Given(source, worksheet)
    outcome, stored = work(given), given.stored
    indication = outcome.indications.get(stored.applied or default_of(given, outcome))
    cause = (
        ""
        if indication and not indication.gaps
        else next(iter((indication and indication.gaps) or outcome.gaps), "")
    )
    if not stored.applied:
        if outcome.idle and "loadings" in worksheet.gives:
            if len(in_use(source.basis)):
                return Step(worksheet, Standing.TYPED, TYPED)
            if not source.basis.settings.loss_costs:
                return Step(worksheet, Standing.LACKING, outcome.idle)
        if outcome.idle:
            return Step(worksheet, Standing.IDLE, outcome.idle)
        filled = any(
            given.overrides(table.name) for table in worksheet.tables if table.home in ("", worksheet.name)
        )
        if _is_typed(source.basis, worksheet) and not filled:
            return Step(worksheet, Standing.TYPED, TYPED)
        return (
            Step(worksheet, Standing.READY)
            if indication and not indication.gaps
            else Step(worksheet, Standing.STUCK, cause)
        )
    if indication is None or indication.gaps:
        cause = outcome.idle or cause or "It no longer gives what was applied."
        return Step(worksheet, Standing.STALE, cause, 1, (("", cause.rstrip(".")),))
    moved = [row for row in beside_adopted(source.basis, worksheet.name, indication) if row["differs"]]
    first = {
        row["state"]: (
            f"{row['what']} for {row['for']} is {in_words(row['adopted'])}, and would be"
            f" {in_words(row['indicated'])}"
        )
        for row in reversed(moved)
    }
    cautions = tuple(outcome.cautions)
    detail = f"Applied, and the data has moved: {counted(len(moved), 'value')} to look at."
    return (
        Step(worksheet, Standing.STALE, detail, len(moved), tuple(first.items()), cautions)
        if moved
        else Step(worksheet, Standing.APPLIED, cautions=cautions)
    )


def _key(source: Source, worksheet: WorksheetDefinition) -> Hashable:
    run = source.revision.run
    figures = run and (
        run.pk if worksheet.follows_selections else run.snapshot_id if "settings" in worksheet.gives else 1
    )
    return "step", worksheet.name, figures


def step_of(source: Source, worksheet: WorksheetDefinition) -> Step:
    """The worksheet is worked again, so a change that moves none of its figures leaves it fresh."""
    return source.shared(_key(source, worksheet), lambda: _step(source, worksheet))


def takes_a_while(source: Source) -> bool:
    """Each state adds about a tenth of a second to a path that has not been worked yet."""
    return len(source.states) > MANY_STATES and not all(
        source.has_shared(_key(source, worksheet)) for worksheet in own_path(source)
    )


def steps(source: Source) -> list[Step]:
    return [step_of(source, worksheet) for worksheet in own_path(source)]


def waited_for(source: Source, worksheet: WorksheetDefinition) -> list[Step]:
    """The steps before a worksheet that are not done, where it cannot make up for them."""
    if not worksheet.waits:
        return []
    wanted = {*path_of("current"), *own_path(source)}
    found = (step_of(source, one) for one in order() if feeds(one, worksheet) and one in wanted)
    return [step for step in found if not step.done and step.standing != Standing.LACKING]
