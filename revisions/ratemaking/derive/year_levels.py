"""Each state's years side by side, at present rates, with the factors in force.

Every table here has a row for each state, year and part: indemnity or medical. Wages are netted out:
losses stand over the payroll or premium of their own year.
"""

from collections.abc import Collection, Mapping

import numpy as np
import pandas as pd

from revisions.ratemaking.combine import Experience
from revisions.ratemaking.factors import CLASS_KEYS, NOT_ENTERED, lookup
from revisions.ratemaking.inputs import Basis
from revisions.ratemaking.load import attach_loadings, unload
from revisions.ratemaking.matching import positions, take
from revisions.ratemaking.select import in_force
from revisions.ratemaking.sums import add_up, group_numbers, sum_by

from .policy_years import nearest_year

PARTS = ("indemnity", "medical")
KEY = ["state", "year", "part"]
# The weight of a line that stands in for losses that a state or year does not have.
TRACE = 1e-9
Arrays = Mapping[str, np.ndarray]


def in_pairs(rows: pd.DataFrame, *names: str) -> dict[str, np.ndarray]:
    """The `year`, and the columns named or else all: a row for each year, with both parts side by side."""
    pairs = {name: rows[name].to_numpy().reshape(-1, 2) for name in names or rows.columns.tolist()}
    return {"year": rows.index.get_level_values("year").to_numpy()[::2]} | pairs


def _part_of(medical: np.ndarray) -> pd.Categorical:
    return pd.Categorical.from_codes(medical.astype("int8"), PARTS)


def priced_cells(experience: Experience, basis: Basis) -> pd.DataFrame:
    """The cells with their state-level `losses` and a `rate`: the present one, blank for a class with none.

    In a state with no present rates, each class's own pure premium stands in, to compare its years by.
    """
    cells, lines = experience.cells, experience.losses
    rates = basis.present_rates
    rate = take(rates["rate"], positions(cells, rates, class_code="class_code", state="state"), np.nan)
    rate = np.where((rate > 0) & cells["class_code"].isin(in_force(basis.classes)["code"]), rate, np.nan)
    line_of, (group, first) = lines["cell"].to_numpy(), group_numbers(cells[["state", "class_code"]])
    losses = add_up(group[line_of], len(first), lines["actual"].to_numpy())
    own = (100 * losses / add_up(group, len(first), cells["payroll"].to_numpy()).clip(min=1))[group]
    rated = cells["state"].isin(cells.loc[rate > 0, "state"].unique()).to_numpy()
    return cells.assign(
        rate=np.where(rated, rate, own),
        rated=rated,
        losses=add_up(line_of, len(cells), lines["state_losses"].to_numpy()),
    )


def bases(experience: Experience, basis: Basis) -> pd.DataFrame:
    """By state that has present rates: its class experience as the factors in force leave it, in dollars."""
    cells = priced_cells(experience, basis)
    cells = cells[cells["rated"] & cells["rate"].notna()]
    cells = cells.assign(
        premium=cells["state_payroll"] * cells["rate"] / 100,
        payroll=cells["state_payroll"] * ~cells["per_unit"] / 100,
    )
    classes = sum_by(cells, ["state", "class_code"], ["state_payroll", "payroll", "losses", "premium"])
    scheduled = basis.classes.loc[basis.classes["schedule_rated"], "code"]
    classes = attach_loadings(
        classes.assign(
            pure_premium=100 * classes["losses"] / classes["state_payroll"].clip(lower=1),
            schedule_rated=classes["class_code"].isin(scheduled),
        ),
        basis,
    )
    classes = classes.assign(
        loaded=classes["losses"] * classes["multiplier"],
        constants=classes["state_payroll"] * classes["constant"] / 100,
    )
    sums = classes.groupby(classes["state"].astype(str))[
        ["payroll", "losses", "premium", "loaded", "constants"]
    ].sum()
    return sums[(sums["losses"] > 0) & (sums["premium"] > 0)]


def bases_without_cards(basis: Basis, states: Collection[str]) -> pd.DataFrame:
    """As `bases`, from the present rates, with each class alike. With no rates, only multipliers count."""
    scheduled = basis.classes.loc[basis.classes["schedule_rated"], "code"]
    rates = basis.present_rates
    rates = rates[
        rates["state"].isin(states)
        & rates["class_code"].isin(in_force(basis.classes)["code"])
        & (rates["rate"] > 0)
    ]
    bare = pd.DataFrame({"state": sorted(set(states) - set(rates["state"])), "class_code": "", "rate": 1.0})
    rows = pd.concat([rates, bare], ignore_index=True).astype({"state": "str", "class_code": "str"})
    rows = rows.assign(present_rate=rows["rate"], schedule_rated=rows["class_code"].isin(scheduled))
    rows = attach_loadings(rows.assign(pure_premium=unload(rows, basis)), basis)
    constants = rows["constant"] * (rows["class_code"] != "")
    loaded = (rows["rate"] - constants).clip(lower=0)
    amounts = {
        "losses": loaded / rows["multiplier"],
        "premium": rows["rate"],
        "loaded": loaded,
        "constants": constants,
    }
    return pd.DataFrame(amounts).groupby(rows["state"]).sum()


def _mix(lines: pd.DataFrame, basis: Basis, years: Collection[int]) -> pd.DataFrame:
    """The losses by the keys of a factor. A year with no cards takes the mix of the nearest that has."""
    keys = ["state", "policy_year", *CLASS_KEYS, "kind", "division"]
    keys += ["class_code"] if (basis.factors["class_code"] != "").any() else []
    sums = sum_by(
        lines.assign(weight=(lines["actual"] * lines["development"]).clip(lower=0)), keys, ["weight"]
    )
    for key in (key for key in keys if key != "policy_year"):
        # Many times quicker than `astype`, which converts each row.
        codes, names = pd.factorize(sums[key])
        sums[key] = names.astype("str").take(codes)
    nearest = [
        (state, nearest_year(own, year), year)
        for state, own in sums.groupby("state")["policy_year"].unique().items()
        for year in years
    ]
    wanted = pd.DataFrame(nearest, columns=["state", "policy_year", "year"]).astype(
        {"state": "str", "policy_year": "int64", "year": "int64"}
    )
    kinds = [*basis.settings.division_of.items(), ("medical", "")]
    kinds += [("other_indemnity", "")] if {kind for kind, _ in kinds} == {"medical"} else []
    everywhere = (
        basis.states[["state"]]
        .merge(pd.DataFrame(kinds, columns=["kind", "division"]).drop_duplicates("kind"), how="cross")
        .merge(pd.DataFrame({"year": list(years), "policy_year": list(years)}), how="cross")
    )
    mix = pd.concat([sums.merge(wanted), everywhere.assign(weight=0.0)], ignore_index=True)
    mix = mix if "class_code" in mix else mix.assign(class_code="")
    return mix.fillna(dict.fromkeys([*CLASS_KEYS, "class_code"], "")).rename(
        columns={"policy_year": "nearest", "year": "policy_year"}
    )


def year_factors(lines: pd.DataFrame, basis: Basis, years: Collection[int]) -> pd.DataFrame:
    """The factors in force, averaged over the losses.

    `wages` is what wages do to the loss ratio. `unfollowed` is the wage factor where payroll takes it and
    losses do not. `trend` is blank unless it was typed, and `dated_trend` says that it was for this very
    year. `lacking` marks a year without the amendment that its nearest cards have. `in_force` is the
    development factor, if there is one.
    """
    mix, factors = _mix(lines, basis, years), basis.factors
    value, row = {}, {}
    for name in ("amendment", "wage_effect", "trend", "excess_provision", "future_amendment"):
        value[name], row[name] = lookup(factors, name, mix, 1.0)
    wage = lookup(factors, "wage", mix.drop(columns="division"), 1.0)[0]
    apart = np.where(mix["state"].isin(basis.following_wages), 1.0, wage)
    carried = row["wage_effect"] != NOT_ENTERED
    unfollowed = np.where(carried, 1.0, apart)
    typed = np.isin(row["trend"], factors.loc[factors["worksheet"] == "", "id"])
    steps = {
        "law": value["amendment"],
        "wages": value["wage_effect"] / np.where(carried, apart, 1.0),
        "trend": value["trend"],
        "excess": value["excess_provision"],
        "future": value["future_amendment"],
    }
    part = _part_of((mix["kind"] == "medical").to_numpy())
    keys = pd.DataFrame({"state": mix["state"], "year": mix["policy_year"], "part": part})
    group, first = group_numbers(keys)
    index = pd.MultiIndex.from_frame(keys.take(first).astype({"part": "str"}))
    weight = mix["weight"].to_numpy() + TRACE
    found: dict[str, pd.Series] = {}

    def mean(values: np.ndarray, weights: np.ndarray) -> pd.Series:
        above, below = (np.where(np.isnan(each), 0.0, each) for each in (values * weights, weights))
        return pd.Series(add_up(group, len(first), above), index) / add_up(group, len(first), below)

    beside = lookup(factors, "amendment", mix.assign(policy_year=mix["nearest"]), 1.0)[0]
    dated = np.isin(row["trend"], factors.loc[factors["policy_year"] != "", "id"])
    marks = {
        "lacking": (row["amendment"] == NOT_ENTERED) & (beside != 1),
        "has_trend": typed & (dated | (mix["nearest"] == mix["policy_year"])),
        "dated_trend": typed & dated,
    }
    found |= {name: mean(np.asarray(mark, float), weight) > 1e-6 for name, mark in marks.items()}
    found |= {"wage": mean(wage, weight), "unfollowed": mean(unfollowed, weight)}
    found["in_force"] = mean(lookup(factors, "development", mix, 0.0)[0], weight).where(lambda own: own > 0)
    for name, values in steps.items():
        found[name], weight = mean(values, weight), weight * values
    table = pd.DataFrame(found)
    return table.assign(trend=table["trend"].where(table.pop("has_trend")))


def card_years(experience: Experience, basis: Basis, by: Collection[str] = ()) -> pd.DataFrame:
    """Premium is payroll at present rates. `reported` and `developed` are limited, and `unlimited` is not."""
    cells, lines = priced_cells(experience, basis), experience.losses
    keys = ["state", "policy_year", *by]
    priced = cells["rate"].notna().to_numpy()
    premium = sum_by(
        cells[priced].assign(premium=lambda own: own["payroll"] * own["rate"] / 100), keys, ["premium"]
    )
    lines = lines if priced.all() else lines[priced[lines["cell"]]]
    medical = (lines["kind"] == "medical").to_numpy()
    whole = (lines["actual"] + lines["excess"] * lines["ex_medical"]) * lines["development"]
    carried = lines.get("wage_effect_row", NOT_ENTERED) != NOT_ENTERED
    apart = cells["wage"].to_numpy()[lines["cell"]] / lines.get("wage", 1.0)
    amounts = {
        "reported": lines["actual"],
        "developed": lines["actual"] * lines["development"],
        "unlimited": whole,
        "adjusted": whole
        * lines["amendment"]
        * lines.get("wage_effect", 1.0)
        / np.where(carried, apart, 1.0),
        "cases": lines["cases"] * ~medical,
    }
    sums = sum_by(lines[keys].assign(part=_part_of(medical), **amounts), [*keys, "part"], list(amounts))
    text = dict.fromkeys(["state", *by], "str")
    rows = premium.astype(text).merge(pd.DataFrame({"part": PARTS}), how="cross")
    rows = rows.merge(sums.astype(text | {"part": "str"}), how="left").fillna(0.0)
    return rows[rows["premium"] > 0].rename(columns={"policy_year": "year"}).set_index([*KEY, *by])


def class_years(experience: Experience, basis: Basis) -> pd.DataFrame:
    """A row for each cell with a present rate: its premium, its lost-time `cases` and its developed parts."""
    cells, lines = priced_cells(experience, basis), experience.losses
    medical, developed = (
        (lines["kind"] == "medical").to_numpy(),
        (lines["actual"] * lines["development"]).to_numpy(),
    )
    amounts = {
        "indemnity": developed * ~medical,
        "medical": developed * medical,
        "cases": lines["cases"].to_numpy() * ~medical,
    }
    rows = cells[["state", "class_code"]].assign(
        year=cells["policy_year"],
        premium=cells["payroll"] * cells["rate"] / 100,
        **{name: add_up(lines["cell"].to_numpy(), len(cells), own) for name, own in amounts.items()},
    )
    return rows[rows["premium"].notna()]


def _indemnity_share(cards: Arrays, year: int, law: np.ndarray) -> float:
    """Of a year's ultimate losses: as its cards have it, or else as the nearest cards' trend leads."""
    unlimited, adjusted = cards["unlimited"][cards["year"] == year], cards["adjusted"]
    if (whole := np.nansum(unlimited)) > 0:
        return float(unlimited[0, 0] / whole)
    if not (both := (adjusted > 0).all(axis=1)).any():
        indemnity, medical = np.nansum(adjusted, axis=0)
        return float(indemnity >= medical)
    known, odds = cards["year"][both], np.log(adjusted[both, 0] / adjusted[both, 1])
    nearest, apart = np.abs(known - year).argmin(), known - known.mean()
    slope = apart @ odds / (apart @ apart) if len(known) > 2 else 0.0
    ratio = np.exp(odds[nearest] + slope * (year - known[nearest])) * law[1] / law[0]
    return float(ratio / (1 + ratio))


def call_years(call: Arrays, cards: Arrays, factors: Arrays) -> dict[str, np.ndarray]:
    """As one state's `card_years`, from the call's `premium`, `reported` and `ultimate` by year.

    The cards, the factors of the call's years, and the result are `in_pairs`.
    """
    law, shares = factors["law"] * factors["wages"], np.full(len(call["year"]), np.nan)
    for place in np.flatnonzero(np.isnan(call["ultimate_indemnity"])):
        shares[place] = _indemnity_share(cards, call["year"][place], law[place])

    def divided(name: str) -> np.ndarray:
        own = np.column_stack([call[f"{name}_{part}"] for part in PARTS])
        return np.where(np.isnan(own), call[name][:, None] * np.column_stack([shares, 1 - shares]), own)

    developed = divided("ultimate")
    return {
        "year": call["year"],
        "premium": np.column_stack([call["premium"]] * 2),
        "reported": divided("reported"),
        "developed": developed,
        "unlimited": developed,
        "adjusted": developed * law,
    }


def call_parts(call: pd.DataFrame, cards: pd.DataFrame, factors: pd.DataFrame) -> pd.DataFrame:
    """The `factors`, with the `losses` that weigh them."""
    sums = call.reindex(factors.index.droplevel("part").unique()).fillna({"ultimate": 1.0, "reported": 1.0})
    called = {name: own.to_numpy() for name, own in sums.reset_index().items()}
    tables = [
        (called, called["state"]),
        *(
            (in_pairs(rows), rows.index.get_level_values("state").to_numpy()[::2])
            for rows in (cards, factors)
        ),
    ]
    losses = np.full((len(sums), 2), np.nan)
    for state in set(called["state"]):
        own = ({name: each[states == state] for name, each in table.items()} for table, states in tables)
        losses[called["state"] == state] = call_years(*own)["developed"]
    return factors.assign(losses=losses.ravel())
