"""The development factors that a revision takes, and what is doubtful in them."""

import math

from ratecouncil.formats import percent
from revisions.ratemaking.derive.year_levels import PARTS
from revisions.ratemaking.factors import losses_by_part
from revisions.ratemaking.level.development import CardFactors
from revisions.worksheets.base.given import Given
from revisions.worksheets.base.inputs import NotReadyError
from revisions.worksheets.base.outcome import Outcome

from .compute import Developed, wholes_in


def _give(given: Given, out: Outcome, state: str, year: int, factors: CardFactors, what: str) -> None:
    best, together, name = out.indications["development"], out.indications["together"], f"{state} {year}"
    keys, apart = {"state": state, "policy_year": year}, factors.apart
    if not factors.together > 0:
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
        covers = losses_by_part(given.source.settings)
        for part, factor in zip(PARTS, apart, strict=True):
            for loss in covers[part]:
                out.give(best, "development", factor, **keys, loss=loss)
    else:
        out.give(best, "development", factors.of("medical"), **keys, loss="")


def conclude(given: Given, found: Developed, out: Outcome) -> None:
    if not any(wholes_in(found.development.study, state) for state in ("", *given.states)):
        raise NotReadyError(
            "There are no losses to develop. Upload the class reports or the financial call under Data."
        )
    typed = {(row["state"], row["year"]) for row in given.rows("cards")}
    # Members read this, so no carrier is named.
    faults = [
        f"{one.state} {one.year}: a carrier's call cannot be right: {one.cause.value}. Withdraw it and"
        " upload it again, which names the carrier, or strike those valuations out under “Valuations”."
        for one in found.faults
    ] + [
        f"{state} {year}: class reports are taken as younger than they seem, since they agree with the call"
        f" at {later} months. Upload them with their valuation date, or set their age under “Age of"
        " the class reports”."
        for (state, year), (_, later) in found.against_call.items()
        if later and (state, year) not in typed
    ]
    best = out.indicate("development", "Apart wherever the data allow", gaps=[*faults])
    together = out.indicate("together", "All losses together", gaps=[*faults])
    for what, by_year in (("class reports", found.card_factors), ("call", found.call_factors)):
        for (state, year), factors in by_year.items():
            _give(given, out, state, year, factors, what)
    together.listed = together.factors != best.factors
    out.gaps += [
        f"Age of the class reports, {state} {year} changes nothing: no such class reports are used."
        for state, year in sorted(typed - set(found.card_factors))
    ] + [
        f"{given.worksheet.table(name).named(row)} changes nothing: no triangle in use has that ratio, or"
        " another row stands in its place."
        for name, row in found.idle
    ]
    out.cautions += [
        (
            state,
            f"losses still grew {percent(growth)} in their last year, and no tail can be fitted. Enter one",
        )
        for state, growth in found.unfitted.items()
    ] + [
        (
            state,
            "some carriers' call is by policy year and others' by accident year, and one kind is left out",
        )
        for state in found.of_two_kinds
    ]
