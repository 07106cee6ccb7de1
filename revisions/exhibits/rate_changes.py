"""Each state's change from its present rates, and the causes, for the revision's front page."""

from collections.abc import Collection

from ratecouncil import charts
from ratecouncil.blocks import Block, Cell
from ratecouncil.formats import change
from ratecouncil.pages.links import link
from revisions.ratemaking.causes import CAUSES, causes_by_state
from revisions.runs.results import Results

NOTE = (
    "From the present rates to the rates as they stand, on all the years' payroll. The causes multiply, so"
    " they do not add up to the change. Experience is the classes' developed losses, with today's loadings,"
    " against premium at present rates. The statewide indication has its own weights and may use other"
    " data, so its causes can differ."
)


def by_state_and_cause(results: Results, unlike: Collection[str]) -> list[Block]:
    """In the states that are `unlike`, loss costs meet full rates, and there is no change to give."""
    if "causes" not in results.kept:
        results.kept["causes"] = causes_by_state(results.conversion, results.rating)
    rows = results.kept["causes"]
    rows = rows.loc[[state for state in results.scopes if state in rows.index and state not in unlike]]
    if rows.empty:
        return []
    shown = [name for name in CAUSES if name == "experience" or ((rows[name] - 1).abs() >= 0.0005).any()]
    block = Block("The change, and its causes", ["State", "Change", *map(CAUSES.__getitem__, shown)], NOTE)
    for state, row in rows.iterrows():
        name = Cell(results.scopes[state], link("rates", results.run.revision.slug, state=state))
        block.add(name, change(row["change"]), *(change(row[cause] - 1) for cause in shown))
    if len(rows) > 1:
        block.chart = charts.bars(
            "Change by state", list(rows.index), list(rows["change"]), (900, 180), change
        )
    else:
        labels = [*(CAUSES[name].removesuffix(" and rounding") for name in shown), "Change"]
        values = [*(rows[shown].iloc[0] - 1), rows["change"].iloc[0]]
        block.chart = charts.bars("Change by cause", labels, values, (900, 180), change)
    return [block]
