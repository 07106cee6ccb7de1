"""Putting back what the case limit takes out."""

from ratecouncil.formats import exact, figure, percent
from revisions.ratemaking.derive.excess import excess_ratios, provision
from revisions.worksheets.frame import STATE_LEVEL, Choice, Input, NothingToDoError, Outcome, Sheet, Table
from revisions.worksheets.source import Given

RATIO = Input("ratio", "Excess ratio (%)", "percent", likely=(1, 60))


def _work(given: Given, out: Outcome) -> None:
    source, table = given.source, given.sheet.table("selected")
    if not (limit := source.basis.settings.case_limit):
        raise NothingToDoError("There is no case limit, so nothing is taken out.")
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
        name, chosen = (
            group or ("In no hazard group" if len(groups) > 1 else "All classes"),
            selected.pop(group, None),
        )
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


EXCESS = Sheet(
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
    ),
    by_state=False,
    reads=STATE_LEVEL[:-1],
    gives=("excess_provision",),
)
