import math
from dataclasses import dataclass
from typing import NamedTuple

from revisions.ratemaking.derive.loadings import disease_extras, disease_multiplier, expected_losses
from revisions.ratemaking.derive.ratios import ratio
from revisions.worksheets.base.given import Given
from revisions.worksheets.base.inputs import NotReadyError


class Loaded(NamedTuple):
    losses: float
    extra: float
    multiplier: float


@dataclass(frozen=True)
class Disease:
    classes: dict[str, Loaded]
    whole: Loaded


def compute(given: Given) -> Disease:
    rates = given.source.rating.rates.dropna(subset="pure_premium")
    losses = rates.assign(losses=expected_losses(rates)).groupby("class_code")["losses"].sum().to_dict()
    extras = disease_extras(
        {row["class_code"]: row["weight"] for row in given.rows("classes")}, losses, given["extras"]
    )
    if any(map(math.isnan, extras.values())):
        raise NotReadyError("None of the chosen classes has expected losses to carry an extra.")
    classes = {
        code: Loaded(losses.get(code, 0), extra, disease_multiplier(given["all"], extra))
        for code, extra in extras.items()
    }
    whole, raised = sum(losses.values()), sum(one.extra * one.losses for one in classes.values())
    return Disease(classes, Loaded(whole, ratio(raised, whole), disease_multiplier(given["all"], 0.0)))
