"""The development factors that the cards take, and how the cards agree with the call."""

import math
from dataclasses import replace

import pandas as pd

from ratecouncil.formats import blank, change, figure
from revisions.ratemaking.derive.agreement import APART, against_the_call
from revisions.ratemaking.derive.patterns import SERIES, develop_apart, scaled_to_total, year_factor
from revisions.ratemaking.derive.ratios import ratio
from revisions.ratemaking.derive.year_levels import PARTS
from revisions.ratemaking.factors import losses_by_part
from revisions.worksheets.frame import Given
from revisions.worksheets.outcome import Outcome

from .triangles import call_rows, card_rows, parts_of_cards, study_of, study_of_cards


def _factors(given: Given, state: str, reports: pd.DataFrame) -> tuple[float, list[float]]:
    """For one year's cards: the factor of all losses, and any of indemnity and of medical."""
    whole, study, cards = "incurred_losses", study_of(given), study_of_cards(given)
    if state in study.from_call and study.amounts(whole, state).empty:
        study = cards
    total = study.pattern(whole, state)
    tailed = any(study.chosen("tails", measure, state) for measure in (whole, *PARTS))
    if not total or (len(total.ages) == 1 and total.tail == 1 and not tailed):
        return math.nan, []
    together = year_factor(total, reports["age"], reports[whole])
    if parts := study.parts(whole, state):
        apart, ultimate = develop_apart(parts, reports)
        return together if together > 0 else ratio(sum(ultimate), reports[whole].sum()), apart
    if not (parts := parts_of_cards(given, state)) or not (own := cards.pattern(whole, state)):
        return together, []
    # The call has only totals. The cards develop apart, as much faster or slower as the call's totals do.
    apart = develop_apart(parts, reports)[0]
    return together, scaled_to_total(apart, year_factor(own, reports["age"], reports[whole]), together)


def _counted(given: Given) -> pd.DataFrame:
    source = given.source
    rows = card_rows(source, given["first_report"]).drop_duplicates(SERIES, keep="last")
    used = source.basis.states.loc[source.basis.states["converted"], "state"]
    return rows[rows["year"].isin(source.years) & rows["state"].isin(used)]


def indicate_for_cards(given: Given, out: Outcome) -> None:
    best = out.indicate("development", "Apart wherever the data allow")
    together = out.indicate("together", "All losses together")
    covers = losses_by_part(given.source.basis.settings)
    typed = {(row["state"], row["year"]): row["age"] for row in given.rows("cards")}
    calls = dict(list(call_rows(given.source).dropna(subset="incurred_losses").groupby(["state", "year"])))
    block = out.block(
        "Factors for the cards",
        [
            "State",
            "Policy year",
            "Age (months)",
            "Reported ($)",
            "Against the call",
            "Together",
            "Indemnity",
            "Medical",
        ],
        "Ultimate over reported, with each carrier's report developed from its own age."
        + given.hint(
            " “Together” is from the triangle of all losses. Indemnity and medical take their own where they"
            " have them."
        ),
        [0, 1],
    )
    for (state, year), reports in _counted(given).groupby(["state", "year"]):
        set_age = typed.pop((state, year), None)
        reports = reports.assign(age=set_age) if set_age else reports
        keys, name = {"state": state, "policy_year": int(year)}, f"{state} {year}"
        whole, apart = _factors(given, state, reports)
        off, later = (
            against_the_call(reports, calls[state, year]) if (state, year) in calls else (math.nan, None)
        )
        doubts = []
        if later and not set_age:
            doubts.append(
                f"{name}: cards are taken as younger than they seem, since they agree with the call at"
                f" {later} months."
                " Upload them with their valuation date, or set their age under “Age of the cards”."
            )
        elif abs(off) > APART and given.shows(state):
            out.gaps.append(f"{name}: the cards' losses are {change(off)} from the call's at the same age.")
        if not whole > 0:
            doubts.append(
                f"{name}: no factor takes its cards from {reports['age'].min()} months to ultimate. Select"
                " each ratio that is not defined; with one valuation only, upload more or enter a tail."
            )
        for indication in (best, together):
            indication.gaps += doubts
        if whole > 0 and not all(factor > 0 for factor in apart):
            best.gaps.append(f"{name}: a ratio of indemnity or medical is not defined. Select it.")
            apart = []
        differ = bool(apart) and not math.isclose(*apart, rel_tol=1e-7)
        for loss, factor in (
            [(loss, one) for part, one in zip(PARTS, apart, strict=True) for loss in covers[part]]
            if differ
            else [("", apart[0] if apart else whole)]
        ):
            if whole > 0:
                out.give(best, "development", factor, **keys, loss=loss)
        if whole > 0:
            out.give(together, "development", whole, **keys, loss="")
        if given.shows(state):
            ages = " to ".join(map(str, sorted({reports["age"].min(), reports["age"].max()})))
            factors = [figure(each, out.places) for each in (whole, *(apart or [math.nan] * 2))]
            if given.filed:
                separate = bool(apart) and given.describes("development", "apart")
                factors = ["", *factors[1:]] if separate else [factors[0], "", ""]
            block.add(
                state,
                year,
                ages,
                figure(reports["incurred_losses"].sum()),
                "" if blank(off) else change(off),
                *factors,
            )
    out.gaps += [
        f"Age of the cards, {state} {year} changes nothing: no such cards are used." for state, year in typed
    ]
    out.indications["apart"] = replace(best, listed=False)
    together.listed = together.factors != best.factors
