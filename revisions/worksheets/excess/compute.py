import re
from dataclasses import dataclass, field, replace
from typing import NamedTuple

from experience.kinds import CASE_KINDS
from ratecouncil.rows import Row
from revisions.ratemaking.derive.excess import excess_ratios, priced_limit
from revisions.ratemaking.matching import rows_for
from revisions.ratemaking.values.size_of_loss import SizeOfLoss
from revisions.worksheets.base.given import Given, as_not_ready
from revisions.worksheets.base.inputs import NotReadyError
from revisions.worksheets.base.source import Source
from revisions.worksheets.rating_values.compute import hazard_groups, size_of_loss

# Carriers list these kinds in full. The limit takes nothing from the others unless they list those too.
REPORTED = re.compile(
    r"(?<!non)(?<!non[ _-])fatal|death|perm\w*[ _-]?total|indeterminate|^ptd?$", re.IGNORECASE
)


class Group(NamedTuple):
    limited: float
    excess: float
    ratio: float
    # The selected ratio, or else its own.
    used: float


class Curves(NamedTuple):
    size: SizeOfLoss
    limit_priced: float
    # By hazard group: the excess ratio of all claims, and of those that the limit reaches. None with no mix.
    ratios: dict[str, tuple[float, float] | None]
    has_cases: bool


@dataclass(frozen=True)
class Excess:
    limit: float | None
    has_cases: bool = False
    # By hazard group. Empty where the limit takes nothing out and nothing is selected.
    groups: dict[str, Group] = field(default_factory=dict)
    # The claim groups that the limit reaches, and each state's curves if it has any; or their faults.
    among: list[str] = field(default_factory=list)
    curves: dict[str, Curves | None] | NotReadyError = field(default_factory=dict)


def claim_groups(given: Given) -> list[Row]:
    curves = Given.of(given.source, "rating-values").merged("curves")
    every_kind = not given.source.records.rows[1]["kind"].isin(CASE_KINDS).all()
    return [
        {"claim_group": name, "limited": "yes" if every_kind or REPORTED.search(name) else "no"}
        for name in (row["claim_group"] for row in curves if not row.get("struck"))
    ]


def _from_curves(source: Source, state: str, limit: float, among: list[str]) -> Curves | None:
    if not (size := size_of_loss(source, state)):
        return None
    priced = priced_limit(limit, rows_for(source.experience.losses, state=state))
    ratios = {
        group: (size.excess_ratio(group, priced), size.excess_ratio(group, priced, among))
        if size.claims_of(group)
        else None
        for group in hazard_groups(source.basis, state)
    }
    return Curves(size, priced, ratios, bool((source.records.rows[1]["state"] == state).any()))


def compute(given: Given) -> Excess:
    if not (limit := given["limit"] or given.source.settings.case_limit):
        return Excess(None)
    source, groups = given.source.with_settings({"case_limit": limit}), {}
    sums = excess_ratios(source.experience.losses)
    selected = {row["hazard_group"]: row["ratio"] / 100 for row in given.rows("selected")}
    if sums["excess"].any() or selected:
        for name, row in (
            sums.reindex(sorted(set(source.basis.classes["hazard_group"]))).fillna(0.0).iterrows()
        ):
            groups[str(name)] = Group(
                row["limited"], row["excess"], row["ratio"], selected.get(name, row["ratio"])
            )
    found = Excess(limit, len(source.records.rows[1]) > 0, groups)
    if not given.merged("claim_groups"):
        return found
    try:
        if not (
            among := [row["claim_group"] for row in given.rows("claim_groups") if row["limited"] == "yes"]
        ):
            raise NotReadyError("Under Inputs, say which claim groups the case limit reaches.")
        return replace(
            found,
            among=among,
            curves={state: _from_curves(source, state, limit, among) for state in source.states},
        )
    except NotReadyError as error:
        return replace(found, curves=as_not_ready(error))
