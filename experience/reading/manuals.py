"""The tables of a manual: its states, classifications and rates."""

import re
from dataclasses import replace

import pandas as pd

from experience.findings import Finding, Rule

from .cards import CLASS_CODE, CODE_NAMES, STATE
from .schema import Field, Reading, Schema

EXPOSURES = {"payroll": "", "head": "per head|per capita", "hour": "per hour"}

STATES = Schema(
    "states",
    "States",
    (
        replace(STATE, synonyms="code|state code"),
        Field("name", synonyms="state name", longest=100),
        Field("region", longest=60),
        Field("converted", "flag", default=True),
        Field("effective", "date", "effective date"),
    ),
    anchor="state",
    key=("state",),
)

CLASSIFICATIONS = Schema(
    "classifications",
    "Classifications",
    (
        Field("code", "code", f"class code|{CODE_NAMES}", required=True),
        Field(
            "description",
            synonyms="class description|phraseology|wording|name|class name|title",
            longest=2000,
        ),
        Field("group", synonyms="group no|group code", longest=60),
        Field("group_name"),
        Field("schedule", synonyms="schedule no|schedule code", longest=60),
        Field("schedule_name"),
        Field("conversion_group", longest=60),
        Field("industry_group", synonyms="industry", longest=100),
        Field("schedule_rated", "flag", "schedule rating", default=False),
        Field("merged_into", "code", "key class"),
        Field("catastrophe_hazard", "flag", default=False),
        Field("discontinued", "flag", default=False),
        Field("special_state", "state"),
        Field("exposure", "choice", "rated per|exposure base", default="payroll", choices=EXPOSURES),
        Field("hazard_group", synonyms="hg|haz grp|hazard grp", longest=60),
    ),
    anchor="code",
    key=("code",),
    loose=True,
)


def _finish_rates(reading: Reading) -> None:
    """Bureaus print footnote letters after codes, and a dash or a letter for no rate."""
    rows, options = reading.rows, reading.options
    if not options.strict:
        bare = rows["class_code"].str.extract(r"^(\d+) ?[A-Za-z*]{1,3}$")[0]
        lettered = bare.notna() & ~rows["class_code"].isin(options.codes)
        rows["class_code"] = rows["class_code"].mask(lettered, bare.str.zfill(options.code_width))
        _note(reading, rows[lettered], "had a footnote letter after the code, which is dropped")
        _note(reading, rows[rows["rate"].isna()], "have no numeric rate and are left out")
        reading.rows = rows = rows[rows["rate"].notna()].reset_index(drop=True)
        if rows.empty:
            column = reading.place_of(reading.columns[0].sheet, "rate")
            reading.findings.append(Finding(Rule.BAD_VALUE, "No row has a numeric rate.", column=column))
    reading.flag(rows[rows["rate"] < 0], Rule.BAD_VALUE, "rate", lambda row: "A rate cannot be negative.")


def _note(reading: Reading, rows: pd.DataFrame, what: str) -> None:
    if len(rows):
        codes = ", ".join(rows["class_code"].head(60)) + (" and more" if len(rows) > 60 else "")
        reading.findings.append(Finding(Rule.READ_AS, f"{len(rows)} classes {what}: {codes}."))


RATE = Field(
    "rate",
    "number",
    "manual rate|present rate|current rate|loss cost|advisory loss cost|bureau advisory loss cost|"
    "assigned risk rate|assigned risk manual rate|base rate",
    required=True,
    no_value=re.compile(r"[^\d#]{0,12}"),
)
PRESENT_RATES = Schema(
    "present_rates",
    "Present rates",
    (STATE, CLASS_CODE, RATE),
    anchor="class_code",
    key=("state", "class_code"),
    loose=True,
    finish=_finish_rates,
)
# One state's table, as `check_file` prints it.
RATES = replace(PRESENT_RATES, fields=(CLASS_CODE, RATE), key=("class_code",))

RULES = Schema(
    "rules",
    "Underwriting rules",
    (
        Field("number", "code", required=True),
        Field("title", required=True),
        Field("state", "state"),
        Field("text", required=True, longest=50_000),
    ),
    anchor="number",
    key=("number", "state"),
)
