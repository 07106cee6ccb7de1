"""The tables of a manual: its states, classifications and rates."""

import re
from dataclasses import replace

import pandas as pd

from experience.findings import Finding, Rule
from ratecouncil.formats import some

from .cards import CLASS_CODE, CODE_NAMES, STATE
from .schema import Field, Reading, Schema

EXPOSURES = {"payroll": "", "head": "per head|per capita", "hour": "per hour"}

MARK = Field("mark", synonyms="footnote|suffix|symbol", helper=True)
PER_HEAD = "P"
DISCONTINUED = r"(?i)\W*(?:discontinued|deleted|eliminated)\b.*|.*\((?:discontinued|deleted)[^)]*\)"
WORDINGS_APART = "\n"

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


def _take_marks(reading: Reading, letters: str) -> pd.Series:
    """Moves `letters` from the end of each code to its mark. Gives the rows that are marked as per head."""
    rows, options, name = reading.rows, reading.options, reading.schema.anchor
    parts = rows[name].str.extract(rf"^(\d+) ?({letters})$")
    lettered = parts[0].notna() & ~rows[name].isin(options.codes)
    rows[name] = rows[name].mask(lettered, parts[0].str.zfill(options.code_width))
    if lettered.any():
        said = f"The footnote letters after these codes are dropped: {some(rows.loc[lettered, name], 60)}."
        reading.findings.append(Finding(Rule.READ_AS, said))
    return (rows["mark"] + parts[1].where(lettered, "")).str.fullmatch(rf"[A-Z*]*{PER_HEAD}[A-Z*]*")


def _check_widths(reading: Reading) -> None:
    codes = reading.rows[reading.schema.anchor]
    codes = codes[codes.str.isdecimal() & ~codes.isin(reading.options.codes)]
    by_width = codes.groupby(codes.str.len()).first()
    # A code with a zero in front shows that nothing has stripped them.
    if len(by_width) > 1 and not (reading.options.strict and codes.str.startswith("0").any()):
        message = (
            f"The codes differ in width, as {' and '.join(by_width)} do. If a spreadsheet dropped their"
            " zeros, set the code width (--code-width N)."
        )
        reading.findings.append(Finding(Rule.DOUBTFUL, message))


def _restore_zeros(reading: Reading) -> None:
    """A folder names its width. A code with a zero in front shows that the short ones are meant."""
    rows, width = reading.rows, reading.options.code_width
    short = rows["code"].str.isdecimal() & (rows["code"].str.len() < width)
    if short.any() and not rows["code"].str.fullmatch(r"0\d+").any():
        said = (
            f"Class {rows.loc[short, 'code'].iloc[0]} has lost its zeros, and gets them back to a width of"
            f" {width}."
        )
        reading.flag_together(rows[short], Rule.ADJUSTED, "code", said)
        for name in ("code", "merged_into"):
            rows[name] = rows[name].mask(rows[name].str.isdecimal(), rows[name].str.zfill(width))


def _finish_classes(reading: Reading) -> None:
    rows = reading.rows
    if reading.options.strict:
        _restore_zeros(reading)
    else:
        per_head = _take_marks(reading, PER_HEAD)
        texts = ["description", "industry_group", "group_name", "mark", "standing"]
        ended = rows[[name for name in texts if name in rows]].apply(
            lambda cells: cells.str.fullmatch(DISCONTINUED)
        )
        rows["industry_group"] = rows["industry_group"].mask(ended["industry_group"], "")
        for name, value, marked, what in (
            ("exposure", "head", per_head, "rated per head"),
            ("discontinued", True, ended.any(axis=1), "discontinued"),
        ):
            if marked.any() and not reading.has(name):
                rows[name] = rows[name].mask(marked, value)
                reading.marked[name] = rows.loc[marked, "code"].tolist()
                message = (
                    f"These classes are marked as {what}, and are read so: {some(reading.marked[name], 60)}."
                )
                reading.findings.append(Finding(Rule.READ_AS, message))
        _join_wordings(reading)
    _check_widths(reading)


def _join_wordings(reading: Reading) -> None:
    """A manual lists a class once for each wording. Rows that differ in more are left, to be refused."""
    rows = reading.rows
    others = [name for name in reading.schema.columns if name not in ("description", "other_wordings")]
    again = rows.duplicated(others) & ~rows.duplicated(["code", "description"]) & (rows["description"] != "")
    if again.any():
        more = rows[again].groupby("code")["description"].agg(WORDINGS_APART.join)
        kept = rows[~again].reset_index(drop=True)
        joined = kept["other_wordings"] + WORDINGS_APART + kept["code"].map(more).fillna("")
        reading.rows = kept.assign(other_wordings=joined.str.strip())
        reading.marked["other_wordings"] = more.index.tolist()
        message = (
            "These classes have several wordings. The first is the description, and the others are kept for"
            f" the alphabetical list: {some(more.index, 60)}."
        )
        reading.findings.append(Finding(Rule.READ_AS, message))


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
        Field("other_wordings", longest=50_000),
        Field("standing", synonyms="status", helper=True),
        MARK,
    ),
    anchor="code",
    key=("code",),
    loose=True,
    finish=_finish_classes,
)


def _finish_rates(reading: Reading) -> None:
    """Bureaus print footnote letters after codes."""
    rows = reading.rows
    if not reading.options.strict:
        if (per_head := _take_marks(reading, "[A-Za-z]{1,3}")).any():
            reading.marked["exposure"] = rows.loc[per_head, "class_code"].tolist()
            said = (
                f"These rates are marked as per head, not per $100: {some(reading.marked['exposure'], 60)}."
            )
            reading.findings.append(Finding(Rule.READ_AS, said))
        _check_widths(reading)
    reading.flag(rows[rows["rate"] < 0], Rule.BAD_VALUE, "rate", lambda row: "A rate cannot be negative.")


RATE = Field(
    "rate",
    "number",
    "manual rate|present rate|current rate|loss cost|advisory loss cost|bureau advisory loss cost|"
    "assigned risk rate|assigned risk manual rate|base rate",
    required=True,
    no_value=re.compile(r"[^\d#]{0,12}"),
    percent="rate",
)
PRESENT_RATES = Schema(
    "present_rates",
    "Present rates",
    (STATE, CLASS_CODE, RATE, MARK),
    anchor="class_code",
    key=("state", "class_code"),
    loose=True,
    finish=_finish_rates,
)
# One state's table, as `check_file` prints it.
RATES = replace(PRESENT_RATES, fields=(CLASS_CODE, RATE, MARK), key=("class_code",))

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
