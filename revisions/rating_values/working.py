"""One class's rating values and assigned risk rate, worked to the last cent."""

from collections.abc import Mapping
from typing import Any

from ratecouncil.blocks import Block, Cell
from ratecouncil.formats import blank, exact, figure
from revisions.ratemaking.class_values import StateValues
from revisions.ratemaking.values.plan import D_PLACES
from revisions.runs.results import Results

from .blocks import group_name, minimum_in_words
from .published import HEADINGS, columns_in, values_of, with_values


def facts(row: Mapping[str, Any], rate_places: int) -> dict[str, str]:
    places = columns_in([row], rate_places)
    names = [name for name in ("expected_loss_rate", "d_ratio", "assigned_risk_rate") if name in places]
    return {HEADINGS[name]: figure(row[name], places[name] or 0) for name in names}


def _experience_rating(values: StateValues, code: str, places: int, url: str) -> Block:
    own, plan = values.classes[code], values.plan
    group = values.groups[own.hazard_group]
    named = f"Hazard group {own.hazard_group}" if own.hazard_group else group_name("", values.groups)
    note = f"{named}." + "".join(f" {cause}." for cause in values.lacking if blank(own.unrounded))
    block = Block("The expected loss rate and the D-ratio", ["", "Figure"], note)
    limited = Cell(exact(1 - group.at_limit, 6), url)
    block.add("Final pure premium", exact(own.pure_premium, 2))
    block.add(f"× The share of losses within the claim limit of ${exact(plan.claim_limit)}", limited)
    how = "as selected" if plan.level else "the mean of the latest years"
    block.add(f"÷ Development × law × trend, {how}", Cell(exact(own.level, 3), url))
    if own.future_law != 1:
        block.add("÷ The future change in benefits", exact(own.future_law, 3))
    block.add("= Before rounding", exact(own.unrounded, 2), style="subtotal")
    block.add("Expected loss rate, rounded half up", figure(own.expected_loss_rate, places), style="total")
    block.add(
        f"The share of losses within the split point of ${exact(plan.split_point)}",
        Cell(exact(1 - group.at_split, 6), url),
    )
    block.add("÷ The share within the claim limit", limited)
    block.add("= Before rounding", exact(group.d_ratio, 2), style="subtotal")
    how = "as selected for this class" if code in plan.d_ratios else "rounded half up"
    return block.add(f"D-ratio, {how}", figure(own.d_ratio, D_PLACES), style="total")


def blocks(results: Results, state: str, code: str, rate: float | None, url: str = "") -> list[Block]:
    """`rate` is the one that is published, which an order may have capped. `url` leads to the support."""
    if rate is None:
        return []
    values, places = values_of(results, state), results.settings.rate_places
    found = [_experience_rating(values, code, places, url)] if values else []
    if rule := results.settings.assigned_risk_in(state):
        (row,) = with_values(results, state, [{"class_code": code, "rate": rate}])
        block = Block("The assigned risk rate", ["", "Figure"]).add("Loss cost", figure(rate, places))
        block.add("× The assigned risk multiple", Cell(exact(rule.multiple, 3), url))
        block.add(
            "Assigned risk rate, rounded half up", figure(row["assigned_risk_rate"], places), style="total"
        )
        if least := rule.minimum_for(results.classes[code]["exposure"]):
            said = minimum_in_words(least.model_dump())
            block.add(f"Its minimum premium: {said}", f"${figure(row['assigned_risk_minimum_premium'])}")
        found.append(block)
    return found
