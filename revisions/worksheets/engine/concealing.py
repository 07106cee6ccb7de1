"""Which workings members may see."""

from experience.reports import SCHEDULES
from revisions.concealment.cells import for_members
from revisions.concealment.schedules import concealed_states
from revisions.models import Revision
from revisions.ratemaking.screen import Screen
from revisions.runs.store import open_run
from revisions.worksheets.base.definition import WorksheetDefinition


def screen_of(revision: Revision) -> Screen | None:
    """None until the run has caught up, since a worksheet may by then have read other reports."""
    if not revision.run or revision.run.snapshot.basis_version != revision.basis_version:
        return None
    return for_members(open_run(revision.run)).screen


def concealed_from_members(revision: Revision, worksheet: WorksheetDefinition, state: str) -> list[str]:
    """The titles of the schedules in which its working would show a carrier's figures. "" is all states."""
    tables = [table for table in worksheet.schedules if state in concealed_states(revision, table)]
    if worksheet.shows != "nothing":
        screen = screen_of(revision)
        if (
            not screen
            or state in screen.closed
            or (worksheet.shows != "totals" and screen.hidden.any())
            or (worksheet.shows == "claims" and screen.protects)
            or state in concealed_states(revision, "cards")
        ):
            tables.insert(0, "cards")
    return [SCHEDULES[table].title for table in tables]
