"""The frames that a run gives, and the columns that each has.

Amounts are in dollars, and pure premiums and rates are per $100 of payroll. Heads and hours are carried
times 100, so theirs are per unit. `state_` is at the state level, and `basic_` at the basic level.
Beside a factor, `_row` is the id of the entered row that it came from, or 0.
"""

import re
from collections.abc import Iterable
from dataclasses import dataclass
from typing import Annotated, get_type_hints

import pandas as pd

from .notices import Notice


class ColumnsError(Exception):
    """A step and the declaration here disagree. It is never the data's fault."""


class Columns:
    """Names, parted by spaces. Each keyword says when its own are there.

    `<division>` stands for every division in turn, and `<year>` for any policy year.
    """

    def __init__(self, *always: str, **sometimes: str) -> None:
        self.always, self.sometimes = always, sometimes

    def faults(self, columns: pd.Index, divisions: list[str]) -> list[str]:
        def names(texts: Iterable[str]) -> set[str]:
            return {name.replace("<division>", one) for name in " ".join(texts).split() for one in divisions}

        found, always = set(columns.tolist()), names(self.always)
        others = {re.sub(r":\d+$", ":<year>", name) for name in found - always}
        return [
            *(f"lacks {name}" for name in sorted(always - found)),
            *(f"has the undeclared {name}" for name in sorted(others - names(self.sometimes.values()))),
        ]


CELL = "state policy_year class_code"
CLASS = "conversion_group industry_group schedule hazard_group"
FACTOR_KEY = "state conversion_group division"

# A row per state, policy year and class.
CELLS = Columns(
    f"{CELL} {CLASS} payroll payroll_ex_medical premium",
    # Rated per head or hour; part of the basic experience.
    "per_unit basic",
    "wage wage_row state_payroll conversion conversion_row basic_payroll",
)
# A row per cell and kind of injury.
LOSSES = Columns(
    # `cell` is a position in `cells`.
    f"{CELL} {CLASS} cell basic kind division",
    # `cases` is net of `cases_out`, a catastrophe's. `uncounted`: some card had losses and no count.
    "cases cases_out uncounted",
    # actual = (reported - catastrophe - excess) x ex_medical
    "reported catastrophe excess ex_medical actual",
    "development development_row amendment amendment_row trend trend_row state_losses",
    # Where `averaged`, `conversion` is dollars per case.
    "averaged conversion conversion_row basic_losses",
    if_entered="wage_effect wage_effect_row excess_provision excess_provision_row",
    if_losses_follow_wages="wage wage_row",
)
# A row per computed conversion factor.
DIFFERENTIALS = Columns(
    # `pooled` names the groups compared, where the group's own classes were not used alone.
    f"{FACTOR_KEY} pooled value unrounded",
    # Each side's pure premium; and Greene's ratio and correction, blank under the exact formula.
    "basic_average state_average r d",
)
# A row per class that a differential compares: payroll and losses, of the basic side (0) and the state (1).
BASIS_CLASSES = Columns(f"{FACTOR_KEY} class_code p0 p1 l0 l1")
# A row per cell, in the same order, with its lines of `losses` summed.
EXHIBIT = Columns(
    f"{CELL} conversion_group payroll state_payroll basic_payroll",
    # Losses, at each level.
    "actual:<division> state:<division> basic:<division>",
    # `uncounted` counts lines. `medical_cases` are among the `cases` too.
    "cases:<division> uncounted:<division> medical_cases cases_out catastrophe excess",
)
# A row per class and division, at the basic level.
NATIONAL = Columns(
    "class_code division payroll cases losses pure_premium present",
    # `formula` gives `weight` to the class's own `credible` figure, and the rest to `complement`.
    "weight credible complement formula",
    # Cases per dollar of payroll; the volume for full credibility.
    "frequency standard",
    # The present figure at the proposed level; cases per dollar of losses.
    if_three_way="present_level per_dollar",
    # The multiplier that puts back what caps took; whether `formula` was kept from rounding to nothing.
    if_capped="restored raised",
    # Payroll x year index; losses left out; share of its hazard group's expected losses; dollars above a cap.
    if_capped_and_fitted="indexed aside of_group taken:<year>",
)
# A row per division that the credibility method fitted.
STRUCTURES = Columns(
    "division",
    # The mean, and the variances between classes and within one.
    unless_capped="collective between within",
    # A year's variance is a E + b E^2, for expected losses E.
    if_capped="a b dispersion shape years_capped share_taken",
)
# A row per division: the variance of a sum of losses over its expected value, in dollars.
DISPERSIONS = Columns("division dispersion")
# A row per computed translation factor.
TRANSLATIONS = Columns(
    # `source` is whose sums these are: the group's, the state's or all states'.
    f"{FACTOR_KEY} source state_payroll state_losses basic_payroll basic_losses",
    "state_pure_premium basic_pure_premium unrounded value",
)
# A row per class in force, state and division. A class's divisions in a state follow one another.
PARTS = Columns(
    f"class_code state division region {CLASS} schedule_rated",
    # `experienced` is of the state, and not of the class in it.
    "state_payroll state_losses basic_payroll basic_losses experienced",
    # `translation_computed` is a position in `translations`, or -1.
    "translation translation_row translation_computed",
    "projection projection_row future_amendment future_amendment_row",
    # Pure premiums at the basic level. Unless `present_given`, `present` is what lies in the rate.
    "present_rate present present_given provisional",
    # `volume` is expected cases or losses, as the settings measure it.
    if_standard_or_three_way="volume state_weight national_weight",
    # `wider` is what takes `national_weight`: the other states' figure, or the `countrywide` one.
    if_three_way="present_level wider",
    if_three_way_with_relativities="countrywide",
)
RATED_PARTS = Columns(
    *PARTS.always,
    # `selection` is an id, or 0. `selected` is at the basic level, unless `local`.
    "selection status local selected",
    # final = state_pure_premium x correction x projection x future_amendment
    "state_pure_premium correction final",
    **PARTS.sometimes,
    # The class's whole selected pure premium.
    if_factors_are_banded="size",
)
# A row per rated state with experience, and division. Losses are at the state level.
BALANCE = Columns(
    # Expected from `local` selections and from the rest; and in all, once the rest is corrected.
    "state division actual expected_local expected_rest expected",
    # `correction` is as applied, and `held` if the limit kept it from the `indicated` one.
    "unrounded indicated correction held",
)
# A row per state and industry group; none without swing limits. `factor` restores the group's total.
SWINGS = Columns("solved", if_swing_limits="state industry_group classes group_change factor")
# A row per class and rated state.
RATES = Columns(
    # `status` is the least settled of its divisions'.
    "class_code state industry_group schedule_rated state_payroll status",
    # loaded = pure_premium x multiplier + constant. The multiplier already allows for `share`, of the rate.
    "pure_premium share multiplier constant loaded",
    # `unrounded` is after any swing limits. A `change` of 0.05 is 5% above the present rate.
    "unrounded rate minimum_premium present_rate change",
    # The limits are rates.
    if_swing_limits="swing_factor swing_low swing_high",
)


@dataclass(frozen=True)
class Conversion:
    """Steps 1 to 4, and all else that no selection can change."""

    cells: Annotated[pd.DataFrame, CELLS]
    losses: Annotated[pd.DataFrame, LOSSES]
    differentials: Annotated[pd.DataFrame, DIFFERENTIALS]
    basis_classes: Annotated[pd.DataFrame, BASIS_CLASSES]
    exhibit: Annotated[pd.DataFrame, EXHIBIT]
    national: Annotated[pd.DataFrame, NATIONAL]
    structures: Annotated[pd.DataFrame, STRUCTURES]
    dispersions: Annotated[pd.DataFrame, DISPERSIONS]
    translations: Annotated[pd.DataFrame, TRANSLATIONS]
    parts: Annotated[pd.DataFrame, PARTS]
    notices: list[Notice]


@dataclass(frozen=True)
class Rating:
    """Steps 5 to 9."""

    parts: Annotated[pd.DataFrame, RATED_PARTS]
    balance: Annotated[pd.DataFrame, BALANCE]
    swings: Annotated[pd.DataFrame, SWINGS]
    rates: Annotated[pd.DataFrame, RATES]
    notices: list[Notice]


def check_columns(output: Conversion | Rating, divisions: list[str]) -> None:
    """For a run being made. One that an earlier release stored may have other columns, and must open."""
    kind = type(output)
    faults = [
        f"{kind.__name__}.{name} {fault}"
        for name, hint in get_type_hints(kind, include_extras=True).items()
        if name != "notices"
        for fault in hint.__metadata__[0].faults(getattr(output, name).columns, divisions)
    ]
    if faults:
        raise ColumnsError("; ".join(faults))
