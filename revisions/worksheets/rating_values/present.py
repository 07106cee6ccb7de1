from ratecouncil.blocks import Cell
from ratecouncil.formats import exact, figure, some
from ratecouncil.pages.links import link
from revisions.ratemaking.class_values import StateValues, lacks_a_mix
from revisions.ratemaking.values.plan import DOLLAR_TERMS, TITLES, RatingPlan
from revisions.ratemaking.values.size_of_loss import SizeOfLoss
from revisions.rating_values import blocks
from revisions.rating_values.published import plan_tables
from revisions.worksheets.base.given import Given
from revisions.worksheets.base.inputs import NothingToDoError
from revisions.worksheets.base.outcome import Outcome
from revisions.worksheets.base.view import View

from .cautions import idle_severities, mix_cautions, plan_cautions
from .compute import RatingValues, hazard_groups, rated


def conclude(given: Given, found: RatingValues, out: Outcome) -> None:
    if not found.limits:
        raise NothingToDoError(
            "Rating values are optional. To make them, first upload your size-of-loss curves under Inputs."
        )
    if not found.plans:
        out.idle = (
            "To publish rating values, give a state its split point, claim limit and average claim under"
            " Inputs."
        )
        return
    settings = {"rating_values": {state: plan.model_dump() for state, plan in found.plans.items()}}
    applied = out.indicate("values", "These rating values", settings=settings)
    for state, plan in found.plans.items():
        groups = hazard_groups(given.source.basis, state)
        applied.gaps += [f"{state}: {lacks_a_mix(group)}." for group in groups if not plan.claims_of(group)]
        out.cautions += [(state, said) for said in plan_cautions(given.source, state, plan)]


def _ratios(view: View, size: SizeOfLoss, limits: list[int]) -> None:
    groups = [group for group in hazard_groups(view.basis, view.state) if size.claims_of(group)]
    groups += [group for group in size.mixed if group not in groups]
    block = view.block(
        "Excess ratios",
        ["Limit a claim ($)", *(blocks.group_name(group, groups) for group in groups)],
        "The share of a hazard group's losses above the limit. Add any limit under Inputs."
        + idle_severities(size, groups),
        shown=bool(groups),
    )
    for limit in limits:
        block.add(figure(limit), *(figure(size.excess_ratio(group, limit), 3) for group in groups))
    block.chart = blocks.chart(size, groups)


def _preview(view: View, plan: RatingPlan) -> None:
    results, state = view.run, view.state
    if not results or state not in results.states:
        return
    values = StateValues(plan, state, results.conversion, results.rating, results.basis)
    view.gaps += [
        f"{state}: {cause}." for cause in values.lacking if cause not in map(lacks_a_mix, values.groups)
    ]
    classes = blocks.by_class(
        values,
        lambda code: Cell(
            f"{code} {results.classes[code]['description']}", link("rate", view.slug, state, code)
        ),
    )
    classes.note = "On the last run's pure premiums. Once this is applied, they follow every run."
    view.blocks += [blocks.by_group(values), blocks.level(values), classes]
    view.blocks += blocks.weights_and_ballasts(plan_tables(plan, []))


def present(view: View, found: RatingValues) -> None:
    state = view.state
    if size := found.sizes.get(state):
        _ratios(view, size, found.limits[state])
    if plan := found.plans.get(state):
        _preview(view, plan)
        if idle := sorted(plan.d_ratios.keys() - set(rated(view.basis, state)["code"])):
            view.findings.append(
                f"Class {some(idle)} has no rate here, so its selected D-ratio changes nothing."
            )
        return
    view.findings += (
        [f"{said}." for said in mix_cautions(size, hazard_groups(view.basis, state))] if size else []
    )
    listed = view.block("The terms as entered, by state", ["State", *(TITLES[name] for name in DOLLAR_TERMS)])
    for code, one in found.plans.items():
        listed.add(
            view.link(view.states[code], code), *(f"${exact(getattr(one, name))}" for name in DOLLAR_TERMS)
        )
