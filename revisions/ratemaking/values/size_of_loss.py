"""Size-of-loss curves, each hazard group's mix of claims, and the excess ratios that follow."""

import math
from collections import Counter
from collections.abc import Collection
from typing import Annotated, NamedTuple, Self

from pydantic import Field, model_validator

from revisions.ratemaking.section import Section

Positive = Annotated[float, Field(gt=0, le=1e15)]
Share = Annotated[float, Field(ge=0, le=1)]
# Printed parameters and weights are rounded, so they miss 1 by a little.
NEAR_ONE = 0.01


def _above(z: float) -> float:
    """The standard normal's upper tail."""
    return math.erfc(z / math.sqrt(2)) / 2


class Curve(Section):
    """Two lognormals, of mean 1 together, with a Pareto tail beyond `a`."""

    claim_group: str = Field(min_length=1, max_length=100)
    severity: Positive
    # In the hazard groups that have no mix of their own.
    loss_weight: Share | None = None
    mu1: float
    sigma1: Positive
    mu2: float | None = None
    sigma2: Positive | None = None
    w1: Share = 1
    a: Positive | None = None
    b: Positive | None = None
    m: float | None = Field(default=None, ge=0)

    @property
    def lognormals(self) -> list[tuple[float, float, float]]:
        """The weight, mu and sigma of each."""
        second = [] if self.mu2 is None or self.sigma2 is None else [(1 - self.w1, self.mu2, self.sigma2)]
        return [(self.w1, self.mu1, self.sigma1), *second]

    def survival(self, r: float) -> float:
        return sum(w * _above((math.log(r) - mu) / sigma) for w, mu, sigma in self.lognormals)

    def limited_mean(self, r: float) -> float:
        return r * self.survival(r) + sum(
            w * math.exp(mu + sigma**2 / 2) * _above(sigma - (math.log(r) - mu) / sigma)
            for w, mu, sigma in self.lognormals
        )

    @property
    def mean(self) -> float:
        if self.a and self.b:
            return self.limited_mean(self.a) + self.survival(self.a) * self.b
        return sum(w * math.exp(mu + sigma**2 / 2) for w, mu, sigma in self.lognormals)

    def excess_ratio(self, r: float) -> float:
        """At `r` times the mean."""
        if self.a and self.b and r > self.a:
            beyond = (r - self.a) / self.b
            decay = math.log1p(self.m * beyond) / self.m if self.m else beyond
            return self.survival(self.a) * self.b * math.exp(-decay)
        return max(1 - self.limited_mean(r), 0.0) if r > 0 else 1.0

    @model_validator(mode="after")
    def _check(self) -> Self:
        named = f"the curve “{self.claim_group}”"
        if len({each is None for each in (self.a, self.b, self.m)}) > 1:
            raise ValueError(f"{named} needs all of a, b and m for its tail, or none of them")
        if (self.mu2 is None) != (self.sigma2 is None) or (self.mu2 is None and self.w1 < 1):
            raise ValueError(f"{named} needs both mu2 and sigma2, or else neither and a w1 of 1")
        if self.mu2 is not None and "w1" not in self.model_fields_set:
            raise ValueError(f"{named} has two lognormals, so it needs w1")
        if any(abs(mu) > 50 or sigma > 10 for _, mu, sigma in self.lognormals):
            raise ValueError(f"{named} has a mu or a sigma too large for a curve of mean 1")
        if abs(self.mean - 1) > NEAR_ONE:
            raise ValueError(
                f"{named} has a mean of {self.mean:,.3f}, and must have a mean of 1. Its dollars come from"
                " the severity"
            )
        return self


class Mix(Section):
    hazard_group: str = Field(min_length=1, max_length=100)
    claim_group: str
    loss_weight: Share
    # The curve's own, if left out.
    severity: Positive | None = None


class Claims(NamedTuple):
    """A claim group within a hazard group. The weights are scaled to add to exactly 1."""

    curve: Curve
    weight: float
    severity: float

    def excess_ratio(self, limit: float) -> float:
        return self.curve.excess_ratio(limit / self.severity)


class SizeOfLoss(Section):
    curves: list[Curve] = Field(min_length=1)
    mixes: list[Mix] = []

    def _given(self, hazard_group: str) -> list[Claims]:
        curves = {one.claim_group: one for one in self.curves}
        own = [
            Claims(curve, one.loss_weight, one.severity or curve.severity)
            for one in self.mixes
            if one.hazard_group == hazard_group
            for curve in [curves[one.claim_group]]
        ]
        common = [Claims(one, one.loss_weight, one.severity) for one in self.curves if one.loss_weight]
        return own or common

    def claims_of(self, hazard_group: str) -> list[Claims]:
        """Empty where the group has no mix, and the curves have no weights."""
        given = self._given(hazard_group)
        whole = sum(one.weight for one in given)
        return [one._replace(weight=one.weight / whole) for one in given]

    @property
    def mixed(self) -> list[str]:
        """The hazard groups that have a mix of their own."""
        return sorted({one.hazard_group for one in self.mixes})

    def excess_ratio(self, hazard_group: str, limit: float, among: Collection[str] | None = None) -> float:
        """The share of the group's losses above the limit, or only that of the claim groups `among`."""
        if not (claims := self.claims_of(hazard_group)):
            return math.nan
        return math.fsum(
            one.weight * one.excess_ratio(limit)
            for one in claims
            if among is None or one.curve.claim_group in among
        )

    @model_validator(mode="after")
    def _check_mixes(self) -> Self:
        names = [one.claim_group for one in self.curves]
        keys = [*names, *(f"{one.claim_group} in hazard group {one.hazard_group}" for one in self.mixes)]
        if twice := [key for key, count in Counter(keys).items() if count > 1]:
            raise ValueError(f"the claim group {twice[0]} is given twice")
        for one in self.mixes:
            if one.claim_group not in names:
                raise ValueError(
                    f"hazard group {one.hazard_group} has the claim group “{one.claim_group}”, which has no"
                    f" curve. The curves are: {', '.join(names)}"
                )
        for group in ["", *self.mixed]:
            given = self._given(group)
            if given and round(abs((whole := sum(one.weight for one in given)) - 1), 9) > NEAR_ONE:
                of = f"hazard group {group}" if group else "the curves"
                raise ValueError(f"the loss weights of {of} add to {whole:.3f}, and must add to 1")
        return self
