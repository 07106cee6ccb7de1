from revisions.worksheets.base.definition import CONVERTING, STATE_LEVEL, WorksheetDefinition
from revisions.worksheets.laws.compute import VALUING

from .compute import compute
from .present import conclude, present

SEVEN_FACTORS = WorksheetDefinition(
    "seven-factors",
    "Seven factors",
    "Greene's factors for each state and year, from valuing the laws, and the factors that take selections"
    " back.",
    compute,
    present,
    conclude,
    reads=(*STATE_LEVEL[:4], "laws", "medical costs"),
    gives=("conversion", "translation"),
    consults=CONVERTING,
    uses=(*VALUING, "medical"),
    presets=("1923", "1938"),
    compares_states=True,
    schedules=("wages",),
)
