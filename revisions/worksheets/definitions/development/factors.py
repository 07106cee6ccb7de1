"""The development factors that a revision takes: for its class reports, or for a call that stands alone."""

import math

from ratecouncil.formats import blank, change, figure
from revisions.ratemaking.derive.year_levels import PARTS
from revisions.ratemaking.factors import losses_by_part
from revisions.ratemaking.level import call as calls
from revisions.ratemaking.level.development import CardFactors, Development
from revisions.ratemaking.level.reconciliation import against_the_call
from revisions.ratemaking.level.valuations import PAID, REPORTED
from revisions.worksheets.frame import Given
from revisions.worksheets.outcome import Outcome

from .inputs import call_faults, call_rows, without_cards


def _give(given: Given, out: Outcome, state: str, year: int, factors: CardFactors) -> None:
    best, together, name = out.indications["development"], out.indications["together"], f"{state} {year}"
    keys, apart = {"state": state, "policy_year": year}, factors.apart
    if not factors.together > 0:
        what = "call" if state in without_cards(given) else "cards"
        for indication in (best, together):
            indication.gaps.append(
                f"{name}: no factor takes its {what} from {factors.ages[0]} months to ultimate. Select"
                " each ratio that is not defined; with one valuation only, upload more or enter a tail."
            )
        return
    out.give(together, "development", factors.together, **keys, loss="")
    if not all(factor > 0 for factor in apart):
        best.gaps.append(f"{name}: a ratio of indemnity or medical is not defined. Select it.")
    elif apart and not math.isclose(*apart, rel_tol=1e-7):
        covers = losses_by_part(given.source.basis.settings)
        for part, factor in zip(PARTS, apart, strict=True):
            for loss in covers[part]:
                out.give(best, "development", factor, **keys, loss=loss)
    else:
        out.give(best, "development", factors.of("medical"), **keys, loss="")


def _for_cards(given: Given, out: Outcome, development: Development) -> None:
    source, call = given.source, call_rows(given)
    typed = {(row["state"], row["year"]) for row in given.rows("cards")}
    valued = dict(list(call[~call["by_accident"]].dropna(subset=REPORTED).groupby(["state", "year"])))
    note = "Ultimate over reported, with each carrier's report developed from its own age."
    if any(one.by_paid != 1 for (state, _), one in development.card_factors.items() if given.shows(state)):
        note += " They include what the call's paid losses add to its reported ones."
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
        note
        + given.hint(
            " “Together” is from the triangle of all losses. Indemnity and medical take their own where they"
            " have them."
        ),
        [0, 1],
    )
    used, rows = source.basis.states.loc[source.basis.states["converted"], "state"], development.reports
    counted = dict(
        list(rows[rows["year"].isin(source.years) & rows["state"].isin(used)].groupby(["state", "year"]))
    )
    for (state, year), reports in counted.items():
        factors = development.card_factors[state, year]
        off, later = (
            against_the_call(reports, valued[state, year]) if (state, year) in valued else (math.nan, None)
        )
        for indication in out.indications.values() if later and (state, year) not in typed else ():
            indication.gaps.append(
                f"{state} {year}: cards are taken as younger than they seem, since they agree with the call"
                f" at {later} months. Upload them with their valuation date, or set their age under “Age of"
                " the cards”."
            )
        _give(given, out, state, int(year), factors)
        if given.shows(state):
            shown = [
                figure(each, out.places) for each in (factors.together, *(factors.apart or [math.nan] * 2))
            ]
            if given.filed:
                separate = bool(factors.apart) and given.describes("development")
                shown = ["", *shown[1:]] if separate else [shown[0], "", ""]
            ages = " to ".join(map(str, dict.fromkeys(factors.ages)))
            block.add(state, year, ages, figure(factors.reported), "" if blank(off) else change(off), *shown)
    out.gaps += [
        f"Age of the cards, {state} {year} changes nothing: no such cards are used."
        for state, year in sorted(typed - set(counted))
    ]


def _for_the_call(given: Given, out: Outcome, development: Development, state: str) -> None:
    rows = development.ultimates[development.ultimates["state"] == state]
    patterns = filter(None, (development.study.pattern(whole, state) for whole in (REPORTED, PAID)))
    known = any(one.ages[1:] or one.tail.source != "none" for one in patterns)
    # Over the same carriers as the indication.
    rows = rows[rows["at_bureau_level"]] if rows["at_bureau_level"].any() else rows
    rows = rows if rows["premium"].any() else rows.assign(premium=1.0)
    ages = rows.groupby("year")["age"].min().astype(int)
    complete = development.study.complete_at(state)
    for year, sums in calls.by_year(rows, "premium").iterrows():
        together, *apart = (
            sums[f"ultimate{part}"] / (sums[f"reported{part}"] or math.nan)
            for part in ("", "_indemnity", "_medical")
        )
        factors = CardFactors(
            (ages[year],) * 2,
            sums["reported"],
            together if known else math.nan,
            apart if min(apart) > 0 else [],
        )
        # Another state's want of a factor holds up nothing, unless it is to be priced from its call.
        needed = (
            year in given.source.years
            and ages[year] >= complete
            and (rows["at_bureau_level"].any() or len(given.source.states) == 1)
        )
        if sums["reported"] and (factors.together > 0 or needed):
            _give(given, out, state, int(year), factors)


def indicate(given: Given, out: Outcome, development: Development) -> None:
    best = out.indicate("development", "Apart wherever the data allow")
    together = out.indicate("together", "All losses together")
    for indication in (best, together):
        # Members read this, so no carrier is named.
        indication.gaps += [
            f"{one.state} {one.year}: a carrier's call cannot be right: {one.cause.value}. Withdraw it and"
            " upload it again, which names the carrier, or strike those valuations out under “Valuations”."
            for one in call_faults(given)
        ]
    _for_cards(given, out, development)
    for state in sorted(without_cards(given)):
        _for_the_call(given, out, development, state)
    together.listed = together.factors != best.factors
