import math
from dataclasses import dataclass

from revisions.ratemaking.derive.seven_factors import BasicLevel
from revisions.worksheets.base.given import Given
from revisions.worksheets.base.in_force import factor_in_force
from revisions.worksheets.base.inputs import NotReadyError
from revisions.worksheets.laws.compute import valuer
from revisions.worksheets.medical.compute import Medical, already_taken


@dataclass(frozen=True)
class SevenFactors:
    # By state and year, then by kind and "payroll": from the experience as reported to the basic level.
    factors: dict[tuple[str, int], dict[str, float]]
    # The same for the kinds that take them, without what is already entered.
    conversions: dict[tuple[str, int], dict[str, float]]
    # By state and division: on payroll, and for a class rated per head or hour.
    reversions: dict[str, dict[str, tuple[float, float]]]


def compute(given: Given) -> SevenFactors:
    source, value, found = given.source, valuer(given.source), SevenFactors({}, {}, {})
    settings, basic = source.settings, source.basic_state
    if source.basis.sole_state and not value.laws:
        return found
    Given.of(source, "laws").needed("laws")
    if basic not in value.laws:
        raise NotReadyError(f"The worksheet “Benefit laws” has no law for the basic state, {basic}.")
    medical: Medical = Given.of(source, "medical").result()
    costs = {key: cost.per_accident for key, cost in medical.costs.items()}
    level = BasicLevel.of(value, basic, source.basic_years, medical.basic)
    entered = [
        kind
        for kind, division in settings.division_of.items()
        if division in settings.converted_by("entered")
    ]
    for state in value.laws:
        for year in source.years:
            own = level.conversions(value.cost_in_year(state, year), costs.get((state, year)))
            payroll = level.payroll_factor(value.wage(state, year))
            found.factors[state, year] = {"payroll": payroll, **own}
            if entered:
                left = {kind: own[kind] / already_taken(source, state, year, kind) for kind in entered}
                found.conversions[state, year] = left | {
                    "payroll": payroll / factor_in_force(source, "wage", state, year)
                }
        latest = costs.get((state, max((year for own, year in costs if own == state), default=0)), math.nan)
        now, wage = value.present_cost(state), value.wage(state, value.year)
        found.reversions[state] = {
            one.name: level.reversions(one.kinds, now, latest, wage) for one in settings.divisions
        }
    return found
