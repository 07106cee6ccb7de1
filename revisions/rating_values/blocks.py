"""A state's rating values as blocks: the tables that it publishes, and what they rest on."""

from collections.abc import Callable, Iterable, Mapping
from typing import Any

from ratecouncil import charts
from ratecouncil.blocks import Block, Cell
from ratecouncil.formats import exact, figure, percent
from ratecouncil.rows import Row
from revisions.ratemaking.class_values import STEPS, StateValues
from revisions.ratemaking.values.plan import D_PLACES
from revisions.ratemaking.values.size_of_loss import SizeOfLoss

from .published import EXCESS_PLACES, TABLES

ACROSS = 3
CHARTED = [n * 10**power for power in range(3, 7) for n in (1, 2, 5)] + [10**7]
PARAMETERS = ("mu1", "sigma1", "mu2", "sigma2", "w1", "a", "b", "m")


def group_name(group: str, groups: Iterable[str]) -> str:
    return group or ("In no hazard group" if any(groups) else "All classes")


def _span(row: Row, sign: str = "") -> str:
    end = "and over" if row["expected_to"] is None else f"to {sign}{figure(row['expected_to'])}"
    return f"{sign}{figure(row['expected_from'])} {end}"


def _bands(title: str, note: str, rows: list[Row], name: str, places: int) -> Block:
    """Read down one column, and then the next. A value is set to the left, against its own range."""
    cells = [[_span(row), exact(row[name], places)] for row in rows]
    across = min(ACROSS, len(cells))
    depth = -(-len(cells) // across)
    block = Block(
        title,
        ["Expected losses ($)", name.capitalize() + (" ($)" if not places else "")] * across,
        note,
        [1, 3, 5][:across],
    )
    for line in range(depth):
        found = [cell for band in cells[line::depth] for cell in band]
        block.add(*found, *[""] * (2 * across - len(found)))
    return block


def _formula(constants: Mapping[str, float], letter: str) -> str:
    least, slope, top, bottom = (
        exact(constants[f"{letter}_{name}"]) for name in ("least", "slope", "top", "bottom")
    )
    return f"{letter.upper()} = E ({slope} E + {top} G) ÷ (E + {bottom} G), and at least {least} G"


def excess_factors(rows: list[Row]) -> Block:
    groups = list(dict.fromkeys(row["hazard_group"] for row in rows))
    factors = {(row["limit"], row["hazard_group"]): row["factor"] for row in rows}
    block = Block(
        "Excess factors" + (" by hazard group" if any(groups) else ""),
        ["Limit a claim ($)", *(group_name(group, groups) for group in groups)],
        "The share of expected losses that lies above the limit, claim by claim. It has no expense in it, and"
        " nothing for accidents with several claims.",
    )
    for limit in dict.fromkeys(row["limit"] for row in rows):
        block.add(figure(limit), *(figure(factors[limit, group], EXCESS_PLACES) for group in groups))
    return block


def minimum_in_words(rule: Mapping[str, Any]) -> str:
    bounds = (
        f", {word} ${exact(rule[key])}"
        for word, key in (("at least", "floor"), ("at most", "cap"))
        if rule[key] is not None
    )
    return f"${exact(rule['constant'])} + {exact(rule['multiple'])} × the rate{''.join(bounds)}"


def terms(tables: Mapping[str, Any]) -> dict[str, str]:
    found: dict[str, str] = {}
    if own := tables.get("rating_values"):
        found |= {
            "Split point": f"${exact(own['split_point'])}",
            "Claim limit": f"${exact(own['claim_limit'])}",
            "G, the average claim in thousands": exact(own["g"], 2),
        }
    if rule := tables.get("assigned_risk"):
        found["Assigned risk multiple"] = exact(rule["multiple"], 3)
    return found


def published(tables: Mapping[str, Any], working: Iterable[Block] = ()) -> list[Block]:
    """From the keys that `published.tables_of` gives, whether now or when they were frozen.

    Any `working` goes before the long tables.
    """
    if not (said := terms(tables)):
        return []
    blocks = [Block("The terms")]
    for name, value in said.items():
        blocks[0].add(name, value)
    if rule := tables.get("assigned_risk"):
        blocks[0].note = "An assigned risk rate is the multiple × the loss cost."
        if least := rule["minimum_premium"]:
            blocks[0].note += f" Its minimum premium is {minimum_in_words(least)}."
            blocks[0].note += (
                " A class rated per head is charged for one head." if least["multiple"] > 1 else ""
            )
    if own := tables.get("rating_values"):
        blocks += [excess_factors(own["excess_factors"])] if own["excess_factors"] else []
        blocks += [*working, *weights_and_ballasts(own)]
    return blocks


def weights_and_ballasts(own: Mapping[str, Any]) -> list[Block]:
    constants, g = own["constants"], f"G is {exact(own['g'], 2)}"
    weighing = (
        f"W = (E + B) ÷ (E + C), where E is a risk's expected losses and {g}. B is the ballast before it is"
        f" rounded, and {_formula(constants, 'c')}."
    )
    ballasting = (
        f"{_formula(constants, 'b')}, where {g}. The table goes by steps of"
        f" {exact(constants['ballast_step'])} G. Above ${figure(own['ballasts'][-1]['expected_to'])}, use the"
        " formula."
    )
    return [
        _bands("Weights", weighing, own["weights"], "weight", 2),
        _bands("Ballasts", ballasting, own["ballasts"], "ballast", 0),
    ]


def changed_tables(filed: Mapping[str, Any], ordered: Mapping[str, Any]) -> list[Block]:
    """Each table that an order changes, by its first row that differs. No order moves an excess factor."""
    block = Block(
        "The tables that it changes",
        ["Table", "The first row that differs, as filed", "Ordered"],
        words=[0, 1, 2],
    )
    for name, column in (("weights", "weight"), ("ballasts", "ballast")) if "rating_values" in filed else ():
        pairs = zip(filed["rating_values"][name], ordered["rating_values"][name], strict=False)
        if moved := next((pair for pair in pairs if pair[0] != pair[1]), None):
            places = TABLES[name][column] or 0
            block.add(
                name.capitalize(), *(f"{figure(row[column], places)} for {_span(row, '$')}" for row in moved)
            )
    return [block] if block.rows else []


def chart(size: SizeOfLoss, groups: list[str]) -> str:
    """Of more groups than there are colours, some are left out evenly."""
    known, most = [group for group in groups if size.claims_of(group)], len(charts.SERIES)
    shown = (
        known
        if len(known) <= most
        else [known[round(n * (len(known) - 1) / (most - 1))] for n in range(most)]
    )
    return charts.lines(
        "Share of losses above a limit ($)",
        [f"{limit // 10**6}m" if limit >= 10**6 else f"{limit // 1000}k" for limit in CHARTED],
        {group_name(group, groups)[:14]: [size.excess_ratio(group, at) for at in CHARTED] for group in shown},
        (720, 260),
        lambda value: percent(value, 0),
    )


def curves(size: SizeOfLoss) -> Block:
    block = Block(
        "Size-of-loss curves",
        ["Claim group", *PARAMETERS, "Mean"],
        "Each is two lognormals, with the weight w1 on the first. Its excess ratio at r times the mean is"
        " R(r) = 1 − E[min(X, r)]. Beyond a, it is S(a) b (1 + m (r − a) ÷ b)^(−1/m), where S is the survival"
        " function.",
    )
    for one in size.curves:
        block.add(
            one.claim_group, *(exact(getattr(one, name), 3) for name in PARAMETERS), figure(one.mean, 3)
        )
    return block


def mixes(size: SizeOfLoss, groups: list[str], limits: Mapping[str, float]) -> Block:
    """The working of each group's excess ratio at some named limits."""
    block = Block(
        "Excess ratios, by claim group",
        ["Hazard group", "Claim group", "Loss weight", "Severity ($)", *limits],
        "A claim group's ratio is its curve's at limit ÷ severity. A hazard group's is their mean by loss"
        " weight, with the weights scaled to add to 1.",
        [0, 1],
    )
    for group in (group for group in groups if size.claims_of(group)):
        name = group_name(group, groups)
        for one in size.claims_of(group):
            ratios = (figure(one.excess_ratio(at), 6) for at in limits.values())
            block.add(name, one.curve.claim_group, figure(one.weight, 4), figure(one.severity), *ratios)
        ratios = (figure(size.excess_ratio(group, at), 6) for at in limits.values())
        block.add(name, "All claims", figure(1, 4), "", *ratios, style="subtotal")
    return block


def by_group(values: StateValues) -> Block:
    block = Block(
        "D-ratios",
        ["Hazard group", "Excess at the split point", "Excess at the claim limit", "D-ratio"],
        "D-ratio = (1 − the excess ratio at the split point) ÷ (1 − that at the claim limit).",
    )
    for name, group in values.groups.items():
        ratios = (figure(each, 6) for each in group)
        block.add(group_name(name, values.groups), *ratios, figure(group.d_ratio, D_PLACES))
    for code, ratio in sorted(values.plan.d_ratios.items()):
        if code in values.classes:
            block.add(f"Class {code}, as selected", "", "", figure(ratio, D_PLACES))
    return block


def level(values: StateValues) -> Block:
    waged = bool((values.years["wage"] != 1).any())
    block = Block(
        "From the level that is priced, back to that of a risk's own experience",
        ["Policy year", "Development", "× Law", "× Trend", *["÷ Wage"] * waged, "Product"],
        "Expected loss rate = final pure premium × (1 − the excess ratio at the claim limit) ÷ this factor."
        " Each year's figures are the means over the state's losses.",
    )
    for year, row in values.years.iterrows():
        block.add(str(year), *(figure(row[name], 6) for name in [*STEPS, *["wage"] * waged, "level"]))
    gap, typed = [""] * (len(STEPS) + waged), values.plan.level
    block.add("Mean", *gap, figure(values.years["level"].mean(), 6), style="" if typed else "total")
    return block.add("Selected in its place", *gap, exact(typed, 3), style="total") if typed else block


def by_class(values: StateValues, named: Callable[[str], Cell]) -> Block:
    later = any(own.future_law != 1 for own in values.classes.values())
    steps = ["Final pure premium", "× Within the claim limit", "÷ Level", *["÷ Future benefits"] * later]
    block = Block(
        "Each class's values",
        ["Class", "Hazard group", *steps, "Expected loss rate", "D-ratio"],
        words=[0, 1],
    )
    for code, own in values.classes.items():
        figures = [
            own.pure_premium,
            1 - values.groups[own.hazard_group].at_limit,
            own.level,
            *[own.future_law] * later,
        ]
        block.add(
            named(code),
            own.hazard_group,
            *(figure(each, 6) for each in figures),
            figure(own.expected_loss_rate, values.basis.settings.rate_places),
            figure(own.d_ratio, D_PLACES),
        )
    return block.tidied()


def support(values: StateValues) -> list[Block]:
    plan, groups = values.plan, list(values.groups)
    limits = {f"At ${exact(at)}": at for at in (plan.split_point, plan.claim_limit)}
    ratios = mixes(plan, groups, limits)
    ratios.chart = chart(plan, groups) if ratios.rows else ""
    return [by_group(values), level(values), ratios, curves(plan)]
