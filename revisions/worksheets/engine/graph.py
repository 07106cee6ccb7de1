"""From what each worksheet reads and gives: their order, and each preset's path."""

from collections.abc import Collection
from functools import cache

from revisions.models import Revision
from revisions.ratemaking.inputs import Basis
from revisions.ratemaking.presets import PRESETS, preset_of
from revisions.worksheets.base.definition import WorksheetDefinition
from revisions.worksheets.catalogue import WORKSHEETS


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
    preset = preset_of(basis.settings) or ("current" if basis.periods else "")
    return path_of(preset, rate_period=bool(basis.periods))


def level_worksheet(revision: Revision) -> WorksheetDefinition:
    """The one that sets the rate level: whichever is applied, or else the last such step of the preset."""
    applied = set(revision.worksheets.exclude(applied="").values_list("name", flat=True))
    giving = [one for one in order() if "projection" in one.gives and one.name in applied]
    preset = [
        one for one in path_of(preset_of(revision.settings)) if {"projection", "trend"} & set(one.gives)
    ]
    return [WORKSHEETS["statewide"], *preset, *giving][-1]


def own_path(basis: Basis, names: Collection[str]) -> list[WorksheetDefinition]:
    """Its preset's, with whatever else it has applied, and without the rivals of those."""
    applied = [one for one in order() if one.name in names]
    put_out = [rival for one in applied for rival in rivals(one) if rival not in applied]
    wanted = [*applied, *preset_path(basis)]
    return [one for one in order() if one in wanted and one not in put_out]
