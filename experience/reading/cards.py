"""Schedule Z cards: their headings, and the shapes in which carriers send them."""

from itertools import product

from experience.ages import age_in_months
from experience.findings import Finding, Rule
from experience.kinds import COUNTS, EXPOSURE, KINDS, LOSSES, REPORT_KEY

from .injury_rows import CARD_KEY, one_row_a_card, settle_columns
from .schema import Field, Reading, Schema

KIND_NAMES = {
    "death": "death|fatal|fatality|fatalities",
    "permanent_total": "permanent total|permanent total disability|pt|ptd",
    "major_partial": "major partial|major|major permanent partial|major pp|major ppd",
    "minor_partial": "minor partial|minor|minor permanent partial|minor pp|minor ppd",
    "permanent_partial": "permanent partial|permanent partial disability|pp|ppd",
    "temporary": "temporary|temporary total|temporary disability|temporary total disability|tt|ttd",
    "indeterminate": "indeterminate|indeterminate disability",
    "other_indemnity": "other indemnity|all other|all other indemnity|indemnity|lost time",
    "medical": "medical|medical aid",
    "total": "total|all kinds",
}
MEASURES = {
    "cases": "cases|no|no of cases|reported cases|no of reported cases",
    "losses": "losses|incurred|incurred losses|amount|incurred amount|cost|total incurred|loss amount",
    "paid": "paid|paid losses|paid amount",
    "outstanding": "outstanding|outstanding losses|reserve|case reserve|unpaid|unpaid losses|os",
}

CARRIER = Field(
    "carrier",
    synonyms="insurer|company|carrier name|insurer name|company name|insurance company|insurance carrier",
    required=True,
)
NAIC = Field(
    "naic",
    synonyms="naic code|naic no|naic company code|naic cocode|cocode",
    longest=10,
    helper=True,
    title="NAIC number",
)
STATE = Field("state", "state", "st|jurisdiction|state code|state name", required=True)
POLICY_YEAR = Field("policy_year", "year", "year|py|year of issue", required=True)
REPORT = Field("report", "count", "report no|report level|reporting", default=1)
VALUED = Field("valued", "date", "valuation date|valuation|as of|as of date|record as of|evaluation date")
CODE_NAMES = "class|code|classification|classification code|code no|class no|manual class|class cd"
CLASS_CODE = Field("class_code", "code", CODE_NAMES, required=True)


def _phrases(*parts: str) -> str:
    return "|".join(" ".join(words) for words in product(*(part.split("|") for part in parts)))


def _measure(kind: str, measure: str) -> Field:
    name = f"{kind}_{measure}" if kind else measure
    synonyms = _phrases(KIND_NAMES[kind], MEASURES[measure]) if kind else MEASURES[measure]
    if kind == "total":
        # "Total incurred" also heads a card's own column when each row is one kind of injury.
        synonyms = synonyms.replace("total total incurred", "total")
    if name == "medical_losses":
        synonyms += "|medical|medical aid"
    elif name == "other_indemnity_losses":
        synonyms += "|indemnity|total indemnity|total incurred indemnity"
    elif name in LOSSES:
        synonyms += "|" + _phrases(KIND_NAMES[kind], "indemnity|incurred indemnity|indemnity losses")
    if name == "cases":
        synonyms = synonyms.replace("|no|", "|")
    if name == "losses":
        synonyms = synonyms.replace("|total incurred", "")
    helper = kind not in KINDS or measure not in ("cases", "losses")
    if measure == "cases":
        return Field(name, "count", synonyms, helper=helper)
    return Field(name, "money", synonyms, helper=helper)


def finish_cards(reading: Reading) -> None:
    if reading.says("valued"):
        _date_the_reports(reading)
    for prefix in ["", *(f"{kind}_" for kind in KIND_NAMES)]:
        _add_paid_and_outstanding(reading, prefix)
    if reading.has("kind"):
        one_row_a_card(reading)
    elif loose := [name for name in MEASURES if reading.has(name)]:
        if not any(reading.has(name) or reading.has(name.replace("_losses", "_paid")) for name in LOSSES):
            place = reading.place_of(reading.columns[0].sheet, loose[0])
            message = "Of which kind of injury? Say so (--map KIND_losses=COLUMN), or add a kind column."
            reading.findings.append(Finding(Rule.AMBIGUOUS, message, column=place))
        for name in ("cases", "losses"):
            reading.rows[f"total_{name}"] = reading.rows[f"total_{name}"].fillna(reading.rows[name])
    rows = reading.rows
    for name in [*EXPOSURE, *LOSSES]:
        rows[name] = rows[name].fillna(0).astype("int64")
    if not reading.refused:
        _check_across(reading)
    reading.flag(
        rows[rows["payroll_ex_medical"] > rows["payroll"].clip(lower=0)],
        Rule.EX_MEDICAL,
        "payroll_ex_medical",
        lambda row: (
            f"Ex-medical payroll of {row['payroll_ex_medical'] / 100:,.2f} is above the "
            f"whole payroll of {row['payroll'] / 100:,.2f}, of which it is a part."
        ),
    )


def _date_the_reports(reading: Reading) -> None:
    """Without numbers of their own, reports are numbered by age: up to 24 months is the first."""
    rows, series = reading.rows, REPORT_KEY[:3]
    age = age_in_months(rows["policy_year"], rows["valued"])
    reading.flag(
        rows[age < 1],
        Rule.INCONSISTENT,
        "valued",
        lambda row: f"Policy year {row['policy_year']} had hardly begun on {row['valued']}.",
    )
    if not reading.says("report"):
        by = [rows[key] for key in series]
        nth = age.groupby(by).rank(method="dense")
        yearly = ((age - 1) // 12).clip(lower=1)
        # Two valuations within a year still take two numbers.
        ahead = (yearly - nth).loc[age.sort_values().index].groupby(by).cummax()
        rows["report"] = (nth + ahead).fillna(1).astype("int64")
    first = age.groupby([rows[key] for key in REPORT_KEY]).transform("first")
    reading.flag(
        rows[first.notna() & (age != first)],
        Rule.INCONSISTENT,
        "valued",
        lambda row: (
            f"Report {row['report']} of {row['policy_year']} has another valuation date in another row."
        ),
    )


def _add_paid_and_outstanding(reading: Reading, prefix: str) -> None:
    paid, outstanding, losses = (f"{prefix}{name}" for name in ("paid", "outstanding", "losses"))
    if not reading.has(paid) and not reading.has(outstanding):
        return
    rows = reading.rows
    if not prefix and reading.has("kind") and not reading.says("medical_losses"):
        rows[losses] = rows[losses].fillna(rows["total_losses"])
    both = rows[paid].add(rows[outstanding], fill_value=0)
    if reading.has(paid) and reading.has(outstanding):
        reading.flag(
            rows.assign(both=both)[(both != rows[losses]).fillna(False)],
            Rule.TOTALS,
            losses,
            lambda row: (
                f"Incurred is {row[losses] / 100:,.2f}, but paid and outstanding add to "
                f"{row['both'] / 100:,.2f}."
            ),
        )
        rows[losses] = rows[losses].fillna(both)
    elif (rows[losses].isna() & (both != 0).fillna(False)).any():
        have, lack = (paid, outstanding) if reading.has(paid) else (outstanding, paid)
        message = f"Incurred losses need {lack} as well. If this is all, say so (--map {losses}=COLUMN)."
        place = reading.place_of(reading.columns[0].sheet, have)
        reading.findings.append(Finding(Rule.MISSING_COLUMN, message, column=place))


def _check_across(reading: Reading) -> None:
    rows = reading.rows
    loose = next((column for column in reading.columns if column.field in ("cases", "total_cases")), None)
    if loose and not reading.has("kind") and not any(map(reading.has, COUNTS)):
        message = (
            "This column counts claims, and does not say of which kind. If they are lost-time claims, have it"
            " understood as “Other indemnity cases”. If it includes medical-only claims, ignore it"
            " (--map other_indemnity_cases=COLUMN)."
        )
        reading.findings.append(Finding(Rule.AMBIGUOUS, message, loose.sheet, None, loose.place))
        return
    for name, parts, unit in (("total_losses", LOSSES, 100), ("total_cases", COUNTS, 1)):
        if name in rows and rows[name].notna().any():
            stated = rows.assign(stated=rows[name] / unit, added=rows[parts].sum(axis=1) / unit)
            reading.flag(
                stated[(stated["stated"] != stated["added"]).fillna(False) & rows[name].notna()],
                Rule.TOTALS,
                name,
                lambda row: f"The total is {row['stated']:,.2f}, but the kinds add to {row['added']:,.2f}.",
            )
    subtotals = {"other_indemnity_losses": LOSSES[:7], "permanent_partial_losses": LOSSES[2:4]}
    for name, parts in subtotals.items():
        column = next((column for column in reading.columns if column.field == name), None)
        chosen = column is None or column.heading == name or name in reading.options.mapping.values()
        if column and not chosen and rows[name].any() and (rows[name] == rows[parts].sum(axis=1)).all():
            message = "This column is the sum of others, and would count them twice. Ignore it."
            reading.findings.append(Finding(Rule.AMBIGUOUS, message, column.sheet, None, column.place))


CARDS = Schema(
    "cards",
    "Schedule Z cards",
    (
        CARRIER,
        NAIC,
        STATE,
        POLICY_YEAR,
        REPORT,
        CLASS_CODE,
        Field(
            "payroll",
            "money",
            "earned payroll|total payroll|audited payroll|exposure|payroll exposure|payroll"
            " amount|remuneration",
            required=True,
            default=0,
        ),
        Field("payroll_ex_medical", "money", "ex medical|earned payroll ex medical", default=0),
        Field(
            "premium",
            "money",
            "earned premium|total premium|standard premium|manual premium|premium amount|earned standard"
            " premium|direct earned premium|net earned premium|total earned premium|audited premium",
            default=0,
        ),
        *(_measure(kind, measure) for kind in [*KIND_NAMES, ""] for measure in MEASURES),
        VALUED,
        Field(
            "kind",
            "choice",
            "kind of injury|nature of injury|injury|injury type|injury kind|loss type|injury code|injury type"
            " code",
            choices=KIND_NAMES,
            helper=True,
        ),
    ),
    anchor="class_code",
    key=tuple(CARD_KEY),
    finish=finish_cards,
    settle=settle_columns,
)
