"""Putting back what the case limit takes out."""

import re

from experience.kinds import CASE_KINDS
from ratecouncil.formats import exact, figure, percent
from ratecouncil.frames import Row
from revisions.ratemaking.class_values import lacks_a_mix
from revisions.ratemaking.derive.excess import excess_ratios, priced_limit, provision
from revisions.ratemaking.matching import rows_for
from revisions.rating_values import blocks
from revisions.worksheets.frame import STATE_LEVEL, Given, WorksheetDefinition
from revisions.worksheets.inputs import Input, NothingToDoError, NotReadyError
from revisions.worksheets.outcome import Choice, Outcome
from revisions.worksheets.source import Source
from revisions.worksheets.tables import Table

from .rating_cautions import hazard_groups, mix_cautions
from .rating_values import RATING_VALUES, size_of_loss

RATIO = Input("ratio", "Excess ratio (%)", "percent", likely=(1, 60))
LIMITED = Input("limited", "The case limit reaches it", "choice", choices={"yes": "Yes", "no": "No"})
# Carriers list these kinds in full. The limit takes nothing from the others unless they list those too.
REPORTED = re.compile(
    r"(?<!non)(?<!non[ _-])fatal|death|perm\w*[ _-]?total|indeterminate|^ptd?$", re.IGNORECASE
)


def _work(given: Given, out: Outcome) -> None:
    source = given.source
    if not (limit := source.basis.settings.case_limit):
        raise NothingToDoError("There is no case limit, so nothing is taken out.")
    try:
        if given.describes("excess"):
            _from_experience(given, out, limit)
    except NothingToDoError as nothing:
        if not given.merged("claim_groups"):
            raise
        # The curves are still offered, since a limit that took nothing this time may be expected to.
        out.idle = "" if given.stored.applied == "curves" else str(nothing)
    if given.merged("claim_groups") and given.describes("curves"):
        applied = out.indicate("curves", "From the size-of-loss curves")
        try:
            _from_curves(given, out, limit)
        except NotReadyError as error:
            applied.gaps += str(error).splitlines()


def _claim_groups(source: Source) -> list[Row]:
    names = [
        row["claim_group"] for row in Given(source, RATING_VALUES).merged("curves") if not row.get("struck")
    ]
    every_kind = not source.rows[1]["kind"].isin(CASE_KINDS).all()
    return [
        {"claim_group": name, "limited": "yes" if every_kind or REPORTED.search(name) else "no"}
        for name in names
    ]


def _from_curves(given: Given, out: Outcome, limit: float) -> None:
    source, applied = given.source, out.indications["curves"]
    among = [row["claim_group"] for row in given.rows("claim_groups") if row["limited"] == "yes"]
    if not among:
        raise NotReadyError("Under Inputs, say which claim groups the case limit reaches.")
    block = out.block(
        "From the size-of-loss curves",
        [
            "State",
            "Hazard group",
            "Limit at the level priced ($)",
            "All claims",
            "Claims that it reaches",
            "Provision",
        ],
        f"The limit of ${exact(limit)} is on cases as reported, so it takes their development, law and trend."
        f" It reaches {', '.join(among)}. Other claims stay whole in the cards, and providing for them would"
        " count them twice.",
        [0, 1],
    )
    reporting = set(source.rows[1]["state"]) if len(source.rows[1]) else set()
    for state in source.states:
        if not (size := size_of_loss(given, state)):
            applied.gaps.append(f"{state} has no size-of-loss curves. Give it some under Rating values.")
            continue
        priced, groups = (
            priced_limit(limit, rows_for(source.experience.losses, state=state)),
            hazard_groups(source, state),
        )
        if given.stored.applied == "curves":
            out.cautions += [(state, said) for said in mix_cautions(size, groups)]
        if state not in reporting:
            said = (
                "There are no case reports, so the curves' provision is right only if the cards came already"
                " limited"
            )
            out.cautions += [(state, said)] * (given.stored.applied == "curves")
            out.gaps += [f"{state}: {said}."] * (given.stored.applied != "curves")
        for group in groups:
            if not size.claims_of(group):
                applied.gaps.append(f"{state}: {lacks_a_mix(group)}.")
                continue
            ratio = size.excess_ratio(group, priced, among)
            out.give(applied, "excess_provision", provision(ratio), state=state, hazard_group=group)
            if given.shows(state):
                ratios = (percent(each, 2) for each in (size.excess_ratio(group, priced), ratio))
                block.add(
                    state,
                    blocks.group_name(group, groups),
                    figure(priced),
                    *ratios,
                    figure(provision(ratio), out.places),
                )
        if given.filed and given.shows(state):
            out.blocks += [blocks.mixes(size, groups, {f"At ${figure(priced)}": priced}), blocks.curves(size)]


def _from_experience(given: Given, out: Outcome, limit: float) -> None:
    source, table = given.source, given.worksheet.table("selected")
    sums = excess_ratios(source.experience.losses)
    selected = {row["hazard_group"]: row["ratio"] for row in given.rows("selected")}
    if not sums["excess"].any() and not selected:
        cause = (
            "No reported case reaches"
            if len(source.rows[1])
            else "There are no case reports to apply it to, so nothing comes off under"
        )
        raise NothingToDoError(f"{cause} the case limit of ${exact(limit)}.")
    applied = out.indicate("excess", "By hazard group")
    block = out.block(
        f"Losses above ${exact(limit)} a case",
        ["Hazard group", "Limited ($)", "Taken out ($)", "Excess ratio", "Selected (%)", "Provision"],
        "Over all years, developed and at the level that is priced. Provision = 1 ÷ (1 − the excess ratio).",
    )
    groups = sorted(set(source.basis.classes["hazard_group"]))
    for group, row in sums.reindex(groups).fillna(0.0).iterrows():
        name, chosen = blocks.group_name(str(group), groups), selected.pop(group, None)
        used = row["ratio"] if chosen is None else chosen / 100
        if not 0 <= used < 1:
            applied.gaps.append(f"{name}: an excess ratio is at least 0% and under 100%.")
            used = float("nan")
        else:
            # A group's own row has one key more, and so beats the row of the classes in none.
            out.give(applied, "excess_provision", provision(used), hazard_group=group)
        text = figure(100 * used, 2)
        slot = out.slot(
            text,
            Choice(table, {"hazard_group": group}, RATIO, f"{name}: excess ratio in percent", chosen, text),
        )
        block.add(
            name,
            figure(row["limited"]),
            figure(row["excess"]),
            percent(row["ratio"], 2),
            slot,
            figure(provision(used), out.places),
        )
    out.gaps += [
        f"The ratio selected for “{group}” changes nothing: no class is in that hazard group."
        for group in selected
    ]


EXCESS = WorksheetDefinition(
    "excess",
    "Excess",
    "What the case limit takes out, put back as an expectation over each hazard group.",
    _work,
    tables=(
        Table(
            "selected",
            "Selected excess ratios",
            (Input("hazard_group", "Hazard group", "text", optional=True),),
            (RATIO,),
        ),
        Table(
            "claim_groups",
            "Claim groups of the size-of-loss curves",
            (Input("claim_group", "Claim group", "text"),),
            (LIMITED,),
            "The curves are under Rating values. Only listed claims are limited. If those are just deaths,"
            " permanent totals and indeterminate cases, only groups with such names start as Yes.",
            _claim_groups,
        ),
    ),
    by_state=False,
    reads=(*STATE_LEVEL[:-1], "size of loss"),
    gives=("excess_provision",),
)
