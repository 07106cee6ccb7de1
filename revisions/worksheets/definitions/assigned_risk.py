"""The assigned risk rate that a loss cost state may publish beside each loss cost."""

from typing import Any

from ratecouncil.formats import exact, figure
from ratecouncil.frames import Row
from revisions.ratemaking.class_values import assigned_risk
from revisions.ratemaking.settings import AssignedRisk, MinimumPremium
from revisions.ratemaking.values.plan import LIKELY
from revisions.rating_values.blocks import minimum_in_words
from revisions.worksheets.frame import Given, WorksheetDefinition
from revisions.worksheets.inputs import STATE, Input, NothingToDoError, NotReadyError
from revisions.worksheets.outcome import Outcome
from revisions.worksheets.tables import Table

from .rating_values import checked


def _rule(row: Row) -> AssignedRisk:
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


def _inputs_of(rules: dict[str, Any]) -> dict[str, Any]:
    rows = [
        least | {"state": state, "multiple": rule["multiple"], "times": least.get("multiple")}
        for state, rule in rules.items()
        for least in [rule["minimum_premium"] or {}]
    ]
    return {"applied": "multiple", "overrides": {"states": rows}}


def _preview(given: Given, out: Outcome, rule: AssignedRisk) -> None:
    results = given.source.results
    headings = ["Class", "Loss cost", "Assigned risk rate", "Minimum premium ($)"]
    block = out.block(
        "Each class, on the last run's loss costs", headings, "Once this is applied, they follow every run."
    )
    places = results.settings.rate_places
    for row in results.find("rates").records(state=given.state, names=["class_code", "rate"]):
        if row["rate"] is not None:
            own = results.classes[row["class_code"]]
            rate, least = assigned_risk(row["rate"], rule, places, own["exposure"])
            block.add(
                f"{own['code']} {own['description']}",
                figure(row["rate"], places),
                figure(rate, places),
                figure(least),
            )


def _work(given: Given, out: Outcome) -> None:
    source, rules = given.source, {}
    if not source.basis.settings.loss_costs:
        raise NothingToDoError(
            "An assigned risk rate is a multiple of a loss cost, and this revision makes full rates."
        )
    if not (rows := given.rows("states")):
        raise NothingToDoError(
            "Assigned risk rates are optional. To publish them, give a state its multiple under Inputs."
        )
    block = out.block(
        "The terms as entered, by state", ["State", "Multiple", "Minimum premium"], words=[0, 2]
    )
    for row in rows:
        state = row["state"]
        rules[state] = _rule(row)
        minimum = rules[state].minimum_premium
        said = minimum_in_words(minimum.model_dump()) if minimum else "None"
        block.add(given.link(source.states[state], state), exact(row["multiple"], 3), said)
    settings = {"assigned_risk": {state: rule.model_dump() for state, rule in rules.items()}}
    out.indicate("multiple", "These multiples", settings=settings)
    if given.state in rules and source.revision.run:
        _preview(given, out, rules[given.state])


ASSIGNED_RISK = WorksheetDefinition(
    "assigned-risk",
    "Assigned risk",
    "A rate for the assigned risk market, as a multiple of each loss cost, with its own minimum premiums.",
    _work,
    tables=(
        Table(
            "states",
            "Multiples by state",
            (STATE,),
            (
                Input("multiple", "Multiple", "factor", likely=LIKELY["multiple"]),
                Input("constant", "Minimum premium: constant ($)", optional=True, likely=(0, 2_000)),
                Input("times", "Plus the rate times", optional=True, likely=(10, 1_000)),
                Input("floor", "At least ($)", optional=True, likely=(10, 10_000)),
                Input("cap", "At most ($)", "factor", optional=True, likely=(50, 25_000)),
            ),
            "The multiple is on the loss cost as published. Leave the rest blank for no minimum premium.",
            check=_rule,
        ),
    ),
    publishes="assigned_risk",
    inputs_of=_inputs_of,
)
