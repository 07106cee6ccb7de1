"""Every factor of each state and year, and where it came from."""

import numpy as np
import pandas as pd
from django.http import HttpResponse
from django.shortcuts import render

from ratecouncil.accounts.access import Request, allow
from ratecouncil.accounts.roles import Ability
from ratecouncil.blocks import Block, Cell
from ratecouncil.formats import figure
from ratecouncil.pages.forms import Action
from ratecouncil.pages.links import link
from ratecouncil.rows import Row, records
from revisions.calculations.calculation import Calculation
from revisions.models import Revision
from revisions.pages.lookup import of_results, pick, state_names
from revisions.ratemaking.factors import NOT_ENTERED
from revisions.ratemaking.omissions import missing_factors
from revisions.ratemaking.pipeline import Progress
from revisions.ratemaking.state_level import factors_on
from revisions.runs.results import Results
from revisions.worksheets.base.given import CANNOT_WORK
from revisions.worksheets.catalogue import WORKSHEETS
from revisions.worksheets.development.valuations import years_used
from revisions.worksheets.engine.records import mark_of, source_of
from revisions.worksheets.levels import compute as levels

MOST_LINKED = 40


def _cells(
    results: Results, rows: pd.DataFrame, name: str, weights: pd.Series, by: list[str], otherwise: str
) -> dict[tuple, Cell]:
    """A factor's average over each set of rows, with its sources. With no row, the source is `otherwise`."""
    factors, slug = results.basis.factors, results.run.revision.slug
    sources = {
        row.id: WORKSHEETS[row.worksheet].title if row.worksheet in WORKSHEETS else "typed"
        for row in factors.itertuples()
    }
    weights = weights.clip(lower=0) + 1e-9
    keys = [rows[key] for key in by]
    means = (rows[name] * weights).groupby(keys).sum() / weights.where(rows[name].notna()).groupby(keys).sum()
    ids = rows.get(f"{name}_row", pd.Series(NOT_ENTERED, rows.index)).groupby(keys).unique()
    found = {}
    for key, mean in means.items():
        entered = [each for each in ids[key].tolist() if each != NOT_ENTERED]
        where = ", ".join(dict.fromkeys(sources.get(each, otherwise) for each in ids[key].tolist()))
        url = (
            link("factors", slug, rows=",".join(map(str, entered))) if 0 < len(entered) <= MOST_LINKED else ""
        )
        found[key] = Cell(
            f"{figure(mean, 3)} · {where}",
            url or (link("factors", slug, factor=name, state=key[0]) if entered else ""),
        )
    return found


def _by_year(results: Results, states: list[str]) -> Block:
    conversion, by = results.conversion, ["state", "policy_year"]
    cells, lines = (rows[rows["state"].isin(states)] for rows in (conversion.cells, conversion.losses))
    cells, columns, weights = cells[~cells["per_unit"]], {}, lines["actual"]
    for name in (name for name in factors_on(lines) if name != "wage"):
        columns[name] = _cells(results, lines, name, weights, by, "none")
        weights = weights * lines[name]
    columns["wage"] = _cells(results, cells, "wage", cells["payroll"], by, "none")
    if not results.sole_state:
        columns["payroll_conversion"] = _cells(
            results, cells, "conversion", cells["state_payroll"], by, "none"
        )
        by_factor = lines[~lines["averaged"]]
        computed = "computed" if results.settings.converted_by("differential") else "none"
        columns["conversion"] = _cells(
            results, by_factor, "conversion", by_factor["state_losses"], by, computed
        )
        if lines["averaged"].any():
            averaged = lines[lines["averaged"]]
            columns["average_value"] = _cells(results, averaged, "conversion", averaged["cases"], by, "none")
    missing = missing_factors(conversion)
    headings = ["State", "Policy year", *(name.replace("_", " ").capitalize() for name in columns)]
    note = "Each is the average over the year's losses or payroll. Open one for its rows."
    block = Block("On the cards", headings, note, list(range(len(headings))))
    for state, year in sorted({key for column in columns.values() for key in column}):
        lacking = [name for name in columns if year in missing.get((state, name), [])]
        shown = {name: column.get((state, year), Cell("")) for name, column in columns.items()}
        for name in lacking:
            keys = {"factor": name.removeprefix("payroll_"), "state": state, "policy_year": year}
            url = link(
                "add_factor",
                results.run.revision.slug,
                **keys,
                loss="payroll" if name in ("wage", "payroll_conversion") else "",
            )
            shown[name] = Cell(shown[name].text.replace("none", "missing"), url)
        block.add(state, str(year), *shown.values(), style="flag" if lacking else "")
    return block


def _other_years(revision: Revision, progress: Progress) -> list[Row]:
    source = source_of(revision)
    try:
        if not (years := set(years_used(source.bare)) - set(source.years)):
            return []
        factors, called = levels.factors(source).reset_index(), levels.called(source).index
    except CANNOT_WORK:
        return []
    return [row for row in records(factors) if row["year"] in years and (row["state"], row["year"]) in called]


OTHER_YEARS = Calculation("other years", "Finding the call's other years", mark_of, _other_years)


def _later_years(slug: str, rows: list[Row], states: list[str]) -> Block:
    note = (
        "These have no cards. They enter only the rate level, whose worksheet shows their development and"
        " trend."
    )
    block = Block(
        "On the loss ratio call's other years",
        ["State", "Policy year", "Losses", "Amendment", "Wage effect"],
        note,
        list(range(5)),
    )
    for row in rows:
        if (state := row["state"]) in states:
            year, url = row["year"], link("factors", slug, state=state, q=row["year"])
            law = "missing" if row["lacking"] else "none" if np.isclose(row["law"], 1) else "entered"
            cells = (Cell(f"{figure(row['law'], 3)} · {law}", url), figure(row["wages"], 3))
            block.add(
                state, str(year), row["part"].capitalize(), *cells, style="flag" if row["lacking"] else ""
            )
    return block


def _on_selections(results: Results, states: list[str]) -> Block:
    parts = results.rating.parts[results.rating.parts["state"].isin(states)]
    otherwise = {"translation": "computed", "correction": "computed" if results.settings.balance else "none"}
    names = ["translation", "correction", "projection", "future_amendment"][bool(results.sole_state) :]
    weights = (parts["state_payroll"] * parts["selected"]).fillna(0)
    columns = [
        _cells(results, parts, name, weights, ["state", "division"], otherwise.get(name, "none"))
        for name in names
    ]
    headings = ["State", "Division", *(name.replace("_", " ").capitalize() for name in names)]
    block = Block("On the selections, for all years", headings, words=list(range(len(headings))))
    for state, division in columns[0]:
        block.add(state, results.settings.titles[division], *(column[state, division] for column in columns))
    return block


def _reasons(results: Results, states: list[str]) -> Block:
    revision = results.run.revision
    reasons = revision.reasons_given()
    block = Block(
        "What blocks a filing until it is entered or has a reason",
        ["State", "What is missing", "Reason"],
        words=[0, 1, 2],
    )
    for notice in results.converted.omissions:
        if (state := notice.keys["state"]) in states and notice.keys["about"] == "factor":
            reason, url = (
                reasons.get((state, notice.message)),
                link("give_reason", revision.slug, state, about=notice.message),
            )
            block.add(
                state, notice.message, Cell(reason or "None given yet", url), style="" if reason else "flag"
            )
    return block


@allow(Ability.READ)
@of_results
def factor_grid(request: Request, results: Results) -> HttpResponse:
    revision, names = results.run.revision, state_names(results)
    picker = pick(request, "state", "Show", {"all": "All states"} | names)
    states = [picker[-1]] if picker[-1] in names else list(names)
    others = OTHER_YEARS.ask(revision)
    blocks = [
        _reasons(results, states),
        _by_year(results, states),
        _later_years(revision.slug, others.fresh or [], states),
        _on_selections(results, states),
    ]
    context = {
        "title": "Factors by state and year",
        "lead": (
            "What the latest run used, and where each factor came from. “None” means that nothing is"
            " entered, so it is 1."
        ),
        "awaited": others.job,
        "blocks": (shown := [block for block in blocks if block.rows]),
        "empty": "" if shown else "This fills in once there are classes and cards.",
        "pickers": [picker] if len(names) > 1 else [],
        "actions": [Action("Add a factor", link("add_factor", revision.slug))],
    }
    return render(request, "page.html", context)
