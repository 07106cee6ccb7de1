"""Which classes' figures are concealed, in each state and year.

A wider sum is shown only if all of its cells are, so no subtraction leaves anything but cells that are shown.
"""

from contextlib import nullcontext
from dataclasses import replace
from functools import partial
from threading import Lock

import numpy as np
import pandas as pd
from django.db import connection, transaction

from ratecouncil.accounts.models import User, digest
from ratecouncil.recent import Recent
from revisions.ratemaking.catastrophes import taken_from_carriers
from revisions.ratemaking.combine import cards_in_use
from revisions.ratemaking.disclosure import PROTECTED, Contributions
from revisions.ratemaking.screen import Screen
from revisions.runs.results import Converted, Results

from .ledger import Subject, judged, openness_mark
from .released import is_released, sees_carriers

# Before any merger of classes, or a merger would show one class as the growth of the other.
CELLS = Subject("cells", ["state", "year", "class_code"])
# A ratio of three figures cannot give a smaller share of its sum to within a tenth.
MEASURABLE = 0.005
_screens, _judging = Recent[Screen](4), Lock()


def cell_contributions(converted: Converted) -> pd.DataFrame:
    """Payroll and losses as pages show them: in all and by division, less what large claims take out."""
    basis, (cards, cases) = converted.inputs.basis, converted.inputs.rows()
    cards, keys = cards_in_use(cards, basis), ["carrier", "state", "policy_year", "class_code"]
    divisions = {f"losses:{'+'.join(sorted(one.kinds))}": one.kinds for one in basis.settings.divisions}
    rows = cards[[*keys, "payroll"]].assign(
        **{
            name: cards.filter([f"{kind}_losses" for kind in own]).sum(axis=1)
            for name, own in divisions.items()
        }
    )
    if len(cases) and len(taken := taken_from_carriers(cases, cards, converted.keys, basis)):
        out = -taken["catastrophe"] - taken["excess"]
        less = {name: out * taken["kind"].isin(own) for name, own in divisions.items()}
        rows = pd.concat([rows, taken[keys].assign(payroll=0, **less)], ignore_index=True)
    rows = rows.assign(losses=rows[list(divisions)].sum(axis=1)).rename(columns={"policy_year": "year"})
    return rows.astype({"state": "category", "class_code": "category", "year": "int64"})


def _source(converted: Converted) -> object:
    inputs, basis = converted.inputs, converted.inputs.basis
    return (
        [sorted(rows["id"].tolist()) for rows in (inputs.cards, inputs.cases)],
        basis.settings.model_dump(include={"policy_years", "case_limit"}),
        [one.kinds for one in basis.settings.divisions],
        sorted(basis.states.loc[basis.states["converted"], "state"]),
        sorted(basis.classes.loc[basis.classes["catastrophe_hazard"], "code"]),
        sorted((code, key) for code, key in converted.keys.items() if code != key),
    )


def judged_cells(converted: Converted, *, enter: bool = False) -> pd.DataFrame:
    return judged(CELLS, _source(converted), lambda: cell_contributions(converted), enter=enter)


def _exposed_states(rows: pd.DataFrame) -> frozenset[str]:
    """A cell that was shown before it moved is known nearly enough, and so hides no other."""
    year, amounts, unsafe = ["state", "year"], CELLS.amounts(rows), rows[rows["unsafe"]]
    sums = Contributions.of(unsafe, year, amounts)
    exposed = unsafe[sums.unsafe()[sums.sums]].groupby(year)[amounts].sum()
    shares = exposed / rows.groupby(year)[amounts].sum().reindex(exposed.index)
    return frozenset(shares.index[(shares.abs() >= MEASURABLE).any(axis=1)].get_level_values("state"))


def _screen(converted: Converted, rows: pd.DataFrame) -> Screen:
    exhibit, figures = converted.conversion.exhibit, converted.figures
    states, rest = exhibit["state"].cat.categories, rows[~rows["shown"]]
    place = {code: figures.codes[key] for code, key in converted.keys.items()}
    rest = rest.assign(place=rest["class_code"].astype("str").map(place).astype("int64")).sort_values("place")
    at = rest["place"].to_numpy(), states.get_indexer(rest["state"].astype("str"))
    hidden = np.zeros((len(figures.codes), len(states)), bool)
    hidden[at] = True

    def numbered(classes: np.ndarray, in_states: np.ndarray, years: pd.Series) -> np.ndarray:
        return np.asarray((classes.astype("int64") * len(states) + in_states) * 10_000 + years.to_numpy())

    parts, moved = Contributions.of(rest, [], CELLS.amounts(rows)), rest["moved"].to_numpy()
    groups = pd.factorize(pd.Series([figures.classes[code]["industry_group"] for code in figures.codes]))[0]
    telling = hidden.copy()
    # Each industry group of a state, and then the whole of it.
    for within in (groups, np.zeros_like(groups)):
        sums = within[:, None] * len(states) + np.arange(len(states))
        unsafe = replace(parts, sums=sums[at]).unsafe(sums.size)
        unsafe[sums[at][moved]] = True
        telling |= unsafe[sums]
    own = (exhibit[name].cat.codes.to_numpy() for name in ("class_code", "state"))
    return Screen(
        cells=np.isin(numbered(next(own), next(own), exhibit["policy_year"]), numbered(*at, rest["year"])),
        hidden=hidden,
        telling=telling,
        exposed_states=_exposed_states(rows),
        rest=parts,
        classes=at[0],
        states=at[1],
        moved=moved,
        protects=bool((rows["standing"] == PROTECTED).any()),
    )


def for_members(results: Results) -> Results:
    if results.screened:
        return results
    converted, run, mark = results.converted, results.run, openness_mark()
    given = (mark, True) in converted.screened or (not run.scenario_id and is_released(run))
    if not (figures := converted.screened.get((mark, given))):
        # A new factor makes a new run, and conceals nothing new.
        classes = converted.figures.classes
        places = [(code, classes[code]["industry_group"]) for code in converted.figures.codes]
        key = (
            run.revision.created_at,
            digest(repr((_source(converted), places, list(converted.states), mark, given))),
        )
        # Whoever comes meanwhile waits, unless in a transaction, which may hold a lock that this needs.
        with nullcontext() if connection.in_atomic_block else _judging:
            screen = _screens.find(key) or _screen(converted, judged_cells(converted, enter=given))
            figures = converted.figures.behind(screen)
            transaction.on_commit(partial(_screens.put, key, screen))
        transaction.on_commit(partial(converted.screened.update, {(mark, given): figures}))
    return replace(results, screened=figures)


def seen_by(user: User, results: Results) -> Results:
    return results if sees_carriers(user) else for_members(results)


def concealed_by_class(results: Results, state: str = "") -> pd.DataFrame:
    """For the staff: the classes that have a concealed cell, with how many and how few their carriers."""
    rows = judged_cells(results.converted).astype({"class_code": "str"})
    rows = rows[rows["state"] == state] if state else rows
    cells = rows.drop_duplicates(CELLS.keys).groupby("class_code")
    payrolls = rows.groupby(["class_code", "carrier"])["payroll"].sum().groupby("class_code")
    found = {
        "carriers": payrolls.size(),
        "largest": payrolls.max() / payrolls.sum().where(lambda whole: whole > 0),
        "concealed": cells.size() - cells["shown"].sum(),
        "moved": cells["moved"].sum(),
        "cells": cells.size(),
    }
    return pd.DataFrame(found).query("concealed > 0").reset_index()
