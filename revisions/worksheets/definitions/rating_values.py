"""Excess ratios from size-of-loss curves, and the rating values that a state publishes from them."""

from collections.abc import Callable, Iterable
from dataclasses import replace
from typing import Any, TypeVar

from pydantic import ValidationError

from ratecouncil.blocks import Cell
from ratecouncil.formats import exact, figure, some
from ratecouncil.frames import Row
from ratecouncil.pages.links import link
from revisions.ratemaking.class_values import StateValues, lacks_a_mix
from revisions.ratemaking.section import Section, cause_of
from revisions.ratemaking.values.plan import DOLLAR_TERMS, LIKELY, LIMITS, TITLES, Plan, Selected, Terms
from revisions.ratemaking.values.size_of_loss import Curve, SizeOfLoss
from revisions.ratemaking.values.weights import Constants
from revisions.rating_values import blocks
from revisions.rating_values.published import plan_tables
from revisions.worksheets.frame import Given, WorksheetDefinition
from revisions.worksheets.inputs import ANY_STATE, STATE, Input, NothingToDoError, NotReadyError, for_state
from revisions.worksheets.outcome import Outcome
from revisions.worksheets.tables import Table

from .rating_cautions import hazard_groups, idle_severities, mix_cautions, plan_cautions, rated

Model = TypeVar("Model", bound=Section)
NAME = "rating-values"


def _named(model: type[Section], name: str) -> str:
    info = model.model_fields.get(name)
    return f"“{info.title}”" if info and info.title else name.replace("_", " ")


def checked(model: type[Model], raw: dict[str, Any], place: str) -> Model:
    try:
        return model.model_validate({key: each for key, each in raw.items() if each is not None})
    except ValidationError as error:
        causes = (
            f"{', '.join([place, *(_named(model, str(part)) for part in fault['loc'])])}: {cause_of(fault)}."
            for fault in error.errors()
        )
        raise NotReadyError("\n".join(causes)) from None


def _rows(given: Given, name: str, state: str) -> list[Row]:
    """The state's own, and those for all states that none of its own replaces."""
    table = given.worksheet.table(name)
    rows = for_state(given.source.kept((NAME, name, "rows"), lambda: given.rows(name)), state)
    own: dict[tuple[Any, ...], Row] = {}
    for row in rows:
        key = table.key_of(row)[1:]
        # A state that gives only its own weight keeps the hazard group's severity.
        kept = {"severity": own[key]["severity"]} if key in own and row.get("severity", 0) is None else {}
        own[key] = _stateless(row) | kept
    return list(own.values())


def _stateless(row: Row) -> Row:
    return {key: each for key, each in row.items() if key != "state"}


def _check(model: type[Section], row: Row, **raw: Any) -> Section:
    return checked(model, raw or _stateless(row), row["state"] or "All states")


def _inputs_of(plans: dict[str, Any]) -> dict[str, Any]:
    def rows(make: Callable[[Row], Iterable[Row]]) -> list[Row]:
        return [{"state": state} | row for state, plan in plans.items() for row in make(plan)]

    common = set(LIMITS).intersection(*(plan["limits"] for plan in plans.values()))
    tables = {
        "curves": rows(lambda plan: plan["curves"]),
        "mixes": rows(lambda plan: plan["mixes"]),
        "terms": rows(lambda plan: [{name: plan[name] for name in TITLES}]),
        "classes": rows(
            lambda plan: ({"class_code": code, "d_ratio": ratio} for code, ratio in plan["d_ratios"].items())
        ),
        "limits": (
            rows(lambda plan: ({"limit": limit} for limit in sorted(set(plan["limits"]) - common)))
            + [{"state": "", "limit": limit, "struck": True} for limit in LIMITS if limit not in common]
        ),
    }
    return {"applied": "values", "parameters": next(iter(plans.values()))["constants"], "overrides": tables}


def size_of_loss(given: Given, state: str) -> SizeOfLoss | None:
    """As the worksheet has them now, whether or not they have been applied."""
    given, place = given.of(RATING_VALUES), state or "All states"
    if not (curves := [checked(Curve, row, place) for row in _rows(given, "curves", state)]):
        return None
    return checked(SizeOfLoss, {"curves": curves, "mixes": _rows(given, "mixes", state)}, place)


def _limits(given: Given, state: str) -> list[int]:
    return sorted(row["limit"] for row in _rows(given, "limits", state))


def _plan(given: Given, terms: Row, constants: Constants) -> Plan:
    state = terms["state"]
    if not (size := size_of_loss(given, state)):
        raise NotReadyError(
            f"{state} has a split point, but no curves. Give it some, or give some for all states."
        )
    ratios = {row["class_code"]: row["d_ratio"] for row in _rows(given, "classes", state)}
    raw = _stateless(terms) | dict(size)
    return checked(
        Plan, raw | {"limits": _limits(given, state), "d_ratios": ratios, "constants": constants}, state
    )


def _ratios(given: Given, out: Outcome, size: SizeOfLoss) -> None:
    groups = [group for group in hazard_groups(given.source, given.state) if size.claims_of(group)]
    groups += [group for group in size.mixed if group not in groups]
    block = out.block(
        "Excess ratios",
        ["Limit a claim ($)", *(blocks.group_name(group, groups) for group in groups)],
        "The share of a hazard group's losses above the limit. Add any limit under Inputs."
        + idle_severities(size, groups),
        shown=bool(groups),
    )
    for limit in _limits(given, given.state):
        block.add(figure(limit), *(figure(size.excess_ratio(group, limit), 3) for group in groups))
    block.chart = blocks.chart(size, groups)


def _preview(given: Given, out: Outcome, plan: Plan) -> None:
    source, state = given.source, given.state
    if not source.revision.run or state not in source.results.states:
        return
    results = source.results
    values = StateValues(plan, state, results.conversion, results.rating, results.basis)
    out.gaps += [
        f"{state}: {cause}." for cause in values.lacking if cause not in map(lacks_a_mix, values.groups)
    ]
    classes = blocks.by_class(
        values,
        lambda code: Cell(
            f"{code} {results.classes[code]['description']}", link("rate", source.revision.slug, state, code)
        ),
    )
    classes.note = "On the last run's pure premiums. Once this is applied, they follow every run."
    out.blocks += [blocks.by_group(values), blocks.level(values), classes]
    out.blocks += blocks.weights_and_ballasts(plan_tables(plan, []))


def _work(given: Given, out: Outcome) -> None:
    source, terms = given.source, given.rows("terms")
    if not given.rows("curves"):
        raise NothingToDoError(
            "Rating values are optional. To make them, first upload your size-of-loss curves under Inputs."
        )
    constants = checked(
        Constants, {one.name: given[one.name] for one in given.worksheet.parameters}, "Parameters"
    )
    plans = {row["state"]: _plan(given, row, constants) for row in terms}
    if size := plans.get(given.state) or size_of_loss(given, given.state):
        _ratios(given, out, size)
    if plan := plans.get(given.state):
        _preview(given, out, plan)
        if idle := sorted(plan.d_ratios.keys() - set(rated(source, given.state)["code"])):
            out.findings.append(
                f"Class {some(idle)} has no rate here, so its selected D-ratio changes nothing."
            )
    elif size:
        out.findings += [f"{said}." for said in mix_cautions(size, hazard_groups(source, given.state))]
    if not plans:
        out.idle = (
            "To publish rating values, give a state its split point, claim limit and average claim under"
            " Inputs."
        )
        return
    settings = {"rating_values": {state: plan.model_dump() for state, plan in plans.items()}}
    applied = out.indicate("values", "These rating values", settings=settings)
    listed = out.block(
        "The terms as entered, by state",
        ["State", *(TITLES[name] for name in DOLLAR_TERMS)],
        shown=given.state not in plans,
    )
    for state, plan in plans.items():
        listed.add(
            given.link(source.states[state], state),
            *(f"${exact(getattr(plan, name))}" for name in DOLLAR_TERMS),
        )
        groups = hazard_groups(source, state)
        applied.gaps += [f"{state}: {lacks_a_mix(group)}." for group in groups if not plan.claims_of(group)]
        out.cautions += [(state, said) for said in plan_cautions(source, state, plan)]


CLAIM_GROUP = Input("claim_group", "Claim group", "text")
SEVERITY = Input("severity", "Severity ($)", "factor", likely=(500, 20_000_000))
WEIGHT = Input("loss_weight", "Loss weight", "share")
RATING_VALUES = WorksheetDefinition(
    NAME,
    "Rating values",
    "Excess ratios from size-of-loss curves. From them come expected loss rates, D-ratios and excess factors,"
    " with the tables of weights and ballasts.",
    _work,
    tuple(
        Input(
            name,
            str(info.title),
            "number" if "slope" in name else "factor",
            usual,
            likely=(usual / 5, usual * 5),
        )
        for name, info in Constants.model_fields.items()
        for usual in [float(info.default)]
    ),
    (
        Table(
            "curves",
            "Size-of-loss curves",
            (ANY_STATE, CLAIM_GROUP),
            (
                SEVERITY,
                replace(WEIGHT, optional=True),
                Input("mu1", "mu1", "amount"),
                Input("sigma1", "sigma1", "factor"),
                Input("mu2", "mu2", "amount", optional=True),
                Input("sigma2", "sigma2", "factor", optional=True),
                Input("w1", "w1", "share", optional=True, written="as a decimal"),
                Input("a", "a", "factor", optional=True),
                Input("b", "b", "factor", optional=True),
                Input("m", "m", optional=True),
            ),
            "Each has a mean of 1: two lognormals, with the weight w1 on the first, and a tail beyond a."
            " Severity is the mean claim, at the level that is priced. The loss weights serve any hazard"
            " group that has no mix of its own, and a severity in a mix takes the place of the curve's. A"
            " blank state is all states.",
            check=lambda row: _check(Curve, row),
        ),
        Table(
            "mixes",
            "Mix of claims by hazard group",
            (ANY_STATE, Input("hazard_group", "Hazard group", "text"), CLAIM_GROUP),
            (WEIGHT, replace(SEVERITY, optional=True)),
            "Each claim group's share of the hazard group's losses. They add to 1. A blank severity is the"
            " curve's, and a blank state is all states.",
        ),
        Table(
            "terms",
            "Terms by state",
            (STATE,),
            (
                Input("split_point", "Split point ($)", "factor", likely=LIKELY["split_point"]),
                Input("claim_limit", "Claim limit ($)", "factor", likely=LIKELY["claim_limit"]),
                Input("average_claim", "Average claim ($)", "factor", likely=LIKELY["average_claim"]),
                Input("level", TITLES["level"], "factor", optional=True, likely=LIKELY["level"]),
            ),
            "A state publishes rating values only if it is listed here. Give the average claim in dollars:"
            " the weights and ballasts come from it. Leave the last column blank, and it follows the"
            " revision's factors.",
            check=lambda row: _check(Terms, row),
        ),
        Table(
            "limits",
            "Limits for the excess factors",
            (ANY_STATE, Input("limit", "Limit ($)", "whole", likely=(500, 1e8))),
            (),
            source=lambda source: [{"state": "", "limit": limit} for limit in LIMITS],
        ),
        Table(
            "classes",
            "D-ratios selected by class",
            (ANY_STATE, Input("class_code", "Class", "code")),
            (Input("d_ratio", "D-ratio", "share", likely=(0.05, 0.9), written="as a decimal"),),
            "In place of the hazard group's. A blank state is all states.",
            check=lambda row: _check(Selected, row, d_ratios={row["class_code"]: row["d_ratio"]}),
        ),
    ),
    gives=("size of loss",),
    publishes="rating_values",
    inputs_of=_inputs_of,
    check=lambda parameters: checked(Constants, parameters, "Parameters"),
)
