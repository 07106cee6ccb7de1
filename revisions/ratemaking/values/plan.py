"""All that one state's rating values are made from, other than its pure premiums."""

from typing import Annotated, Self

from pydantic import Field, model_validator

from revisions.ratemaking.section import Section

from .size_of_loss import Positive, SizeOfLoss
from .weights import Constants

Dollars = Annotated[float, Field(ge=1, le=1e10)]
D_PLACES = 2
LIMITS = [10_000, 25_000, 50_000, 100_000, 250_000, 500_000, 1_000_000, 2_000_000, 5_000_000, 10_000_000]
TITLES = {
    "split_point": "Split point",
    "claim_limit": "Claim limit",
    "average_claim": "Average claim",
    "level": "Development × law × trend",
}
DOLLAR_TERMS = ("split_point", "claim_limit", "average_claim")
# Outside these a figure is questioned, whether staff type it or a department orders it.
LIKELY: dict[str, tuple[float, float]] = {
    "split_point": (1_000, 100_000),
    "claim_limit": (25_000, 5_000_000),
    "average_claim": (1_000, 200_000),
    "level": (0.5, 3),
    "multiple": (1, 5),
}


class PlanTerms(Section):
    split_point: Dollars
    claim_limit: Dollars
    average_claim: Dollars
    # In place of the mean of development x law x trend.
    level: Positive | None = None

    @model_validator(mode="after")
    def _check_limits(self) -> Self:
        if self.split_point >= self.claim_limit:
            raise ValueError("the split point must be below the claim limit")
        return self


class Selected(Section):
    """By class, in place of its hazard group's."""

    d_ratios: dict[str, float] = {}

    @model_validator(mode="after")
    def _check_d_ratios(self) -> Self:
        for code, ratio in self.d_ratios.items():
            if not 0 < ratio <= 1:
                raise ValueError(f"the D-ratio of class {code}, {ratio:g}, must be above 0 and at most 1")
            if ratio != round(ratio, D_PLACES):
                raise ValueError(f"the D-ratio of class {code}, {ratio:g}, has more than two decimals")
        return self


class RatingPlan(Selected, PlanTerms, SizeOfLoss):
    limits: list[Annotated[int, Field(ge=1)]] = Field(default=LIMITS, max_length=200)
    constants: Constants = Constants()

    @property
    def g(self) -> float:
        return self.average_claim / 1000
