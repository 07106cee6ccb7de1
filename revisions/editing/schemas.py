"""The revision's own tables, as files hold them."""

from dataclasses import replace

from experience.reading.cards import CLASS_CODE, POLICY_YEAR, STATE
from experience.reading.loadings import finish_loadings
from experience.reading.schema import Field, Schema
from revisions.ratemaking.exhibit import NATIONAL
from revisions.ratemaking.factors import FACTORS as FACTOR_NAMES
from revisions.ratemaking.load import HOWS
from revisions.ratemaking.select import BASES

ANY_STATE = replace(STATE, required=False)
VALUE = Field("value", "number", "amount", required=True)
# Optional columns that a folder has only where they are used.
NARROWING = (
    replace(CLASS_CODE, required=False),
    Field("band_from", "number"),
    Field("band_to", "number"),
    Field("worksheet", longest=100),
)

FACTORS = Schema(
    "factors",
    "Factors",
    (
        Field(
            "factor",
            "choice",
            "factor name|factor type|type",
            required=True,
            choices=dict.fromkeys(FACTOR_NAMES, ""),
        ),
        ANY_STATE,
        replace(POLICY_YEAR, required=False),
        Field("conversion_group", longest=60),
        Field("industry_group", longest=100),
        Field("schedule", longest=60),
        Field("loss", synonyms="applies to|division|kind|kind of injury", longest=100),
        replace(VALUE, synonyms="amount|change|percent change", percent="factor"),
        *NARROWING,
        Field("hazard_group", longest=60),
    ),
    anchor="factor",
)
LOADINGS = Schema(
    "loadings",
    "Loadings",
    (
        ANY_STATE,
        Field("item", synonyms="loading|name", required=True),
        Field("how", "choice", required=True, choices=dict.fromkeys(HOWS, "")),
        VALUE,
        *NARROWING,
    ),
    anchor="item",
    finish=finish_loadings,
)

DIVISION = Field("division", required=True, longest=40)
PURE_PREMIUM = Field("pure_premium", "number", "pp|present pure premium", required=True, percent="rate")
STATUS = Field("status", "choice", default="adopted", choices={"adopted": "", "draft": ""})
SELECTIONS = Schema(
    "selections",
    "Selections",
    (
        CLASS_CODE,
        Field("scope", required=True, longest=60),
        DIVISION,
        PURE_PREMIUM,
        Field("basis", "choice", default="judgment", choices=dict.fromkeys(BASES, "")),
        Field("reason", longest=10_000),
        STATUS,
        Field("details", longest=2000),
        Field("baseline", "number"),
    ),
    anchor="class_code",
    key=("class_code", "scope", "division", "status"),
)
FORMULA_BY_STATE = Schema(
    "formula_by_state",
    "The formula by state",
    (CLASS_CODE, STATE, DIVISION, PURE_PREMIUM, STATUS, Field("baseline", "number")),
    anchor="class_code",
    key=("class_code", "state", "division", "status"),
)
PRESENT = Schema(
    "present_pure_premiums",
    "Present pure premiums",
    (CLASS_CODE, Field("scope", default=NATIONAL, longest=60), DIVISION, PURE_PREMIUM),
    anchor="class_code",
    key=("class_code", "scope", "division"),
)
RELATIVITIES = Schema(
    "countrywide_relativities",
    "Countrywide relativities",
    (
        CLASS_CODE,
        replace(DIVISION, required=False),
        Field("relativity", "number", "countrywide|countrywide relativity|pure premium", required=True),
    ),
    anchor="class_code",
    key=("class_code", "division"),
)
