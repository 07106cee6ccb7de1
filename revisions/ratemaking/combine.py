"""Step 1: carriers' cards become one cell per state, policy year and class."""

from dataclasses import dataclass

import numpy as np
import pandas as pd

from experience.kinds import EXPOSURE, KINDS
from experience.mergers import key_classes
from ratecouncil.formats import spoken

from .catastrophes import amounts_taken_out
from .factors import CLASS_KEYS
from .inputs import Basis
from .notices import CannotComputeError, Notice, about_cell, name_each
from .sums import add_up, group_numbers

CELL = ["state", "policy_year", "class_code"]


@dataclass(frozen=True)
class Experience:
    """Dollars. `cells` holds the payrolls; `losses` has a line per cell and kind of injury."""

    cells: pd.DataFrame
    losses: pd.DataFrame
    notices: list[Notice]


def combine(cards: pd.DataFrame, basis: Basis, cases: pd.DataFrame | None = None) -> Experience:
    """Cards and cases hold cents, so that the sums are exact in any order."""
    settings, classes = basis.settings, basis.classes
    keys = key_classes(classes)
    cards = cards_in_use(cards, basis)
    kinds = [kind for kind in KINDS if _has_figures(cards, kind)]
    _check(cards, kinds, basis)
    kinds = [kind for kind in kinds if kind in settings.division_of]

    by = pd.DataFrame(
        {
            "state": _recoded(cards["state"], {state: state for state in basis.states["state"]}),
            "policy_year": cards["policy_year"].to_numpy("int64"),
            "class_code": _recoded(cards["class_code"], keys),
        }
    )
    group, first = group_numbers(by)
    sums = {name: add_up(group, len(first), _column(cards, name, 0, "int64")) for name in EXPOSURE}
    for kind in kinds:
        counts = _column(cards, f"{kind}_cases", np.nan, "float64")
        losses = _column(cards, f"{kind}_losses", 0, "int64")
        blank = np.isnan(counts)
        sums[f"{kind}_cases"] = add_up(group, len(first), np.where(blank, 0.0, counts))
        sums[f"{kind}_losses"] = add_up(group, len(first), losses)
        sums[f"{kind}_uncounted"] = np.bincount(group[blank & (losses != 0)], minlength=len(first))
    cells = by.iloc[first].reset_index(drop=True).assign(**{name: sums[name] / 100 for name in EXPOSURE})
    # Heads and hours are carried times 100, so that "per 100" gives their pure premium per unit.
    cells["per_unit"] = cells["class_code"].isin(basis.per_unit)
    cells.loc[cells["per_unit"], ["payroll", "payroll_ex_medical"]] *= 100
    profiles = classes.set_index("code").loc[sorted(keys), CLASS_KEYS].astype("category")
    cells = cells.join(profiles.iloc[cells["class_code"].cat.codes].reset_index(drop=True))

    taken, notices = amounts_taken_out(cases, cards, keys, basis)
    lines = _take_out(_loss_lines(cells, sums, kinds, basis), taken)
    lines, uncovered = _restore_medical(lines, cells)
    return Experience(cells, lines, notices + uncovered)


def _column(cards: pd.DataFrame, name: str, blank: float, dtype: str = "float64") -> np.ndarray:
    return cards[name].to_numpy(dtype) if name in cards else np.full(len(cards), blank, dtype)


def _recoded(codes: pd.Series, meanings: dict[str, str]) -> pd.Categorical:
    """Each distinct code is looked up once. The categories are all the keys of `meanings`, in order."""
    codes, known = codes.astype("category"), pd.Index(sorted(meanings), dtype="str")
    places = known.get_indexer([meanings.get(code, "") for code in codes.cat.categories])
    return pd.Categorical.from_codes(places[codes.cat.codes], known)


def _has_figures(cards: pd.DataFrame, kind: str) -> bool:
    return any(cards[name].any() for name in (f"{kind}_losses", f"{kind}_cases") if name in cards)


def cards_in_use(cards: pd.DataFrame, basis: Basis) -> pd.DataFrame:
    """The highest report of each carrier, state and year that this revision uses."""
    left_out = basis.states.loc[~basis.states["converted"], "state"]
    group, first = group_numbers(cards[["carrier", "state", "policy_year"]])
    report, highest = cards["report"].to_numpy("int64"), np.zeros(len(first), "int64")
    np.maximum.at(highest, group, report)
    series = cards[["state", "policy_year"]].iloc[first]
    used = series["policy_year"].isin(basis.settings.policy_years) & ~series["state"].isin(left_out)
    counts = (report == highest[group]) & used.to_numpy()[group]
    return cards if counts.all() else cards[counts]


def _check(cards: pd.DataFrame, kinds: list[str], basis: Basis) -> None:
    faults = [
        Notice("settings", f"The cards have {spoken(kind)} losses, but that kind is in no division.")
        for kind in kinds
        if kind not in basis.settings.division_of and _column(cards, f"{kind}_losses", 0).any()
    ]
    for code in sorted(set(cards["class_code"].unique()) - set(basis.classes["code"])):
        faults.append(Notice("classes", f"The cards have class {code}, which the manual lacks."))
    for state in sorted(set(cards["state"].unique()) - set(basis.states["state"])):
        faults.append(Notice("states", f"The cards have state {state}, which this revision lacks."))
    if faults:
        raise CannotComputeError(faults)


def _loss_lines(
    cells: pd.DataFrame, sums: dict[str, np.ndarray], kinds: list[str], basis: Basis
) -> pd.DataFrame:
    cases, losses, uncounted = (
        np.array([sums[f"{kind}_{part}"] for kind in kinds]).reshape(len(kinds), len(cells))
        for part in ("cases", "losses", "uncounted")
    )
    cell, kind = np.nonzero(((cases != 0) | (losses != 0) | (uncounted != 0)).T)
    names = basis.settings.division_names
    division = np.array([names.index(basis.settings.division_of[k]) for k in kinds], dtype=int)
    columns = {
        "cell": cell,
        "kind": pd.Categorical.from_codes(kind, pd.Index(kinds, dtype="str")),
        "division": pd.Categorical.from_codes(division[kind], pd.Index(names)),
        "cases": cases[kind, cell],
        "uncounted": uncounted[kind, cell] > 0,
        "reported": losses[kind, cell] / 100,
    }
    return pd.DataFrame(
        {name: cells[name].array.take(cell) for name in [*CELL, *CLASS_KEYS]} | columns, copy=False
    )


def _take_out(lines: pd.DataFrame, taken: pd.DataFrame) -> pd.DataFrame:
    amounts = ["cases_out", "catastrophe", "excess"]
    if taken.empty:
        return lines.assign(**dict.fromkeys(amounts, 0.0))
    on = [*CELL, "kind"]
    lines = lines.merge(taken.astype(lines[on].dtypes), on=on, how="left")
    lines[amounts] = lines[amounts].fillna(0.0)
    return lines.assign(cases=(lines["cases"] - lines["cases_out"]).clip(lower=0))


def _restore_medical(lines: pd.DataFrame, cells: pd.DataFrame) -> tuple[pd.DataFrame, list[Notice]]:
    """Ex-medical policies report payroll but no medical losses, so the rest stand in for them."""
    covered = cells["payroll"] - cells["payroll_ex_medical"]
    scale = (cells["payroll"] / covered).where(covered > 0, 1.0).to_numpy()
    ex_medical = np.where(lines["kind"] == "medical", scale[lines["cell"]], 1.0)
    kept = lines["reported"] - lines["catastrophe"] - lines["excess"]
    message = "all of the payroll is ex-medical, so its medical losses are left as reported."
    uncovered = cells[(cells["payroll_ex_medical"] > 0) & (covered <= 0)]
    return (
        lines.assign(ex_medical=ex_medical, actual=kept * ex_medical),
        name_each(uncovered, lambda row: about_cell(row, message)),
    )
