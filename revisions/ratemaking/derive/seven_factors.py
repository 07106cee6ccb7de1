"""Conversion to the basic level and back, from the valued laws and medical costs (Greene, 1924)."""

from collections.abc import Collection
from dataclasses import dataclass
from statistics import fmean

import pandas as pd

from experience.kinds import KINDS

from .benefits import VALUED_KINDS, cost_of
from .ratios import ratio
from .valuation import Valuation


def medical_and_cases(lines: pd.DataFrame) -> pd.DataFrame:
    """By `state` and `year`: developed medical `losses`, and the `cases` that drew indemnity."""
    medical = lines["kind"] == "medical"
    lines = lines.assign(
        losses=(lines["actual"] * lines["development"]).where(medical, 0),
        cases=lines["cases"].where(~medical, 0),
    )
    sums = lines.groupby(["state", "policy_year"], as_index=False)[["losses", "cases"]].sum()
    return sums.rename(columns={"policy_year": "year"})


def cost_per_accident(losses: float, cases: float, compensable: float) -> float:
    """Only the `compensable` share of accidents are counted as cases, but all of them draw medical."""
    return ratio(losses * compensable, cases)


@dataclass(frozen=True)
class BasicLevel:
    """The basic state's wage, its present law's `cost` by kind, and its `medical` cost per accident."""

    wage: float
    cost: dict[str, float]
    medical: float
    # The number in the table that the laws are valued on.
    accidents: float

    @classmethod
    def of(cls, value: Valuation, state: str, years: Collection[int], medical: float) -> "BasicLevel":
        return cls(
            fmean(value.wage(state, year) for year in years),
            {kind: fmean(value.present_cost(state, year)[kind] for year in years) for kind in VALUED_KINDS},
            medical,
            sum(one.cases for one in value.table),
        )

    def payroll_factor(self, wage: float) -> float:
        return self.wage / wage

    def conversions(self, cost: dict[str, float], medical: float | None) -> dict[str, float]:
        """By kind: the basic cost over that of one state and year."""
        indemnity = {kind: ratio(cost_of(self.cost, kind), cost_of(cost, kind)) for kind in KINDS}
        return indemnity | {"medical": ratio(self.medical, medical)}

    def reversions(
        self, kinds: Collection[str], cost: dict[str, float], medical: float, wage: float
    ) -> tuple[float, float]:
        """Back to a state, for classes rated on payroll and for those rated per head or hour.

        Heads and hours took no payroll factor, so theirs is the ratio of losses alone.
        """
        own, base = cost_of(cost, *kinds), cost_of(self.cost, *kinds)
        if "medical" in kinds:
            own, base = own + self.accidents * medical, base + self.accidents * self.medical
        return ratio(own / wage, base / self.wage), ratio(own, base)
