import math

from ratecouncil.formats import exact, figure, percent
from revisions.ratemaking.class_values import lacks_a_mix
from revisions.ratemaking.derive.excess import provision
from revisions.rating_values import blocks
from revisions.worksheets.base.given import Given
from revisions.worksheets.base.inputs import NothingToDoError, NotReadyError
from revisions.worksheets.base.outcome import Indication, Outcome
from revisions.worksheets.base.view import View
from revisions.worksheets.rating_values.cautions import mix_cautions

from .compute import Curves, Excess

NO_CASES = (
    "There are no case reports, so the curves' provision is right only if the class reports came already"
    " limited"
)


def _from_curves(found: Excess, out: Outcome, applied: Indication) -> None:
    if isinstance(found.curves, NotReadyError):
        applied.gaps += str(found.curves).splitlines()
        return
    for state, own in found.curves.items():
        if not own:
            applied.gaps.append(f"{state} has no size-of-loss curves. Give it some under Rating values.")
            continue
        applied.cautions += [(state, said) for said in mix_cautions(own.size, list(own.ratios))]
        applied.cautions += [] if own.has_cases else [(state, NO_CASES)]
        for group, ratios in own.ratios.items():
            if ratios:
                out.give(applied, "excess_provision", provision(ratios[1]), state=state, hazard_group=group)
            else:
                applied.gaps.append(f"{state}: {lacks_a_mix(group)}.")


def conclude(given: Given, found: Excess, out: Outcome) -> None:
    if not found.limit:
        raise NothingToDoError("There is no case limit, so nothing is taken out.")
    settings = {} if found.limit == given.source.settings.case_limit else {"case_limit": found.limit}
    if found.groups:
        applied = out.indicate("excess", "By hazard group", settings=settings)
        for name, group in found.groups.items():
            if 0 <= group.used < 1:
                # A group's own row has one key more, and so beats the row of the classes in none.
                out.give(applied, "excess_provision", provision(group.used), hazard_group=name)
            else:
                applied.gaps.append(
                    f"{blocks.group_name(name, list(found.groups))}: an excess ratio is at least 0% and"
                    " under 100%."
                )
        out.gaps += [
            f"The ratio selected for “{row['hazard_group']}” changes nothing: no class is in that hazard"
            " group."
            for row in given.rows("selected")
            if row["hazard_group"] not in found.groups
        ]
    else:
        cause = (
            "No reported case reaches"
            if found.has_cases
            else "There are no case reports to apply it to, so nothing comes off under"
        )
        out.idle = f"{cause} the case limit of ${exact(found.limit)}."
    # The curves are offered even so, since a limit that took nothing this time may be expected to.
    if found.curves:
        _from_curves(found, out, out.indicate("curves", "From the size-of-loss curves", settings=settings))


def _show_experience(view: View, found: Excess) -> None:
    block = view.block(
        f"Losses above ${exact(found.limit)} a case",
        ["Hazard group", "Limited ($)", "Taken out ($)", "Excess ratio", "Selected (%)", "Provision"],
        "Over all years, developed and at the level that is priced. Provision = 1 ÷ (1 − the excess ratio).",
    )
    for group, one in found.groups.items():
        name, used = blocks.group_name(group, list(found.groups)), one.used if 0 <= one.used < 1 else math.nan
        slot = view.slot(
            "selected", {"hazard_group": group}, figure(100 * used, 2), f"{name}: excess ratio in percent"
        )
        block.add(
            name,
            figure(one.limited),
            figure(one.excess),
            percent(one.ratio, 2),
            slot,
            figure(provision(used), view.places),
        )


def _show_curves(view: View, found: Excess, curves: dict[str, Curves | None]) -> None:
    block = view.block(
        "From the size-of-loss curves",
        [
            "State",
            "Hazard group",
            "Limit at the level priced ($)",
            "All claims",
            "Claims that it reaches",
            "Provision",
        ],
        f"The limit of ${exact(found.limit)} is on cases as reported, so it takes their development, law and"
        f" trend. It reaches {', '.join(found.among)}. Other claims stay whole in the class reports, and"
        " providing for them would count them twice.",
        [0, 1],
    )
    for state, own in curves.items():
        if not (own and view.shows(state)):
            continue
        groups, priced = list(own.ratios), own.limit_priced
        for group, ratios in own.ratios.items():
            if ratios:
                shown = (*(percent(each, 2) for each in ratios), figure(provision(ratios[1]), view.places))
                block.add(state, blocks.group_name(group, groups), figure(priced), *shown)
        if not own.has_cases and view.applied != "curves":
            view.gaps.append(f"{state}: {NO_CASES}.")
        if view.filed:
            view.blocks += [
                blocks.mixes(own.size, groups, {f"At ${figure(priced)}": priced}),
                blocks.curves(own.size),
            ]


def present(view: View, found: Excess) -> None:
    if view.describes("excess"):
        _show_experience(view, found)
    if view.describes("curves") and isinstance(found.curves, dict):
        _show_curves(view, found, found.curves)
