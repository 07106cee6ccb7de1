from collections.abc import Mapping

from ratecouncil.formats import exact, figure
from revisions.ratemaking.class_values import assigned_risk
from revisions.ratemaking.settings import AssignedRisk
from revisions.rating_values.blocks import minimum_in_words
from revisions.runs.results import Results
from revisions.worksheets.base.given import Given
from revisions.worksheets.base.inputs import NothingToDoError
from revisions.worksheets.base.outcome import Outcome
from revisions.worksheets.base.view import View


def conclude(given: Given, rules: Mapping[str, AssignedRisk], out: Outcome) -> None:
    if not given.source.settings.loss_costs:
        raise NothingToDoError(
            "An assigned risk rate is a multiple of a loss cost, and this revision makes full rates."
        )
    if not rules:
        raise NothingToDoError(
            "Assigned risk rates are optional. To publish them, give a state its multiple under Inputs."
        )
    settings = {"assigned_risk": {state: rule.model_dump() for state, rule in rules.items()}}
    out.indicate("multiple", "These multiples", settings=settings)


def _preview(view: View, results: Results, rule: AssignedRisk) -> None:
    headings = ["Class", "Loss cost", "Assigned risk rate", "Minimum premium ($)"]
    block = view.block(
        "Each class, on the last run's loss costs", headings, "Once this is applied, they follow every run."
    )
    places = results.settings.rate_places
    for row in results.find("rates").records(state=view.state, names=["class_code", "rate"]):
        if row["rate"] is not None:
            own = results.classes[row["class_code"]]
            rate, least = assigned_risk(row["rate"], rule, places, own["exposure"])
            block.add(
                f"{own['code']} {own['description']}",
                figure(row["rate"], places),
                figure(rate, places),
                figure(least),
            )


def present(view: View, rules: Mapping[str, AssignedRisk]) -> None:
    block = view.block(
        "The terms as entered, by state", ["State", "Multiple", "Minimum premium"], words=[0, 2]
    )
    for state, rule in rules.items():
        said = minimum_in_words(rule.minimum_premium.model_dump()) if rule.minimum_premium else "None"
        block.add(view.link(view.states[state], state), exact(rule.multiple, 3), said)
    if view.state in rules and view.run:
        _preview(view, view.run, rules[view.state])
