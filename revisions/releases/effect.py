"""What a data release would change, and what it would conceal from members."""

from dataclasses import dataclass, field, replace

import pandas as pd

from experience import reports
from experience.models.reports import year_in_words
from ratecouncil.blocks import Block, Cell
from ratecouncil.formats import change, counted, figure, some
from ratecouncil.pages.links import link
from ratecouncil.rows import records
from revisions.calculations.calculation import Calculation
from revisions.committee.progress import stale_selections
from revisions.concealment.cells import CELLS, for_members, judged_cells
from revisions.concealment.ledger import openness_mark
from revisions.concealment.schedules import SUMS, judged_sums, verdict_on
from revisions.models import Disclosure, Revision
from revisions.ratemaking.load import overall_change
from revisions.ratemaking.notices import CannotComputeError
from revisions.ratemaking.pipeline import Progress, make_rates
from revisions.runs.inputs import gather
from revisions.runs.results import Converted, Results
from revisions.runs.selections import current_frame
from revisions.runs.store import open_run

from .issuing import mark_of

MOVERS = 15


@dataclass
class Effect:
    # As `mark_of` gave it.
    mark: str
    blocks: list[Block] = field(default_factory=list)
    facts: dict[str, str] = field(default_factory=dict)
    # Each must be acknowledged before the release is issued.
    warnings: list[str] = field(default_factory=list)


def changed_reports(revision: Revision, marks: reports.Marks) -> pd.DataFrame:
    """A row for each report that would begin or cease to count. Superseded ones count in development."""
    found = []
    for table in reports.SCHEDULES:
        was, now = (
            reports.register(revision.call, table, each) for each in (revision.last_release() or {}, marks)
        )
        kept = [reports.COUNTS_NOW, *([reports.SUPERSEDED] if table in ("cards", "loss_ratios") else [])]
        before = now["id"].map(dict(zip(was["id"], was["standing"], strict=True)))
        formerly = (
            now["id"]
            .map(dict(zip(was["id"], was["carrier"], strict=True)))
            .astype("str")
            .fillna(now["carrier"])
        )
        merged = formerly != now["carrier"]
        moved = ((before != now["standing"]) | merged) & (before.isin(kept) | now["standing"].isin(kept))
        found.append(now.assign(table=table, before=before, formerly=formerly)[moved])
    return pd.concat(found)


def _waiting(changed: pd.DataFrame) -> Block:
    headings = ["Schedule", "Carrier", "State", "Year", "Report", "In the last release", "In this one"]
    block = Block("What is waiting", headings, words=list(range(len(headings))))
    for row in records(changed.sort_values(["table", *reports.SERIES, "id"])):
        was = f" (until now {row['formerly']})" if row["formerly"] != row["carrier"] else ""
        named = Cell(row["carrier"] + was, link("submission", row["call_id"], row["submission_id"]))
        title = reports.SCHEDULES[row["table"]].title
        block.add(
            title,
            named,
            row["state"],
            year_in_words(row["year"], row["by_accident"]),
            row["number"],
            row["before"] or "Not there",
            row["standing"],
        )
    block.note = "" if block.rows else "What was accepted has been withdrawn again, so nothing would change."
    return block


def _count_as_seen(revision: Revision | None) -> None:
    """A committee that has begun selecting is taken to have read its release, whatever the record has."""
    if revision and revision.run and revision.stage != Revision.Stage.PREPARING:
        for_members(open_run(revision.run))
        for table in SUMS:
            verdict_on(revision, table)


def _concealed(revision: Revision, marks: reports.Marks, converted: Converted, effect: Effect) -> None:
    for each in (revision.previous, revision):
        _count_as_seen(each)
    cells = judged_cells(converted).drop_duplicates(CELLS.keys)
    effect.facts["Concealed, by class, state and year"] = (
        f"{figure((~cells['shown']).sum())} of {figure(len(cells))}"
    )
    advice = "Wait for more carriers' reports if members need them."
    if len(moved := cells[cells["moved"]]):
        where = some(
            (
                f"{state} {year}"
                for state, year in sorted(set(zip(moved["state"], moved["year"], strict=True)))
            ),
            12,
        )
        effect.warnings.append(
            f"In {where}, the change from what members have seen would show a carrier's figures. Those of"
            f" {counted(moved['class_code'].nunique(), 'class')} would be concealed from now on:"
            f" {some(sorted(set(moved['class_code'])), 20)}. {advice}"
        )
    for table in sorted(SUMS.keys() - {"cards"}):
        sums = judged_sums(revision, table, marks)
        if states := sorted(set(sums.loc[sums["moved"], "state"])):
            effect.warnings.append(
                f"{reports.SCHEDULES[table].title}: the change in {some(states, 12)} would show a carrier's"
                f" figures, so members would see no amounts in the worksheets. {advice}"
            )


def _rates(before: Results, after: Results, effect: Effect) -> None:
    slug = before.run.revision.slug
    old, new = (each.rating.rates.astype({"state": "str", "class_code": "str"}) for each in (before, after))
    both = new.merge(old[["state", "class_code", "rate"]], on=["state", "class_code"], suffixes=("", "_now"))
    moves = both.assign(present_rate=both["rate_now"])
    by_state = Block("What it does to the rates", ["State", "Rates that move", "Of", "Overall"])
    for state, own in moves.groupby("state"):
        moved = (own["rate"].fillna(-1) != own["rate_now"].fillna(-1)).sum()
        by_state.add(after.scopes[str(state)], figure(moved), figure(len(own)), change(overall_change(own)))
    movers = Block("The rates that move most", ["Class", "State", "Now", "After", "Change"], words=[0, 1])
    moves["change"] = moves["rate"] / moves["rate_now"].where(moves["rate_now"] > 0) - 1
    sizes, places = moves["change"].abs(), after.settings.rate_places
    for row in records(moves.loc[sizes[sizes > 0].nlargest(MOVERS).index]):
        name = f"{row['class_code']} {after.classes[row['class_code']]['description']}"
        rates = (figure(row[column], places) for column in ("rate_now", "rate"))
        movers.add(
            Cell(name, link("class_sheet", slug, row["class_code"])),
            row["state"],
            *rates,
            change(row["change"]),
        )
    was, now = (set(stale_selections(each)["class_code"]) for each in (before, after))
    effect.facts |= {
        "Rates move by": change(overall_change(moves)),
        "Classes that go stale": figure(len(now - was)),
    }
    stale = Block("Selections that would go stale", note=some(sorted(now - was), 200) or "None.")
    effect.blocks += [block for block in (by_state, movers) if block.rows] + [stale]


def _effect(revision: Revision, progress: Progress) -> Effect:
    marks = reports.marks_of(revision.call)
    mark, changed = mark_of(revision, marks), changed_reports(revision, marks)
    facts = {"Reports": figure(len(changed)), "Carriers": figure(changed["carrier"].nunique())}
    effect, inputs = Effect(mark, [], facts), gather(revision, marks)
    progress(0.4, "Working out the rates that would result")
    try:
        converted = Converted(inputs, inputs.convert())
        rating = make_rates(converted.conversion, current_frame(revision), inputs.basis)
    except CannotComputeError as error:
        effect.warnings += [f"No rates could be made from it yet. {one.message}" for one in error.notices[:5]]
    else:
        _concealed(revision, marks, converted, effect)
        if revision.run and revision.stage != Revision.Stage.PREPARING:
            before = open_run(revision.run)
            _rates(before, Results(before.run, converted, rating), effect)
    return replace(effect, blocks=[_waiting(changed), *effect.blocks] if revision.releases.exists() else [])


EFFECT = Calculation(
    "release",
    "Working out what the release would do",
    lambda revision: (
        revision.run_id,
        mark_of(revision, reports.marks_of(revision.call)),
        openness_mark(),
        Disclosure.objects.count(),
    ),
    _effect,
)
