"""The statewide indication: what a state's present rates must change by, and why."""

import math
from collections.abc import Collection, Mapping
from dataclasses import dataclass

import pandas as pd

from revisions.ratemaking.load import overall_change
from revisions.ratemaking.matching import positions, take

from .policy_years import nearest_year
from .ratios import ratio

# The losses after each factor in turn.
STEPS = {
    "development": "developed",
    "law": "amended",
    "wages": "waged",
    "trend": "trended",
    "excess": "whole",
}
CAUSES = {
    "experience": "Experience",
    "trend": "Trend",
    "law": "Law",
    "excess": "Excess",
    "expense": "Expense",
}
# The achieved change may lie this far from the selected one without a reason.
TOLERANCE = 0.005
MATERIAL_SHARE = 0.05


def carried_forward(rows: pd.DataFrame) -> pd.DataFrame:
    """From `developed` losses and each factor, the losses after each."""
    for before, name in zip(STEPS.values(), list(STEPS)[1:], strict=False):
        rows = rows.assign(**{STEPS[name]: rows[before] * rows[name]})
    return rows


def at_level_priced(rows: pd.DataFrame, fitted: pd.Series) -> pd.DataFrame:
    """Carried forward with any `future` amendment as law, and at the fitted trend where none was typed."""
    return carried_forward(rows.assign(law=rows["law"] * rows["future"], trend=rows["trend"].fillna(fitted)))


def loss_ratio_in_force(rows: pd.DataFrame, years: Collection[int], base: pd.Series) -> float:
    """That of the class experience, with the future amendment that the cards' `years` take."""
    on_cards = rows[rows.index.get_level_values("year").isin(years)]
    future = ratio(on_cards["whole"].sum(), (on_cards["whole"] / on_cards["future"]).sum())
    return base["losses"] / base["premium"] * future


def loadings_in(rates: pd.DataFrame) -> dict[str, float]:
    """By state: premium over losses, on its payroll."""
    sums = rates[["loaded", "pure_premium"]].mul(rates["state_payroll"], axis=0).groupby(rates["state"]).sum()
    return {
        str(state): row["loaded"] / row["pure_premium"]
        for state, row in sums.iterrows()
        if row["pure_premium"] > 0
    }


def by_year(rows: pd.DataFrame) -> pd.DataFrame:
    """One state's indemnity and medical together, with the factors that their sums imply."""
    years = rows.groupby("year")
    sums = years[["reported", *STEPS.values()]].sum(skipna=False).assign(premium=years["premium"].first())
    for before, name in zip(["reported", *STEPS.values()], STEPS, strict=False):
        sums[name] = sums[STEPS[name]] / sums[before].where(sums[before] != 0)
    return sums


@dataclass(frozen=True)
class Indicated:
    """Loss ratios are at present rates, and `constants` is a share of present premium."""

    loss_ratios: dict[str, float]
    multiplier: float
    constants: float
    # Premium over losses in the present rates, where it is known to differ.
    present_loading: float | None = None

    @classmethod
    def of(
        cls, years: pd.DataFrame, weights: Mapping[int, float], base: pd.Series, present_loading: float | None
    ) -> "Indicated":
        weight = pd.Series(weights, dtype="float64")
        used = years.loc[weight.index[weight > 0]]
        ratios = {
            name: float(
                (used[name] / used["premium"] * weight[used.index]).sum(skipna=False)
                / (weight.sum() or math.nan)
            )
            for name in STEPS.values()
        }
        return cls(
            ratios, base["loaded"] / base["losses"], base["constants"] / base["premium"], present_loading
        )

    @property
    def change(self) -> float:
        return self.loss_ratios["whole"] * self.multiplier + self.constants - 1

    @property
    def permissible(self) -> float:
        """The loss ratio that present rates allow."""
        return (1 - self.constants) / self.multiplier

    @property
    def causes(self) -> dict[str, float]:
        """Factors whose product is 1 + the change. What wages do to benefits counts as trend."""
        level = {
            name: own * self.present_loading
            if self.present_loading
            else own * self.multiplier + self.constants
            for name, own in self.loss_ratios.items()
        }
        return {
            "experience": level["developed"],
            "trend": level["trended"] / level["amended"],
            "law": level["amended"] / level["developed"],
            "excess": level["whole"] / level["trended"],
            "expense": (1 + self.change) / level["whole"],
        }

    def projection(self, selected: float, in_force: float) -> float:
        """What is still needed for the selected change, where the classes stand at this loss ratio."""
        return (1 + selected - self.constants) / (self.multiplier * in_force)


@dataclass(frozen=True)
class Level:
    """One state's indication. `parts` has a row for each year and part, and `years` their sums."""

    parts: pd.DataFrame
    years: pd.DataFrame
    weights: dict[int, float]
    indicated: Indicated
    # The loss ratio of the class experience, as the factors in force leave it.
    in_force: float
    # In percent, where someone has selected another change than the indicated one.
    typed: float | None
    gaps: list[str]

    @property
    def selected(self) -> float:
        return self.indicated.change if self.typed is None else self.typed / 100

    @property
    def judgment(self) -> float:
        """The selected level over the indicated one."""
        return (1 + self.selected) / (1 + self.indicated.change)

    @property
    def projection(self) -> float:
        return self.indicated.projection(self.selected, self.in_force)


def achieved_changes(rates: pd.DataFrame, cells: pd.DataFrame) -> dict[str, float]:
    """By state: the final rates over the present ones, on its latest year's payroll."""
    paid = cells[cells["payroll"] > 0]
    latest = paid[paid["policy_year"] == paid.groupby("state")["policy_year"].transform("max")]
    payroll = take(latest["payroll"], positions(rates, latest, class_code="class_code", state="state"), 0.0)
    return {
        str(state): overall_change(own) for state, own in rates.assign(state_payroll=payroll).groupby("state")
    }


def collected_ratios(
    cards: pd.DataFrame, present_rates: pd.DataFrame, per_unit: frozenset[str]
) -> pd.DataFrame:
    """By carrier, state and year: the cards' `premium`, and the same cards' `manual` at present rates."""
    cards = cards.astype({"state": "category", "class_code": "category"})
    rate = take(
        present_rates["rate"], positions(cards, present_rates, class_code="class_code", state="state"), 0.0
    )
    manual = cards["payroll"] * rate * cards["class_code"].isin(per_unit).map({True: 1.0, False: 0.01}) / 100
    premium = cards.get("premium", 0) / 100 * (manual != 0)
    amounts = pd.DataFrame({"all_manual": manual, "manual": manual * (premium != 0), "premium": premium})
    sums = amounts.groupby([cards["carrier"], cards["state"], cards["policy_year"].rename("year")]).sum()
    return sums.reset_index().astype({"carrier": "str", "state": "str"})


def lacks_carriers(reported: Collection[str], premiums: Mapping[str, float]) -> bool:
    """Whether those that did not report have enough of the premium for their own costs to matter."""
    missing = sum(premium for carrier, premium in premiums.items() if carrier not in reported)
    return missing > MATERIAL_SHARE * sum(premiums.values())


def short_years(
    call: Mapping[int, Mapping[str, float]], cards: Mapping[int, Mapping[str, float]]
) -> list[int]:
    """The years in which the call lacks carriers, from each one's premium by year.

    Against the nearest year's cards; or against the year before, where no name is the same on both.
    """
    matched = not set[str]().union(*call.values()).isdisjoint(set[str]().union(*cards.values()))

    def wanted(year: int) -> Mapping[str, float]:
        return cards[nearest_year(cards, year)] if matched else call.get(year - 1, {})

    # A year whose figures were typed has no carriers.
    return sorted(
        year
        for year, own in call.items()
        if "" not in own and "" not in wanted(year) and lacks_carriers(own, wanted(year))
    )
