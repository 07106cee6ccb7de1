"""Every worksheet, in the order that the index lists them."""

from . import (
    amendments,
    assigned_risk,
    conversion,
    development,
    excess,
    goddard,
    hindsight,
    increasing_cost,
    laws,
    loadings,
    practice,
    projection,
    rate_level,
    rating_values,
    ryan,
    seven_factors,
    statewide,
    trend,
    wages,
)

SECTIONS = {
    "Conversion": [conversion.DIFFERENTIALS, conversion.AVERAGE_VALUES, conversion.LAW_DIFFERENTIALS],
    "Benefit laws and wages": [
        wages.WAGES,
        laws.LIMIT_FACTORS,
        laws.LAWS,
        amendments.AMENDMENTS,
        seven_factors.MEDICAL,
        seven_factors.SEVEN_FACTORS,
    ],
    "Rate level": [
        development.DEVELOPMENT,
        trend.TREND,
        excess.EXCESS,
        statewide.STATEWIDE,
        projection.PROJECTION,
        rate_level.RATE_LEVEL,
        increasing_cost.INCREASING_COST,
    ],
    "Loadings": [loadings.EXPENSE, loadings.DISEASE],
    "Credibility and limits": [practice.CREDIBILITY, practice.SWING],
    "Beside the rates": [rating_values.RATING_VALUES, assigned_risk.ASSIGNED_RISK],
    "Tests": [
        hindsight.HINDSIGHT,
        goddard.GODDARD,
        goddard.FREQUENCY,
        goddard.REPORTS,
        ryan.OLD_AND_NEW,
        ryan.DIFFERENTIAL_TEST,
    ],
}
WORKSHEETS = {worksheet.name: worksheet for worksheets in SECTIONS.values() for worksheet in worksheets}
