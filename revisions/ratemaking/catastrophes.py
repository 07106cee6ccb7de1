"""Part of step 1: what individual case reports take out of the cards."""

import pandas as pd

from experience.kinds import REPORT_KEY
from ratecouncil.rounding import round_half_up

from .inputs import Basis
from .notices import CannotComputeError, Notice, about_cell, name_each

CATASTROPHE_CASES = 5
LINE = ["state", "policy_year", "class_code", "kind"]
TEXT = dict.fromkeys(["carrier", "state", "class_code"], "str")


def _with_reports(cases: pd.DataFrame, cards: pd.DataFrame) -> pd.DataFrame:
    reports = cards[REPORT_KEY].drop_duplicates().astype({"carrier": "str", "state": "str"})
    return cases.astype(TEXT).merge(reports, on=REPORT_KEY[:3], suffixes=("", "_counted"))


def taken_from_carriers(
    cases: pd.DataFrame, cards: pd.DataFrame, keys: dict[str, str], basis: Basis
) -> pd.DataFrame:
    """As `amounts_taken_out`, in cents, for each case and before any merger of classes."""
    cases = _with_reports(cases, cards)
    return _parts(cases[cases["report"] == cases["report_counted"]], keys, basis)


def amounts_taken_out(
    cases: pd.DataFrame | None, cards: pd.DataFrame, keys: dict[str, str], basis: Basis
) -> tuple[pd.DataFrame, list[Notice]]:
    """Cases, catastrophe dollars and excess dollars per cell and kind.

    `cards` are those that count. A case counts only with the report that it details.
    """
    if cases is None or cases.empty:
        return pd.DataFrame(), []
    cards = cards.astype(TEXT)
    cases = _with_reports(cases, cards)
    current = cases["report"] == cases["report_counted"]
    detailed = current.groupby([cases[key] for key in REPORT_KEY[:3]]).transform("any")
    notices = name_each(
        cases.loc[~detailed, ["state", "policy_year"]].drop_duplicates(),
        lambda row: Notice(
            "cards",
            f"{row.state} {row.policy_year}: some case reports belong to another report than the "
            "cards that count, so they take nothing out.",
            {"state": row.state, "policy_year": str(row.policy_year)},
        ),
    )
    parts = _parts(cases[current], keys, basis)
    if parts.empty:
        return pd.DataFrame(), notices
    _check_within_cards(parts, cards)
    parts["class_code"] = parts["class_code"].map(keys)
    taken = parts.groupby(LINE, as_index=False)[["cases_out", "catastrophe", "excess"]].sum()
    taken[["catastrophe", "excess"]] /= 100
    return taken, notices


def in_catastrophe(cases: pd.DataFrame, keys: dict[str, str], basis: Basis) -> pd.Series:
    serious = cases["kind"].isin(["death", "permanent_total"])
    in_accident = serious.groupby([cases[key] for key in [*REPORT_KEY, "accident"]]).transform("sum")
    hazardous = basis.classes.loc[basis.classes["catastrophe_hazard"], "code"]
    return (in_accident >= CATASTROPHE_CASES) & ~cases["class_code"].map(keys).isin(hazardous)


def _parts(cases: pd.DataFrame, keys: dict[str, str], basis: Basis) -> pd.DataFrame:
    """Each case's indemnity and medical, with what comes out of each, in cents."""
    out = in_catastrophe(cases, keys, basis)
    cost = cases["indemnity"] + cases["medical"]
    limit = (basis.settings.case_limit or float("inf")) * 100
    over = ((cost - limit).clip(lower=0) / cost).where(~out & (cost > 0), 0.0)
    parts = pd.concat(
        [
            cases.assign(amount=cases["indemnity"], cases_out=out * 1.0, out=out, over=over),
            cases.assign(amount=cases["medical"], cases_out=0.0, out=out, over=over, kind="medical"),
        ],
        ignore_index=True,
    )
    parts["catastrophe"] = parts["amount"] * parts["out"] * 1.0
    parts["excess"] = round_half_up(parts["amount"] * parts["over"], 0)
    return parts[parts[["cases_out", "catastrophe", "excess"]].any(axis=1)]


def _check_within_cards(parts: pd.DataFrame, cards: pd.DataFrame) -> None:
    """A card corrected after its cases were accepted may no longer hold them."""
    on = [*REPORT_KEY, "class_code"]
    sums = parts.groupby([*on, "kind"], as_index=False)["amount"].sum().merge(cards, on=on, how="left")
    on_card = pd.Series(0.0, sums.index)
    for kind in sums["kind"].unique():
        if f"{kind}_losses" in sums:
            on_card = on_card.mask(sums["kind"] == kind, sums[f"{kind}_losses"].fillna(0))
    beyond = sums.loc[sums["amount"] > on_card, LINE].drop_duplicates()
    if not beyond.empty:
        message = "case reports have more {} losses than the cards, so they cannot be taken out."
        raise CannotComputeError(name_each(beyond, lambda row: about_cell(row, message.format(row.kind))))
