"""What is doubtful in a state's rating values, and which of their inputs change nothing."""

from ratecouncil.formats import exact, some
from revisions.ratemaking.values.plan import RatingPlan
from revisions.ratemaking.values.size_of_loss import SizeOfLoss
from revisions.worksheets.base.source import Source

from .compute import hazard_groups, rated


def mix_cautions(size: SizeOfLoss, groups: list[str]) -> list[str]:
    """A slip in a hazard group's name would otherwise go unseen, with the common weights in its place."""
    stray = [group for group in size.mixed if group not in groups]
    common = [group or "none" for group in groups if group not in size.mixed and size.claims_of(group)]
    used = {claims for _, claims, _ in _severities(size, groups)}
    idle = [one.claim_group for one in size.curves if one.claim_group not in used]
    said = {
        f"No class is in hazard group {some(stray)}, so its mix changes nothing": stray,
        f"Classes in hazard group {some(common)} have no mix of their own, and take the curves' loss"
        " weights": (size.mixed and common),
        f"No hazard group's mix has {some(idle)}, so the curve given for that changes nothing": used and idle,
    }
    return [words for words, holds in said.items() if holds]


def _severities(size: SizeOfLoss, groups: list[str]) -> set[tuple[str, str, float]]:
    """Those that the figures rest on."""
    return {(group, one.curve.claim_group, one.severity) for group in groups for one in size.claims_of(group)}


def idle_severities(size: SizeOfLoss, groups: list[str]) -> str:
    own = {(one.hazard_group, one.claim_group) for one in size.mixes if one.severity}
    reached = {(group, claims) for group, claims, _ in _severities(size, groups)}
    idle = {claims for _, claims in reached} - {claims for _, claims in reached - own}
    return (
        (
            f" The severity given with the curve is not used for {some(sorted(idle))}: each mix gives its"
            " own, so change it there."
        )
        if idle
        else ""
    )


def plan_cautions(source: Source, state: str, plan: RatingPlan) -> list[str]:
    groups = hazard_groups(source.basis, state)
    found = mix_cautions(plan, groups)
    if plan.d_ratios and (selected := sorted(plan.d_ratios.keys() & set(rated(source.basis, state)["code"]))):
        # The terms are in the words, so that other terms need a reason of their own.
        found.append(
            f"A D-ratio is selected for class {some(selected)}, and does not follow the split"
            f" point of ${exact(plan.split_point)} or the claim limit of ${exact(plan.claim_limit)}"
        )
    if plan.level:
        found.append(
            f"Development × law × trend is typed as {exact(plan.level, 3)}, and does not follow the factors"
        )
    own = source.basis.factors[source.basis.factors["state"].isin(["", state])]
    moving = set(own.loc[own["value"] != 1, "factor"])
    if (
        not plan.level
        and "projection" in moving
        and "trend" not in moving
        and state not in source.basis.on_current_method
    ):
        found.append(
            "A projection stands in for trend, and stays in the expected loss rates. Type a level that"
            " includes it"
        )
    last = source.records.last_settings
    was = last and last.rating_values.get(state)
    if (
        was
        and was.average_claim == plan.average_claim
        and _severities(was, groups) == _severities(plan, groups)
    ):
        found.append("The severities and the average claim are still those of the last revision")
    return found
