"""Having a worker work a worksheet for its page."""

from dataclasses import replace
from typing import NamedTuple

from ratecouncil.blocks import Block
from revisions.calculations.calculation import Calculation
from revisions.models import Revision
from revisions.ratemaking.inputs import conform
from revisions.ratemaking.pipeline import Progress
from revisions.worksheets.base.definition import WorksheetDefinition
from revisions.worksheets.base.given import CANNOT_WORK, Given, TableRows, as_not_ready
from revisions.worksheets.base.inputs import NotReadyError
from revisions.worksheets.base.view import View, Working
from revisions.worksheets.catalogue import WORKSHEETS

from .records import StoredRecords, mark_of, source_of
from .steps import Status, Step, waited_for


class Worked(NamedTuple):
    working: Working
    # The steps before it that are not done, where it cannot make up for them.
    waiting: list[Step]

    @property
    def is_too_early(self) -> bool:
        """Before the steps that it rests on, a rate level is that of undeveloped losses, and misleads."""
        return any(step.status != Status.STALE for step in self.waiting)


def _data(given: Given, name: str) -> TableRows | NotReadyError:
    try:
        return given.data(name)
    except CANNOT_WORK as error:
        return as_not_ready(error)


def working_of(given: Given) -> Working:
    given = given.narrowed
    source, worksheet, outcome = given.source, given.worksheet, given.outcome()
    result = detail = None
    if outcome.worked:
        result = given.result()
        detail = source.records.stored(
            f"{worksheet.name} in detail", source.fingerprint, lambda: worksheet.detail(given)
        )
    return Working(
        result,
        detail,
        outcome,
        replace(source.basis, present_rates=conform("present_rates")),
        source.entered,
        {table.name: _data(given, table.name) for table in worksheet.tables},
    )


def _inputs(revision: Revision, name: str) -> str:
    worksheet = WORKSHEETS[name]
    return mark_of(revision) if worksheet.waits else source_of(revision).seeing(worksheet.sight).fingerprint


def _work(revision: Revision, name: str, progress: Progress) -> Worked:
    given = Given(source_of(revision), WORKSHEETS[name])
    progress(0.3, f"Working {given.worksheet.title}")
    return Worked(working_of(given), waited_for(given.source, given.worksheet))


WORKING = Calculation("working", "Working the worksheet", _inputs, _work)


def view_of(
    records: StoredRecords, worksheet: WorksheetDefinition, working: Working, state: str = ""
) -> View:
    homes = {part.partition("/")[0] for part in worksheet.parts.values()}
    version = sum(one.version for name, one in records.rows_entered.items() if name in homes)
    return View(worksheet, working, records.revision, records.source.entered, version, state)


def input_blocks(view: View, *, overridden_only: bool = False) -> list[Block]:
    blocks = []
    for table in view.worksheet.tables:
        words = [place for place, column in enumerate(table.columns) if not column.numeric]
        headings = [*(column.label for column in table.columns), "Reason"]
        block = Block(table.title, headings, table.note, [*words, len(table.columns)])
        try:
            rows = view.merged(table.name)
        except NotReadyError:
            rows = []
        for row in rows:
            if (not row.get("state") or view.shows(row["state"])) and (
                "reason" in row or not overridden_only
            ):
                reason = ("Struck out: " if row.get("struck") else "") + row.get("reason", "")
                cells = (column.shown(row[column.name]) for column in table.columns)
                block.add(*cells, reason, style="quiet" if row.get("struck") else "")
        blocks.append(block)
    return blocks
