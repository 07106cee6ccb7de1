"""Changes in the law, by kind of injury and policy year."""

import datetime
import math
from itertools import pairwise

from experience.kinds import KINDS
from ratecouncil import charts
from ratecouncil.formats import figure
from ratecouncil.frames import Row
from revisions.ratemaking.derive.benefits import COVERS, cost_of
from revisions.ratemaking.derive.policy_years import Change, to_latest_level
from revisions.ratemaking.derive.ratios import ratio
from revisions.worksheets.frame import STATE, Input, Outcome, Sheet, Table
from revisions.worksheets.source import Given, Source

from .laws import valuer

Changes = dict[str, list[Change]]


def _priced(source: Source) -> list[Row]:
    value, found = valuer(source), []
    for state, laws in value.laws.items():
        for (_, old), (date, new) in pairwise(laws):
            before, after = (value.cost(state, law, value.year) for law in (old, new))
            sizes = {kind: ratio(cost_of(after, kind), cost_of(before, kind)) for kind in COVERS}
            found.append({"state": state, "effective": date.isoformat(), "medical": 1, **sizes})
    return found


def _wage_effect(source: Source, state: str, year: int) -> dict[str, float]:
    """Where payroll is raised to present wages, benefits must follow as far as their limits allow."""
    value, raised = valuer(source), source.entered("wage", state, year)
    if raised == 1 or state not in value.laws:
        return {}
    before, after = (value.cost(state, value.present_law(state), year, by) for by in (1, raised))
    return {kind: ratio(cost_of(after, kind), cost_of(before, kind)) for kind in COVERS}


def _average(
    factors: dict[tuple[str, int], float], losses: dict[tuple[str, int], float], kinds: list[str]
) -> float:
    """Over the state's losses; where it has none, the kinds and years count alike."""
    own = [(factor, max(losses.get(key, 0), 0) + 1e-9) for key, factor in factors.items() if key[0] in kinds]
    return sum(factor * weight for factor, weight in own) / sum(weight for _, weight in own)


def _work(given: Given, out: Outcome) -> None:
    source = given.source
    value = valuer(source)
    settings = source.basis.settings
    rows = given.rows("changes") if value.laws else given.needed("changes")
    by_year = out.indicate("by_year", "By kind and policy year")
    uniform = out.indicate("uniform", "One factor for each division")
    lines = source.experience.losses
    sums = (
        (lines["actual"] * lines["development"])
        .groupby([lines["state"], lines["kind"], lines["policy_year"]])
        .sum()
    )
    volumes = {state: own.droplevel(0).to_dict() for state, own in sums.groupby(level=0)}
    kinds = [kind for kind in settings.division_of if kind in set(lines["kind"].unique())] or list(
        settings.division_of
    )
    note = (
        "Old and new law are weighted by the share of each year's accidents under them. Where a wage factor"
        " is entered, its effect on benefits is included."
    )
    block = out.block(
        "Amendment factors", ["State", "Policy year", *(KINDS[kind] for kind in kinds)], note, [0, 1]
    )
    ahead = out.block(
        "One factor for all years, and amendments still to come",
        ["State", "Division", "Uniform amendment", "Future amendment"],
        words=[0, 1],
    )
    for state in sorted({*value.laws, *(row["state"] for row in rows)}):
        dated = [
            (datetime.date.fromisoformat(row["effective"]), row) for row in rows if row["state"] == state
        ]
        factors, future = {}, {}
        for year in source.years:
            wages = _wage_effect(source, state, year)
            for kind in settings.division_of:
                # A year that reaches past the present law is brought back to it.
                future[kind, year] = math.prod(row[kind] for date, row in dated if date > value.as_of)
                level = to_latest_level(year, [(date, row[kind]) for date, row in dated], value.term)
                factors[kind, year] = level / future[kind, year] * wages.get(kind, 1)
            for kind in kinds:
                out.give(by_year, "amendment", factors[kind, year], state=state, policy_year=year, loss=kind)
            if given.shows(state):
                block.add(state, year, *(figure(factors[kind, year], out.places) for kind in kinds))
        for division in settings.divisions:
            one, coming = (
                _average(each, volumes.get(state, {}), division.kinds) for each in (factors, future)
            )
            out.give(uniform, "amendment", one, state=state, loss=division.name)
            for indication in (by_year, uniform) if not math.isclose(coming, 1) else ():
                out.give(indication, "future_amendment", coming, state=state, loss=division.name)
            if given.shows(state):
                ahead.add(state, division.title, figure(one, out.places), figure(coming, out.places))
        if state == given.state:
            block.chart = charts.lines(
                "Amendment factor",
                source.years,
                {KINDS[kind]: [factors[kind, year] for year in source.years] for kind in kinds[:4]},
            )


AMENDMENTS = Sheet(
    "amendments",
    "Amendments",
    "The price of each change in the law, by kind of injury and policy year.",
    _work,
    tables=(
        Table(
            "changes",
            "Changes in benefits",
            (STATE, Input("effective", "Effective", "date")),
            tuple(Input(kind, title, "factor", 1.0) for kind, title in KINDS.items()),
            "New cost over old: 10% more is 1.1. From the worksheet “Benefit laws”, which also sets the"
            " policy term and the date of the present law.",
            _priced,
        ),
    ),
)
