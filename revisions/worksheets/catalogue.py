"""Every worksheet, in the order that the index lists them."""

from revisions.worksheets.rate_level.definition import RATE_LEVEL
from revisions.worksheets.wages.definition import WAGES

from .amendments.definition import AMENDMENTS
from .assigned_risk.definition import ASSIGNED_RISK
from .average_values.definition import AVERAGE_VALUES
from .credibility.definition import CREDIBILITY
from .development.definition import DEVELOPMENT
from .differential_test.definition import DIFFERENTIAL_TEST
from .differentials.definition import DIFFERENTIALS
from .disease.definition import DISEASE
from .excess.definition import EXCESS
from .expense.definition import EXPENSE
from .goddard.definition import GODDARD
from .hindsight.definition import HINDSIGHT
from .increasing_cost.definition import INCREASING_COST
from .law_differentials.definition import LAW_DIFFERENTIALS
from .laws.definition import LAWS
from .limit_factors.definition import LIMIT_FACTORS
from .medical.definition import MEDICAL
from .old_and_new.definition import OLD_AND_NEW
from .projection.definition import PROJECTION
from .rating_values.definition import RATING_VALUES
from .serious_cases.definition import FREQUENCY
from .seven_factors.definition import SEVEN_FACTORS
from .statewide.definition import STATEWIDE
from .successive_reports.definition import REPORTS
from .swing_limits.definition import SWING
from .trend.definition import TREND

SECTIONS = {
    "Conversion": [DIFFERENTIALS, AVERAGE_VALUES, LAW_DIFFERENTIALS],
    "Benefit laws and wages": [WAGES, LIMIT_FACTORS, LAWS, AMENDMENTS, MEDICAL, SEVEN_FACTORS],
    "Rate level": [DEVELOPMENT, TREND, EXCESS, STATEWIDE, PROJECTION, RATE_LEVEL, INCREASING_COST],
    "Loadings": [EXPENSE, DISEASE],
    "Credibility and limits": [CREDIBILITY, SWING],
    "Beside the rates": [RATING_VALUES, ASSIGNED_RISK],
    "Tests": [HINDSIGHT, GODDARD, FREQUENCY, REPORTS, OLD_AND_NEW, DIFFERENTIAL_TEST],
}
WORKSHEETS = {worksheet.name: worksheet for worksheets in SECTIONS.values() for worksheet in worksheets}
