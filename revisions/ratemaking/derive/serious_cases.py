"""How unsteady serious cases are, from year to year and from report to report (Goddard, 1939)."""

import pandas as pd

from experience.kinds import SERIOUS_KINDS

SIDES = ("before", "after")


def counts(cells: pd.DataFrame, lines: pd.DataFrame) -> pd.DataFrame:
    """By `state` and `year`: payroll and each kind's cases. Losses with no count leave their kind blank."""
    key = ["state", "policy_year"]
    payroll = cells[~cells["per_unit"]].groupby(key)["payroll"].sum()
    lines = lines[~cells["per_unit"].to_numpy()[lines["cell"]]]
    cases = {}
    for kind in SERIOUS_KINDS:
        sums = lines[lines["kind"] == kind].groupby(key)[["cases", "uncounted"]].sum()
        cases[kind] = sums["cases"].mask(sums["uncounted"] > 0).reindex(payroll.index, fill_value=0.0)
    return payroll.to_frame().assign(**cases).reset_index().rename(columns={"policy_year": "year"})


def frequency(rows: pd.DataFrame) -> pd.DataFrame:
    """By `year`: each kind's cases, all of them, and their number per $1,000,000 of payroll."""
    sums = rows.groupby("year")[[*SERIOUS_KINDS, "payroll"]].sum(skipna=False)
    cases = sums[list(SERIOUS_KINDS)].sum(axis=1, skipna=False)
    return sums.assign(cases=cases, frequency=1e6 * cases / sums["payroll"].where(sums["payroll"] > 0))


def reported_twice(register: pd.DataFrame, earlier: int) -> pd.DataFrame:
    """A report and the next, for the states and years in which every carrier has sent both.

    A late carrier would pass for a change, and leaving it out would give its figures away.
    """
    wanted = register["number"].isin([earlier, earlier + 1])
    both = wanted.groupby([register[key] for key in ("carrier", "state", "year")]).transform("sum") == 2
    return register[wanted & both.groupby([register["state"], register["year"]]).transform("all")]


def side_by_side(cards: pd.DataFrame, kind: str, earlier: int) -> pd.DataFrame:
    """By class: cases and dollars on a report and on the next. Losses with no count leave the cases blank."""
    losses, cases = cards[f"{kind}_losses"], cards[f"{kind}_cases"]
    cases = cases.mask(cases.isna() & (losses == 0), 0)
    columns: dict[str, pd.Series] = {}
    for report, side in enumerate(SIDES, earlier):
        own = cards["report"] == report
        columns |= {f"cases_{side}": cases.where(own, 0), f"losses_{side}": losses.where(own, 0)}
    sums = pd.DataFrame(columns, dtype="float64").groupby(cards["class_code"]).sum(skipna=False)
    sums[[f"losses_{side}" for side in SIDES]] /= 100
    return sums[(sums != 0).any(axis=1)]
