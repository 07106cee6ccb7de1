"""Every worksheet, in the order that the index lists them."""

from . import (
    amendments,
    conversion,
    development,
    goddard,
    laws,
    loadings,
    practice,
    rate_level,
    ryan,
    seven_factors,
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
        rate_level.PROJECTION,
        rate_level.RATE_LEVEL,
        rate_level.INCREASING_COST,
        trend.TREND,
    ],
    "Loadings": [loadings.EXPENSE, loadings.DISEASE],
    "Credibility and limits": [practice.CREDIBILITY, practice.SWING],
    "Tests": [
        practice.HINDSIGHT,
        goddard.GODDARD,
        goddard.FREQUENCY,
        goddard.REPORTS,
        ryan.OLD_AND_NEW,
        ryan.DIFFERENTIAL_TEST,
    ],
}
SHEETS = {sheet.name: sheet for sheets in SECTIONS.values() for sheet in sheets}
