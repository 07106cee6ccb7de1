"""Which workings members may see."""

from experience.reports import SCHEDULES
from revisions.concealment.cells import for_members
from revisions.concealment.schedules import verdict_on
from revisions.models import Revision
from revisions.ratemaking.screen import Screen
from revisions.runs.store import open_run
from revisions.worksheets.base.definition import WorksheetDefinition


def screen_of(revision: Revision) -> Screen | None:
    """None until the run has caught up, since a worksheet may by then have read other reports."""
    if not revision.run or revision.run.snapshot.basis_version != revision.basis_version:
        return None
    return for_members(open_run(revision.run)).screen


def _tables(worksheet: WorksheetDefinition) -> list[str]:
    return [*([] if worksheet.shows == "nothing" else ["cards"]), *worksheet.schedules]


def _gives_away(screen: Screen, worksheet: WorksheetDefinition, state: str) -> bool:
    exposed = state in screen.exposed_states if state else bool(screen.exposed_states)
    return exposed or bool({"classes": screen.hidden.any(), "claims": screen.protects}.get(worksheet.shows))


def concealed_from_members(revision: Revision, worksheet: WorksheetDefinition, state: str) -> list[str]:
    """The titles of the schedules in which its working would show a carrier's figures. "" is all states."""
    tables = [table for table in _tables(worksheet) if state in verdict_on(revision, table).closed]
    if worksheet.shows != "nothing" and "cards" not in tables:
        screen = screen_of(revision)
        if not screen or _gives_away(screen, worksheet, state):
            tables.insert(0, "cards")
    return [SCHEDULES[table].title for table in tables]


def hides_amounts(revision: Revision, worksheet: WorksheetDefinition) -> bool:
    """A total less the cells that are shown is the concealed ones, and less a limited total a claim."""
    if not all(verdict_on(revision, table).whole for table in _tables(worksheet)):
        return True
    if worksheet.shows == "nothing":
        return False
    if not revision.run or not (screen := screen_of(revision)):
        return True
    return bool(
        screen.hidden.any() or (screen.protects and len(open_run(revision.run).converted.inputs.cases))
    )
