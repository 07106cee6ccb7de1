from collections.abc import Mapping

from ratecouncil.formats import exact
from ratecouncil.rows import Row
from revisions.ratemaking.settings import AssignedRisk, MinimumPremium
from revisions.worksheets.base.given import Given
from revisions.worksheets.base.inputs import NotReadyError
from revisions.worksheets.rating_values.compute import checked


def rule_of(row: Row) -> AssignedRisk:
    state, least = (
        row["state"],
        {"multiple": row["times"]} | {key: row[key] for key in ("constant", "floor", "cap")},
    )
    given = [key for key, each in least.items() if each is not None]
    if given == ["cap"]:
        raise NotReadyError(
            f"{state}: the minimum premium has a highest figure, but no constant or multiple."
        )
    minimum = checked(MinimumPremium, least, f"{state}, minimum premium") if given else None
    if minimum and minimum.cap is not None and minimum.cap < minimum.constant:
        raise NotReadyError(
            f"{state}: the highest minimum premium, ${exact(minimum.cap)}, is below its constant of"
            f" ${exact(minimum.constant)}."
        )
    return checked(AssignedRisk, {"multiple": row["multiple"], "minimum_premium": minimum}, state)


def compute(given: Given) -> Mapping[str, AssignedRisk]:
    return (
        {row["state"]: rule_of(row) for row in given.rows("states")}
        if given.source.settings.loss_costs
        else {}
    )
